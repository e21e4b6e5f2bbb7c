"""Fluids whose pressure depends on their density alone."""

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.equations.fluid import Fluid
from lwmpi.math import maximum, minimum


class Barotropic(Fluid):
    """u = (ρ, ρv). A subclass names its variables and gives the pressure and the speed of sound."""

    def pressure(self, density: Value) -> Value:
        raise NotImplementedError

    def sound_speed(self, density: Value) -> Value:
        raise NotImplementedError

    @property
    def primitives(self) -> tuple[str, ...]:
        return (self.variables[0], *self.components("velocity"), *self._tracers)

    @property
    def constraint_names(self) -> tuple[str, ...]:
        return (self.variables[0],)

    def to_primitives(self, u: State) -> State:
        fluid, _ = self._parts(u)
        return u[0], *(self._per_mass(m, u[0]) for m in fluid[1:]), *self._fractions(u)

    def from_primitives(self, w: State) -> State:
        return w[0], *(w[0] * v for v in w[1:])

    def constraints(self, u: State) -> State:
        return (u[0],)

    def roles(self, u: State) -> dict[str, Value]:
        return {"density": u[0]}

    def indicator(self, u: State) -> Value:
        return u[0] * self.pressure(u[0])

    def flux(self, u: State, axis: int) -> State:
        rho, *momentum = self._parts(u)[0]
        stress = [m * (momentum[axis] / rho) for m in momentum]
        stress[axis] = stress[axis] + self.pressure(rho)
        return self._carrying((momentum[axis], *stress), u)

    def acoustics(self, u: State) -> tuple[State, Value]:
        return self._parts(self.to_primitives(u))[0][1:], self.sound_speed(u[0])

    def max_speed(self, u: State, axis: int) -> Value:
        return abs(self._per_mass(u[1 + axis], u[0])) + self.sound_speed(u[0])

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        """The extreme characteristic speeds of the two states."""
        sides = [(self._per_mass(u[1 + axis], u[0]), self.sound_speed(u[0])) for u in (left, right)]
        return minimum(*(v - c for v, c in sides)), maximum(*(v + c for v, c in sides))
