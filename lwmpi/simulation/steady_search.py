"""`time.stepping: steady`: rounds of the elements' own steps, accelerated, and with the totals that the flow keeps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from math import inf
from typing import Any

import numpy as np

from lwmpi.equations.base import State, flat
from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import largest, reproducible_total
from lwmpi.parallel.world import World
from lwmpi.scheme.physics import ROUNDING, Place
from lwmpi.simulation.steadiness import integrals
from lwmpi.solver.anderson import DEPTH, Anderson
from lwmpi.solver.solver import Solver
from lwmpi.validation.sample import on_arrays

ROUND = 50
"""Steps, at first. They damp what is rough, and leave the acceleration the modes that decay slowly. Where those are
too many for its memory, rounds are made twice as long."""
LONG_ROUND = 400
"""Beside a shock, α may never come to rest. Whenever rounds are made this long or longer, it is held from then on at
twice its value, or above."""
PATIENCE = 20_000
"""The fewest steps in which the residual must halve."""
CROSSINGS = 250
"""It also has as long as it has taken so far, and as a wave needs to cross the mesh so often: slow flow is slow."""


@dataclass
class Course:
    """What a search has found out, beside its iterates."""

    totals: list[float]
    """At the start."""
    round_end: int
    round_length: int = ROUND
    idle_rounds: int = 0
    """Since the residual has halved, or the rounds have doubled."""
    size: float = 0.0
    scales: list[float] = field(default_factory=list)
    """The first: of the solution's norm, and of each variable's size."""
    leaks: list[list[float]] = field(default_factory=list)
    """Directions in which the flow has been seen to change the totals."""
    first: float | None = None
    least: float = inf
    mark: float = inf
    marked: int = 0
    """The last ‖u_t‖ that was under half of the mark before it, and its step. The residual falls if u runs away."""


class SteadySearch:
    """Iterates are [element, variable, node]. All is collective, and must come straight after a step."""

    def __init__(self, world: World, solver: Solver, course: dict[str, Any] | None, extras: dict[str, Array]) -> None:
        self._world, self._solver, model = world, solver, solver.model
        geometry = solver.held.geometry(model.metrics.volume.start)
        weights = model.element.tensor_weights(len(model.axes))
        density = geometry[:, model.metrics.density.slots] if model.curved else 1.0
        self._volumes = (geometry[:, model.metrics.volume.slots] * density * weights)[:, None]
        self._start, self._anderson = self._variables(solver.state()), Anderson(world)
        self._course = Course(**course) if course else Course(self._totals(self._start).tolist(), 0, marked=solver.step)
        self._least_alpha = extras.pop("least_alpha", np.zeros(solver.box.size)).ravel()
        solver.hold_alpha(self._least_alpha)
        if (iterates := extras.pop("iterates", None)) is None:
            self._course.round_end = solver.step + self._course.round_length
        else:
            by_iterate = iterates.reshape(solver.box.size, -1, *self._start.shape[1:]).swapaxes(0, 1)
            self._start, *memory = (each.copy() for each in by_iterate)
            self._anderson = Anderson(world, memory)

    def saved(self) -> dict[str, Any]:
        """With the `extras`, what takes it up again. Neither is collective."""
        return asdict(self._course)

    def extras(self, to_go_on: bool) -> dict[str, Array]:
        """The iterates are large, and only needed `to_go_on` with the same bits."""
        iterates = {"iterates": np.stack([self._start, *self._anderson.memory], axis=1)} if to_go_on else {}
        return {"least_alpha": self._least_alpha} | iterates

    def size_for(self, norm: float) -> float:
        """What u_t is measured against. A solution that has decayed to rounding counts as zero, and is steady."""
        self._course.size = self._course.size or norm
        return max(norm, ROUNDING * self._course.size)

    def go_on(self, residual: float, change: float) -> str | None:
        """If a round has ended, give the solver the start of the next. Gives the reason to stop, if it has stalled."""
        course, step, case = self._course, self._solver.step, self._solver.case
        course.first, course.least = course.first or residual, min(course.least, residual)
        if step < course.round_end:
            return None
        course.idle_rounds += 1
        if change < course.mark / 2:
            course.mark, course.marked, course.idle_rounds = change, step, 0
        idle = step - course.marked
        has_stalled = idle > max(PATIENCE, CROSSINGS * case.mesh.across / case.courant, course.marked)
        if has_stalled or course.idle_rounds == DEPTH:
            course.round_length, course.idle_rounds = ROUND if has_stalled else 2 * course.round_length, 0
            self._anderson = Anderson(self._world)
        is_changed = course.idle_rounds == 0 and course.marked < step
        self.conserve(accelerates=not is_changed)
        if is_changed and course.round_length >= LONG_ROUND:
            self._least_alpha = np.minimum(2 * self._solver.alpha().ravel(), 1.0)
            self._solver.hold_alpha(self._least_alpha)
        course.round_end = step + course.round_length
        if not has_stalled:
            return None
        course.mark, course.marked = inf, step
        return (
            f"the residual has stalled at {residual:.3g}, and has not halved in the last {idle:,} steps. It fell from "
            f"{course.first:.3g} to {course.least:.3g} at best"
        )

    def conserve(self, accelerates: bool = False) -> None:
        """Give the solver's state the totals that it must have. A state that is not admissible is passed over."""
        solver = self._solver
        flow, traffic = integrals(self._world, solver, lambda _, rate: (rate, abs(rate)))
        state = solver.state().copy()
        result, scales = self._variables(state), self._scales(state)
        self._course.scales = self._course.scales or scales.tolist()
        scales = np.maximum(scales, ROUNDING * np.array(self._course.scales))
        self._note_leak(flow, 1e-10 * traffic + 1e-13 * self._turnover() * scales, scales)
        wanted = self._anderson(self._start, result, _inverse(scales)) if accelerates else result
        for start in (self._with_totals(wanted, scales), result):
            self._as_variables(state)[...] = start
            if solver.replace(state):
                break
            self._anderson = Anderson(self._world)
        self._start = self._variables(solver.state())

    def _as_variables(self, state: Array) -> Array:
        rows = state.reshape(self._solver.box.size, -1, state.shape[-1])
        return rows[..., : self._solver.model.physics.count].swapaxes(1, 2)

    def _variables(self, state: Array) -> Array:
        return self._as_variables(state).copy(order="C")

    def _totals(self, u: Array) -> Array:
        return reproducible_total(self._world, (self._volumes * u).sum(axis=-1))

    def _turnover(self) -> float:
        """Σ volume / Δt"""
        solver = self._solver
        dt = solver.held.gathered(solver.block.chunks.summaries[:, solver.model.summary.last_dt.slots])
        return float(reproducible_total(self._world, self._volumes.sum(axis=-1) / dt)[0])

    def _scales(self, state: Array) -> Array:
        """Each variable's size. One that is near zero, as a momentum at rest, has its flux over the waves' speed."""
        case, nodes = self._solver.case, state.reshape(self._solver.box.size, -1, state.shape[-1])
        physics = case.physics.whole()

        def formulas(u: State) -> State:
            place = Place([0.5 * (a + b) for a, b in case.mesh.domain], case.start_time)
            fluxes = flat([physics.flux(u, axis.normal, place)[: physics.count] for axis in physics.axes])
            return [*u[: physics.count], *fluxes, physics.max_speed(u, physics.axes[0], place)]

        with np.errstate(all="ignore"):
            found = np.nan_to_num(abs(on_arrays(formulas, nodes[:, nodes.shape[1] // 2].T)), posinf=0.0)
        *sizes, speed = largest(self._world, found.max(axis=1))
        own, *fluxes = np.reshape(sizes, (-1, physics.count))
        return np.asarray(np.maximum(own, np.max(fluxes, axis=0) * _inverse(speed)))

    def _note_leak(self, flow: Array, noise: Array, scales: Array) -> None:
        """Own steps do not conserve, but ∫ u_t is still what sides and sources bring in."""
        beyond = flow - self._within_leaks(flow, scales)
        if (abs(beyond) > noise).any():
            self._course.leaks.append(np.where(abs(flow) > noise, flow, 0.0).tolist())

    def _within_leaks(self, change: Array, scales: Array) -> Array:
        """The part of a change of the totals that the leaks can account for."""
        if not self._course.leaks:
            return 0 * change
        leaks = (np.array(self._course.leaks) * _inverse(scales)).T
        leaks /= abs(leaks).max(axis=0) + np.finfo(float).tiny
        return np.asarray(scales * (leaks @ np.linalg.lstsq(leaks, change * _inverse(scales), rcond=1e-9)[0]))

    def _with_totals(self, u: Array, scales: Array) -> Array:
        """Give back what no leak can have taken, in proportion to each variable's size."""
        lost = self._course.totals - self._totals(u)
        lost = self._world.comm.bcast(lost - self._within_leaks(lost, scales))
        return np.asarray(u + abs(u) * (lost * _inverse(self._totals(abs(u))))[:, None])


def _inverse(values: Array | Sequence[float]) -> Array:
    """Zero for zero."""
    return np.asarray(np.divide(1.0, values, out=np.zeros_like(values), where=np.greater(values, 0)))
