# Mach 3 flow onto a cylinder, on a curved mesh
equation: {name: euler, gamma: 1.4}
problem:
  name: regions
  background: {density: 1.4, velocity: [3, 0], pressure: 1}
mesh:
  domain: [[1, 4], [1.5707963267948966, 4.71238898038469]]   # radius, and angle from 90° to 270°
  elements: [48, 60]
  mapping: {name: annulus}
boundaries: {left: wall, right: given, bottom: outflow, top: outflow}
time: {end: 10.0}
