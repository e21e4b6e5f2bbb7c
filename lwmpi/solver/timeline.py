"""When a case's data change: the times at which they switch, and the steps that resolve them in between.

The series of a step knows the data at its start only. So whatever depends on t alone is examined before the run, and
so is what depends on t and x, at a few places.
"""

import logging
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lwmpi.ad.graph import Node, Value, evaluate, substitute, symbol, topological
from lwmpi.ad.operations import CONDITIONS
from lwmpi.ad.taylor import Taylor, derivative
from lwmpi.equations.base import flat
from lwmpi.mesh.base import Side
from lwmpi.mesh.basis import Array
from lwmpi.scheme.physics import Place
from lwmpi.scheme.switches import branch, of_time_alone
from lwmpi.solver.case import Case
from lwmpi.solver.conditions import all_data
from lwmpi.solver.kernels.arrays import WINDOW

SAMPLES = 4096
MOST = 2**18
"""Switches of one comparison, or windows at one depth."""
FEWEST_STEPS = 16
"""Of a run whose data depend on time. Without waves, nothing else may stop one step from taking it all."""
TOLERANCE = 3e-3
"""How far a function's series may stray within a step, as a share of its `_scale`."""
PLACES = (
    (0.503, 0.493, 0.509),
    (0.127, 0.283, 0.719),
    (0.317, 0.887, 0.293),
    (0.709, 0.109, 0.113),
    (0.907, 0.691, 0.881),
)
MARGIN = 2.0**-46
"""Steps land this far past a switch, relative to its time. So is compiled code, which rounds otherwise."""


def windows(case: Case) -> Array:
    """The run's `WINDOW`s, in order."""
    time = symbol("t")
    outputs, start, end = _data(case, time), case.start_time, case.end_time
    if not (0 < end - start < np.inf and any(node is time for node in topological(outputs))):
        return np.zeros(0, WINDOW)
    alone = of_time_alone(outputs, time)
    switches, samples = _switches(alone, time, np.linspace(start, end, SAMPLES + 1))
    switches = np.unique(switches + MARGIN * np.abs(switches))
    switches = switches[switches < end]

    inner = set(alone)
    read = [*outputs, *(a for node in topological(outputs) if node not in inner for a in node.args)]
    functions = [a for a in dict.fromkeys(read) if isinstance(a, Node) and a in inner and a.op not in CONDITIONS]
    edges = np.union1d(np.linspace(start, end, FEWEST_STEPS + 1), switches)
    order = min(max(case.scheme.time_order, 2), 5)
    rows = _resolved(functions, time, order, edges, samples, (end - start) / FEWEST_STEPS)
    table = np.concatenate([*rows, np.column_stack([switches, switches, 0 * switches])])
    return np.ascontiguousarray(table[np.lexsort((table[:, 1], table[:, 0]))]).view(WINDOW).ravel()


def depends_on_time(case: Case) -> bool:
    time = symbol("t")
    return any(node is time for node in topological(_data(case, time)))


def _data(case: Case, time: Node) -> list[Value]:
    """Sources, fluxes and boundary data, at any place and at a few fixed ones. There exp(-t² - x²) has t alone."""
    physics, axes = case.physics, case.physics.axes
    u, place = [symbol("u") for _ in range(physics.size)], Place(tuple(symbol("x") for _ in axes), time)

    def everywhere(values: list[Value], side: Side | None = None) -> list[Value]:
        if not any(node is time for node in topological(values)):
            return []
        fixed = (substitute(values, dict(zip(place.x, x, strict=True))) for x in _places(case, side))
        return [*values, *(value for each in fixed for value in each)]

    fluxes = (f for axis in axes for f in physics.flux(u, axis.normal, place))
    gradient = [[symbol("slope") for _ in u] for _ in axes if physics.diffuses]
    products = (p for axis in axes for p in physics.product(u, u, axis.normal, place))
    sources = *physics.source(u, place), *physics.stiff_source(u, place)
    outputs = everywhere([*sources, *fluxes, *products, *flat(physics.diffusive_fluxes(u, gradient, place))])
    for side, boundary in case.sides.items():
        given = all_data(boundary, case.equation, place, u, [symbol("normal") for _ in axes])
        outputs += everywhere([boundary.kind(*place), *given], side)
    return outputs


def _places(case: Case, side: Side | None) -> Iterator[list[float]]:
    """Points of the domain, or of a side, that lie on no line of symmetry."""
    for fractions in PLACES:
        shares = [side.end if side and axis == side.axis else share for axis, share in enumerate(fractions)]
        element, reference = case.mesh.somewhere(shares[: case.mesh.dimension], side)
        shapes = case.mesh.shapes([np.array([index]) for index in element], case.scheme.degree)
        yield [x.item() for x in shapes.coordinates([np.array([each], dtype=float) for each in reference])]


def _at(value: Value, time: Node, times: Array) -> Array:
    return np.broadcast_to(evaluate([value], {time: times})[0], times.shape)


