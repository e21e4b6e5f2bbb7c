# A quarter of Sedov's point blast
equation: {name: euler, gamma: 1.4}
problem: {name: sedov, energy: 0.244816}
mesh:
  domain: [[0, 1.1], [0, 1.1]]
  elements: [64, 64]
boundaries: {left: wall, right: outflow, bottom: wall, top: outflow}
time: {end: 1.0}
