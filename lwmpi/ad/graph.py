"""The expression graph: symbols that record the arithmetic done on them.

Equal expressions are one node, and zeros and ones fold away. Constants stay plain floats.
"""

from __future__ import annotations

import numbers
import weakref
import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from lwmpi.ad.numpy_protocol import COMPOSED, call_function, call_ufunc
from lwmpi.ad.operations import COMMUTATIVE, NUMERIC, Value
from lwmpi.ad.refusals import refuse

# Interning is what makes equal expressions one node. The table holds no node alive and changes no result.
_INTERNED: weakref.WeakValueDictionary[Hashable, Node] = weakref.WeakValueDictionary()

_FLOOR_DIVIDE: Callable[..., Value] = np.floor_divide
_REMAINDER: Callable[..., Value] = np.remainder


class Node:
    """`op` applied to `args`, or a leaf that `data` identifies.

    `uniform` nodes depend on run-time scalars alone, so they are the same at every point.
    `rank` is a hash of the structure: it orders commutative operands the same way in every process.
    """

    __slots__ = ("__weakref__", "args", "data", "op", "rank", "uniform")

    def __init__(self, op: str, args: tuple[Value, ...], data: Any, uniform: bool, label: str) -> None:
        self.op, self.args, self.data, self.uniform = op, args, data, uniform
        self.rank: int = hash((zlib.crc32(f"{op} {label}".encode()), *map(_rank, args)))

    def __repr__(self) -> str:
        return f"<symbol {self.op}>"

    __hash__ = object.__hash__

    # fmt: off
    def __add__(self, other: Value) -> Value: return apply("add", self, other)
    def __radd__(self, other: Value) -> Value: return apply("add", other, self)
    def __sub__(self, other: Value) -> Value: return apply("sub", self, other)
    def __rsub__(self, other: Value) -> Value: return apply("sub", other, self)
    def __mul__(self, other: Value) -> Value: return apply("mul", self, other)
    def __rmul__(self, other: Value) -> Value: return apply("mul", other, self)
    def __truediv__(self, other: Value) -> Value: return divide(self, other)
    def __rtruediv__(self, other: Value) -> Value: return divide(other, self)
    def __pow__(self, other: Value) -> Value: return power(self, other)
    def __rpow__(self, other: Value) -> Value: return power(other, self)
    def __floordiv__(self, other: Value) -> Value: return _FLOOR_DIVIDE(self, other)
    def __rfloordiv__(self, other: Value) -> Value: return _FLOOR_DIVIDE(other, self)
    def __mod__(self, other: Value) -> Value: return _REMAINDER(self, other)
    def __rmod__(self, other: Value) -> Value: return _REMAINDER(other, self)
    def __neg__(self) -> Value: return apply("neg", self)
    def __pos__(self) -> Value: return self
    def __abs__(self) -> Value: return apply("abs", self)
    def __lt__(self, other: Value) -> Value: return apply("lt", self, other)
    def __le__(self, other: Value) -> Value: return apply("le", self, other)
    def __gt__(self, other: Value) -> Value: return apply("lt", other, self)
    def __ge__(self, other: Value) -> Value: return apply("le", other, self)
    def __eq__(self, other: Value) -> Value: return apply("eq", self, other)
    def __ne__(self, other: Value) -> Value: return apply("not", self == other)
    def __and__(self, other: Value) -> Value: return apply("and", self, other)
    def __or__(self, other: Value) -> Value: return apply("or", self, other)
    def __invert__(self) -> Value: return apply("not", self)
    __rand__, __ror__ = __and__, __or__
    # fmt: on

    def __bool__(self) -> NoReturn:
        refuse(
            "a symbol is neither true nor false, so `if`, `while`, `and`, `or`, `min` and `max` cannot be traced",
            "Write where(condition, a, b), minimum(a, b), maximum(a, b) or root(...) from lwmpi.math, "
            "and join conditions with & and |.",
        )

    def __float__(self, *_: Any) -> NoReturn:
        refuse(
            "a symbol has no numeric value, so float(), the math module and arrays of floats cannot take it",
            "Use the functions of lwmpi.math or NumPy, such as lwmpi.math.sqrt for math.sqrt, and return a tuple.",
        )

    __int__ = __round__ = __trunc__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Value, **options: Any) -> Value:
        return call_ufunc(KNOWN, ufunc, method, operands, options)

    def __array_function__(self, function: Callable[..., Any], _: Any, args: Any, options: Any) -> Value:
        return call_function(KNOWN, function, args, options)


