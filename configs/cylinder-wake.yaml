# Vortices shed by a cylinder at Re = 150 and Mach 0.2, on a curved mesh from a file
equation: {name: navier-stokes, viscosity: 0.006666666666666667}
problem:
  name: regions
  background: {density: 1, velocity: [1, 0], pressure: 17.857142857142858}
  regions:   # a push to one side starts the shedding early
    - {center: [1.5, 0], radius: 0.9, state: {density: 1, velocity: [0.5, 0.7], pressure: 17.857142857142858}}
mesh: {file: cylinder-wake.msh}
boundaries: {cylinder: no-slip, outer: far-field}
scheme: {preset: fast}
time: {end: 100.0}
output:
  forces: [cylinder]
  history_steps: 100
