"""What each side runs: its best settings, and for each degree the coarsest meshes that reach the target errors."""

from __future__ import annotations

from peers.protocol import Trial

EQUAL_DEGREE = ((3, 160), (5, 112))
VORTEX_ERRORS = (1e-6, 1e-8)
SHU_OSHER_ERROR = 3e-3

# By degree, elements along a side. A multiple of 4 fills the vector lanes, and may beat a slightly coarser mesh.
LWMPI_VORTEX = {
    3: (40, 68, 160),
    4: (40,),
    5: (26, 28, 56, 112),
    6: (22, 38, 40),
    7: (17, 32),
    8: (14, 24),
    9: (12, 20),
    10: (12, 17),
    12: (8, 13),
}
# On Shu-Osher every side's error scatters by a quarter with the shock's place in its cell. Each has the coarsest
# mesh of a scan that reached the target, and a finer one in case another reference profile tips it over.
LWMPI_SHU_OSHER = {1: (400, 712, 792, 1600), 2: (216, 384, 424, 880), 3: (160, 256, 296, 640)}
SHOCKS = {"example": "shu-osher", "scheme.flux": "hllc", "scheme.time_order": 3, "time.safety": 0.98}

# By degree, then elements, the fewest steps that reach t = 1 with the error intact, as run_pyfr.py finds them when it
# is given no `steps`. That is more than stability for all time allows. rk45 takes fewer flux evaluations than rk34,
# rk4 or tvd-rk3, and HLLC fewer steps than Roe's or Rusanov's flux.
PYFR_STEPS = {
    3: {40: 22, 68: 37, 160: 94},
    5: {26: 27, 56: 60, 112: 122},
    8: {14: 30, 24: 51},
    9: {12: 30, 19: 48, 20: 51},
    10: {11: 33, 17: 51},
    12: {8: 33, 13: 53},
}

SHARPCLAW = {"cfl_desired": 2.45, "cfl_max": 2.7}
SHARPCLAW_2D = {"cfl_desired": 2.2, "cfl_max": 2.42}  # 2.45 is unstable on 300² cells
CLASSIC = {"cfl_desired": 0.99, "cfl_max": 1.0}
PYCLAW = [
    ("vortex", "WENO5", (100, 200, 300), {"method": "SharpClawSolver2D", "riemann": "euler_4wave_2D", **SHARPCLAW_2D}),
    (
        "shu-osher",
        "WENO5",
        (500, 900, 1400),
        {"method": "SharpClawSolver1D", "riemann": "euler_with_efix_1D", "char_decomp": 2, **SHARPCLAW},
    ),
    (
        "shu-osher",
        "classic",
        (400, 720, 752, 1600, 3200),
        # The MC limiter on the sound waves and superbee on the contact.
        {"method": "ClawSolver1D", "riemann": "euler_with_efix_1D", "limiters": [4, 2, 4], **CLASSIC},
    ),
]


def pyfr_options(degree: int, elements: int, steps: int) -> dict[str, object]:
    # Without the flag GCC keeps to 256-bit vectors on CPUs that have 512. Double blocks are a little faster, but give
    # NaN on some odd meshes.
    backend = {"cflags": "-mprefer-vector-width=512", "n-soa": 1 if elements % 2 else 2}
    return {"degree": degree, "steps": steps, "stepper": "rk45", "flux": "hllc", "backend": backend}


def trials() -> list[Trial]:
    ours = [
        Trial(problem, "lwmpi", f"N = {degree}", elements, {**options, "scheme.degree": degree})
        for problem, meshes, options in [
            ("vortex", LWMPI_VORTEX, {"example": "vortex-fast"}),
            ("shu-osher", LWMPI_SHU_OSHER, SHOCKS),
        ]
        for degree in meshes
        for elements in meshes[degree]
    ]
    pyfr = [
        Trial("vortex", "PyFR", f"N = {degree}", elements, pyfr_options(degree, elements, steps))
        for degree in PYFR_STEPS
        for elements, steps in PYFR_STEPS[degree].items()
    ]
    pyclaw = [
        Trial(problem, "PyClaw", series, cells, options)
        for problem, series, meshes, options in PYCLAW
        for cells in meshes
    ]
    # Runs that are compared follow each other, so that a change in the machine's speed falls on both.
    return sorted(ours + pyfr + pyclaw, key=lambda trial: (trial.problem, trial.series, trial.elements))
