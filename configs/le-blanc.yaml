# Le Blanc's shock tube, with a pressure ratio of a billion
equation: {name: euler, gamma: 1.4}
problem:
  name: riemann
  at: 0
  left: {density: 2, velocity: 0, pressure: 1e9}
  right: {density: 0.001, velocity: 0, pressure: 1}
mesh:
  domain: [[-10, 10]]
  elements: [800]
boundaries: outflow
time: {end: 1e-4}
