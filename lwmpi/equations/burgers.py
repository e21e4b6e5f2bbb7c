"""Burgers' equation."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State


@dataclass(frozen=True)
class Burgers(Equation):
    """The flux is u²/2 along every axis."""

    variables = ("u",)

    def flux(self, u: State, axis: int) -> State:
        return (0.5 * u[0] ** 2,)

    def max_speed(self, u: State, axis: int) -> Value:
        return abs(u[0])
