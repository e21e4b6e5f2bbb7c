# A Gaussian goes once round the origin: a flux that depends on the place
equation: {name: rotating-advection, angular_velocity: 6.283185307179586}
problem: {name: rotating-hump}
mesh:
  domain: [[-1, 1], [-1, 1]]
  elements: [24, 24]
boundaries: given
scheme:
  blending: none
time: {end: 1.0}
