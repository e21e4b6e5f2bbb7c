# The isentropic vortex, with the settings of the method's paper
equation: {name: euler, gamma: 1.4}
problem: {name: vortex}
mesh:
  domain: [[-10, 10], [-10, 10]]
  elements: [40, 40]
boundaries: periodic
scheme:
  method: lwfr
  degree: 3
  predictor: ad
  flux: hllc
  faces: evaluate
  blending: none
  admissibility: false
time: {end: 1.0, safety: 0.8, stepping: global}
