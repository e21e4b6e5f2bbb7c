# A relativistic blast wave into cold gas, with Ryu's equation of state
equation: {name: relativistic, eos: ryu}
problem:
  name: riemann
  at: 0.5
  left: {density: 10, velocity: 0, pressure: 13.3}
  right: {density: 1, velocity: 0, pressure: 1e-6}
mesh:
  domain: [[0, 1]]
  elements: [300]
boundaries: outflow
scheme:
  degree: 3
  flux: rusanov
  blending: first-order
  indicator: modal
time: {end: 0.45, safety: 0.95, stepping: global}
