"""One rank's part of a computation."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lwmpi.blame import user_errors
from lwmpi.codegen.target import Target
from lwmpi.errors import InputError, RunError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import check_mapping, describe_place
from lwmpi.parallel.native import share_code
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.world import World
from lwmpi.solver.case import Case
from lwmpi.solver.context import Control, Word
from lwmpi.solver.diagnosis import explain, find_flaw
from lwmpi.solver.history import MAX_ROWS, History, Record
from lwmpi.solver.kernels.assess import Failure
from lwmpi.solver.kernels.build import build
from lwmpi.solver.storage import Storage

__all__ = ["Record", "Solver", "Timers", "Traffic"]

PIECE_NODES = 8192


@dataclass(frozen=True)
class Timers:
    """Seconds on this rank. `halo` and `reduction` are spent in MPI, waiting included."""

    compute: float
    halo: float
    reduction: float


@dataclass(frozen=True)
class Traffic:
    """What this rank has sent to its neighbours."""

    messages: int
    bytes: int


class Solver:
    """All methods are collective, but for `spare`, `state` and `alpha`.

    Arrays cover this rank's `box`, as [element y, element x, node y, node x, variable].
    """

    def __init__(
        self, case: Case, world: World, probes: Sequence[Sequence[float]] = (), history_steps: int = 10
    ) -> None:
        self.case, self._world, self._history_steps = case, world, history_steps
        with world.together(), user_errors():
            partition = Partition.of(case.mesh.elements, case.mesh.periodic, world.size)
            self.box = partition.box(world.rank)
            check_mapping(case.mesh, self.box, case.scheme.degree)
            began = time.perf_counter()
            self.model = build(case, Target.host())
        self.library = self.model.program.compile(partial(share_code, world))
        self.compile_seconds = time.perf_counter() - began
        self.lanes = self.model.program.target.lanes
        with world.together(), user_errors():
            self.storage = Storage(self.model, partition, world)
            self._history = History(self.model, self.storage, world, probes)
        self._context, self._control = self.storage.context, self.storage.control
        self._context[Word.HISTORY_STEPS] = history_steps
        names = ("advance", "review", "scale_and_review", "survey", "to_lanes", "from_lanes")
        self._routines = {name: self.library.bind(name, self._context) for name in names}
        self._seconds = 0.0
        self._error: RunError | None = None

    def initialize(self) -> None:
        """Start from the problem's initial state, interpolated at the nodes."""
        case, element, array = self.case, self.model.element, self.spare()
        with self._world.together(), user_errors(), np.errstate(all="ignore"):
            for piece in self.box.pieces(max(1, PIECE_NODES // element.nodes)):
                x, _ = case.mesh.points(piece, element.degree, element.points)
                u = np.moveaxis(array[piece.within(self.box)], -1, 0)
                for variable, values in zip(u, case.initial(x), strict=True):
                    variable[...] = values
                if flaw := find_flaw(case, u):
                    where = describe_place(x, flaw.index)
                    raise InputError(f"the initial state is not admissible: {flaw.text} at {where}", "problem")
        self.restore(array, case.start_time, 0, 0, scale=True)

    def restore(self, array: Array, time: float, step: int, redone_steps: int, scale: bool = False) -> None:
        """Go on from this state. One that no step has produced, such as a remapped one, needs `scale`."""
        if array.ctypes.data != self.spare().ctypes.data:
            self.spare()[...] = array
        self._routines["to_lanes"]()
        self._control[Control.TIME], self._error = time, None
        self._context[[Word.STEP, Word.REDONE_STEPS]] = step, redone_steps
        self._run("scale_and_review" if scale else "review")
        self._context[[Word.MESSAGES, Word.BYTES, Word.HALO_NANOSECONDS, Word.REDUCTION_NANOSECONDS]] = 0
        self._seconds = 0.0
        if self._failure:
            cause = explain(self._failure, self.model, self.case, self.storage, self._world, Word.START)
            raise InputError(f"the run cannot start from this state: {cause.split('. ')[0]}")

    def advance(self, until: float, max_steps: int) -> list[Record]:
        """Take up to `max_steps` steps, landing exactly on `until`. Returns the records that fell due.

        A step that fails leaves the last good state. Its RunError waits for the next call if there are records to
        hand over first.
        """
        if self._error:
            raise self._error
        interval = self._history_steps
        due = interval - self.step % interval
        first = self.step + due
        self._control[Control.UNTIL] = until
        self._context[[Word.STEP_LIMIT, Word.STEPS_TO_HISTORY]] = min(max_steps, MAX_ROWS * interval), due
        began = time.perf_counter()
        self._run("advance")
        self._seconds += time.perf_counter() - began
        records = self._history.collect(first, interval)
        if self._failure:
            cause = explain(self._failure, self.model, self.case, self.storage, self._world, Word.RESULT)
            self._error = RunError(f"step {self.step + 1}, from time {self.time:.6g}: {cause}")
            self._run("review")
            if not records:
                raise self._error
        return records

    def record(self) -> Record:
        self._routines["survey"]()
        return self._history.collect(self.step, 0)[0]

    def spare(self) -> Array:
        """Memory for a state that is unused between steps."""
        shape = (*self.box.shape[::-1], *[self.model.element.order] * len(self.box.shape), self.model.needs.variables)
        return self.storage.array(Word.RESULT).ravel()[: self.box.size * self.model.state_size].reshape(shape)

    def state(self) -> Array:
        """The solution, in the spare memory: it is valid until the next `advance` or `restore`."""
        self._routines["from_lanes"]()
        return self.spare()

    def alpha(self) -> Array:
        """[element y, element x]: the blending factor of the next step."""
        alpha = np.zeros(self.box.size)
        if self.model.needs.blends:
            alpha[self.storage.array(Word.ELEMENTS)] = self.storage.summaries[:, self.model.summary.alpha.start]
        return alpha.reshape(self.box.shape[::-1])

    @property
    def time(self) -> float:
        return float(self._control[Control.TIME, 0])

    @property
    def next_dt(self) -> float:
        return float(self._control[Control.NEXT_DT, 0])

    @property
    def step(self) -> int:
        return int(self._context[Word.STEP])

    @property
    def redone_steps(self) -> int:
        return int(self._context[Word.REDONE_STEPS])

    @property
    def timers(self) -> Timers:
        halo, reduction = (self._context[[Word.HALO_NANOSECONDS, Word.REDUCTION_NANOSECONDS]] / 1e9).tolist()
        return Timers(self._seconds - halo - reduction, halo, reduction)

    @property
    def traffic(self) -> Traffic:
        return Traffic(*self._context[[Word.MESSAGES, Word.BYTES]].tolist())

    @property
    def _failure(self) -> Failure:
        return Failure(int(self._control[Control.FAILURE, 0]))

    def _run(self, routine: str) -> None:
        with self.storage.mpi.errors_are_fatal():
            self._routines[routine]()
