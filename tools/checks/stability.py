"""Derive the stability limits by Fourier analysis, and print them beside the numbers that lwmpi uses.

python tools/checks/stability.py advection     the CFL number for each dimension, degree and time order
python tools/checks/stability.py euler         the largest stable `time.safety` for each flux and `time.bound`
python tools/checks/stability.py gain          how much longer the directional bound's step is, and how much it could be
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fourier import System, acoustics, advection, limit, modes

from lwmpi.equations.euler import Euler
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import directional_rate, summed_rate

FLUXES = ("hllc", "hll", "rusanov")
MACH_NUMBERS = (0, 0.3, 0.7, 1, 2, 10)
ASPECT_RATIOS = (1, 2.5, 20)


def rate(bound: str, flux: str, mach: Sequence[float], sizes: Sequence[float]) -> float:
    """CFL number / dt in a flow of sound speed 1, by lwmpi's own formulas."""
    gas = Euler().in_dimension(2)
    physics, state = Physics(gas, ()), gas.from_primitives((gas.gamma, *mach, 1.0))
    crossings = [replace(Direction.along(axis, 2), area=1 / size) for axis, size in enumerate(sizes)]
    if bound == "sum" or flux == "rusanov":
        return float(summed_rate(physics, state, state, crossings, Place((0.0, 0.0), 0.0)))
    return float(directional_rate(physics, state, crossings, flux))


def directions(dimension: int) -> list[System]:
    return [advection(1)] if dimension == 1 else [advection(share, 1 - share) for share in (0.5, 0.75, 1)]


def flows(bound: str, flux: str) -> Iterator[System]:
    for *mach, aspect in itertools.product(MACH_NUMBERS, MACH_NUMBERS, ASPECT_RATIOS):
        if aspect > 1 or mach[0] >= mach[1]:
            yield acoustics(mach, (1, aspect), flux, rate(bound, flux, mach, (1, aspect)))


def divisions(degree: int) -> int:
    """Of the phases from 0 to pi. Beyond degree 2 the mode that grows first has phase 0 or pi."""
    return 12 if degree <= 2 else 4


def print_advection(degrees: Sequence[int]) -> None:
    print("dimension  degree  time order   limit    used  growth a step at safety 0.8")
    cases = [Scheme(degree=n, time_order=order) for n in degrees for order in sorted({2, 3, n + 1, 2 * n + 1})]
    for dimension, scheme in itertools.product((1, 2), [*cases, Scheme(method="mdrk")]):
        order = "mdrk" if scheme.method == "mdrk" else scheme.time_order
        samples = list(modes(directions(dimension), scheme.degree, 32 if dimension == 1 else divisions(scheme.degree)))
        used = cfl_number(scheme, dimension)
        growth = max(mode.growth(order, 0.8 * used) for mode in samples)
        print(f"{dimension:9}{scheme.degree:8}{order:>12}{limit(samples, order):8.4f}{used:8.3f}{growth:9.0e}")


def print_euler(degrees: Sequence[int]) -> None:
    cases = [
        (flux, bound) for flux in FLUXES for bound in ("sum", "directional") if flux != "rusanov" or bound == "sum"
    ]
    print("degree  time order" + "".join(f"{flux + ', ' + bound:>19}" for flux, bound in cases))
    for degree in degrees:
        for order in sorted({3, degree + 1}):
            used = cfl_number(Scheme(degree=degree, time_order=order), 2)
            phases = 4 if degree <= 2 else 1
            limits = [limit(modes(flows(bound, flux), degree, phases), order) for flux, bound in cases]
            print(f"{degree:6}{order:12}" + "".join(f"{each / used:19.3f}" for each in limits), flush=True)


def print_gain(degrees: Sequence[int]) -> None:
    print("Steps over the stable step of advection with the sum: the directional bound's / the longest stable")
    print("degree  Mach numbers" + "".join(f"{flux:>14}" for flux in FLUXES))
    for degree, mach in itertools.product(degrees, [(0, 0), (0.3, 0.3), (1, 0), (1, 1), (3, 3)]):
        scalar, total = limit(modes(directions(2), degree, divisions(degree)), 3), rate("sum", "hllc", mach, (1, 1))
        cells = [
            f"{total / rate('directional', flux, mach, (1, 1)):7.2f} / "
            f"{limit(modes([acoustics(mach, (1, 1), flux, total)], degree, 4), 3) / scalar:.2f}"
            for flux in FLUXES
        ]
        print(f"{degree:6}{mach!s:>14}" + "".join(cells), flush=True)


if __name__ == "__main__":
    tables = {"advection": print_advection, "euler": print_euler, "gain": print_gain}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--degrees", type=int, nargs="+", choices=range(1, 13), default=range(1, 9), metavar="N")
    arguments = parser.parse_args()
    tables[arguments.table](arguments.degrees)
