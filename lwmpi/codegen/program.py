"""Routines that are compiled together, and the scalars that they share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lwmpi.ad.graph import Node, Value, leaf
from lwmpi.codegen.instructions import SCALARS, declarations
from lwmpi.codegen.library import Library, Share
from lwmpi.codegen.memory import Buffer, aligned_slots
from lwmpi.codegen.routine import Routine
from lwmpi.codegen.target import Target

REFRESH = "refresh"
"""The routine that computes uniform expressions again. Call it after setting a `variable`."""


def variable(name: str) -> Node:
    """A uniform value that the caller of the routines sets."""
    return leaf("variable", name, label=name, uniform=True)


def lane_variable(lanes: int) -> Node:
    """A value for each lane, which a routine sets for itself and for those that run after it."""
    return Buffer(SCALARS, lanes)[-1]


class Program:
    """Uniform expressions, such as γ - 1 or Δt/Δx, are not computed by routines but read from a table of scalars."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._routines: list[str] = []
        self._scalars: list[Value] = []
        self._places: dict[Node, int] = {}
        self._tables: dict[tuple[object, ...], int] = {}
        self._table = Buffer(SCALARS, target.lanes)

    def variable(self, name: str) -> Node:
        """Give a variable the next word of the table."""
        self._index(variable(name))
        return variable(name)

    def routine(self, name: str, buffers: int, body: Callable[..., object]) -> str:
        """Define a routine by running `body(routine, *buffers)`. Returns its name."""
        self._define(name, buffers, body, lambda node: self._table.after(self._index(node)))
        return name

    def compile(self, share: Share = lambda _, make: make()) -> Library:
        """Machine code, from the cache if it is there. `share` lets one process make it for several."""
        text = self.text()
        library = Library(text, self.target, self.scalars({}), share)
        library.bind(REFRESH)()
        return library

    def scalars(self, parameters: Mapping[str, float]) -> NDArray[np.float64]:
        """A new table for the compiled routines, with other values for some parameters. It needs a refresh."""
        lanes = self.target.lanes
        table = aligned_slots(2 + len(self._scalars) // lanes, lanes).ravel()[lanes:][: len(self._scalars)]
        table[:] = [_initial(value, parameters) for value in self._scalars]
        return table

    def text(self) -> str:
        """The LLVM module. Parameters' values are not part of it."""
        derived = [
            (self._table.word(i), value)
            for i, value in enumerate(self._scalars)
            if isinstance(value, Node) and (value.args or (value.op == "variable" and self._places[value] != i))
        ]
        self._define(
            REFRESH,
            0,
            lambda routine: routine.store(derived),
            lambda node: None if node.args else self._table.after(self._index(node)),
        )
        # Without the width attributes, LLVM splits 512-bit vectors in two on some CPUs.
        width = 64 * self.target.lanes
        attributes = f'noinline nounwind "prefer-vector-width"="{width}" "min-legal-vector-width"="{width}"'
        refresh = self._routines.pop()
        return "\n".join(
            [*declarations(self.target.lanes), *self._routines, refresh, f"attributes #0 = {{ {attributes} }}"]
        )

    def _define(
        self, name: str, buffers: int, body: Callable[..., object], lookup: Callable[[Node], Buffer | None]
    ) -> None:
        routine = Routine(self.target, lookup, self._tabulate)
        arguments = [Buffer(f"%b{i}", self.target.lanes) for i in range(buffers)]
        body(routine, *arguments)
        signature = "".join(f", ptr {argument.pointer}" for argument in arguments)
        head = f"define void @{name}(ptr {SCALARS}{signature}) #0 {{"
        self._routines.append("\n".join([head, *routine.code.lines, "ret void", "}"]))

    def _index(self, node: Node) -> int:
        if node not in self._places:
            self._places[node] = len(self._scalars)
            self._scalars.append(node)
        return self._places[node]

    def _tabulate(self, values: Sequence[Value]) -> Buffer:
        key = tuple(id(value) if isinstance(value, Node) else float(value) for value in values)
        if key not in self._tables:
            self._tables[key] = len(self._scalars)
            self._scalars += values
        return self._table.after(self._tables[key])


def _initial(value: Value, parameters: Mapping[str, float]) -> float:
    if not isinstance(value, Node):
        return float(value)
    return float(parameters.get(*value.data)) if value.op == "parameter" else 0.0
