# A smooth Alfvén wave that crosses the mesh obliquely
equation: {name: mhd}
problem: {name: alfven-wave, amplitude: 0.1}
mesh:
  domain: [[0, 1], [0, 1]]
  elements: [16, 16]
boundaries: periodic
scheme:
  blending: none
time: {end: 1.0}
