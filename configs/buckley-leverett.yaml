# Water displaces oil: a flux that is not convex
equation: {name: buckley-leverett, viscosity_ratio: 0.25}
problem:
  name: riemann
  at: 0
  left: {saturation: 1}
  right: {saturation: 0}
mesh:
  domain: [[-0.2, 1]]
  elements: [120]
boundaries: outflow
time: {end: 0.5}
