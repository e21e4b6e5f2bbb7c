# A sine wave, advected once round a periodic interval
equation: {name: advection, velocity: 1}
problem: {name: wave, mean: {u: 0}, amplitude: 1}
mesh:
  domain: [[0, 1]]
  elements: [20]
boundaries: periodic
scheme:
  blending: none
time: {end: 1.0}
