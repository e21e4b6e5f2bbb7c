"""Derive the stability limits by Fourier analysis, and compare them with docs/stability.md.

python -m tools.checks.stability advection     the CFL number for each dimension, degree and time order
python -m tools.checks.stability euler         the largest stable `time.safety` for each flux and `time.bound`
python -m tools.checks.stability diffusion     the largest stable `time.safety` with diffusion, at any Péclet number
python -m tools.checks.stability gain          how much longer the directional bound's step is, and how much it could be

In 3-D a mode of degree N has (N + 1)³ unknowns for each variable, so choose --dimensions and --degrees with care.
The exit status is 1 if any check fails.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import pi

import numpy as np

from lwmpi.equations.euler import Euler
from lwmpi.scheme import fluxes
from lwmpi.scheme.cfl import cfl_number, standing_weight
from lwmpi.scheme.diffusion import inverse_area, penalty, stiffening
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import StepBound, diffusion_weight
from tools.checks.findings import Findings, at_least, at_most, report, rounds_to
from tools.checks.fourier import Mode, System, acoustics, advection, limit, modes

FLUXES = ("hllc", "hll", "rusanov")
MACH_NUMBERS = (0, 0.3, 0.7, 1, 2, 10)
ASPECT_RATIOS = (1, 2.5, 20)
LARGEST_SAFETY = {
    (2, "hllc"): ("1.007", "0.992", "0.989", "0.988", "0.996", "0.990", "0.984", "0.993"),
    (2, "others"): ("1.007", "0.981", "0.971", "0.967", "0.972", "0.966", "0.958", "0.967"),
    (3, "hllc"): ("1.000",) * 3,
    (3, "others"): ("0.991",) * 3,
}
"""By dimension and flux, then degree from 1."""
GAINS = {
    (0, 0): [("1.00", "0.99"), ("1.00", "0.99"), ("1.00", "0.99")],
    (0.3, 0.3): [("1.18", "1.18"), ("1.07", "1.07"), ("1.00", "0.98")],
    (1, 0): [("1.00", "1.15"), ("1.00", "1.00"), ("1.00", "0.98")],
    (1, 1): [("1.17", "1.17"), ("1.17", "1.17"), ("1.00", "0.98")],
    (3, 3): [("1.08", "1.08"), ("1.08", "1.08"), ("1.00", "0.98")],
}
"""At degree 3, by Mach numbers and then flux: the directional bound's step and the longest stable one."""


def crossings_of(sizes: Sequence[float]) -> list[Direction]:
    return [replace(Direction.along(axis, len(sizes)), area=1 / size) for axis, size in enumerate(sizes)]


def gas(bound: str, flux: str, mach: Sequence[float], sizes: Sequence[float], scheme: Scheme) -> System:
    betas = [float(beta) for beta in fluxes.widenings(crossings_of(sizes))] if flux == "hllc-wide" else []
    return acoustics(mach, sizes, flux, rate(bound, flux, mach, sizes, scheme), betas)


def rate(bound: str, flux: str, mach: Sequence[float], sizes: Sequence[float], scheme: Scheme | None = None) -> float:
    """CFL number / dt in a flow of sound speed 1, by lwmpi's own formulas."""
    gas = Euler().in_dimension(len(mach))
    physics, state = Physics(gas, ()), gas.from_primitives((gas.gamma, *mach, 1.0))
    step = StepBound(physics, bound == "directional", standing_weight(scheme or Scheme(), len(mach)))
    return float(fluxes.FLUXES[flux]()._rate(step, state, state, crossings_of(sizes), Place([0.0] * len(mach), 0.0)))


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


def slow_growth(scheme: Scheme, dimension: int) -> str:
    """The most that a mode may grow in a step at safety 0.8. Growth under 1e-12 is the eigenvalues' rounding."""
    if scheme.method == "mdrk":
        return "1e-12" if dimension == 1 else "4e-6"
    if scheme.time_order == 2:
        return "1e-5" if scheme.degree <= 3 else "3e-4"
    if scheme.time_order == 3:
        return "1e-12" if dimension == 1 else "2e-5"
    return "4e-6" if scheme.degree <= 4 else "1e-4"


def cfl_numbers(degrees: Sequence[int], dimensions: Sequence[int]) -> Findings:
    cases = [Scheme(degree=n, time_order=order) for n in degrees for order in sorted({2, 3, n + 1, min(n + 3, 13)})]
    for dimension, scheme in itertools.product(dimensions, [*cases, Scheme(method="mdrk")]):
        order = "mdrk" if scheme.method == "mdrk" else scheme.time_order
        samples = advected_modes(dimension, scheme.degree)
        used = cfl_number(scheme, dimension)
        growth = max(mode.growth(order, 0.8 * used) for mode in samples)
        found = limit(samples, order, 1.2 * used)
        yield (
            f"{dimension}-D, N = {scheme.degree}, time order {order}: limit {found:.4f}, used {used:.4f} "
            f"({used / found - 1:+.2%}), growth a step at safety 0.8 {growth:.1e}",
            at_most(used / found, "1.007") and at_most(growth, slow_growth(scheme, dimension)),
        )


