"""Derivatives of a function along a curve, given the curve's own derivatives."""

from collections.abc import Callable, Iterator, Sequence
from math import factorial
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from lwmpi.ad.dual import highest_derivatives
from lwmpi.ad.graph import Node, Value, operand, symbol, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.errors import TraceError

Derivatives: TypeAlias = dict[Node, list[Value]]
"""For each input of a graph, its value and its derivatives."""

MOST_COMPONENTS = 4096
"""An array longer than this can only be many points, never one vector."""


def derivative_bundle(
    function: Callable[[Any], Any], bundle: Sequence[Any], *, method: Literal["taylor", "dual"] = "taylor"
) -> Any:
    """dⁿ/dtⁿ function(u(t)), given the bundle (u, u', …, u⁽ⁿ⁾).

    u is a number, an array of points, or a sequence of either. If `function` treats an array as a vector, its first
    axis holds the components. The result has the form of function(u). The cost grows as n² by Taylor arithmetic,
    and at least as 2ⁿ by nested dual numbers, which are there for comparison.
    """
    if method not in ("taylor", "dual"):
        raise ValueError(f'method must be "taylor" or "dual", not {method!r}')
    if not len(bundle):
        raise ValueError("the bundle is empty: give (u,), (u, u_t), (u, u_t, u_tt), ...")
    result, inputs = _trace(function, bundle)
    outputs = list(_flatten(result))
    leaves = [node for node in topological(outputs) if not node.args and node not in inputs]
    differentiate = _by_taylor if method == "taylor" else highest_derivatives
    given = [value for derivatives in inputs.values() for value in derivatives]
    if any(isinstance(value, Node) for value in given) or any(node.op != "array" for node in leaves):
        return _rebuild(result, iter(differentiate(outputs, inputs, len(bundle) - 1)))

    inputs.update({node: [node.data] for node in leaves})
    shape = np.broadcast_shapes(*(np.shape(value) for derivatives in inputs.values() for value in derivatives))
    # As arrays, floats escape the folding of zeros, and so give what arrays and kernels give at a singular point.
    arrays = {node: [_as_array(value) for value in each] for node, each in inputs.items()}
    with np.errstate(all="ignore"):
        values = differentiate(outputs, arrays, len(bundle) - 1)
    filled = (np.full(shape or 1, value, dtype=float) for value in values)
    return _rebuild(result, (array if shape else array.item() for array in filled))


def _as_array(value: Value) -> np.ndarray:
    array = np.atleast_1d(value)
    if np.iscomplexobj(array):
        raise TypeError("only real numbers can be differentiated")
    return array.astype(float, copy=False)


def _by_taylor(outputs: Sequence[Value], inputs: Derivatives, order: int) -> list[Value]:
    series = {node: [value / float(factorial(k)) for k, value in enumerate(each)] for node, each in inputs.items()}
    return [value * float(factorial(order)) for value in Taylor(series).coefficients(outputs, order)]


def _trace(function: Callable[[Any], Any], bundle: Sequence[Any]) -> tuple[Any, Derivatives]:
    """The function's result on symbols, and what each symbol stands for."""
    u = bundle[0]
    if isinstance(u, list | tuple):
        inputs = _components(bundle)
        return function(tuple(inputs)), inputs
    if isinstance(u, np.ndarray) and u.dtype == object:
        inputs = _components(bundle)
        return function(np.array(list(inputs))), inputs
    if not isinstance(u, np.ndarray) and any(isinstance(each, list | tuple) for each in bundle):
        raise ValueError("u is a number, but one of its derivatives is a sequence")
    whole = symbol("u")
    try:
        return function(whole), {whole: [np.array(each) if isinstance(each, list | tuple) else each for each in bundle]}
    except (TypeError, AttributeError, TraceError) as error:
        if not (isinstance(u, np.ndarray) and u.ndim and len(u) <= MOST_COMPONENTS):
            raise
        as_points = error
    # The function indexes, unpacks or sums its argument, so the array is a vector.
    inputs = _components(bundle)
    try:
        return function(np.array(list(inputs))), inputs
    except Exception:
        if isinstance(as_points, TraceError):
            raise as_points from None
        raise


def _components(bundle: Sequence[Any]) -> Derivatives:
    count, rows = len(bundle[0]), []
    for k, entry in enumerate(bundle):
        is_vector = isinstance(entry, list | tuple) or (isinstance(entry, np.ndarray) and entry.ndim > 0)
        if is_vector and len(entry) != count:
            raise ValueError(f"u has {count} components, but its derivative of order {k} has {len(entry)}")
        rows.append(entry if is_vector else [entry] * count)
    return {symbol(f"u{i}"): [row[i] for row in rows] for i in range(count)}


def _is_container(result: Any) -> bool:
    return isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.dtype == object)


def _flatten(result: Any) -> Iterator[Value]:
    if _is_container(result):
        for item in result:
            yield from _flatten(item)
    elif isinstance(result, Node | Real | np.bool_ | np.ndarray):
        yield operand(result)
    else:
        raise TypeError(f"the function must return a number or a sequence of numbers, not {type(result).__name__}")


def _rebuild(result: Any, values: Iterator[Value]) -> Any:
    """`values` in the form of `result`: the inverse of `_flatten`."""
    if not _is_container(result):
        return next(values)
    items = [_rebuild(item, values) for item in result]
    return np.array(items) if isinstance(result, np.ndarray) else tuple(items)
