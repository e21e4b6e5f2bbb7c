# The Rayleigh-Taylor instability, with gravity as a source
equation: {name: euler-gravity, gamma: 1.6666666666666667, gravity: [0, 1]}
problem: {name: rayleigh-taylor}
mesh:
  domain: [[0, 0.25], [0, 1]]
  elements: [24, 96]
boundaries: {left: wall, right: wall, bottom: given, top: given}
time: {end: 1.95}
