"""The parts of a traced function that depend on the time alone, and the switches among them."""

from collections.abc import Iterable

from lwmpi.ad.graph import Node, Value, substitute, topological
from lwmpi.math import floor, where


def of_time_alone(outputs: Iterable[Value], time: Node) -> list[Node]:
    """The nodes that depend on `time`, and on nothing else but numbers. Operands come first."""
    constant: set[Node] = set()
    found: dict[Node, None] = {time: None}
    for node in topological(outputs):
        operands = [a for a in node.args if isinstance(a, Node)]
        if node.uniform:
            constant.add(node)
        elif operands and all(a in found or a in constant for a in operands):
            found[node] = None
    return list(found)


def branch(node: Node) -> Value | None:
    """A number that changes where the node jumps or has a kink, and only there. None for a smooth operation."""
    if node.op in ("lt", "le"):
        return node
    if node.op == "abs":
        return node.args[0] < 0
    return floor(node.args[0]) if node.op == "floor" else None


def frozen(outputs: Iterable[Value], time: Node, start: Value) -> list[Value]:
    """The outputs, on the branches that their switches take at the time `start`."""
    outputs = list(outputs)
    fixed: dict[Node, Value] = {}
    for node in of_time_alone(outputs, time):
        if (choice := branch(node)) is not None:
            (taken,) = substitute([choice], {time: start})
            (operand,) = substitute(node.args[:1], fixed)
            fixed[node] = where(taken, -operand, operand) if node.op == "abs" else taken
    return substitute(outputs, fixed)
