"""Where the rates, the indicator and the limiters enter a step. Each declares its own parts and routines."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.scheme.flux import Face


class Chunk(NamedTuple):
    state: Buffer
    summary: Buffer
    metrics: Buffer
    scratch: Buffer


class Update(NamedTuple):
    """A chunk on its way from the `start` state to that of `own`."""

    start: Buffer
    own: Chunk
    counts: Buffer
    faces: Sequence[Buffer]


class Interface(NamedTuple):
    """A face that crosses `axis`, with its two traces and its record. The functions are of a point on it."""

    axis: int
    sides: Sequence[Buffer]
    result: Buffer
    face: Callable[[Index], Face]
    low_order: Callable[..., State]
    """Rusanov's flux between the nearest nodes. After the point it may be given two other states, and another flux."""


class Vicinity(NamedTuple):
    """A chunk, the status of the whole mesh and this rank's next one, and the summaries beyond the chunk's faces."""

    summary: Buffer
    metrics: Buffer
    overall: Buffer
    status: Buffer
    others: Sequence[Buffer]


class Hooks:
    """Each method adds code to one routine, and by default none. They are listed in the order of a step."""

    active = True

    def routines(self) -> Iterable[tuple[str, int, Callable[..., Any]]]:
        """Its own: the name, the number of buffers and the body of each."""
        return ()

    def begin_step(self, routine: Routine, summary: Buffer) -> None:
        """Before a chunk is predicted, and again before it is updated."""

    def begin_ghost(self, routine: Routine, inner: Buffer) -> None:
        """Before a side's ghost is filled, beyond that trace."""

    def limit_traces(self, routine: Routine, own: Chunk, axis: int, traces: Sequence[Buffer]) -> None:
        """After the predictor has filled the two that cross an axis."""

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        """After the numerical flux."""

    def complete_flux(self, routine: Routine, face: Buffer) -> None:
        """Write what `limit_flux` has left out of a face's record, before that is averaged with another."""

    def blend(self, routine: Routine, update: Update) -> None:
        """After the high-order update."""

    def begin_scan(self, routine: Routine, own: Chunk) -> Stores:
        """Once the new mean is known."""
        return ()

    def scan_node(self, routine: Routine, own: Chunk, node: Index) -> Stores:
        return ()

    def end_scan(self, routine: Routine, own: Chunk) -> None:
        """After all nodes."""

    def scale(self, routine: Routine, own: Chunk, update: Update | None) -> None:
        """After the scan, which it must leave up to date. No `update` has led to an initial or a relaxed state."""

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        """Fill in what the neighbours and the other ranks must know of the final state."""

    def look_around(self, routine: Routine, near: Vicinity) -> None:
        """Once they do: fill in what the next step needs."""