def _switches(alone: Sequence[Node], time: Node, samples: Array) -> tuple[Array, Array]:
    """The first instant after each switch, and the samples with all that was found on the way.

    A pulse that is narrower than the samples' spacing lies around a zero or an extreme of an expression inside it,
    or begins at an inner switch. So those become samples before the expressions around them are searched.
    """
    switches = [np.zeros(0)]
    for node in alone:
        choice = branch(node)
        if node.op in ("add", "sub", "sin", "cos"):
            for sign in (node < 0, derivative(node, time) < 0):
                found = _changes(lambda times, sign=sign: _at(sign, time, times), samples)  # type: ignore[misc]
                samples = samples if found is None else np.union1d(samples, found[1])
        elif choice is not None:
            found = _changes(lambda times, choice=choice: _at(choice, time, times), samples)  # type: ignore[misc]
            if found is None:
                logging.getLogger("lwmpi").warning(f"Steps will not land on a switch that flips over {MOST:,} times.")
            else:
                switches.append(found[1])
                samples = np.union1d(samples, np.concatenate(found))
    return np.concatenate(switches), samples


def _changes(function: Callable[[Array], Array], samples: Array) -> tuple[Array, Array] | None:
    """The instants just before and after each change of a function with few values, or None if there are too many."""

    def differ(first: Array, second: Array) -> Array:
        return np.asarray((first != second) & (first == first) & (second == second))

    values = function(samples)
    (at,) = np.nonzero(differ(values[:-1], values[1:]))
    lower, upper = samples[at], samples[at + 1]
    for _ in range(100):
        middle = lower + 0.5 * (upper - lower)
        if len(middle) > MOST:
            return None
        if not ((lower < middle) & (middle < upper)).any():
            break
        before, between, after = np.split(function(np.concatenate([lower, middle, upper])), 3)
        kept = np.concatenate([differ(before, between), differ(between, after)])
        lower, upper = np.concatenate([lower, middle])[kept], np.concatenate([middle, upper])[kept]
    return lower, upper


def _scale(values: Array, samples: Array) -> Callable[[Array], Array]:
    """What a function's errors are measured against, at each of its values: at most its range.

    Beside a tall, thin peak that would lose much of its integral. There it is the distance from the usual value, but
    no less than the average distance.
    """
    finite = np.isfinite(values)
    usual = np.median(values[finite]) if finite.any() else 0.0
    values = np.where(finite, values, usual)
    extent, rounding = np.ptp(values), 1e-12 / TOLERANCE * np.abs(values).max()
    distances = np.abs(values - usual)
    average = np.average(np.minimum(distances[:-1], distances[1:]), weights=np.diff(samples))
    least = max(average, 1e-6 * extent)
    return lambda value: np.minimum(4 * np.maximum(np.abs(value - usual), least), extent) + rounding


def _resolved(
    functions: Sequence[Node], time: Node, order: int, edges: Array, samples: Array, longest: float
) -> list[Array]:
    """Rows of (start, end, longest step). Intervals are halved until each function's series holds across them."""
    width = symbol("width")
    taylor = Taylor({time: [time, width]})
    series = list(zip(*(taylor.coefficients(functions, k) for k in range(order)), strict=True))
    scales = [_scale(_at(function, time, samples), samples) for function in functions]

    rows, lower, upper = [], edges[:-1], edges[1:]
    for depth in range(48):
        # Each interval is tried at the samples inside it and at two points of its own, short of a switch at its end.
        last = upper - 4 * MARGIN * np.abs(upper)
        points = np.concatenate([samples, 0.5 * (lower + upper), lower + 0.999 * (upper - lower)])
        owner = np.searchsorted(lower, points, side="right") - 1
        inside = (owner >= 0) & (points < last[owner]) & (points > lower[owner])
        points, owner = points[inside], owner[inside]
        strays = np.zeros(len(lower), dtype=bool)
        for function, terms, scale in zip(functions, series, scales, strict=True):
            (predicted,) = evaluate([sum(terms)], {time: lower[owner], width: points - lower[owner]})
            # A series fails at a cusp, as that of √max(t, 0) does all the way up to it.
            predicted = np.where(np.isfinite(predicted), predicted, _at(function, time, lower[owner]))
            actual = _at(function, time, points)
            with np.errstate(invalid="ignore"):
                strays[owner[np.isfinite(actual) & ~(np.abs(predicted - actual) <= TOLERANCE * scale(actual))]] = True
        strays &= depth < 47 and len(lower) < MOST
        rows.append(np.column_stack([lower, upper, upper - lower if depth else 0 * lower + longest])[~strays])
        lower, upper = lower[strays], upper[strays]
        if not len(lower):
            break
        middle = 0.5 * (lower + upper)
        lower, upper = np.column_stack([lower, middle]).ravel(), np.column_stack([middle, upper]).ravel()
    return rows
