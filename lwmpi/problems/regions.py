"""Boxes and balls of constant state."""

from dataclasses import dataclass
from functools import reduce
from operator import and_

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.problems.base import Problem
from lwmpi.problems.states import NamedState, check_state, choose


@dataclass(frozen=True)
class Region:
    """A `state` in a `box` of one interval an axis, or within `radius` of a `center`. The edge is inside."""

    state: NamedState
    box: tuple[tuple[float, float], ...] | None = None
    center: tuple[float, ...] | None = None
    radius: float | None = None

    def check(self, dimension: int, key: str) -> None:
        if not (self.box is None) == (self.center is not None) == (self.radius is not None):
            raise InputError("a region has either a box, or a center and a radius", key)
        name, extent = ("center", self.center or ()) if self.box is None else ("box", self.box)
        if len(extent) != dimension:
            raise InputError(f"the {name} is {len(extent)}-D, but the mesh is {dimension}-D", f"{key}.{name}")
        for lower, upper in self.box or ():
            if not lower < upper:
                raise InputError(f"the interval [{lower}, {upper}] is empty", f"{key}.box")
        if self.radius is not None and not self.radius > 0:
            raise InputError(f"the radius must be positive, not {self.radius}", f"{key}.radius")

    def contains(self, x: State) -> Value:
        if self.center is not None and self.radius is not None:
            return sum((a - b) ** 2 for a, b in zip(x, self.center, strict=True)) <= self.radius**2
        return reduce(and_, ((a >= lower) & (a <= upper) for a, (lower, upper) in zip(x, self.box or (), strict=True)))


@dataclass(frozen=True)
class Regions(Problem):
    """A constant `background`, with regions painted over it in order."""

    background: NamedState
    regions: tuple[Region, ...] = ()
    dimensions = (1, 2, 3)

    def check(self) -> None:
        check_state(self.equation, self.background, "background")
        for index, region in enumerate(self.regions):
            region.check(self.mesh.dimension, f"regions.{index}")
            check_state(self.equation, region.state, f"regions.{index}.state")

    def initial(self, x: State) -> State:
        state = self.equation.state(self.background)
        for region in self.regions:
            state = choose(region.contains(x), self.equation.state(region.state), state)
        return state
