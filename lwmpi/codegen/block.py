"""A graph as straight-line vector code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

from lwmpi.ad.graph import Node, Value, apply, is_op, topological
from lwmpi.ad.operations import CONDITIONS
from lwmpi.ad.roots import MAX_ITERATIONS, Search
from lwmpi.codegen.elementary import lower
from lwmpi.codegen.instructions import Instructions
from lwmpi.codegen.memory import Buffer, register

Lookup: TypeAlias = Callable[[Node], Buffer | None]
"""Where a node's value waits in the table of scalars, if it does."""


class Block:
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
            raise ValueError(f"a kernel cannot read {node.op} nodes")
        return code.arithmetic(node.op, *map(self.number, args)), node.op in CONDITIONS

    def _root(self, node: Node) -> str:
        """Iterates until every lane is done. Finished lanes are frozen, so none depends on its neighbours."""
        code = self._code
        first = [*map(self.number, node.args[:3]), "zeroinitializer", "0"]
        others = [self.held(a) for a in node.args[3:]]
        before, head, latch, after = code.block, code.name("root"), code.name("again"), code.name("found")
        now, then = ([f"%{code.name()}" for _ in first] for _ in range(2))
        code.continue_at(head)
        kinds = [code.vector] * 3 + [code.mask, "i64"]
        for kind, name, start, following in zip(kinds, now, first, then, strict=True):
            code.do(f"{name} = phi {kind} [{start}, %{before}], [{following}, %{latch}]")
        search = node.data.improve(_search(now), *others)
        body = Block(code, [*search, apply("not", search.done)], self._lookup)
        values = [*map(body.number, body.outputs[:3]), body.condition(body.outputs[3])]
        pending = code.any_lane(body.condition(body.outputs[4]))
        code.continue_at(latch)
        for kind, name, value in zip(kinds, then, values, strict=False):
            code.do(f"{name} = bitcast {kind} {value} to {kind}")
        code.do(f"{then[4]} = add i64 {now[4]}, 1")
        allowed = code.value(f"icmp slt i64 {then[4]}, {MAX_ITERATIONS}")
        code.do(f"br i1 {code.value(f'and i1 {pending}, {allowed}')}, label %{head}, label %{after}")
        code.begin(after)
        result = Block(code, [node.data.result(_search(then))], self._lookup)
        return result.number(result.outputs[0])


def _search(names: Sequence[str]) -> Search:
    return Search(register(names[0]), register(names[1]), register(names[2]), register(names[3], True))
