# Four relativistic states, two of them at 0.99 of light's speed
equation: {name: relativistic, eos: ideal, gamma: 1.6666666666666667}
problem:
  name: regions
  background: {density: 0.1, velocity: [0, 0], pressure: 0.01}
  regions:
    - {box: [[0, 0.5], [0.5, 1]], state: {density: 0.1, velocity: [0.99, 0], pressure: 1}}
    - {box: [[0, 0.5], [0, 0.5]], state: {density: 0.5, velocity: [0, 0], pressure: 1}}
    - {box: [[0.5, 1], [0, 0.5]], state: {density: 0.1, velocity: [0, 0.99], pressure: 1}}
mesh:
  domain: [[0, 1], [0, 1]]
  elements: [100, 100]
boundaries: outflow
time: {end: 0.4}
