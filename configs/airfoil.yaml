# The NACA 0012 aerofoil at Mach 0.5 and 1.25°, straight to its steady state
equation: euler
problem:
  name: regions
  background: {density: 1, velocity: [0.999762027, 0.021814885], pressure: 2.857142857}
mesh: {file: airfoil.msh}
boundaries: {airfoil: wall, outer: far-field}
time: {stepping: steady, steady: 1.0e-8}
output:
  forces: [airfoil]
  history_steps: 50
