# The relativistic blast wave by first-order finite volumes, for reference
equation: {name: relativistic, eos: ryu}
problem:
  name: riemann
  at: 0.5
  left: {density: 10, velocity: 0, pressure: 13.3}
  right: {density: 1, velocity: 0, pressure: 1e-6}
mesh:
  domain: [[0, 1]]
  elements: [20000]
boundaries: outflow
scheme:
  flux: rusanov
  method: fv
time: {end: 0.45, stepping: global}
