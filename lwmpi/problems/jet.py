"""A beam that enters still gas."""

from dataclasses import dataclass, field
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.problems.base import Problem
from lwmpi.problems.states import NamedState, check_state, choose


@dataclass(frozen=True)
class Jet(Problem):
    """`ambient` everywhere, and `inflow` on the left side where |y| ≤ `half_width`. Mach 2000 as it stands."""

    ambient: NamedState = field(default_factory=lambda: {"density": 0.5, "velocity": 0.0, "pressure": 0.4127})
    inflow: NamedState = field(default_factory=lambda: {"density": 5.0, "velocity": 800.0, "pressure": 0.4127})
    half_width: float = 0.05
    default_boundaries = MappingProxyType({"left": "given", "right": "outflow", "bottom": "outflow", "top": "outflow"})

    def check(self) -> None:
        if self.mesh.dimension != 2:
            raise InputError("Jet needs a 2-D mesh")
        if not self.half_width > 0:
            raise InputError(f"half_width must be positive, not {self.half_width}", "half_width")
        check_state(self.equation, self.ambient, "ambient")
        check_state(self.equation, self.inflow, "inflow")

    def initial(self, x: State) -> State:
        return self.equation.state(self.ambient)

    def boundary(self, x: State, t: Value) -> State:
        return choose(abs(x[1]) <= self.half_width, self.equation.state(self.inflow), self.initial(x))
