# Isentropic gas pulled apart at speed 23.5, just short of a vacuum
equation: {name: isentropic-euler, gamma: 1.4}
problem:
  name: riemann
  at: 0
  left: {density: 1000, velocity: -23.5}
  right: {density: 1000, velocity: 23.5}
mesh:
  domain: [[-1, 1]]
  elements: [200]
boundaries: outflow
scheme:
  degree: 3
  flux: rusanov
  blending: first-order
  indicator: modal
time: {end: 0.03, safety: 0.5, stepping: global}