def is_safe(safety: float, flux: str, dimension: int, degree: int) -> bool:
    """Whether a largest stable safety is the docs' figure, if they have one, and allows the preset's."""
    figures = () if flux == "hllc-wide" else LARGEST_SAFETY[dimension, "hllc" if flux == "hllc" else "others"]
    return safety >= fluxes.FLUXES[flux]._safety and (degree > len(figures) or at_least(safety, figures[degree - 1]))


def euler(degrees: Sequence[int], dimensions: Sequence[int]) -> Findings:
    cases = [
        (flux, bound) for flux in FLUXES for bound in ("sum", "directional") if flux != "rusanov" or bound == "sum"
    ] + [("hllc-wide", "own")]
    for dimension, degree in itertools.product([d for d in dimensions if d > 1], degrees):
        for order in sorted({3, degree + 1}):
            used = cfl_number(scheme := Scheme(degree=degree, time_order=order), dimension)
            phases = {(2, 1): 4, (2, 2): 4, (3, 1): 2}.get((dimension, degree), 1)
            found = {
                (flux, bound): limit(modes(flows(bound, flux, scheme, dimension), degree, phases), order, 1.2 * used)
                / used
                for flux, bound in cases
            }
            cells = ", ".join(f"{flux} {bound} {safety:.4f}" for (flux, bound), safety in found.items())
            yield (
                f"{dimension}-D, N = {degree}, time order {order}: {cells}",
                all(is_safe(safety, flux, dimension, degree) for (flux, _), safety in found.items()),
            )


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


def diffusion(degrees: Sequence[int], dimensions: Sequence[int]) -> Findings:
    cases = [Scheme(degree=n, time_order=order) for n in degrees for order in sorted({2, 3, n + 1})]
    for dimension, scheme in itertools.product(dimensions, [*cases, Scheme(method="mdrk")]):
        order, used = "mdrk" if scheme.method == "mdrk" else scheme.time_order, cfl_number(scheme, dimension)
        shapes = {(1,) * dimension, (*[1] * (dimension - 1), 100)}
        limits = []
        for tensor, coupled in diffusions(dimension).values():
            mixes = itertools.product((0, 0.1, 0.5, 0.9, 0.99), shapes)
            systems = (diffusing(scheme, tensor, coupled, share, sizes) for share, sizes in mixes)
            limits.append(limit(modes(systems, scheme.degree, (8, 2, 1)[dimension - 1]), order, 1.2 * used) / used)
        cells = ", ".join(f"{name} {each:.4f}" for name, each in zip(diffusions(dimension), limits, strict=True))
        yield f"{dimension}-D, N = {scheme.degree}, time order {order}: {cells}", min(limits) >= 0.99


def gain(degrees: Sequence[int], _: Sequence[int]) -> Findings:
    """In 2-D, over the stable step of advection with the sum. The bound must be stable at the preset's safety."""
    for degree in degrees:
        scalar = limit(modes(directions(2), degree, divisions(degree)), 3)
        for mach, (index, flux) in itertools.product(GAINS, enumerate(FLUXES)):
            total = rate("sum", "hllc", mach, (1, 1))
            step = total / rate("directional", flux, mach, (1, 1))
            longest = limit(modes([acoustics(mach, (1, 1), flux, total)], degree, 4), 3) / scalar
            documented = degree != 3 or all(map(rounds_to, (step, longest), GAINS[mach][index]))
            used = fluxes.FLUXES[flux]._safety * cfl_number(Scheme(degree=degree, time_order=3), 2)
            yield (
                f"N = {degree}, Mach {mach}, {flux}: the bound's step is {step:.3f}, the longest stable {longest:.3f}",
                documented and used * step <= longest * scalar,
            )


def main() -> int:
    checks = {"advection": cfl_numbers, "euler": euler, "diffusion": diffusion, "gain": gain}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--degrees", type=int, nargs="+", choices=range(1, 13), default=range(1, 9), metavar="N")
    parser.add_argument("--dimensions", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2), metavar="D")
    arguments = parser.parse_args()
    if arguments.check == "euler" and max(arguments.dimensions) == 1:
        parser.error("euler is analysed in 2-D and 3-D")
    return report(checks[arguments.check](arguments.degrees, arguments.dimensions))


if __name__ == "__main__":
    sys.exit(main())
