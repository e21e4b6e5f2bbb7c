# The isentropic vortex on a curved mesh
equation: {name: euler, gamma: 1.4}
problem: {name: vortex}
mesh:
  domain: [[-10, 10], [-10, 10]]
  elements: [40, 40]
  mapping: {name: wavy, amplitude: 0.05}
boundaries: periodic
scheme:
  flux: hllc
  blending: none
  admissibility: false
time: {end: 1.0}
