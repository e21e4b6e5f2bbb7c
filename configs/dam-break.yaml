# A dam breaks in shallow water
equation: {name: shallow-water, gravity: 9.81}
problem:
  name: riemann
  at: 0
  left: {depth: 2, velocity: 0}
  right: {depth: 0.5, velocity: 0}
mesh:
  domain: [[-10, 10]]
  elements: [100]
boundaries: outflow
time: {end: 1.5}
