# A Mach 3 shock runs into a wave of density (Shu and Osher)
equation: {name: euler, gamma: 1.4}
problem: {name: shu-osher}
mesh:
  domain: [[-5, 5]]
  elements: [200]
boundaries: {left: given, right: outflow}
time: {end: 1.8}
