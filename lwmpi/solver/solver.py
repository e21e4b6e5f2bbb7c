"""One rank's part of a computation."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import State
from lwmpi.errors import InputError, RunError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.mesh.box import Box
from lwmpi.mesh.checks import check_mapping, describe_place
from lwmpi.parallel.reductions import largest, total
from lwmpi.parallel.shares import Shares
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.solver.account import Account, completed
from lwmpi.solver.case import Case
from lwmpi.solver.compiled import Compiled
from lwmpi.solver.diagnosis import explain, find_bad_material, find_flaw, find_overstep
from lwmpi.solver.geometry import ThinnestElement, fill_geometry, thinnest
from lwmpi.solver.holdings import Held
from lwmpi.solver.kernels.arrays import Block, Limit, Struct
from lwmpi.solver.kernels.sampling import sample
from lwmpi.solver.kernels.step import advance
from lwmpi.solver.layout import Layout
from lwmpi.solver.levels import Chooser, Pacing, longest_step, next_review
from lwmpi.solver.sampler import HistoryRow, Sampler
from lwmpi.user_errors import user_errors

__all__ = ["HistoryRow", "Sent", "Solver", "Timers"]

PIECE_NODES = 8192
_CARRIED = ("time", "step", "redone_steps", "limits", "counts", "last_counts", "scaled", *Pacing._fields)
_SPENT = ("sent_messages", "sent_bytes", "halo_nanoseconds", "reduction_nanoseconds")


@dataclass(frozen=True)
class Timers:
    """Seconds on this rank. `halo` and `reduction` are spent in MPI, waiting included."""

    compute: float
    halo: float
    reduction: float


@dataclass(frozen=True)
class Sent:
    """What this rank has sent to its neighbours."""

    messages: int
    bytes: int


class Solver:
    """All methods are collective, but for `pieces` and `spare`.

    Arrays cover this rank's `box`, as [element y, element x, node y, node x, variable]. A box that is a range
    of elements has one axis for them.
    """

    def __init__(
        self,
        case: Case,
        world: World,
        probes: Sequence[Sequence[float]] = (),
        history_steps: int = 10,
        compiled: Compiled | None = None,
    ) -> None:
        self.case, self._world, self._sampling = case, world, (probes, history_steps)
        with world.together(), user_errors():
            self.home = Subdomain(case.mesh, world.size, world.rank)
            self.box = self.home.box
            check_mapping(case.mesh, self.box, case.scheme.degree)
        self.compiled = compiled or Compiled(case, world)
        self.model, self.lanes = self.compiled.model, self.compiled.program.target.lanes
        with world.together(), user_errors():
            self.held = Held(self.compiled, self.home, self.home, world)
            fill_geometry(self.block.chunks.geometry, self.model, case, self.layout)
            self.sampler = Sampler(self.model, world, case.mesh, probes, history_steps)
            self.sampler.attach(self.layout)
            self._choose = Chooser(case, self.home, world) if case.stepping in ("auto", "local") else None
        self.levels: Array | None = None
        """Each element's, if there are several."""
        self._seconds = 0.0
        self._error: RunError | None = None

    def bound_to(self, mesh: AnyMesh, world: World) -> Solver:
        """A solver without a state, for this mesh on those ranks. It shares the routines, so nothing is traced."""
        self.compiled.check(mesh)
        case = with_attributes(self.case, mesh=mesh, problem=with_attributes(self.case.problem, mesh=mesh))
        return Solver(case, world, *self._sampling, self.compiled)

    def initialize(self) -> None:
        """Start from the problem's initial state, interpolated at the nodes."""
        self.restore(self._initial(), self.case.start_time, 0, 0, scale=True, fronts=[0.0] * len(self.fronts))

    def _initial(self) -> Array:
        case, array = self.case, self.spare()
        with self._world.together(), user_errors(), np.errstate(all="ignore"):
            for piece, x in self.pieces():
                u = np.moveaxis(array[piece.within(self.box)], -1, 0)
                for variable, values in zip(u, case.initial(x), strict=True):
                    variable[...] = values
                if flaw := find_flaw(case, u) or find_overstep(case, u, 1e-12) or find_bad_material(case, u, x):
                    where = describe_place(x, flaw.index)
                    raise InputError(f"the initial state is not admissible: {flaw.text} at {where}", "problem")
        return array

    def pieces(self) -> Iterator[tuple[Box, State]]:
        """Small parts of the box, each with its nodes' coordinates."""
        element = self.model.element
        for piece in self.box.pieces(max(1, PIECE_NODES // element.nodes)):
            yield piece, self.case.mesh.coordinates(piece.indices(), element.degree, element.points)

    def restore(
        self,
        array: Array,
        time: float,
        step: int,
        redone_steps: int,
        scale: bool = False,
        account: Sequence[int] = (),
        fronts: Sequence[float] | None = None,
        levels: Array | None = None,
        pacing: Sequence[float] = (),
    ) -> None:
        """Go on from this state, with these numbers of an `Account`. A state that no step has produced, such as a
        remapped one, needs `scale`. Unless its earlier `fronts` are known, it is taken to have had some. Its
        `levels` are kept if its `Pacing` has a review."""
        self._set_state(array)
        del array  # or it would keep this block alive while that of other levels is made
        clock = self._clock
        clock.time, clock.step, clock.redone_steps, self._error = time, step, redone_steps, None
        clock.limits, counts = np.split(np.array(completed(account), dtype=int), [len(Limit)])
        clock.counts, clock.last_counts = counts * (self._world.rank == 0), 0
        self.block.fronts[:] = fronts if fronts is not None and len(fronts) == len(self.fronts) else inf
        clock.prepared, clock.scaled = False, not scale
        clock.work, clock.global_work, review, most_share = pacing or Pacing()
        self._advance(time, 0)
        if clock.failure:
            raise InputError(f"the run cannot start from this state: {self._explain(clock.start).split('. ')[0]}")
        if scale and self.model.status.fronts:  # no earlier step has told the other elements of its fronts
            found = self.block.chunks.status[0, self.model.status.fronts.slots].max(axis=1)
            self.block.fronts[:], clock.prepared = np.maximum(self.block.fronts, largest(self._world, found)), False
            self._advance(time, 0)
        if self._choose and review < inf:
            clock.next_review, clock.most_share = review, most_share
            self._lay_out(levels)
        elif self._choose:
            self._review(self._choose, afresh=True)
        for name in _SPENT:
            self.block.mpi[name] = 0
        self._seconds = 0.0

    def replace(self, array: Array) -> bool:
        """Put a state that no step has produced in the present one's place. False if its means are not admissible."""
        self._set_state(array)
        self._clock.prepared = self._clock.scaled = False
        self._advance(self.time, 0)
        return not self._clock.failure

    def advance(self, until: float, max_steps: int) -> list[HistoryRow]:
        """Take whole cycles, up to the one that reaches `max_steps` steps, and land exactly on `until`. Returns the
        records that fell due. It may stop sooner, but takes one cycle at least.

        A step that fails leaves the last good state. Its RunError waits for the next call if there are records to
        hand over first.
        """
        if self._error:
            raise self._error
        began = time.perf_counter()
        if self._choose and (self._clock.work >= self._clock.next_review or self._clock.share > self._clock.most_share):
            self._review(self._choose)
        rows = self._advance(until, max_steps)
        self._seconds += time.perf_counter() - began
        records = self.sampler.collect(rows)
        if self._clock.failure:
            cause = self._explain(self._clock.result)
            self._error = RunError(f"step {self.step + 1}, from time {self.time:.6g}: {cause}")
            self._clock.prepared = False
            self._advance(self.time, 0)
            if not records:
                raise self._error
        return records

    def record(self) -> HistoryRow:
        sample(self.block, self.sampler.samples, 0)
        return self.sampler.collect(1)[0]

    def account(self) -> Account:
        counts = total(self._world, np.array(self._clock.counts, dtype=float))
        return Account(tuple(map(int, (*self._clock.limits, *counts))), self.case.mesh.box.size)

    def spare(self) -> Array:
        """Memory for a state that is unused between steps."""
        return self._shaped(self.held.spare())

    def state(self) -> Array:
        """The solution, in the spare memory: it is valid until the next `advance` or `restore`."""
        return self._shaped(self.held.state())

    def alpha(self) -> Array:
        """[element y, element x]: the blending factor of the next step."""
        alpha = self.held.gathered(self.block.chunks.summaries[:, self.model.summary.alpha.slots])
        return np.asarray(alpha.sum(axis=1).reshape(self.home.shape))

    def hold_alpha(self, least: Array) -> None:
        """With own steps: from now on, α is at least this, by the elements' positions."""
        self.block.chunks.geometry[:, self.model.metrics.least_alpha.slots] = least[self.layout.positions][:, None]
        self._clock.prepared = False
        self._advance(self.time, 0)

    def thinnest(self) -> ThinnestElement | None:
        if not self.model.curved:
            return None
        geometry = self.held.gathered(self.block.chunks.geometry[:, : self.model.metrics.crossing.slots.stop])
        found = self._world.comm.allgather(thinnest(self.model, self.case.mesh, self.home.numbers(), geometry))
        return min(found, key=lambda each: each.width)

    @property
    def block(self) -> Block:
        return self.held.block

    @property
    def layout(self) -> Layout:
        return self.held.layout

    @property
    def pacing(self) -> Pacing:
        return Pacing(*(float(self._clock[name]) for name in Pacing._fields))

    @property
    def fronts(self) -> tuple[float, ...]:
        """For each quantity that the indicator watches, the height of the tallest discontinuity so far."""
        return tuple(self.block.fronts.tolist())

    @property
    def time(self) -> float:
        return float(self._clock.time)

    @property
    def next_dt(self) -> float:
        """The finest level's."""
        return float(self._clock.next_dt / self._clock.next_steps)

    @property
    def cycle_steps(self) -> int:
        """The finest level's in the next cycle."""
        return int(self._clock.next_steps)

    @property
    def step(self) -> int:
        return int(self._clock.step)

    @property
    def redone_steps(self) -> int:
        return int(self._clock.redone_steps)

    @property
    def timers(self) -> Timers:
        halo, reduction = int(self.block.mpi.halo_nanoseconds) / 1e9, int(self.block.mpi.reduction_nanoseconds) / 1e9
        return Timers(self._seconds - halo - reduction, halo, reduction)

    @property
    def traffic(self) -> Sent:
        return Sent(int(self.block.mpi.sent_messages), int(self.block.mpi.sent_bytes))

    @property
    def _clock(self) -> Struct:
        return self.block.chunks.clock

    def _advance(self, until: float, most_steps: int) -> int:
        with self.held.mpi.errors_are_fatal():
            return advance(self.block, self.sampler.samples, float(until), int(most_steps))

    def _shaped(self, rows: Array) -> Array:
        return rows.reshape(*self.home.shape, *[self.model.element.order] * self.model.element.dimension, -1)

    def _set_state(self, array: Array) -> None:
        if array.ctypes.data != self.spare().ctypes.data:
            self.spare()[...] = array
        self.held.set_state(self.held.route.forward(self.held.spare()))

    def _review(self, choose: Chooser, afresh: bool = False) -> None:
        """Levels that the flow has overtaken give way to lasting ones, until the next review is due."""
        is_due, rates = afresh or self._clock.work >= self._clock.next_review, self.held.rates()
        longest = longest_step(self.case, self.block.windows, self.time, float(self._clock.shortest))
        present = None if afresh else self.levels
        for lasting in (not is_due, True):
            levels, share = choose(rates, longest, present, lasting)
            self._lay_out(levels)
            self._clock.most_share = share
            if not self._clock.share > share:
                break
        else:
            self._lay_out(None)
            self._clock.most_share = inf
        if is_due:
            self._clock.next_review = next_review(self.case, self._clock.work)

    def _lay_out(self, levels: Array | None) -> None:
        """Go on with these levels. The old block is given up before the new one is made."""
        wanted = np.zeros(self.home.size, dtype=np.int8) if levels is None else levels.ravel().astype(np.int8)
        present = 0 if self.levels is None else self.levels
        several, differ = largest(self._world, [wanted.any(), (wanted != present).any()])
        if not differ or self._choose is None:
            return
        volume, adjacency = self.model.metrics.volume.start, self._choose.adjacency
        state, geometry = self.held.state().copy(), self.held.geometry(volume)
        meets = (adjacency.beyond(wanted) != wanted).any(axis=0)
        geometry[:, self.model.metrics.meets_level.slots] = meets[:, None]
        clock, link, fronts = self._clock, self.block.mpi, self.block.fronts
        del self.held
        shares = Shares(self.home, adjacency, wanted, self._world, self.lanes) if several else None
        if shares:
            state = shares.route.forward(state)
            geometry = shares.route.forward(geometry)
        self.held = Held(self.compiled, self.home, shares or self.home, self._world)
        self.levels = wanted if shares else None
        self.held.set_state(state)
        self.held.set_geometry(geometry, volume)
        del state, geometry
        self.sampler.attach(self.layout)
        self.block.fronts[:] = fronts
        for new, old, names in ((self._clock, clock, _CARRIED), (self.block.mpi, link, _SPENT)):
            for name in names:
                new[name] = old[name]
        self._advance(self.time, 0)

    def _explain(self, state: int) -> str:
        return explain(self.case, self.model, self.layout, self.home, self.block.chunks, state, self._world)
