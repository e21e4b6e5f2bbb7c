# Brio and Wu's magnetised shock tube
equation: {name: mhd, gamma: 2}
problem:
  name: riemann
  at: 0.5
  left: {density: 1, velocity: 0, pressure: 1, magnetic: [0.75, 1]}
  right: {density: 0.125, velocity: 0, pressure: 0.1, magnetic: [0.75, -1]}
mesh:
  domain: [[0, 1]]
  elements: [400]
boundaries: outflow
time: {end: 0.1}
