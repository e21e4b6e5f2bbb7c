"""Local steps against global ones, and the search for steady states. The exit status is 1 if any check fails.

python -m tools.checks.stepping orders     waves and diffusion across five levels, at degrees 1 to 5
python -m tools.checks.stepping noise      10,000 cycles on randomly graded meshes
python -m tools.checks.stepping riemann    the random Riemann problems on a graded mesh
python -m tools.checks.stepping shocks     the shock examples on graded meshes
python -m tools.checks.stepping steady     the aerofoil at Mach 0.5 and 0.8, the cavity, and a nozzle
"""

import argparse
import itertools
import logging
import sys
from typing import Any

import numpy as np

from lwmpi import RunError
from tools.checks import graded_flows as flows
from tools.checks import random_riemann, viscous_flows
from tools.checks.balance import lost, run, states
from tools.checks.balance_laws import Config, box
from tools.checks.findings import Findings, at_most, report
from tools.checks.graded_flows import GLOBAL, LOCAL

SMOOTH: dict[str, tuple[Config, float]] = {
    "advection": (box("advection", "wave", [[0, 1]], 8, "periodic", 0.5), 2),
    "euler": (box("euler", "wave", [[0, 1]], 8, "periodic", 0.5), 2),
    "heat": (viscous_flows.wave(0, 0.1), 1.5),
    "advection-diffusion": (viscous_flows.wave(1, 0.1), 1.5),
}
"""Each with the ratio of widths that doubles its step."""
SHOCKS = ["sod", "le-blanc", "shu-osher", "blast", "double-rarefaction", "near-vacuum", "relativistic-riemann"]
SHOCKS += ["burgers", "buckley-leverett", "dam-break", "brio-wu"]


def convergence(name: str, degree: int, elements: int = 32) -> tuple[float, float, int]:
    """The order with local steps, their largest error over that of global ones, and the number of levels."""
    config, ratio = SMOOTH[name]
    changes = flows.stretched(config, flows.funnel(ratio)), {"scheme.degree": degree}
    runs = [[run(config, *changes, kind, {"mesh.elements": n * elements}) for n in (1, 2)] for kind in (LOCAL, GLOBAL)]
    own, shared = np.array([[next(iter(each.errors.values())).l2 for each in row] for row in runs])
    return float(np.log2(own[0] / own[1])), float((own / shared).max()), len(runs[0][1].levels)


def shock_errors(name: str) -> tuple[float, float, float]:
    """The first variable's L1 error with local steps and with global ones, and the work saved. The reference is the
    exact solution, or else global steps on four times as many elements."""
    changes, found = flows.stretched(name, flows.funnel(2, 3) * 2), []
    count = 8 * -(-run(name, {"time.end": 0}).levels[0] // 8)
    for kind in (LOCAL, GLOBAL):
        found.append(run(name, changes, kind, {"mesh.elements": count}))
    if found[0].errors:
        return *(next(iter(each.errors.values())).l1 for each in found), found[0].work_saved
    means = []
    for kind, parts in ((LOCAL, 1), (GLOBAL, 1), (GLOBAL, 4)):
        *_, u = states(name, changes, kind, {"mesh.elements": parts * count})
        means.append((u[0] @ np.polynomial.legendre.leggauss(u.shape[-1])[1]).reshape(count, parts).mean(axis=1))
    widths = np.repeat(flows.funnel(2, 3) * 2, count // 8)
    return *(np.average(abs(each - means[2]) / 2, weights=widths) for each in means[:2]), found[0].work_saved


def orders() -> Findings:
    for name, degree in itertools.product(SMOOTH, range(1, 6)):
        order, ratio, levels = convergence(name, degree, 32 if degree < 4 else 24)
        text = f"{name}, N = {degree}: order {order:.2f} on {levels} levels, with {ratio:.3f} times the global error"
        is_close = at_most(ratio, "1.32") if (name, degree) == ("advection-diffusion", 1) else ratio < 1.3
        yield text, order > degree + 0.75 and is_close and levels >= 5


def noise() -> Findings:
    cases = [(name, 1, n) for name in ("advection", "heat", "euler", "navier-stokes") for n in (1, 2, 3, 5, 7)]
    cases += [(name, 2, n) for name in ("heat", "euler", "navier-stokes") for n in (1, 3)]
    for (name, dimension, degree), preset in itertools.product(cases, ("none", "fast")):
        config, scheme = flows.at_rest(name, dimension), {"scheme.degree": degree, "scheme.preset": preset}
        found = [flows.noise_growth(config, seed, 10_000, scheme) for seed in range(3 if dimension == 1 else 1)]
        growth, levels = np.transpose(found)
        text = f"{name} in {dimension}-D, N = {degree}, preset {preset}: {growth.max():.3f} times, on {levels} levels"
        yield text, growth.max() < 1 and levels.min() > 1


def riemann() -> Findings:
    changes = [flows.graded([[0, 1]], flows.funnel(2, 3) * 2), LOCAL]
    for gas in random_riemann.GASES:
        outcomes = [random_riemann.attempt(random_riemann.random_config(gas, seed), changes) for seed in range(200)]
        faults = [f"\n  seed {seed}: {each.fault}" for seed, each in enumerate(outcomes) if each.fault]
        drift = max(each.drift for each in outcomes)
        yield f"{gas}: {200 - len(faults)} of 200, with a drift of {drift:.1e}{''.join(faults)}", not faults


def shocks() -> Findings:
    for name in SHOCKS:
        own, shared, saved = shock_errors(name)
        yield f"{name}: {own:.3e} for {shared:.3e}, with {saved:.2f} times less work", own < 1.1 * shared


def steady() -> Findings:
    seek = {"time.stepping": "steady", "time.steady": 1e-10}
    cases: dict[str, tuple[Any, dict[str, Any]]] = {
        "the aerofoil at Mach 0.5": ("airfoil", {}),
        "the aerofoil at Mach 0.8": ("airfoil", {"problem.background.pressure": 1 / (1.4 * 0.8**2)}),
        "a subsonic nozzle": (flows.nozzle(0.95), {}),
        "a nozzle with a shock": (flows.nozzle(0.75), {}),
        "the cavity": ("cavity", {"time.steady": 1e-8}),
    }
    for name, (config, changes) in cases.items():
        try:
            result = run(config, seek, changes)
        except RunError as error:
            yield f"{name}: {error}", False
            continue
        yield f"{name}: a residual of {result.residual:.1e} after {result.steps:,} steps", True
        if config == "cavity":
            yield f"its mass changes by {lost(result, 'density'):.1e}", lost(result, "density") < 1e-14


def main() -> int:
    checks = {check.__name__: check for check in (orders, noise, riemann, shocks, steady)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    logging.disable(logging.WARNING)
    return report(checks[parser.parse_args().check]())


if __name__ == "__main__":
    sys.exit(main())
