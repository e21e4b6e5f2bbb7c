# Two blast waves collide between walls (Woodward and Colella)
equation: {name: euler, gamma: 1.4}
problem:
  name: regions
  background: {density: 1, velocity: 0, pressure: 0.01}
  regions:
    - {box: [[0, 0.1]], state: {density: 1, velocity: 0, pressure: 1000}}
    - {box: [[0.9, 1]], state: {density: 1, velocity: 0, pressure: 100}}
mesh:
  domain: [[0, 1]]
  elements: [400]
boundaries: wall
time: {end: 0.038}