_PLAIN = frozenset({Node, float})


def _method(ufunc: np.ufunc) -> Callable[..., Value]:
    return lambda *operands: ufunc(*operands)


# On an array of symbols, NumPy's functions call each element's method of the same name.
for _name in (
    "sqrt", "cbrt", "hypot", "fabs", "conjugate", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos",
    "tan", "arcsin", "arccos", "arctan", "arctan2", "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh",
):  # fmt: skip
    setattr(Node, _name, _method(getattr(np, _name)))


def _rank(value: Value) -> int:
    return value.rank if isinstance(value, Node) else hash(value) if value == value else 0


def leaf(op: str, data: Hashable, *, label: str = "", uniform: bool = False) -> Node:
    """The one node without operands that `op` and `data` name."""
    return _intern(op, (), data, uniform, label)


def symbol(name: str) -> Node:
    """A new input, distinct from every other."""
    return Node("input", (), name, False, name)


def parameter(name: str, value: float) -> Node:
    """A number that compiled code reads at run time, so that changing it compiles nothing."""
    return leaf("parameter", (name, float(value)), label=name, uniform=True)


def _intern(op: str, args: tuple[Value, ...], data: Hashable, uniform: bool, label: str = "") -> Node:
    key = (op, data, *[id(a) if type(a) is Node else a for a in args])
    node = _INTERNED.get(key)
    if node is None:
        node = _INTERNED[key] = Node(op, args, data, uniform, label)
    return node


def is_number(value: Value, number: float) -> bool:
    """Whether `value` is that very constant."""
    return isinstance(value, float | int) and value == number


def is_op(value: Value, op: str) -> bool:
    return isinstance(value, Node) and value.op == op


def apply(op: str, *args: Value, data: Hashable = None) -> Value:
    """One operation: recorded if an operand is a symbol, and computed otherwise."""
    types = set(map(type, args))
    if Node not in types:
        result = NUMERIC[op](*args) if data is None else NUMERIC[op](data, *args)
        return result.item() if isinstance(result, np.generic | np.ndarray) and result.ndim == 0 else result
    if not types <= _PLAIN:
        if any(isinstance(a, np.ndarray) and a.dtype == object for a in args):
            boxed = [np.array(a, dtype=object) for a in args]
            return np.frompyfunc(lambda *each: apply(op, *each, data=data), len(args), 1)(*boxed)
        if not all(isinstance(a, Node | numbers.Real | np.bool_ | np.ndarray) for a in args):
            kinds = " and ".join("a symbol" if isinstance(a, Node) else type(a).__name__ for a in args)
            raise TypeError(f"cannot combine {kinds}")
        args = tuple(map(operand, args))
    if op in COMMUTATIVE:
        a, b = args
        if type(a) is Node and (type(b) is not Node or b.rank < a.rank):
            args = b, a
    simpler = _simplify(op, *args) if op != "root" else None
    if simpler is not None:
        return simpler
    return _intern(op, args, data, all(a.uniform for a in args if type(a) is Node))


def operand(value: Value) -> Value:
    """A symbol or a float. An array of numbers becomes a leaf, which `evaluate` unwraps again."""
    if isinstance(value, np.ndarray) and value.ndim:
        return Node("array", (), value, False, "")
    return value if isinstance(value, Node) else float(value)


def _simplify(op: str, a: Value, b: Value = None, c: Value = None) -> Value:
    """A shorter form of the operation, or None. A commutative operation has its constant first."""
    constant = not isinstance(a, Node)
    match op:
        case "add" if is_number(a, 0):
            return b
        case "sub" if is_number(b, 0):
            return a
        case "sub" if is_number(a, 0):
            return -b
        case "mul" if constant and a in (0, 1, -1):
            return 0.0 if a == 0 else b if a == 1 else -b
        case "neg" if a.op == "neg":
            return a.args[0]
        case "where" if constant:
            return b if a else c
        case "where" if b is c or (isinstance(b, float) and is_number(c, b)):
            return b
        case "and" if constant:
            return b if a else 0.0
        case "or" if constant:
            return 1.0 if a else b
    return None


