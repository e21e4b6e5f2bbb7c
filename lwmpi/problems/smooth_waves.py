"""Plane waves that fit a periodic domain, for measuring orders of accuracy."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.advection import Advection
from lwmpi.equations.advection_diffusion import AdvectionDiffusion
from lwmpi.equations.base import State, dot, overrides
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.registry import shipped_law
from lwmpi.equations.relativistic import Relativistic
from lwmpi.errors import InputError
from lwmpi.math import cos, exp, floor, pi, root, sin, sqrt, where
from lwmpi.problems.base import Problem, starting_at
from lwmpi.problems.states import NamedState, check_state, is_inviscid, require_equation


@dataclass(frozen=True)
class PlaneWave(Problem):
    """`periods` counts the waves that fit the domain along each axis. One number serves for all."""

    periods: int | tuple[int, ...] = 1
    dimensions = (1, 2, 3)
    default_boundaries = "periodic"

    @property
    def counts(self) -> tuple[int, ...]:
        return (self.periods,) * self.mesh.dimension if isinstance(self.periods, int) else self.periods

    @property
    def wavenumber(self) -> list[float]:
        return [2 * pi * n / (upper - lower) for n, (lower, upper) in zip(self.counts, self.mesh.domain, strict=True)]

    def check(self) -> None:
        if len(self.counts) != self.mesh.dimension or not any(self.counts):
            raise InputError(f"periods needs {self.mesh.dimension} whole number(s), not all zero", "periods")


@dataclass(frozen=True)
class Wave(PlaneWave):
    """The state `mean`, with amplitude · sin(k · x) added to its first primitive.

    Without a `mean`, velocities are 0.5 and all else is 1. The solution is known for advection and diffusion, for
    Burgers' equation (after it breaks too), and for inviscid gases with a pressure of their own, which just carry the
    density along.
    """

    amplitude: float = 0.2
    mean: NamedState | None = None

    @property
    def named_mean(self) -> NamedState:
        names = [name for name in self.equation.primitives if name != "psi"]
        return self.mean or {name: 0.5 if name.startswith("velocity") else 1.0 for name in names}

    def check(self) -> None:
        super().check()
        check_state(self.equation, self.named_mean, "mean")
        name, *_ = self.equation.primitives
        trough = self.equation.state(self.named_mean)[0] - abs(self.amplitude)
        if name in ("density", *self.equation.constraint_names) and not trough > 0:
            raise InputError(f"{name} must be positive, but falls to {trough:g}", "amplitude")

    @property
    def has_exact(self) -> bool:
        if overrides(self, Wave, "exact", "source", "stiff_source"):
            return overrides(self, Wave, "exact")
        law = shipped_law(self.equation)
        if law is MHD:
            # Damping ψ heats the gas.
            return bool(self.equation.state(self.named_mean)[-1] == 0)
        is_sine = not overrides(self, Wave, "initial")
        return law in (Advection, Euler, Relativistic) or (law in (AdvectionDiffusion, Burgers) and is_sine)

    def initial(self, x: State) -> State:
        if self._start_time and self.has_exact and not overrides(self, Wave, "initial"):
            return self.exact(x, self._start_time)
        first, *others = self.equation.state(self.named_mean)
        return first + self.amplitude * sin(dot(self.wavenumber, x)), *others

    def exact(self, x: State, t: Value) -> State:
        mean, axes = self.equation.state(self.named_mean), range(len(x))
        if isinstance(self.equation, Burgers):
            phase = dot(self.wavenumber, [a - mean[0] * t for a in x])
            return (mean[0] + self.amplitude * steepened_sine(phase, self.amplitude * sum(self.wavenumber) * t),)
        velocity = [self.equation.speed(i) if isinstance(self.equation, Advection) else mean[1 + i] for i in axes]
        if isinstance(self.equation, AdvectionDiffusion):
            k, phase = self.wavenumber, dot(self.wavenumber, [a - v * t for a, v in zip(x, velocity, strict=True)])
            return (mean[0] + self.amplitude * exp(-self.equation.diffusivity * dot(k, k) * t) * sin(phase),)
        # The sine is that of time 0, but a subclass's profile is that of the start.
        elapsed = t - self._start_time if overrides(self, Wave, "initial") else t
        return starting_at(self, 0.0).initial([a - v * elapsed for a, v in zip(x, velocity, strict=True)])


def steepened_sine(phase: Value, time: Value) -> Value:
    """The entropy solution of w_time + w w_phase = 0 from w = sin(phase). By symmetry its shock stands still."""
    sign = where(time < 0, -1.0, 1.0)
    phase = phase + (1 - sign) * pi / 2
    phase = phase - 2 * pi * floor(phase / (2 * pi) + 0.5)
    # From this side Newton's method climbs a concave curve to the first characteristic that gets there.
    foot = root(lambda y: y + abs(time) * sin(y) - phase, phase / (1 + abs(time)), -pi, pi)
    return sign * sin(foot)


@dataclass(frozen=True)
class AlfvenWave(PlaneWave):
    """A circularly polarised Alfvén wave, exact at any amplitude: ρ = 1, p = 0.1, and unit field and speed along k."""

    amplitude: float = 0.1

    def check(self) -> None:
        require_equation(self, MHD, "mhd")
        super().check()

    @property
    def has_exact(self) -> bool:
        return is_inviscid(self, AlfvenWave)

    def exact(self, x: State, t: Value) -> State:
        k = self.wavenumber
        frequency = sqrt(dot(k, k))
        along = [*(component / frequency for component in k), 0.0, 0.0][:3]
        # The wave turns from one direction across k, which is level, to the other.
        level = sqrt(dot(k[:2], k[:2])) / frequency
        first = [-along[1] / level, along[0] / level, 0.0] if any(self.counts[:2]) else [0.0, 1.0, 0.0]
        second = [-along[2] * first[1], along[2] * first[0], level]
        phase = dot(k, x) - frequency * t
        turned = self.amplitude * sin(phase), self.amplitude * cos(phase)
        across = [dot(directions, turned) for directions in zip(first, second, strict=True)]
        return 1.0, *(-b for b in across), 0.1, *(a + b for a, b in zip(along, across, strict=True)), 0.0
