"""A graph for one point, run over many points in several passes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from lwmpi.ad.graph import Node, Value, substitute, symbol, topological
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine

Field: TypeAlias = Callable[[Index], Value]
"""A value at each point."""

RECOMPUTED = 3
"""A linear combination of inputs with at most this many operations is cheaper to compute again than to store."""


class Passes:
    """Keeps what one pass computes and a later one needs in fields of scratch, and reuses fields that are dead."""

    def __init__(self, routine: Routine, scratch: Buffer, points: int) -> None:
        self._routine, self._scratch, self._points = routine, scratch, points
        self._stride = points | 1  # an odd distance keeps fields from sharing sets of the cache
        self._homes: dict[Node, Field] = {}
        self._kept: dict[Node, int] = {}
        self._free: list[int] = []
        self._count = 0

    @property
    def size(self) -> int:
        """Slots of scratch used so far."""
        return self._count * self._stride

    def input(self, field: Field) -> Value:
        """A symbol for a field. A field that is a constant stays one."""
        if not isinstance(first := field(0), Node):
            return first
        node = symbol(f"input {len(self._homes)}")
        self._homes[node] = field
        return node

    def inputs(self, fields: Callable[..., Sequence[Value]]) -> list[Value]:
        """A symbol for each component of a field of several."""
        return [self.input(partial(lambda i, point: fields(point)[i], i)) for i in range(len(fields(0)))]

    def blank(self) -> Node:
        """A symbol for a new field, which the caller fills."""
        node: Node = self.input(self._field(self._count))
        self._count += 1
        return node

    def keep(self, node: Node) -> Field:
        """A field for a symbol, which the caller fills. It is reused once no later pass reads it."""
        self._kept[node] = self._free.pop() if self._free else self._grow()
        self._homes[node] = self._field(self._kept[node])
        return self._homes[node]

    def at(self, values: Sequence[Value], point: Index) -> list[Value]:
        """The values at one point, with loads for all that is stored."""
        stored = (node for node in topological(values, self._homes.__contains__) if node in self._homes)
        return substitute(values, {node: self._homes[node](point) for node in stored})

    def one(self, value: Value, point: Index) -> Value:
        return self.at([value], point)[0]

    def run(
        self,
        due: Sequence[Value],
        later: Sequence[Value],
        also: Callable[[Index], Stores] = lambda _: (),
    ) -> None:
        """One pass, which computes `due` and makes the stores in `also`. `later` is all that is read afterwards."""
        computed = self._worth_keeping(due)
        needed = topological(later, lambda node: node in self._homes or node in computed)
        kept = [node for node in needed if node in computed]
        alive = set(needed)
        dead = [node for node in self._kept if node not in alive]
        self._free += [self._kept.pop(node) for node in dead]
        self._kept.update({node: self._free.pop() if self._free else self._grow() for node in kept})
        fields = [self._field(self._kept[node]) for node in kept]

        def stores(point: Index) -> Stores:
            return [*zip((field(point) for field in fields), self.at(kept, point), strict=True), *also(point)]

        self._routine.each(self._points, stores)
        for node in dead:
            del self._homes[node]
        self._homes.update(zip(kept, fields, strict=True))

    def _worth_keeping(self, values: Sequence[Value]) -> set[Node]:
        cost: dict[Node, int] = {}
        for node in topological(values, self._homes.__contains__):
            varying = [a for a in node.args if isinstance(a, Node) and not a.uniform]
            if node.uniform or not node.args:
                cost[node] = 0
            elif node not in self._homes and (
                node.op in ("add", "sub", "neg") or (node.op == "mul" and len(varying) == 1)
            ):
                cost[node] = 1 + sum(cost[a] for a in varying)
            else:
                cost[node] = RECOMPUTED + 1
        return {node for node, count in cost.items() if count > RECOMPUTED and node not in self._homes}

    def _grow(self) -> int:
        self._count += 1
        return self._count - 1

    def _field(self, number: int) -> Field:
        return lambda point: self._scratch[number * self._stride + point]