def divide(a: Value, b: Value) -> Value:
    """A product with the reciprocal, so that quotients with one denominator share its division."""
    return apply("mul", a, apply("recip", b))


def power(base: Value, exponent: Value) -> Value:
    """Whole powers are products, so that they and their derivatives hold at zero."""
    if is_op(exponent, "parameter") and exponent.data[1].is_integer():
        exponent = exponent.data[1]
    if not isinstance(base, Node) or not isinstance(exponent, numbers.Real):
        return apply("pow", base, exponent)
    if exponent == 0.5:
        return apply("sqrt", base)
    if not float(exponent).is_integer():
        return apply("pow", base, exponent)
    whole = int(float(exponent))
    if whole < 0:
        return 1 / power(base, -whole)
    if whole == 0:
        return 1.0
    half = power(base, whole // 2)
    return half * half * base if whole % 2 else half * half


_DIRECT = {
    "add": "add", "subtract": "sub", "multiply": "mul", "negative": "neg", "reciprocal": "recip",
    "absolute": "abs", "fabs": "abs", "sqrt": "sqrt", "exp": "exp", "log": "log", "sin": "sin", "cos": "cos",
    "tanh": "tanh", "arctan": "atan", "floor": "floor", "where": "where", "less": "lt", "less_equal": "le",
    "equal": "eq", "logical_and": "and", "bitwise_and": "and", "logical_or": "or", "bitwise_or": "or",
    "logical_not": "not", "invert": "not",
}  # fmt: skip

KNOWN: Mapping[str, Callable[..., Value]] = MappingProxyType(
    {name: partial(apply, op) for name, op in _DIRECT.items()}
    | {"divide": divide, "power": power, "float_power": power, **COMPOSED}
)
"""The functions of NumPy that take symbols, by name."""


def topological(outputs: Iterable[Value], stop: Callable[[Node], bool] = lambda _: False) -> list[Node]:
    """Every node under `outputs`, operands first. Nodes that `stop` picks are listed, but not looked into."""
    order: list[Node] = []
    seen: set[Node] = set()
    parents: list[Node] = []
    stack = [iter(list(outputs))]
    while stack:
        for node in stack[-1]:
            if type(node) is Node and node not in seen:
                seen.add(node)
                if not stop(node) and node.args:
                    parents.append(node)
                    stack.append(iter(node.args))
                    break
                order.append(node)
        else:
            stack.pop()
            if parents:
                order.append(parents.pop())
    return order


def frontier(outputs: Iterable[Value], varies: Callable[[Node], bool]) -> list[Node]:
    """The largest subexpressions of `outputs` that contain no leaf that `varies`."""
    outputs = list(outputs)
    order = topological(outputs)
    varying: set[Node] = set()
    for node in order:
        if any(isinstance(a, Node) and a in varying for a in node.args) if node.args else varies(node):
            varying.add(node)
    return [node for node in topological(outputs, lambda n: n not in varying) if node not in varying]


def substitute(outputs: Iterable[Value], values: Mapping[Node, Value]) -> list[Value]:
    """The outputs with some nodes replaced."""
    outputs = list(outputs)
    known = dict(values)

    def of(value: Value) -> Value:
        return known[value] if isinstance(value, Node) else value

    for node in topological(outputs, values.__contains__):
        if node not in known:
            known[node] = apply(node.op, *map(of, node.args), data=node.data) if node.args else node
    return [of(value) for value in outputs]


def evaluate(outputs: Iterable[Value], values: Mapping[Node, Value]) -> list[Value]:
    """The outputs' values, given floats or arrays for their inputs. A branch that is not taken raises no warning."""
    outputs = list(outputs)
    held = {
        node: node.data[1] if node.op == "parameter" else node.data
        for node in topological(outputs)
        if node.op in ("parameter", "array")
    }
    with np.errstate(all="ignore"):
        return substitute(outputs, {**held, **values})
