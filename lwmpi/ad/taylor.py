"""Taylor arithmetic, from graph to graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from lwmpi.ad.functions import cos, log, sin, where
from lwmpi.ad.graph import Node, Value, apply, is_number, is_op, substitute, topological
from lwmpi.ad.operations import CONDITIONS


class Taylor:
    """Coefficients of expressions in s, given the series a_0 + a_1 s + ... of their inputs.

    Coefficient k reads the inputs' coefficients up to k only, so a series may grow between calls; one that is too
    short goes on with zeros. Lower coefficients are kept, which makes all orders up to N cost O(N²) an operation.
    """

    def __init__(self, inputs: Mapping[Node, Sequence[Value]]) -> None:
        self._inputs = inputs
        self._known: dict[tuple[Node, int], Value] = {}

    def coefficients(self, outputs: Iterable[Value], k: int) -> list[Value]:
        """Coefficient k of each output."""
        outputs = list(outputs)
        nodes = topological(outputs, self._inputs.__contains__)
        # Going up from the leaves and from order 0 keeps the recursion shallow, however deep the graph.
        for order in range(k + 1):
            for node in nodes:
                self._at(node, order)
        return [self._at(output, k) for output in outputs]

    def _at(self, value: Value, k: int) -> Value:
        if not isinstance(value, Node):
            return value if k == 0 else 0.0
        if value in self._inputs:
            series = self._inputs[value]
            return series[k] if k < len(series) else 0.0
        if not value.args:
            return value if k == 0 else 0.0
        if (value, k) not in self._known:
            self._known[value, k] = (
                self._rule(value, k) if k else apply(value.op, *(self._at(a, 0) for a in value.args), data=value.data)
            )
        return self._known[value, k]

    def _rule(self, y: Node, k: int) -> Value:
        at, a, b = self._at, y.args[0], y.args[-1]
        if y.op in CONDITIONS or y.op == "floor":
            return 0.0
        match y.op:
            case "add" | "sub" | "neg":
                return apply(y.op, *(at(operand, k) for operand in y.args))
            case "mul" if is_op(a, "recip"):
                return self._quotient(y, b, a, k)
            case "mul" if is_op(b, "recip"):
                return self._quotient(y, a, b, k)
            case "mul":
                return self._product(a, b, k, 0)
            case "recip":
                return self._quotient(y, 1.0, y, k)
            case "sqrt":
                return _times(at(a, k) - self._product(y, y, k, 1), 0.5, over=at(y, 0))
            case "pow" if all(is_number(at(b, j), 0) for j in range(1, k + 1)):
                terms = ((at(b, 0) * (1 - j / k) - j / k) * at(a, k - j) * at(y, j) for j in range(k))
                return _times(sum(terms), 1.0, over=at(a, 0))
            case "pow":
                return self._chain(y, b * log(a), k)
            case "log":
                lower = sum(j / k * at(y, j) * at(a, k - j) for j in range(1, k))
                return _times(at(a, k) - lower, 1.0, over=at(a, 0))
            case "exp":
                return self._chain(y, a, k)
            case "sin":
                return self._chain(cos(a), a, k)
            case "cos":
                return -self._chain(sin(a), a, k)
            case "tanh":
                return self._chain(1 - y * y, a, k)
            case "atan":
                return self._chain(1 / (1 + a * a), a, k)
            case "abs":
                return where(at(a, 0) < 0, -at(a, k), at(a, k))
            case "where":
                return where(at(a, 0), at(y.args[1], k), at(b, k))
            case "root":
                return self._root(y, k)
        raise NotImplementedError(f"no Taylor rule for {y.op}")

    def _product(self, a: Value, b: Value, k: int, skip: int) -> Value:
        """Σ a_j b_{k-j} over j = skip … k - skip. A square needs half the products."""
        at = self._at
        if a is not b:
            return sum(at(a, j) * at(b, k - j) for j in range(skip, k + 1 - skip))
        middle = at(a, k // 2) * at(a, k // 2) if k % 2 == 0 else 0.0
        return 2 * sum(at(a, j) * at(a, k - j) for j in range(skip, (k + 1) // 2)) + middle

    def _quotient(self, y: Node, top: Value, reciprocal: Node, k: int) -> Value:
        rest = self._at(top, k)
        for j in range(k):
            rest = rest - self._at(y, j) * self._at(reciprocal.args[0], k - j)
        return rest * self._at(reciprocal, 0)

    def _chain(self, slope: Value, a: Value, k: int) -> Value:
        """Coefficient k of the y whose derivative is slope · a'."""
        return sum(j / k * self._at(a, j) * self._at(slope, k - j) for j in range(1, k + 1))

    def _root(self, y: Node, k: int) -> Value:
        """The residual's coefficient k is zero and is linear in y_k, so no iteration is differentiated."""
        residual = y.data
        series = [[self._at(y, j) for j in range(k)]] + [[self._at(a, j) for j in range(k + 1)] for a in y.args[3:]]
        (rest,) = Taylor(dict(zip(residual.arguments, series, strict=True))).coefficients([residual.value], k)
        (slope,) = substitute([residual.slope], {a: s[0] for a, s in zip(residual.arguments, series, strict=True)})
        return _times(rest, -1.0, over=slope)


def _times(value: Value, factor: float, over: Value) -> Value:
    """value · factor / over, where a zero that is known while tracing stays zero whatever the divisor."""
    return 0.0 if is_number(value, 0) else value * (factor * apply("recip", over))


def derivative(output: Value, variable: Node) -> Value:
    """∂output/∂variable."""
    return Taylor({variable: [variable, 1.0]}).coefficients([output], 1)[0]
