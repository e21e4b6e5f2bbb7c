"""A beam that enters still gas."""

from dataclasses import dataclass, field
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_positive, dot
from lwmpi.mesh.mesh import SIDES
from lwmpi.problems.base import Problem
from lwmpi.problems.states import NamedState, check_state, choose, require_plane


@dataclass(frozen=True)
class Jet(Problem):
    """`ambient` everywhere, and `inflow` on the left side within `half_width` of the x axis. Mach 2000 as it stands."""

    ambient: NamedState = field(default_factory=lambda: {"density": 0.5, "velocity": 0.0, "pressure": 0.4127})
    inflow: NamedState = field(default_factory=lambda: {"density": 5.0, "velocity": 800.0, "pressure": 0.4127})
    half_width: float = 0.05
    dimensions = (2, 3)
    default_boundaries = MappingProxyType({side: "outflow" for pair in SIDES for side in pair} | {"left": "given"})

    def check(self) -> None:
        require_plane(self)
        check_positive(self, "half_width")
        check_state(self.equation, self.ambient, "ambient")
        check_state(self.equation, self.inflow, "inflow")

    def initial(self, x: State) -> State:
        return self.equation.state(self.ambient)

    def boundary(self, x: State, t: Value) -> State:
        return choose(
            dot(x[1:], x[1:]) <= self.half_width * self.half_width, self.equation.state(self.inflow), self.initial(x)
        )
