# The Orszag-Tang vortex of magnetohydrodynamics
equation: {name: mhd, gamma: 1.6666666666666667}
problem: {name: orszag-tang}
mesh:
  domain: [[0, 1], [0, 1]]
  elements: [64, 64]
boundaries: periodic
time: {end: 0.5}
