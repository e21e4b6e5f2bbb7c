"""The default limiters on shocks and eddies. The exit status is 1 if any check fails.

python -m tools.checks.limiters ringing      plane shocks of every strength, at degrees 1 to 7
python -m tools.checks.limiters carbuncle    Quirk's duct, standing shocks, and a bow shock at Mach 20
python -m tools.checks.limiters convexity    fluxes that are not convex
python -m tools.checks.limiters eddies       the inviscid Taylor-Green vortex, with blending and without
python -m tools.checks.limiters blast CSV    a cylindrical blast against a fine profile of radius,density at t = 0.1
"""

import argparse
import itertools
import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np

from tools.checks import limited_flows as flows
from tools.checks.defaults import config, started
from tools.checks.findings import Findings, at_least, at_most, report

RATIOS = (1.1, 1.2, 1.5, 2, 3, 5, 10, 50)


def ringing() -> Findings:
    for degree in range(1, 8):
        found = [flows.ringing(ratio, degree) for ratio in RATIOS]
        yield f"N = {degree}: {' '.join(f'{each:.1%}' for each in found)} at {RATIOS}", max(found) < 0.05


def carbuncle() -> Findings:
    for degree in (1, 2, 3, 5):
        found = flows.duct_velocity(degree)
        yield f"N = {degree}: the flow across the duct is {found:.1e} of that along it", found < 1e-3
    for mach, at, degree in itertools.product((3, 6, 20), (1.0, 1.05, 1.11), (2, 3)):
        found = flows.standing_velocity(mach, at, degree)
        yield f"N = {degree}: it is {found:.1e} behind a Mach {mach} shock that stands at {at}", found < 0.01
    for elements in ((20, 40), (10, 80)):
        pitot, asymmetry = flows.bow_shock(elements)
        text = f"on {elements} elements: {pitot:.4f} of the pitot pressure, and symmetric to {asymmetry:.1e}"
        yield text, abs(pitot - 1) < 0.01 and asymmetry < 0.05


def convexity() -> Findings:
    for degree in range(1, 13):
        coarse, fine = (flows.compound_wave_error(degree, elements) for elements in (100, 400))
        yield f"N = {degree}: errors of {coarse:.1e} and {fine:.1e} on 100 and 400 elements", fine < coarse / 3
    for degree in (1, 2, 3, 5, 7):
        coarse, fine = (flows.rotating_wave_difference(degree, points) for points in (120, 240))
        yield f"N = {degree}: the rotating wave differs by {coarse:.2%} and {fine:.2%}", fine < min(0.7 * coarse, 0.01)


def eddies() -> Findings:
    meshes = (3, 6), (3, 8), (5, 4), (5, 5), (7, 3), (7, 4)
    for (degree, elements), blending in itertools.product(meshes, ("muscl-hancock", "none")):
        energies, scaled = flows.eddies_energy(degree, elements, 20, **{"scheme.blending": blending})
        warns, rise = scaled and blending == "none", flows.rise(energies)
        text = f"N = {degree} on {elements}³, {blending}: keeps {energies[16]:.2%} to t = 4, and rises by {rise:.2%}"
        kept = degree != 5 or at_least(energies[16], "0.99")
        yield text + ", with a warning" * warns, kept and (warns or at_most(rise, "0.002"))


def blast(csv: Path) -> Findings:
    still = {"density": 1, "velocity": 0}
    hot = {"center": [0, 0], "radius": 0.1, "state": still | {"pressure": 10}}
    regions = {"name": "regions", "background": still | {"pressure": 0.1}, "regions": [hot]}
    square = config({"name": "euler", "gamma": 5 / 3}, regions, 0.1, [[-0.5, 0.5]] * 2)
    solver = started(square, {"mesh.elements": 64, "boundaries": "periodic"})
    known = np.interp(np.hypot(*flows.nodes(solver)), *np.loadtxt(csv, delimiter=",", skiprows=1, unpack=True))
    error = flows.mean(solver, np.abs(flows.primitives(solver, 0.1)[0] - known)) / flows.mean(solver, known)
    yield f"the density's relative L1 error is {error:.3e}", at_most(error, "2.8e-2")


def main() -> int:
    checks: dict[str, Any] = {check.__name__: check for check in (ringing, carbuncle, convexity, eddies, blast)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("paths", nargs="*", type=Path)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    return report(checks[arguments.check](*arguments.paths))


if __name__ == "__main__":
    sys.exit(main())
