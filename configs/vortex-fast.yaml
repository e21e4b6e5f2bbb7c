# The isentropic vortex, with fast settings for a smooth flow. `scheme.flux=hllc-wide` takes fewer steps still
equation: {name: euler, gamma: 1.4}
problem: {name: vortex}
mesh:
  domain: [[-10, 10], [-10, 10]]
  elements: [32, 32]
boundaries: periodic
scheme:
  degree: 5
  time_order: 3        # steps are so short that more terms do not change the error
  flux: hllc
  faces: evaluate
  blending: none       # these two are for shocks and vacuum
  admissibility: false
time: {end: 1.0, bound: directional, safety: 0.98}   # at most 0.98 with hllc, and 0.95 with the other fluxes
