# An eighth of Sedov's point blast in three dimensions
equation: {name: euler, gamma: 1.4}
problem: {name: sedov, energy: 0.106384}
mesh:
  domain: [[0, 1.1], [0, 1.1], [0, 1.1]]
  elements: [20, 20, 20]
boundaries: wall
time: {end: 1.0}
