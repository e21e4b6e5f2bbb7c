"""The shipped boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal, Self

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_positive, dot
from lwmpi.equations.return_checks import primitives
from lwmpi.equations.tracers import tracers_of, without_tracers
from lwmpi.errors import InputError
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import Boundary
from lwmpi.problems.states import GAS_1D, GAS_2D, GAS_3D, NamedState
from lwmpi.problems.water_sides import Discharge, WaterLevel
from lwmpi.user_errors import Member

Kind = Literal["given", "wall", "outflow", "no-slip", "far-field"]

_BACKFLOW = 1e-3
"""The Mach number from which gas that enters through an outlet is wholly the problem's."""


@dataclass(frozen=True)
class Given(Boundary):
    """The problem's boundary data."""


@dataclass(frozen=True)
class Wall(Boundary):
    """A slip wall: the outside mirrors the inside."""

    def kind(self, x: State, t: Value) -> Value:
        return self.WALL


@dataclass(frozen=True)
class Outflow(Boundary):
    """The outside copies the inside."""

    def kind(self, x: State, t: Value) -> Value:
        return self.OUTFLOW


@dataclass(frozen=True)
class FarField(Boundary):
    """Waves leave, and those that enter come from the problem's boundary data."""

    def kind(self, x: State, t: Value) -> Value:
        return self.FAR_FIELD


@dataclass(frozen=True)
class NoSlip(Boundary):
    """A wall that the fluid sticks to. It slides at `velocity`, and has a `temperature` or lets in a `heat_flux`."""

    temperature: float | None = None
    velocity: float | tuple[float, ...] = 0.0
    heat_flux: float | None = None

    def __post_init__(self) -> None:
        if self.temperature is not None:
            check_positive(self, "temperature")

    def kind(self, x: State, t: Value) -> Value:
        return self.NO_SLIP

    def surface(self, x: State, t: Value) -> Mapping[str, Any]:
        heat = {} if self.heat_flux is None else {"heat_flux": self.heat_flux}
        return {"velocity": self.velocity, "temperature": self.temperature, **heat}


@dataclass(frozen=True)
class PressureOutlet(FarField):
    """Holds a gas at `pressure` where it leaves slower than sound."""

    pressure: float

    def __post_init__(self) -> None:
        check_positive(self, "pressure")

    def on(self, problem: Problem, axis: int) -> Self:
        equation = problem.equation
        if without_tracers(equation) not in (GAS_1D, GAS_2D, GAS_3D) or not hasattr(equation, "acoustics"):
            raise InputError(
                f"pressure-outlet needs a gas with a density, velocity, pressure and `acoustics`, such as euler. "
                f"For {type(equation).__name__}, use far-field",
                "boundaries",
            )
        return super().on(problem, axis)

    def state(self, x: State, t: Value, inside: State, normal: State) -> State:  # type: ignore[override]
        """The gas behind the one wave that would bring the inside to the pressure."""
        equation = self.problem.equation
        count = len(inside) - len(tracers_of(equation))
        rho, *velocity, pressure = inside[:count]
        sound, rise = equation.acoustics(equation.from_primitives(inside))[1], self.pressure - pressure
        gamma = rho * sound**2 / pressure
        swept = sqrt(rho * (gamma * pressure + 0.5 * (gamma + 1) * maximum(rise, 0.0)))
        outward = dot(velocity, normal) - rise / swept
        kept = 1 / (1 / rho - rise / swept**2), *velocity

        data = Member(self.problem, "boundary")
        given = primitives(equation, data(x=x, t=t), data)
        density, *flow, reference = given[:count]
        fresh = density * (self.pressure / reference) ** (1 / gamma), *flow
        share = minimum(maximum(-outward / (_BACKFLOW * sound), 0.0), 1.0)
        density, *flow = (a + share * (b - a) for a, b in zip(kept, fresh, strict=True))
        change = outward - dot(flow, normal)
        fractions = (a + share * (b - a) for a, b in zip(inside[count:], given[count:], strict=True))
        behind = density, *(v + change * n for v, n in zip(flow, normal, strict=True)), self.pressure, *fractions
        return [where(rho * dot(velocity, normal) > swept, a, b) for a, b in zip(inside, behind, strict=True)]


@dataclass(frozen=True)
class FixedValue(Boundary):
    """A constant `value`: a number for a scalar, or else the primitives by name."""

    value: float | NamedState

    def on(self, problem: Problem, axis: int) -> Self:
        names = tuple(problem.equation.primitives)
        if not isinstance(self.value, Mapping) and len(names) > 1:
            raise InputError(f"fixed-value needs a value for each of {', '.join(names)}, by name", "boundaries")
        return super().on(problem, axis)

    def state(self, x: State, t: Value) -> Any:
        return self.value if isinstance(self.value, Mapping) else (self.value,)


@dataclass(frozen=True)
class FixedFlux(Boundary):
    """Diffusion brings in `flux` for each unit of area and time: one number, or one for each variable."""

    flux: float | tuple[float, ...] = 0.0

    def on(self, problem: Problem, axis: int) -> Self:
        names = tuple(problem.equation.variables)
        if len(FixedFlux.influx(self, (), 0.0, (), ())) != len(names):
            raise InputError(f"fixed-flux needs a list with a flux for each of {', '.join(names)}", "boundaries")
        return super().on(problem, axis)

    def kind(self, x: State, t: Value) -> Value:
        return self.INFLUX

    def influx(self, x: State, t: Value, inside: State, normal: State) -> State:
        return self.flux if isinstance(self.flux, tuple | list) else (self.flux,)


@dataclass(frozen=True)
class Split(Boundary):
    """One kind `before` the coordinate `at` along the side (y at the left and right, else x), another `after` it."""

    at: float
    before: Kind
    after: Kind

    def axis_along(self, dimension: int) -> int:
        return 1 if self.axis == 0 and dimension > 1 else 0

    def kind(self, x: State, t: Value) -> Value:
        along = x[self.axis_along(len(x))]
        return where(along < self.at, *(getattr(self, k.upper().replace("-", "_")) for k in (self.before, self.after)))


BOUNDARIES: Mapping[str, type[Boundary]] = MappingProxyType(
    {
        "given": Given,
        "wall": Wall,
        "outflow": Outflow,
        "split": Split,
        "no-slip": NoSlip,
        "far-field": FarField,
        "pressure-outlet": PressureOutlet,
        "water-level": WaterLevel,
        "discharge": Discharge,
        "fixed-value": FixedValue,
        "fixed-flux": FixedFlux,
    }
)
