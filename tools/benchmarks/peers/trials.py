"""What each side runs: its best settings, and for each degree the coarsest meshes that reach the target errors."""

from __future__ import annotations

from tools.benchmarks.peers.protocol import Trial

EQUAL_DEGREE = {
    "vortex": {(3, 160): 4, (5, 112): 3},
    "taylor-green": {(3, 16): 4, (5, 12): 3},
    "cylinder": {(3, 480): 2},
}
"""By degree and elements, the goal for lwmpi's speed over PyFR's."""
VORTEX_ERRORS = (1e-6, 1e-8)
SHU_OSHER_ERROR = 3e-3

# By degree and elements along a side, the steps that `--search` finds: lwmpi's time.safety, and PyFR's Δt.
# A multiple of 4 elements fills lwmpi's vector lanes, and may beat a slightly coarser mesh.
LWMPI_STEPS = {
    "vortex": {
        (3, 40): 1.285,
        (3, 160): 1.188,
        (5, 28): 1.236,
        (5, 112): 0.9937,
        (7, 16): 1.164,
        (9, 12): 1.076,
        (9, 20): 1.141,
        (10, 16): 1.119,
        (12, 8): 1.054,
    },
    "taylor-green": {(3, 16): 1.034, (5, 12): 1.034},
    "cylinder": {(3, 480): 1.364},
}
# rk45 takes fewer flux evaluations than rk34, rk4 or tvd-rk3, and HLLC fewer steps than Roe's or Rusanov's flux.
PYFR_STEPS = {
    "vortex": {
        (3, 40): 0.04458,
        (3, 160): 0.01082,
        (5, 26): 0.03566,
        (5, 112): 0.008185,
        (8, 14): 0.03334,
        (9, 12): 0.03205,
        (9, 19): 0.0204,
        (10, 16): 0.02016,
        (10, 17): 0.01932,
        (12, 8): 0.03031,
        (12, 13): 0.01855,
    },
    "taylor-green": {(3, 16): 0.003121, (5, 12): 0.002016},
    "cylinder": {(3, 480): 0.002536},
}
SMOOTH = {"scheme.flux": "hllc-wide", "scheme.blending": "none", "scheme.admissibility": False}
LWMPI_OPTIONS = {
    "vortex": {"example": "vortex", "scheme.time_order": 3},
    "taylor-green": {"example": "taylor-green", "scheme.time_order": 2},
    "cylinder": {"example": "cylinder-wake", "scheme.time_order": 2},
}
# On Shu-Osher every side's error scatters by a quarter with the shock's place in its cell. Each has the coarsest
# mesh of a scan that reached the target, and a finer one in case another reference profile tips it over.
LWMPI_SHU_OSHER = {1: (400, 792, 1600), 2: (216, 304, 368, 880), 3: (160, 176, 216, 640)}
SHOCKS = {"example": "shu-osher", "scheme.preset": "fast"}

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


def pyfr_options(degree: int, elements: int, step: float) -> dict[str, object]:
    # Without the flag GCC keeps to 256-bit vectors on CPUs that have 512. Double blocks are a little faster, but give
    # NaN on some odd meshes.
    backend = {"cflags": "-mprefer-vector-width=512", "n-soa": 1 if elements % 2 else 2}
    return {"degree": degree, "safe": 0.7 * step, "stepper": "rk45", "flux": "hllc", "backend": backend}


def trials() -> list[Trial]:
    ours = [
        Trial(problem, "lwmpi", f"N = {n}", size, {**LWMPI_OPTIONS[problem], **SMOOTH, "scheme.degree": n}, step)
        for problem, steps in LWMPI_STEPS.items()
        for (n, size), step in steps.items()
    ]
    ours += [
        Trial("shu-osher", "lwmpi", f"N = {degree}", elements, {**SHOCKS, "scheme.degree": degree})
        for degree, meshes in LWMPI_SHU_OSHER.items()
        for elements in meshes
    ]
    pyfr = [
        Trial(problem, "PyFR", f"N = {degree}", elements, pyfr_options(degree, elements, step), step)
        for problem, steps in PYFR_STEPS.items()
        for (degree, elements), step in steps.items()
    ]
    pyclaw = [
        Trial(problem, "PyClaw", series, cells, options)
        for problem, series, meshes, options in PYCLAW
        for cells in meshes
    ]
    # Runs that are compared follow each other, so that a change in the machine's speed falls on both.
    return sorted(ours + pyfr + pyclaw, key=lambda trial: (trial.problem, trial.series, trial.elements))
