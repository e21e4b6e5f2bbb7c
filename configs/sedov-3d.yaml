# An eighth of Sedov's point blast in three dimensions
equation: {name: euler, gamma: 1.4}
problem: {name: sedov, energy: 0.106384}
mesh:
  domain: [[0, 1.2], [0, 1.2], [0, 1.2]]
  elements: [16, 16, 16]
boundaries: {left: wall, right: outflow, bottom: wall, top: outflow, back: wall, front: outflow}
time: {end: 1.0}
