# A solitary wave runs up a beach, and back
equation: {name: shallow-water, gravity: 1}
problem: {name: beach, height: 0.019}
mesh:
  domain: [[-4, 76]]
  elements: [400]
boundaries: {left: wall, right: far-field}
time: {end: 80}
output: {every: 5}
