# Double Mach reflection of a Mach 10 shock
equation: {name: euler, gamma: 1.4}
problem: {name: double-mach}
mesh:
  domain: [[0, 4], [0, 1]]
  elements: [240, 60]
boundaries:
  left: given
  right: outflow
  bottom: {name: split, at: 0.16666666666666666, before: given, after: wall}
  top: given
time: {end: 0.2}
