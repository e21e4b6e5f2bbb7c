"""Burgers' equation."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State
from lwmpi.math import maximum, minimum


@dataclass(frozen=True)
class Burgers(Equation):
    """The flux is u²/2 along every axis."""

    variables = ("u",)
    dimensions = (1, 2, 3)

    def flux(self, u: State, axis: int) -> State:
        return (0.5 * u[0] ** 2,)

    def max_speed(self, u: State, axis: int) -> Value:
        return abs(u[0])

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        return minimum(left[0], right[0]), maximum(left[0], right[0])
