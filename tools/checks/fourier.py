"""Fourier analysis of the schemes on u_t + sum_i A_i u_i = 0, with the face flux A {U} - Q [U] / 2.

Diffusion, sum_ij K_ij u_ij on the right, has the symmetric interior penalty.

Written in orthonormal Legendre modes and without lwmpi's operators, so that it is a check on them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import factorial
from typing import Literal

import numpy as np

GROWTH = 1e-3
"""The growth a step that still counts as stable."""


@dataclass(frozen=True)
class System:
    """For each axis A_i / dx_i and Q_i / dx_i, in a unit of time in which the step is the CFL number."""

    jacobians: Sequence[np.ndarray]
    dissipations: Sequence[np.ndarray]
    diffusions: Sequence[Sequence[np.ndarray]] = ()
    """K_ij / (dx_i dx_j)"""
    penalty: float = 0.0


def advection(*shares: float) -> System:
    """Upwinded advection, with each axis's share of sum(speed / size)."""
    matrices = [np.array([[share / sum(shares)]]) for share in shares]
    return System(matrices, matrices)


def acoustics(
    mach: Sequence[float], sizes: Sequence[float], flux: str, rate: float, betas: Sequence[float] = ()
) -> System:
    """Euler's equations about a flow with sound speed 1, in (pressure, velocities), for dt = CFL number / `rate`.

    About a uniform flow HLLC is the upwind flux. The entropy wave is left out: with each of the fluxes it is advected
    by itself, and damped no more strongly than the shear wave.
    """
    jacobians, dissipations = [], []
    for axis, (speed, size) in enumerate(zip(mach, sizes, strict=True)):
        jacobian = speed * np.eye(len(mach) + 1)
        jacobian[0, axis + 1] = jacobian[axis + 1, 0] = 1
        waves, vectors = np.linalg.eigh(jacobian)
        left, right = min(speed - 1, 0), max(speed + 1, 0)
        damping = {
            "hllc": abs(waves),
            "hll": ((right + left) * waves - 2 * right * left) / (right - left),
            "rusanov": np.full_like(waves, abs(speed) + 1),
        }[flux.removesuffix("-wide")]
        dissipation = vectors * damping @ vectors.T
        if betas:  # the upwind side's flux, plus the outer wave that runs into it at the speed β - |v|
            sign, wave = np.copysign(1, speed), np.zeros(len(jacobian))
            wave[[0, axis + 1]] = -sign / betas[axis], 1
            dissipation = sign * jacobian + max(betas[axis] - abs(speed), 0) * np.outer(wave, wave)
        jacobians.append(jacobian / (size * rate))
        dissipations.append(dissipation / (size * rate))
    return System(jacobians, dissipations)


@dataclass(frozen=True)
class Mode:
    """d/dt of one Fourier mode: `local` within an element, as the predictor takes it, and `full` with face fluxes."""

    local: np.ndarray
    full: np.ndarray
    diffusive: np.ndarray | float = 0.0
    """The part of `full` that comes from the diffusive flux of the elements' own slopes. Its series has a term less."""

    @classmethod
    def of(cls, system: System, degree: int, phases: Sequence[float]) -> Mode:
        order = np.arange(degree + 1)
        upper = np.sqrt(2 * order + 1)
        lower = upper * (-1.0) ** order
        derivative = 2 * np.triu(np.outer(upper, upper) * ((order[:, None] + order) % 2))

        def along(axis: int, variables: np.ndarray, line: np.ndarray) -> np.ndarray:
            return reduce(np.kron, [line if i == axis else np.eye(degree + 1) for i in range(len(phases))], variables)

        local, full, diffusive, one = [], [], [], np.eye(len(system.jacobians[0]))
        jumps = [np.exp(1j * phase) * lower - upper for phase in phases]
        lifts = [along(i, one, np.outer(upper + jump.conj() / 2, jump)) for i, jump in enumerate(jumps)]
        for i, row in enumerate(system.diffusions):
            full.append(-system.penalty * along(i, row[i], np.outer(jumps[i].conj(), jumps[i])))
            for j, k in enumerate(row):
                own, other = along(i, k, derivative), along(j, one, derivative)
                local.append(own @ other)
                symmetric = along(i, k, derivative.T) @ lifts[j]
                diffusive.append((own + along(i, k, np.eye(degree + 1)) @ lifts[i]) @ other)
                full.append(diffusive[-1] - symmetric)
        for axis, (a, q, phase) in enumerate(zip(system.jacobians, system.dissipations, phases, strict=True)):
            shift = np.exp(1j * phase)
            local.append(-along(axis, a, derivative))
            full.append(
                along(axis, a, derivative.T)
                - along(axis, (a + q) / 2, np.outer(upper - lower / shift, upper))
                - along(axis, (a - q) / 2, np.outer(upper * shift - lower, lower))
            )
        return cls(sum(local), *(np.real_if_close(sum(each), tol=1e4) for each in (full, diffusive)))

    def growth(self, time_order: int | Literal["mdrk"], step: float) -> float:
        """The spectral radius of one step, less 1."""
        identity, local, full = np.eye(len(self.local)), step * self.local, step * self.full
        if time_order == "mdrk":
            halfway = identity + full @ (identity + local / 4) / 2
            average = identity + local / 6 + local @ halfway / 3
        else:
            average = identity
            for k in range(time_order, 1, -1):
                average = identity + local @ average / k
        change = full @ average
        if time_order != "mdrk" and time_order > 2 and np.ndim(self.diffusive):
            change = change - step * self.diffusive @ np.linalg.matrix_power(local, time_order - 1) / factorial(
                time_order
            )
        return float(np.abs(np.linalg.eigvals(identity + change)).max() - 1)


def modes(systems: Iterable[System], degree: int, divisions: int) -> Iterator[Mode]:
    """The modes whose phase from element to element is a multiple of pi / `divisions`, less their mirror images."""
    half = np.linspace(0, np.pi, divisions + 1)
    for system in systems:
        for phases in itertools.product(half, *[[*half, *-half[1:-1]]] * (len(system.jacobians) - 1)):
            yield Mode.of(system, degree, phases)


def limit(samples: Iterable[Mode], time_order: int | Literal["mdrk"], largest: float = 1.0) -> float:
    """The largest CFL number up to `largest` at which no mode grows by more than GROWTH a step."""
    for mode in samples:
        if mode.growth(time_order, largest) > GROWTH:
            stable = 0.99 * largest if mode.growth(time_order, 0.99 * largest) <= GROWTH else 0.0
            while largest - stable > 1e-4 * largest:
                middle = (stable + largest) / 2
                stable, largest = (stable, middle) if mode.growth(time_order, middle) > GROWTH else (middle, largest)
            largest = stable
    return largest
