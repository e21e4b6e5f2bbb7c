# The lid-driven cavity at Re = 1000 and Mach 0.1, to its steady state
equation: {name: navier-stokes, viscosity: 0.001, gas_constant: 71.42857142857143}
problem:
  name: regions
  background: {density: 1, velocity: [0, 0], pressure: 71.42857142857143}
mesh:
  domain: [[0, 1], [0, 1]]
  elements: [16, 16]
boundaries:
  name: no-slip
  temperature: 1.0
  top: {name: no-slip, temperature: 1.0, velocity: [1, 0]}
scheme: {flux: hllc}
time: {end: 200.0, steady: 1.0e-6}
output:
  integrals: [kinetic_energy]
  forces: [top]
  history_steps: 500
