# A reflected shock meets its own boundary layer, at Re = 200
equation: {name: navier-stokes, viscosity: 0.005, prandtl: 0.73}
problem:
  name: riemann
  at: 0.5
  left: {density: 120, velocity: 0, pressure: 85.71428571428572}
  right: {density: 1.2, velocity: 0, pressure: 0.8571428571428572}
mesh:
  domain: [[0, 1], [0, 0.5]]
  elements: [100, 100]
boundaries: {name: no-slip, top: wall}
scheme: {flux: hllc, time_order: 3}
time: {end: 1.0}
