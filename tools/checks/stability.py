"""Derive the stability limits by Fourier analysis, and print them beside the numbers that lwmpi uses.

python -m tools.checks.stability advection     the CFL number for each dimension, degree and time order
python -m tools.checks.stability euler         the largest stable `time.safety` for each flux and `time.bound`
python -m tools.checks.stability diffusion     the largest stable `time.safety` with diffusion, at any Péclet number
python -m tools.checks.stability gain          how much longer the directional bound's step is, and how much it could be

In 3-D a mode of degree N has (N + 1)³ unknowns for each variable, so choose --dimensions and --degrees with care.
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import pi

import numpy as np

from lwmpi.equations.euler import Euler
from lwmpi.scheme.cfl import cfl_number, standing_weight
from lwmpi.scheme.diffusion import inverse_area, penalty, stiffening
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import diffusion_weight, directional_rate, summed_rate
from lwmpi.scheme.widening import wide_rate, widenings
from tools.checks.fourier import Mode, System, acoustics, advection, limit, modes

FLUXES = ("hllc", "hll", "rusanov")
MACH_NUMBERS = (0, 0.3, 0.7, 1, 2, 10)
ASPECT_RATIOS = (1, 2.5, 20)


def crossings_of(sizes: Sequence[float]) -> list[Direction]:
    return [replace(Direction.along(axis, len(sizes)), area=1 / size) for axis, size in enumerate(sizes)]


def gas(bound: str, flux: str, mach: Sequence[float], sizes: Sequence[float], scheme: Scheme) -> System:
    betas = [float(beta) for beta in widenings(crossings_of(sizes))] if flux == "hllc-wide" else []
    return acoustics(mach, sizes, flux, rate(bound, flux, mach, sizes, scheme), betas)


def rate(bound: str, flux: str, mach: Sequence[float], sizes: Sequence[float], scheme: Scheme | None = None) -> float:
    """CFL number / dt in a flow of sound speed 1, by lwmpi's own formulas."""
    gas = Euler().in_dimension(len(mach))
    physics, state = Physics(gas, ()), gas.from_primitives((gas.gamma, *mach, 1.0))
    crossings = crossings_of(sizes)
    if flux == "hllc-wide":
        return float(wide_rate(physics, state, crossings, standing_weight(scheme or Scheme(), len(mach))))
    if bound == "sum" or flux == "rusanov":
        return float(summed_rate(physics, state, state, crossings, Place([0.0] * len(mach), 0.0)))
    return float(directional_rate(physics, state, crossings, flux))


def directions(dimension: int) -> list[System]:
    """The diagonal first, where the limit is lowest. In 3-D, those in a plane of the mesh are 2-D's."""
    shares = {1: [(1,)], 2: [(1, 1), (3, 1), (1, 0)], 3: [(1, 1, 1), (2, 1, 1), (2, 2, 1)]}
    return [advection(*each) for each in shares[dimension]]


def flows(bound: str, flux: str, scheme: Scheme, dimension: int = 2) -> Iterator[System]:
    """Elements are stretched along their last axis."""
    numbers = MACH_NUMBERS if dimension < 3 else (0, 0.3, 1, 10)
    for *mach, aspect in itertools.product(*[numbers] * dimension, ASPECT_RATIOS):
        alike, sizes = mach if aspect == 1 else mach[:-1], (*[1] * (dimension - 1), aspect)
        if alike == sorted(alike, reverse=True):
            yield gas(bound, flux, mach, sizes, scheme)


def divisions(degree: int, dimension: int = 2) -> int:
    """Of the phases from 0 to pi. Beyond degree 2 the mode that grows first has phase 0 or pi."""
    return {1: (32, 32), 2: (12, 4), 3: (6, 1)}[dimension][degree > 2]


def advected_modes(dimension: int, degree: int) -> list[Mode]:
    """The largest matrices are taken along the diagonal only, where the order of the phases does not matter."""
    if dimension == 3 and degree > 6:
        phases = itertools.combinations_with_replacement((0, pi), 3)
        return [Mode.of(advection(1, 1, 1), degree, each) for each in phases]
    return list(modes(directions(dimension), degree, divisions(degree, dimension)))


