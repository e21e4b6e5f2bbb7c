# The Kelvin-Helmholtz instability of two shear layers
equation: {name: euler, gamma: 1.4}
problem: {name: kelvin-helmholtz}
mesh:
  domain: [[-1, 1], [-1, 1]]
  elements: [64, 64]
boundaries: periodic
time: {end: 3.0}
