# Four constant states make two shocks and two slip lines
equation: {name: euler, gamma: 1.4}
problem:
  name: regions
  background: {density: 0.5313, velocity: [0, 0], pressure: 0.4}
  regions:
    - {box: [[0, 0.5], [0.5, 1]], state: {density: 1, velocity: [0.7276, 0], pressure: 1}}
    - {box: [[0, 0.5], [0, 0.5]], state: {density: 0.8, velocity: [0, 0], pressure: 1}}
    - {box: [[0.5, 1], [0, 0.5]], state: {density: 1, velocity: [0, 0.7276], pressure: 1}}
mesh:
  domain: [[0, 1], [0, 1]]
  elements: [100, 100]
boundaries: outflow
time: {end: 0.25}
