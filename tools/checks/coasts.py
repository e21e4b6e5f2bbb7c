"""Shallow water's open sides, rain and sinks against what is known of them, with default settings.

python -m tools.checks.coasts

The exit status is 1 if any check fails.
"""

import sys
from typing import Any

import numpy as np

from tools.checks import coast_cases as cases
from tools.checks.balance import drift, run
from tools.checks.balance_laws import Config
from tools.checks.diffusion import started
from tools.checks.findings import Findings, at_most, report, rounds_to

SEAS = ((1, 0), (1, 960), (1, 1100), (1, 1500), (2, 0), (2, 1000))
"""Dimensions and heights of land: a shore is nowhere, just beyond a side, beside it, further in, or across it."""
DEPTH, SPEED = 1000.0, 100.0


def final(config: Config, *overrides: Any) -> tuple[Any, np.ndarray, np.ndarray]:
    """The problem, and [component, …] of the nodes' places and of the last state."""
    solver = started(config, *overrides)
    while solver.time < solver.case.end_time:
        solver.advance(solver.case.end_time, 10**6)
    x = solver.case.mesh.coordinates(solver.box.indices(), solver.case.scheme.degree, solver.model.element.points)
    return solver.case.problem, np.array(x), np.moveaxis(solver.state(), -1, 0)


def sea_drift(config: Config, *overrides: Any) -> float:
    """As a share of the depth times the waves' speed."""
    return drift(config, *overrides) / (DEPTH * SPEED)


def outlet_error(config: Config, *overrides: Any) -> float:
    """Of the rain's depth and discharge in the last tenth of the slope, relative."""
    problem, x, u = final(config, *overrides)
    return float(np.abs(u[:2] / problem.steady(x[0]) - 1)[:, x[0] > 90].max())


def volume_error(config: Config, *overrides: Any) -> float:
    """Of the water and the dye that a `flood` brings in, relative."""
    totals = run(config, *overrides).totals
    brought = 25 * (0.5, 20.0)[any(name.endswith("_y") for name in totals.final)]
    return max(abs((totals.final[name] - totals.initial[name]) / brought - 1) for name in ("depth", "dye_depth"))


def bump_error() -> float:
    problem, x, u = final(cases.bump())
    return float(np.abs(u[0] - problem.steady(x[0], 4.42, 2.0)).max())


def outlet_depth(tailwater: float) -> float:
    return float(final(cases.stilling_basin(tailwater))[2][0, -1].mean())


def findings() -> Findings:
    for side in cases.SIDES:
        found = max(sea_drift(cases.sea(side, *each)) for each in SEAS)
        yield f"a sea under {side} moves by {found:.1e}", found < 1e-13
    for outlet, slope, figure in (
        ("outflow", 0.05, "0.001"),
        ("far-field", 0.05, "0.001"),
        ("outflow", 0.002, "0.016"),
    ):
        found = outlet_error(cases.rain(outlet, slope=slope))
        yield f"rain on a slope of {slope} leaves through {outlet} with an error of {found:.4f}", at_most(found, figure)
    found = max(volume_error(cases.flood(dimension, level)) for dimension in (1, 2) for level in (-9, 1))
    yield f"a hydrograph's volume is off by {found:.1e}", found < 1e-13
    found = bump_error()
    yield f"the steady depth over a bump is off by {found:.2e}", at_most(found, "1.3e-5")
    found = run(cases.tide()).errors["depth"].linf / 1e-5
    yield f"a tide is off by {found:.2e} of its height", at_most(found, "5e-4")
    low, high = outlet_depth(0.95), outlet_depth(1.05)
    yield f"a jet leaves at {low:.3f}, or behind a jump at {high:.3f}", rounds_to(low, "0.100") and high > 0.5
    left = run(cases.pond(500)).totals.final["depth"]
    yield f"a pond keeps {left:.4f}", rounds_to(left, "1.492")


if __name__ == "__main__":
    sys.exit(report(findings()))
