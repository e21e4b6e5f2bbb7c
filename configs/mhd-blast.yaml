# A spherical blast in a strong, oblique magnetic field
equation: {name: mhd, gamma: 1.6666666666666667}
problem:
  name: regions
  background: {density: 1, velocity: 0, pressure: 0.1, magnetic: [0.7071067811865476, 0.7071067811865476, 0]}
  regions:
    - center: [0, 0, 0]
      radius: 0.1
      state: {density: 1, velocity: 0, pressure: 10, magnetic: [0.7071067811865476, 0.7071067811865476, 0]}
mesh:
  domain: [[-0.5, 0.5], [-0.5, 0.5], [-0.5, 0.5]]
  elements: [16, 16, 16]
boundaries: periodic
time: {end: 0.15}
