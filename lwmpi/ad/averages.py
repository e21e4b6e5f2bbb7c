"""Weighted sums of Taylor coefficients, without forming each coefficient."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from lwmpi.ad.graph import Node, Value, apply, is_number, is_op, topological
from lwmpi.ad.taylor import Taylor


def weighted_sums(taylor: Taylor, outputs: Sequence[Value], weights: Sequence[float]) -> list[Value]:
    """Σ weights[k] · (coefficient k) of each output.

    Sums pass through linear operations, and a product's is Σ_j a_j (Σ_i w_{i+j} b_i), whose inner sums serve every
    product with b. So the outputs' own lower coefficients are not needed.
    """
    nodes = topological(outputs)
    series = dict(
        zip(nodes, zip(*(taylor.coefficients(nodes, k) for k in range(len(weights))), strict=True), strict=True)
    )

    def is_steady(value: Value) -> bool:
        return not isinstance(value, Node) or all(is_number(c, 0) for c in series[value][1:])

    def is_linear(node: Node) -> bool:
        return node.op in ("add", "sub", "neg") or (node.op == "mul" and any(map(is_steady, node.args)))

    def shifted(node: Node, j: int) -> Value:
        return sum(weight * c for weight, c in zip(weights[j:], series[node], strict=False))

    products = {n for n in nodes if n.op == "mul" and not is_linear(n) and not any(is_op(a, "recip") for a in n.args)}
    shared = Counter(a for node in products for a in node.args)
    sums: dict[Node, Value] = {}

    def of(value: Value) -> Value:
        return sums[value] if isinstance(value, Node) else weights[0] * value

    for node in nodes:
        if is_steady(node) or not (is_linear(node) or node in products):
            sums[node] = shifted(node, 0)
        elif node.op != "mul":
            sums[node] = apply(node.op, *map(of, node.args))
        elif is_linear(node):
            factor, other = sorted(node.args, key=is_steady, reverse=True)
            sums[node] = (series[factor][0] if isinstance(factor, Node) else factor) * of(other)
        else:
            a, b = sorted(node.args, key=shared.__getitem__)
            sums[node] = sum(c * shifted(b, j) for j, c in enumerate(series[a]))
    return [of(output) for output in outputs]
