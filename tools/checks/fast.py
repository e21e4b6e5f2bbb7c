"""`scheme.preset: fast` and `hllc-wide`.

python -m tools.checks.fast examples    each example that has limiters, at a small size, with the preset and without
python -m tools.checks.fast noise       noise on a uniform gas, on meshes that Fourier analysis does not cover
python -m tools.checks.fast gain        the time of the defaults against the preset's
python -m tools.checks.fast best        the preset's time against that of other settings that keep the limiters on

The exit status is 1 if any check fails.
"""

import argparse
import itertools
import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np

from lwmpi import RunError
from lwmpi.config import build_case, load_settings
from tools.checks.balance import run, states
from tools.checks.diffusion import started
from tools.checks.findings import Findings, at_most, report

UNSET = dict.fromkeys(["scheme.flux", "scheme.time_order", "time.safety", "time.bound"])
DEFAULT, FAST = (UNSET | {"scheme.preset": preset} for preset in (None, "fast"))
LIMITED = {"scheme.blending": "muscl-hancock", "scheme.admissibility": True}
EXAMPLES: dict[str, dict[str, Any]] = {
    **{
        name: {}
        for name in [
            "sod",
            "le-blanc",
            "shu-osher",
            "blast",
            "double-rarefaction",
            "near-vacuum",
            "relativistic-riemann",
            "relativistic-riemann-fv",
        ]
    },
    **{name: {} for name in ["burgers", "buckley-leverett", "dam-break", "beach", "brio-wu"]},
    **{name: {"mesh.elements": 40} for name in ["quadrants", "sedov", "kelvin-helmholtz", "orszag-tang", "jet"]},
    "relativistic-quadrants": {"mesh.elements": 24},
    "double-mach": {"mesh.elements": [96, 24]},
    "rayleigh-taylor": {"mesh.elements": [10, 40]},
    "cylinder": {"mesh.elements": [16, 40]},
    "forward-step": {"time.end": 1},
    "viscous-shock-tube": {"mesh.elements": [32, 16]},
    "sedov-3d": {"mesh.elements": 8},
    "mhd-blast": {"mesh.elements": 8},
}
TIMED: dict[str, dict[str, Any]] = {
    "vortex": {"mesh.elements": 80},
    "vortex-wavy": {"mesh.elements": 60},
    "taylor-green": {"mesh.elements": 8, "time.end": 0.5},
    "cylinder-wake": {"time.end": 0.5},
    "shu-osher": {"mesh.elements": 256},
    "double-mach": {"mesh.elements": [96, 24]},
    "orszag-tang": {"mesh.elements": 32},
}


def compared(name: str, *overrides: Any) -> tuple[float, Any, Any]:
    """The mean difference that the preset makes to the first variable, over its mean size, and the two results."""
    plain, fast = ([*states(name, each, *overrides)][-1][0] for each in (DEFAULT, FAST))
    return np.abs(fast - plain).mean() / np.abs(plain).mean(), *(
        run(name, each, *overrides) for each in (DEFAULT, FAST)
    )


def growth(changes: dict[str, Any], mach: float, steps: int = 1000) -> float:
    """Of noise on a gas that moves along x, after its first hundred steps."""
    uniform = {"name": "regions", "background": {"density": 1.4, "velocity": mach, "pressure": 1}}
    config = {"equation": "euler", "problem": uniform, "boundaries": "periodic", "time": {"end": 1e9}}
    solver = started(config, FAST, {"scheme.blending": "none"}, changes)
    rest, sizes = solver.state().copy(), []
    solver.restore(rest + 1e-9 * np.random.default_rng(0).uniform(-1, 1, rest.shape), 0.0, 0, 0)
    for count in (100, steps):
        solver.advance(1e9, count)
        sizes.append(np.std(solver.state() - rest))
    return float(sizes[1] / sizes[0])


def sheared(x: Any, y: Any) -> Any:
    return x + 0.6 * y, y


def meshes() -> dict[str, dict[str, Any]]:
    square, tests = {"domain": [[0, 1]] * 2, "elements": 6}, Path(__file__).parents[2] / "tests" / "mesh"
    return {
        "wavy": {"mesh": square | {"mapping": {"name": "wavy", "amplitude": 0.1}}},
        "sheared": {"mesh": square | {"mapping": sheared}},
        "sheared and thin": {"mesh": square | {"mapping": sheared, "elements": [3, 20]}},
        "annulus": {
            "mesh": {"domain": [[1, 4], [0, 1]], "elements": [8, 4], "mapping": "annulus"},
            "boundaries": "given",
        },
        "cube": {"mesh": {"domain": [[0, 1]] * 3, "elements": 3}, "boundaries": "far-field"},
        "wavy cube": {"mesh": {"domain": [[0, 1]] * 3, "elements": [3, 4, 5], "mapping": "wavy"}},
        "forward step": {"mesh": {"file": "forward-step.msh"}, "boundaries": "given"},
        "wedge": {"mesh": {"file": str(tests / "wedge_41.msh")}, "boundaries": "given"},
        "tetrahedra": {"mesh": {"file": str(tests / "tetrahedra.msh")}, "boundaries": "given"},
    }


def examples() -> Findings:
    for name, changes in EXAMPLES.items():
        difference, plain, fast = compared(name, changes)
        text = f"{name}: differs by {difference:.1e}, steps {fast.steps} ({fast.redone_steps} redone) for {plain.steps}"
        times = plain.seconds.stepping / fast.seconds.stepping
        yield f"{text}, {times:.2f} times as fast", difference < 0.1 and len(fast.warnings) <= len(plain.warnings)


def noise() -> Findings:
    for name, changes in meshes().items():
        found = [growth(changes | {"scheme.degree": n}, mach) for n in (1, 2, 3, 5) for mach in (0, 0.3, 1.2)]
        yield (
            f"{name}: noise grows at most {max(found):.2f} times",
            at_most(max(found), "2.00" if name == "wedge" else "1.00"),
        )


def gain() -> Findings:
    for name, changes in TIMED.items():
        turns = [[run(name, each, LIMITED, changes).seconds.stepping for each in (DEFAULT, FAST)] for _ in range(3)]
        plain, preset = np.min(turns, axis=0)
        yield f"{name}: {plain:.3f} s and {preset:.3f} s, {plain / preset:.2f} times", plain < 1.7 * preset


def best() -> Findings:
    def timed(name: str, changes: dict[str, Any]) -> tuple[float, float]:
        results = [run(name, FAST, LIMITED, TIMED[name], changes) for _ in range(3)]
        return min(r.seconds.stepping for r in results), results[0].errors["density"].l2 if results[0].errors else 0.0

    for name in TIMED:
        (preset, error), found = timed(name, {}), {}
        for flux, order in itertools.product(build_case(load_settings(name)).equation.fluxes, (2, 3)):
            try:
                seconds, own = timed(name, {"scheme.flux": flux, "scheme.time_order": order})
            except RunError:
                continue
            if own <= 1.1 * error:
                found[f"{flux} with {order} terms"] = seconds
        winner = min(found, key=found.__getitem__)
        yield f"{name}: {preset / found[winner]:.2f} times as long as {winner}", preset < 1.25 * found[winner]


def main() -> int:
    checks = {check.__name__: check for check in (examples, noise, gain, best)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    logging.disable(logging.WARNING)
    return report(checks[parser.parse_args().check]())


if __name__ == "__main__":
    sys.exit(main())
