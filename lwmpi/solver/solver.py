"""One rank's part of a computation."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, prod

import numpy as np

from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import State
from lwmpi.errors import InputError, RunError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.mesh.box import Box
from lwmpi.mesh.checks import check_mapping, describe_place
from lwmpi.parallel.native import NativeMpi
from lwmpi.parallel.reductions import total
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.solver.account import Account, completed
from lwmpi.solver.case import Case
from lwmpi.solver.compiled import Compiled
from lwmpi.solver.diagnosis import explain, find_bad_material, find_flaw, find_overstep
from lwmpi.solver.kernels.arrays import Limit
from lwmpi.solver.kernels.sampling import sample
from lwmpi.solver.kernels.setup import transpose
from lwmpi.solver.kernels.step import advance
from lwmpi.solver.layout import Layout
from lwmpi.solver.sampler import HistoryRow, Sampler
from lwmpi.solver.storage import allocate
from lwmpi.user_errors import user_errors

__all__ = ["HistoryRow", "Sent", "Solver", "Timers"]

PIECE_NODES = 8192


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
    """All methods are collective, but for `pieces`, `spare`, `state` and `alpha`.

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
            subdomain = Subdomain(case.mesh, world.size, world.rank)
            self.box = subdomain.box
            check_mapping(case.mesh, self.box, case.scheme.degree)
        self.compiled = compiled or Compiled(case, world)
        self.model, self.lanes = self.compiled.model, self.compiled.program.target.lanes
        with world.together(), user_errors():
            self.layout, self._mpi = Layout(subdomain, self.lanes), NativeMpi(world)
            self.block = allocate(self.compiled, case, self.layout, self._mpi)
            self._sampler = Sampler(self.model, self.layout, world, case.mesh, probes, history_steps)
        self._clock, self.probes = self.block.chunks.clock, self._sampler.probes
        self._seconds = 0.0
        self.unsteadiness = inf
        """What the caller has measured of the last step, for `time.steady` and the snapshot."""
        self._error: RunError | None = None

    def bound_to(self, mesh: AnyMesh, world: World) -> Solver:
        """A solver without a state, for this mesh on those ranks. It shares the routines, so nothing is traced."""
        self.compiled.check(mesh)
        case = with_attributes(self.case, mesh=mesh, problem=with_attributes(self.case.problem, mesh=mesh))
        return Solver(case, world, *self._sampling, self.compiled)

    def initialize(self) -> None:
        """Start from the problem's initial state, interpolated at the nodes."""
        case, array = self.case, self.spare()
        with self._world.together(), user_errors(), np.errstate(all="ignore"):
            for piece, x in self.pieces():
                u = np.moveaxis(array[piece.within(self.box)], -1, 0)
                for variable, values in zip(u, case.initial(x), strict=True):
                    variable[...] = values
                if flaw := find_flaw(case, u) or find_overstep(case, u, 1e-12) or find_bad_material(case, u, x):
                    where = describe_place(x, flaw.index)
                    raise InputError(f"the initial state is not admissible: {flaw.text} at {where}", "problem")
        self.restore(array, case.start_time, 0, 0, scale=True, fronts=[0.0] * len(self.fronts))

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
    ) -> None:
        """Go on from this state, with these numbers of an `Account`. A state that no step has produced, such as a
        remapped one, needs `scale`. Unless its earlier `fronts` are known, it is taken to have had some."""
        if array.ctypes.data != self.spare().ctypes.data:
            self.spare()[...] = array
        self._transpose(to_lanes=True)
        clock, mpi = self._clock, self.block.mpi
        clock.time, clock.step, clock.redone_steps, self._error = time, step, redone_steps, None
        clock.limits, counts = np.split(np.array(completed(account), dtype=int), [len(Limit)])
        clock.counts, clock.last_counts = counts * (self._world.rank == 0), 0
        self.block.fronts[:] = fronts if fronts is not None and len(fronts) == len(self.fronts) else inf
        clock.prepared, clock.scaled = False, not scale
        self._advance(time, 0)
        mpi.sent_messages = mpi.sent_bytes = mpi.halo_nanoseconds = mpi.reduction_nanoseconds = 0
        self._seconds = 0.0
        if clock.failure:
            raise InputError(f"the run cannot start from this state: {self._explain(clock.start).split('. ')[0]}")

    def advance(self, until: float, max_steps: int) -> list[HistoryRow]:
        """Take up to `max_steps` steps, landing exactly on `until`. Returns the records that fell due.

        A step that fails leaves the last good state. Its RunError waits for the next call if there are records to
        hand over first.
        """
        if self._error:
            raise self._error
        samples = self._sampler.samples
        first = self.step + samples.interval - self.step % samples.interval
        began, self.unsteadiness = time.perf_counter(), inf
        rows = self._advance(until, min(max_steps, len(samples.probes) * samples.interval))
        self._seconds += time.perf_counter() - began
        records = self._sampler.collect(rows, first)
        if self._clock.failure:
            cause = self._explain(self._clock.result)
            self._error = RunError(f"step {self.step + 1}, from time {self.time:.6g}: {cause}")
            self._clock.prepared = False
            self._advance(self.time, 0)
            if not records:
                raise self._error
        return records

    def record(self) -> HistoryRow:
        sample(self.block, self._sampler.samples, 0)
        return self._sampler.collect(1, self.step)[0]

    def account(self) -> Account:
        counts = total(self._world, np.array(self._clock.counts, dtype=float))
        return Account(tuple(map(int, (*self._clock.limits, *counts))), self.case.mesh.box.size)

    def spare(self) -> Array:
        """Memory for a state that is unused between steps."""
        element = self.model.element
        shape = (*self.layout.subdomain.shape, *[element.order] * element.dimension, self.model.size)
        return self.block.chunks.states[self._clock.result].ravel()[: prod(shape)].reshape(shape)

    def state(self) -> Array:
        """The solution, in the spare memory: it is valid until the next `advance` or `restore`."""
        self._transpose(to_lanes=False)
        return self.spare()

    def alpha(self) -> Array:
        """[element y, element x]: the blending factor of the next step."""
        alpha, positions = np.zeros(self.layout.subdomain.shape), self.layout.positions
        if self.model.summary.alpha:
            alpha.ravel()[positions] = self.block.chunks.summaries[: len(positions), self.model.summary.alpha.start]
        return alpha

    @property
    def fronts(self) -> tuple[float, ...]:
        """For each quantity that the indicator watches, the height of the tallest discontinuity so far."""
        return tuple(self.block.fronts.tolist())

    @property
    def time(self) -> float:
        return float(self._clock.time)

    @property
    def next_dt(self) -> float:
        return float(self._clock.next_dt)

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

    def _advance(self, until: float, most_steps: int) -> int:
        with self._mpi.errors_are_fatal():
            return advance(self.block, self._sampler.samples, float(until), int(most_steps))

    def _transpose(self, to_lanes: bool) -> None:
        """Copy between the start state and the spare memory."""
        nodes, variables = self.model.element.nodes, self.model.size
        state = self.block.chunks.states[self._clock.start].reshape(-1, variables, nodes, self.lanes)
        transpose(state, self.spare().reshape(-1, nodes, variables), self.layout.positions, to_lanes)

    def _explain(self, state: int) -> str:
        return explain(self.case, self.model, self.layout, self.block.chunks, state, self._world)
