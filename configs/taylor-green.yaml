# The Taylor-Green vortex at Re = 1600, on 80³ points
equation: {name: navier-stokes, viscosity: 0.000625, prandtl: 0.71}
problem: {name: taylor-green, mach: 0.1}
mesh:
  domain: [[0, 6.283185307179586], [0, 6.283185307179586], [0, 6.283185307179586]]
  elements: [20, 20, 20]
scheme: {preset: fast}
time: {end: 20.0}
output:
  integrals: [kinetic_energy, enstrophy]
  history_steps: 50
