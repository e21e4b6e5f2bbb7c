# Mach 3 flow in a tunnel with a step, on a mesh from a file
equation: {name: euler, gamma: 1.4}
problem:
  name: regions
  background: {density: 1.4, velocity: [3, 0], pressure: 1}
mesh: {file: forward-step.msh, refine: 3}
boundaries: {inlet: given, outlet: outflow, walls: wall}
time: {end: 4.0}
