"""A graph as straight-line vector code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_
from typing import TypeAlias

from lwmpi.ad.graph import Node, Value, apply, is_op, topological
from lwmpi.ad.operations import CONDITIONS
from lwmpi.ad.roots import MAX_ITERATIONS, Residual, Search
from lwmpi.codegen.elementary import lower
from lwmpi.codegen.instructions import Instructions
from lwmpi.codegen.memory import Buffer, register

ROOTS_AT_ONCE = 2

Lookup: TypeAlias = Callable[[Node], Buffer | None]
"""Where a node's value waits in the table of scalars, if it does."""


class StraightLine:
    """Computes `outputs`, each node once.

    A product that only feeds one sum is fused with it here, not by LLVM, so the bits follow from the graph alone.
    """

    def __init__(self, code: Instructions, outputs: Sequence[Value], lookup: Lookup) -> None:
        self._code, self._lookup = code, lookup
        self.outputs = lower(outputs, self._is_scalar)
        nodes = topological(self.outputs, self._is_scalar)
        operands = [a for node in nodes if not self._is_scalar(node) for a in node.args]
        self._uses = Counter(value for value in (*operands, *self.outputs) if isinstance(value, Node))
        self._done: dict[Node, tuple[str, bool]] = {}
        self._roots = [node for node in nodes if node.op == "root" and not self._is_scalar(node)]
        self._fused: dict[Node, int] = {}
        for node in nodes:
            if node.op in ("add", "sub") and not self._is_scalar(node):
                for side in (0, 1):
                    term = node.args[side]
                    if is_op(term, "mul") and self._uses[term] == 1 and not self._is_scalar(term):
                        self._fused[node] = side
        self._absorbed = {node.args[side] for node, side in self._fused.items()}

    def reads(self, place: Node) -> bool:
        return place in self._uses

    def number(self, value: Value) -> str:
        name, is_condition = self._compute(value)
        return self._code.as_number(name) if is_condition else name

    def condition(self, value: Value) -> str:
        name, is_condition = self._compute(value)
        return name if is_condition else self._code.as_condition(name)

    def held(self, value: Value) -> Value:
        """A stand-in for `value` that later blocks can use without computing it again."""
        return register(*self._compute(value)) if isinstance(value, Node) and not self._is_scalar(value) else value

    def _is_scalar(self, node: Node) -> bool:
        return node.uniform and self._lookup(node) is not None

    def _compute(self, value: Value) -> tuple[str, bool]:
        if not isinstance(value, Node):
            return self._code.constant(float(value)), False
        if value not in self._done:
            for node in topological([value], lambda n: n in self._done or self._is_scalar(n)):
                if node not in self._done and node not in self._absorbed:
                    self._done[node] = self._instruction(node)
        return self._done[value]

    def _instruction(self, node: Node) -> tuple[str, bool]:
        code, args = self._code, node.args
        if node.uniform and (place := self._lookup(node)) is not None:
            return code.broadcast(place), False
        match node.op:
            case "register":
                return node.data[0], node.data[1]
            case "load":
                return code.load(node.data), False
            case "broadcast":
                return code.broadcast(node.data), False
            case "where":
                return code.select(self.condition(args[0]), self.number(args[1]), self.number(args[2])), False
            case "and" | "or" | "not":
                return code.logic(node.op, [self.condition(a) for a in args]), True
            case "root":
                return self._root(node), False
        if node in self._fused:
            side = self._fused[node]
            a, b, c = map(self.number, (*args[side].args, args[1 - side]))
            if node.op == "sub":
                a, c = (code.arithmetic("neg", a), c) if side else (a, code.arithmetic("neg", c))
            return code.arithmetic("fma", a, b, c), False
        if not args:
            raise ValueError(f"a routine cannot read {node.op} nodes")
        return code.arithmetic(node.op, *map(self.number, args)), node.op in CONDITIONS

    def _root(self, node: Node) -> str:
        """An iteration is one long chain of dependent operations, so roots that do not need each other share a loop."""
        ready = [
            other
            for other in self._roots
            if other is not node and not any(n.op == "root" and n not in self._done for n in topological(other.args))
        ]
        group = [node, *(other for other in ready if other not in self._done)][:ROOTS_AT_ONCE]
        starts = [[*map(self.number, root.args[:3]), "zeroinitializer"] for root in group]
        others = [[self.held(a) for a in root.args[3:]] for root in group]
        ends = self._iterate([root.data for root in group], starts, others)
        results = StraightLine(self._code, [Residual.result(end) for end in ends], self._lookup)
        self._done.update({root: (results.number(y), False) for root, y in zip(group, results.outputs, strict=True)})
        return self._done[node][0]

    def _iterate(
        self, residuals: Sequence[Residual], starts: Sequence[Sequence[str]], others: Sequence[Sequence[Value]]
    ) -> list[Search]:
        """Loops until every lane is done. Finished lanes are frozen, so none depends on its neighbours."""
        code, size = self._code, len(Search._fields)
        before, head, latch, after = code.block, code.name("root"), code.name("again"), code.name("found")
        first = [*(value for start in starts for value in start), "0"]
        kinds = [*[code.vector, code.vector, code.vector, code.mask] * len(starts), "i64"]
        now, then = ([f"%{code.name()}" for _ in first] for _ in range(2))
        code.continue_at(head)
        for kind, name, start, following in zip(kinds, now, first, then, strict=True):
            code.do(f"{name} = phi {kind} [{start}, %{before}], [{following}, %{latch}]")
        searches = [r.improve(_search(now[size * i :]), *others[i]) for i, r in enumerate(residuals)]
        unfinished = apply("not", reduce(and_, (search.done for search in searches)))
        body = StraightLine(code, [*(value for search in searches for value in search), unfinished], self._lookup)
        *values, pending = (
            body.number(value) if kind == code.vector else body.condition(value)
            for kind, value in zip(kinds, body.outputs, strict=True)
        )
        pending = code.any_lane(pending)
        code.continue_at(latch)
        for kind, name, value in zip(kinds, then, values, strict=False):
            code.do(f"{name} = bitcast {kind} {value} to {kind}")
        code.do(f"{then[-1]} = add i64 {now[-1]}, 1")
        allowed = code.value(f"icmp slt i64 {then[-1]}, {MAX_ITERATIONS}")
        code.do(f"br i1 {code.value(f'and i1 {pending}, {allowed}')}, label %{head}, label %{after}")
        code.begin(after)
        return [_search(then[size * i :]) for i in range(len(starts))]


def _search(names: Sequence[str]) -> Search:
    return Search(register(names[0]), register(names[1]), register(names[2]), register(names[3], True))
