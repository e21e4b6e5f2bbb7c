# A sine wave steepens into a shock
equation: {name: burgers}
problem: {name: wave, mean: {u: 0.5}, amplitude: 1}
mesh:
  domain: [[0, 1]]
  elements: [100]
boundaries: periodic
time: {end: 0.4}
