# The Taylor-Green vortex at Re = 1600, on 64³ points
equation: {name: navier-stokes, viscosity: 0.000625, prandtl: 0.71}
problem: {name: taylor-green, mach: 0.1}
mesh:
  domain: [[0, 6.283185307179586], [0, 6.283185307179586], [0, 6.283185307179586]]
  elements: [16, 16, 16]
scheme: {preset: fast, flux: hllc}   # hllc-wide takes 40% fewer steps, and damps the eddies a little more
time: {end: 20.0}
output:
  integrals: [kinetic_energy, enstrophy]
  history_steps: 50
