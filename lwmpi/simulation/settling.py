"""What `time.steady` asks of the time loop: measuring the residual, ending on it, and doubting that end."""

from collections.abc import Callable
from math import inf, nan
from typing import Any

from lwmpi.errors import RunError
from lwmpi.mesh.basis import Array
from lwmpi.parallel.world import World
from lwmpi.simulation.restart import Resumed
from lwmpi.simulation.steadiness import EVERY, norms
from lwmpi.simulation.steady_search import ROUND, SteadySearch
from lwmpi.solver.solver import Solver


class Settling:
    """All is collective. Without a `tolerance` it does nothing."""

    def __init__(self, world: World, solver: Solver, tolerance: float | None, resumed: Resumed | None) -> None:
        self._world, self._solver, self._tolerance, self._first = world, solver, tolerance, inf
        self.residual = resumed.header.residual if resumed else nan
        """The last that was measured."""
        self.unsteadiness = resumed.header.unsteadiness if resumed else inf
        """The same if it is that of the present state, and else infinite."""
        self._search, self._has_fallen = None, True
        if solver.model.has_own_steps:
            saved = (resumed.header.search, resumed.extras) if resumed else (None, {})
            self._search = SteadySearch(world, solver, *saved)
        self.stall: RunError | None = None

    @property
    def due(self) -> int:
        """The step of the next measurement."""
        every, step = ROUND if self._search else EVERY, self._solver.step
        return step + every - step % every if self._tolerance else 2**62

    @property
    def reason(self) -> str | None:
        """For ending the run now."""
        is_steady = self.unsteadiness < (self._tolerance or 0)
        return f"it is steady: |∂u/∂t| / |u| is {self.unsteadiness:.3g}" if is_steady else None

    def after_steps(self, due: int) -> None:
        """Call this before anything else looks at the state."""
        self.unsteadiness = inf
        if self._solver.step < due:
            return
        change, size = norms(self._world, self._solver)
        size = self._search.size_for(size) if self._search else size
        self.residual = self.unsteadiness = change / size if size else inf if change else 0.0
        self._first = change if due == EVERY else self._first
        self._has_fallen = self._first >= 100 * change
        if not self._search:
            return
        if self.reason:
            self._search.conserve()
        elif stall := self._search.go_on(self.residual, change):
            self.stall = RunError(
                f"{stall}, and time.steady is {self._tolerance:g}. The flow may have no steady state, or that may be "
                "below the rounding error. The last state is saved: --resume tries on."
            )
        self.unsteadiness = self.unsteadiness if self.reason else inf

    def saved(self, to_go_on: bool) -> tuple[dict[str, Any], dict[str, Array]]:
        """Its part of a file's header, and its datasets."""
        header: dict[str, Any] = {"unsteadiness": self.unsteadiness, "residual": self.residual}
        if not self._search:
            return header, {}
        return header | {"search": self._search.saved()}, self._search.extras(to_go_on)

    def doubt(self, warn: Callable[[str, str], None]) -> None:
        """At the end of a run that has not stopped early."""
        if not self._tolerance:
            return
        if not self.reason:
            warn("steady", "the run reached time.end before it met time.steady. Resume it with a later time.end.")
        elif not self._has_fallen and 100 * self.unsteadiness > 1e-10 / self._solver.next_dt:
            warn(
                "steady",
                "the run met time.steady though its rate of change had hardly fallen, so it may be slow and not "
                "steady. That is a rate: make it far smaller than one over the time that the flow needs to settle.",
            )
        elif len(self._solver.block.windows):
            warn("steady", "the run ended by time.steady, but its data depend on the time, and may yet change.")
