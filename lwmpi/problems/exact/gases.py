"""Exact Riemann solutions in each equation's own primitives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from lwmpi.equations.base import Equation, State
from lwmpi.equations.euler import Euler
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.problems.exact.bisection import Array
from lwmpi.problems.exact.newtonian import EulerWave, IsentropicWave
from lwmpi.problems.exact.relativistic import RelativisticWave
from lwmpi.problems.exact.waves import Flow, RiemannSolution, WaveCurve


class RiemannSolver(ABC):
    """One Riemann problem along the axis `normal`, of an equation with primitives (ρ, v) or (ρ, v, p)."""

    def __init__(self, equation: Any, normal: int, left: State, right: State) -> None:
        self.equation, self.normal = equation, normal
        # Each side's motion across the axis keeps its direction. Its size is carried with a sign that tells the side.
        velocities = np.array([state[1 : 1 + equation.dimension] for state in (left, right)], dtype=float)
        velocities[:, normal] = 0.0
        sizes = np.hypot.reduce(velocities, axis=1)
        self.directions = velocities / np.where(sizes > 0, sizes, 1.0)[:, None]
        self.solution = RiemannSolution.of(self.wave, self.flow(left, -sizes[0]), self.flow(right, sizes[1]))

    @abstractmethod
    def wave(self, ahead: Flow) -> WaveCurve: ...

    def pressure(self, state: State) -> float:
        return state[-1]

    def flow(self, state: State, across: float) -> Flow:
        return Flow(*np.array([state[0], state[1 + self.normal], across, self.pressure(state)], dtype=float))

    def sample(self, rays: Array) -> Flow:
        return self.solution.sample(rays)

    def primitives(self, rays: Array) -> State:
        """The state on rays x/t."""
        flow = self.sample(rays)
        velocity = [flow.transverse * np.where(flow.transverse < 0, -left, right) for left, right in self.directions.T]
        velocity[self.normal] = flow.motion
        return (flow.density, *velocity, flow.pressure)[: len(self.equation.primitives)]


class EulerSolver(RiemannSolver):
    def wave(self, ahead: Flow) -> WaveCurve:
        return EulerWave(ahead, self.equation.gamma)


class BarotropicSolver(RiemannSolver):
    def wave(self, ahead: Flow) -> WaveCurve:
        return IsentropicWave(ahead, 2.0 if isinstance(self.equation, ShallowWater) else self.equation.gamma)

    def pressure(self, state: State) -> float:
        return self.equation.pressure(state[0])


class RelativisticSolver(RiemannSolver):
    """Turns velocities into the rapidity and h Γ v_t that its waves work with, and back."""

    def wave(self, ahead: Flow) -> WaveCurve:
        return RelativisticWave(ahead, self.equation.gas)

    def flow(self, state: State, across: float) -> Flow:
        rho, v, _, pressure = super().flow(state, across)
        inertia = self.equation.gas.enthalpy(pressure / rho) / np.sqrt(1 - v**2 - across**2)
        return Flow(rho, np.arctanh(v), inertia * across, pressure)

    def sample(self, rays: Array) -> Flow:
        with np.errstate(divide="ignore"):
            rapidities = np.arctanh(np.clip(rays, -1, 1))
        rho, rapidity, transverse, pressure = super().sample(rapidities)
        enthalpy = self.equation.gas.enthalpy(pressure / np.where(rho > 0, rho, 1))
        return Flow(rho, np.tanh(rapidity), transverse / (np.hypot(enthalpy, transverse) * np.cosh(rapidity)), pressure)


SOLVERS: Mapping[type[Equation], type[RiemannSolver]] = MappingProxyType(
    {
        Euler: EulerSolver,
        IsentropicEuler: BarotropicSolver,
        ShallowWater: BarotropicSolver,
        Relativistic: RelativisticSolver,
    }
)
