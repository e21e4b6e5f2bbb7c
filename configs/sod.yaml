# Sod's shock tube
equation: {name: euler, gamma: 1.4}
problem:
  name: riemann
  at: 0.5
  left: {density: 1, velocity: 0, pressure: 1}
  right: {density: 0.125, velocity: 0, pressure: 0.1}
mesh:
  domain: [[0, 1]]
  elements: [100]
boundaries: outflow
time: {end: 0.2}
