# A Mach 2000 jet: a long run, for several ranks
equation: {name: euler, gamma: 1.6666666666666667}
problem:
  name: jet
  ambient: {density: 0.5, velocity: 0, pressure: 0.4127}
  inflow: {density: 5, velocity: 800, pressure: 0.4127}
  half_width: 0.05
mesh:
  domain: [[0, 1], [-0.5, 0.5]]
  elements: [400, 400]
boundaries: {left: given, right: outflow, bottom: outflow, top: outflow}
scheme:
  degree: 4
  flux: rusanov
  faces: extrapolate
  blending: first-order
  indicator: modal
time: {end: 0.001, safety: 0.5, stepping: global}