def print_advection(degrees: Sequence[int], dimensions: Sequence[int]) -> None:
    print("dimension  degree  time order   limit    used  growth a step at safety 0.8")
    cases = [Scheme(degree=n, time_order=order) for n in degrees for order in sorted({2, 3, n + 1, min(n + 3, 13)})]
    for dimension, scheme in itertools.product(dimensions, [*cases, Scheme(method="mdrk")]):
        order = "mdrk" if scheme.method == "mdrk" else scheme.time_order
        samples = advected_modes(dimension, scheme.degree)
        used = cfl_number(scheme, dimension)
        growth = max(mode.growth(order, 0.8 * used) for mode in samples)
        found = limit(samples, order, 1.2 * used)
        print(f"{dimension:9}{scheme.degree:8}{order:>12}{found:8.4f}{used:8.4f}{growth:9.0e}", flush=True)


def print_euler(degrees: Sequence[int], dimensions: Sequence[int]) -> None:
    cases = [
        (flux, bound) for flux in FLUXES for bound in ("sum", "directional") if flux != "rusanov" or bound == "sum"
    ] + [("hllc-wide", "own")]
    print("dimension  degree  time order" + "".join(f"{flux + ', ' + bound:>19}" for flux, bound in cases))
    for dimension, degree in itertools.product([d for d in dimensions if d > 1], degrees):
        for order in sorted({3, degree + 1}):
            used = cfl_number(scheme := Scheme(degree=degree, time_order=order), dimension)
            phases = {(2, 1): 4, (2, 2): 4, (3, 1): 2}.get((dimension, degree), 1)
            limits = [
                limit(modes(flows(bound, flux, scheme, dimension), degree, phases), order, 1.2 * used)
                for flux, bound in cases
            ]
            print(f"{dimension:9}{degree:8}{order:12}" + "".join(f"{each / used:19.3f}" for each in limits), flush=True)


def diffusions(dimension: int) -> dict[str, tuple[np.ndarray, int]]:
    """Tensors [i, j, row, column] whose largest coefficient is one, with the number of axes that they couple."""
    eye, ones = np.eye(dimension), np.ones((dimension, dimension, 1, 1))
    stress = sum(
        w * np.einsum(pairs, eye, eye) for w, pairs in ((1, "ij,rc->ijrc"), (1, "ic,jr->ijrc"), (-2 / 3, "ir,jc->ijrc"))
    )
    return {"heat": (eye[..., None, None], 1), "stress": (0.75 * stress, 2), "one way": (ones / dimension, dimension)}


def diffusing(scheme: Scheme, tensor: np.ndarray, coupled: int, share: float, sizes: Sequence[float]) -> System:
    """With advection along the diagonal, which has that share of the step's rate by lwmpi's own formulas."""
    scales, factor = 1 / np.array(sizes), stiffening(scheme.degree, coupled, len(sizes), 1.0)
    diffusivity = (1 - share) / (diffusion_weight(scheme, len(sizes)) * inverse_area(scales, factor))
    speeds = [share * scale / scales.sum() * np.eye(tensor.shape[-1]) for scale in scales]
    return System(
        speeds,
        speeds,
        diffusivity * tensor * np.outer(scales, scales)[..., None, None],
        factor * penalty(scheme.degree),
    )


def print_diffusion(degrees: Sequence[int], dimensions: Sequence[int]) -> None:
    print("dimension  degree  time order" + "".join(f"{name:>10}" for name in diffusions(1)))
    cases = [Scheme(degree=n, time_order=order) for n in degrees for order in sorted({2, 3, n + 1})]
    for dimension, scheme in itertools.product(dimensions, [*cases, Scheme(method="mdrk")]):
        order, used = "mdrk" if scheme.method == "mdrk" else scheme.time_order, cfl_number(scheme, dimension)
        shapes = {(1,) * dimension, (*[1] * (dimension - 1), 100)}
        limits = []
        for tensor, coupled in diffusions(dimension).values():
            mixes = itertools.product((0, 0.1, 0.5, 0.9, 0.99), shapes)
            systems = (diffusing(scheme, tensor, coupled, share, sizes) for share, sizes in mixes)
            limits.append(limit(modes(systems, scheme.degree, (8, 2, 1)[dimension - 1]), order, 1.2 * used) / used)
        print(f"{dimension:9}{scheme.degree:8}{order:>12}" + "".join(f"{each:10.3f}" for each in limits), flush=True)


def print_gain(degrees: Sequence[int], _: Sequence[int]) -> None:
    print("In 2-D. Steps over the stable step of advection with the sum: the directional bound's / the longest stable")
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
    tables = {"advection": print_advection, "euler": print_euler, "diffusion": print_diffusion, "gain": print_gain}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--degrees", type=int, nargs="+", choices=range(1, 13), default=range(1, 9), metavar="N")
    parser.add_argument("--dimensions", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2), metavar="D")
    arguments = parser.parse_args()
    tables[arguments.table](arguments.degrees, arguments.dimensions)
