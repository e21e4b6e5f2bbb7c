"""Warning, once, of a run whose steps suggest that something is wrong."""

import logging

import numpy as np

from lwmpi.parallel.reductions import from_first_finder, largest
from lwmpi.parallel.world import World
from lwmpi.scheme.cfl import cfl_number
from lwmpi.solver.account import Account
from lwmpi.solver.case import Case
from lwmpi.solver.diagnosis import bound_sizes, find_overstep
from lwmpi.solver.kernels.arrays import Count, Limit, Status
from lwmpi.solver.solver import Solver
from lwmpi.user_errors import is_users_class
from lwmpi.validation.fronts import reacting, thin_front
from lwmpi.validation.later import check_later_speeds
from lwmpi.validation.materials import damped_jump, flux_jump, needs_jump

FIRST_LOOK = 256
"""For all but fronts. A source can widen one that enters by a side until it seems resolved."""
_STALLED = (
    "a source that is faster than the waves acts on a jump. If it is a reaction, its front is thinner than the mesh "
    "resolves, and may move at a wrong speed, or stick at an inlet. Check the result on a finer mesh."
)
SETTLED = 4096
"""Steps by which the blending of a rough start no longer decides the average."""


class InstabilityWatch:
    def __init__(self, world: World, solver: Solver) -> None:
        self._world, self._solver = world, solver
        self.warnings: dict[str, str] = {}
        self._reacts = bool(reacting(solver.case))

    def next_look(self) -> int:
        """Looks come at powers of two and at the end, so what they find does not depend on the machine's speed."""
        return max(FIRST_LOOK // 8 if self._reacts else FIRST_LOOK, 1 << self._solver.step.bit_length())

    def look(self) -> None:
        """Collective."""
        if self._solver.step < FIRST_LOOK:
            self.warn("front", self._thin_front())
        else:
            self(early=self._solver.step < SETTLED)

    def __call__(self, early: bool = False) -> Account:
        """Collective."""
        account = self._solver.account()
        case = self._solver.case
        safety = case.courant / cfl_number(case.scheme, case.mesh.dimension)
        self.warn("front", self._thin_front())
        rates = self._solver.block.overall
        # Without waves nothing smears a jump, and where diffusion outdoes them it sets the front's width.
        outruns = rates[Status.SOURCE] > rates[Status.WAVES] > max(rates[Status.DIFFUSION], 0.0)
        if outruns and self._solver.model.status.errors and account.share(Count.BLENDED):
            self.warn("front", _STALLED)
        found = self._slow_speeds() | self._oversteps() | concerns(account, safety, has_own_speeds(case), early)
        for kind, message in (found if "unstable" in found else found | self._unblended(account)).items():
            self.warn(kind, message)
        return account

    def warn(self, kind: str, message: str | None) -> None:
        if message and kind not in self.warnings:
            self.warnings[kind] = message
            if self._world.rank == 0:
                logging.getLogger("lwmpi").warning(f"warning: {message}")

    def look_at_start(self) -> None:
        """Collective. A jump in the first state may be smeared beyond recognition by the first look."""
        solver = self._solver
        if needs_jump(solver.case):
            diffused = solver.model.diffusion.diffused
            arguments = solver.case, self._world, solver.home, solver.state(), solver.time, diffused
            self.warn("jump", damped_jump(*arguments))
        if solver.case.physics.varies:
            self.warn("jump", flux_jump(solver.case, self._world, solver.home, solver.state(), solver.time))
        self.warn("front", self._thin_front())

    def _thin_front(self) -> str | None:
        solver = self._solver
        if "front" in self.warnings or not self._reacts:
            return None
        return thin_front(solver.case, self._world, solver.home, solver.state(), solver.time)

    def _oversteps(self) -> dict[str, str]:
        """No limiter can keep a bound that the equation or its data break."""
        solver = self._solver
        if not solver.model.trace.end_state or "bounds" in self.warnings:
            return {}
        state = np.moveaxis(solver.state(), -1, 0)
        sizes = largest(self._world, bound_sizes(solver.case, state))
        flaw = find_overstep(solver.case, state, 1e-9, sizes)
        found = from_first_finder(self._world, flaw.text if flaw else None)
        cause = "A source, a boundary or the equation itself takes the elements' means beyond that bound."
        return {"bounds": f"{found} at time {solver.time:.4g}. {cause}"} if found else {}

    def _unblended(self, account: Account) -> dict[str, str]:
        if self._solver.case.scheme.blends or not (scaled := account.share(Count.SCALED)):
            return {}
        return {
            "unblended": f"without blending, {scaled:.2%} of the elements were scaled to stay admissible. The flow "
            "has a shock or is not resolved, so the result rings and may be wrong. Leave scheme.blending on."
        }

    def _slow_speeds(self) -> dict[str, str]:
        """A user's `max_speed`, `max_diffusivity` or flux may be right for the first states, but not later ones."""
        solver, case = self._solver, self._solver.case
        if not has_own_speeds(case) or any("It must bound" in text for text in case.warnings):
            return {}
        with self._world.together():
            mine = check_later_speeds(case, solver.box, solver.state(), solver.time) if solver.step else None
        found = from_first_finder(self._world, mine)
        return {"speed": found} if found else {}


def has_own_speeds(case: Case) -> bool:
    return any(is_users_class(type(each)) for each in (case.equation, case.flux))


def concerns(account: Account, safety: float, own_speeds: bool, early: bool) -> dict[str, str]:
    """By kind: what suggests that limiters or redone steps hide an instability, or that a run will crawl."""
    found, redone = {}, account.numbers[Limit.REDO]
    blended, scaled = account.share(Count.BLENDED), account.share(Count.SCALED)
    stable = (
        "Try half the time.safety" + ", and check that max_speed and any max_diffusivity are true bounds" * own_speeds
    )
    if redone > max(0.1 * account.steps, 20):
        found["unstable"] = (
            f"{redone:,} of {account.steps:,} steps were redone, which may hide an instability. {stable}."
        )
    elif account.steps >= 20 and not early and (blended > 0.5 or scaled > 0.25):
        found["unstable"] = (
            f"on average {blended:.0%} of the elements were blended and {scaled:.0%} scaled, so the result is of low "
            f"order. Either the mesh is too coarse for this flow, or the limiters hide an instability. {stable}; "
            "if the shares stay, use more elements."
        )
    elif safety > 1 and (account.numbers[Limit.WAVES] or account.numbers[Limit.DIFFUSION]):
        found["unstable"] = (
            f"the steps are {safety:.3g} times the longest that is stable, so errors may grow without bound. "
            "Try a time.safety below 1, with the default time.cfl."
        )
    if account.numbers[Limit.SOURCE] > max(0.9 * account.steps, 10_000):
        found["stiff"] = "a stiff source, and not the waves, sets the steps. As a `stiff_source` it would be implicit."
    return found
