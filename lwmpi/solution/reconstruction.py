"""The state between the nodes: an element's polynomial, as far as that is admissible.

A polynomial through admissible nodes need not be admissible between them. Each node is also the mean of a subcell, and
a point falls back on the subcell that it lies in. Probes, `at`, plots and exports all take their values from here.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from lwmpi.ad.graph import topological
from lwmpi.ad.roots import argument
from lwmpi.files.admissible_set import AdmissibleSet, BoundGroup, evaluated
from lwmpi.files.header import Header
from lwmpi.mesh.basis import along, differentiation, gauss, interpolation, modal
from lwmpi.mesh.shapes import in_space
from lwmpi.solution.limiting import ROUNDING, bounded_share, in_proportion, node_axes, on_shore, toward

THIN_RATIO = 0.5
"""Dividing by a density that is this share of its usual size doubles the error of what is divided."""
RINGING = 0.05
"""Nodal values whose highest Legendre mode is over this share of their size do not resolve a smooth function."""

Basis: TypeAlias = Callable[[int, np.ndarray], np.ndarray]
"""From a degree and reference points [...] to each node's weight there, [..., node]."""
Points: TypeAlias = Sequence[np.ndarray]
"""For each axis, the lines of a grid on [0, 1]: [element, point], or [1, point] if all elements have the same."""


def lagrange(degree: int, points: np.ndarray) -> np.ndarray:
    return interpolation(gauss(degree + 1)[0], points)


def hats(degree: int, points: np.ndarray) -> np.ndarray:
    """Linear between the nodes, and constant beyond the outer ones."""
    return np.stack([np.interp(points, gauss(degree + 1)[0], unit) for unit in np.eye(degree + 1)], axis=-1)


def subcells(degree: int, points: np.ndarray) -> np.ndarray:
    """Constant in each node's subcell, whose width is the node's quadrature weight."""
    return np.asarray(np.eye(degree + 1)[np.searchsorted(np.cumsum(gauss(degree + 1)[1])[:-1], points)])


def interpolated(basis: Basis, values: np.ndarray, points: Points) -> np.ndarray:
    """From [element, node…, component] to [element, point…, component]. No element's bits depend on the others."""
    for axis, lines in enumerate(points):
        weights, nodal = basis(values.shape[-2 - axis] - 1, lines), np.moveaxis(values, -2 - axis, 0)[:, :, None]
        weights = np.moveaxis(weights, -1, 0)[(..., *[None] * (values.ndim - 2))]
        result = weights[0] * nodal[0]
        for weight, at_node in zip(weights[1:], nodal[1:], strict=True):
            result += weight * at_node
        values = np.moveaxis(result, 1, -2 - axis)
    return values


def is_piecewise(header: Header, states: np.ndarray) -> np.ndarray:
    """[..., 1, …, 1]: whether each element is partly dry. The scheme then works on its subcells alone."""
    admissible, dimension = header.admissible_set, header.mesh.dimension
    shore = on_shore(admissible, states, dimension)
    if shore.any():
        depths = admissible.constraints_at(states)[..., np.flatnonzero(admissible.may_vanish)]
        shore &= (depths > 0).any((*node_axes(dimension), -1), keepdims=True)
    return shore


def with_slopes(header: Header, states: np.ndarray, tangents: Sequence[Sequence[np.ndarray]] | None) -> np.ndarray:
    """[element, node…, component]: the states, and then their slopes along each axis.

    `tangents` are those of a curved mesh at the nodes. Where an element is partly dry its variables have no slopes.
    """
    mesh, matrix = header.mesh, differentiation(gauss(header.degree + 1)[0])
    slopes = [along(matrix, states, -2 - axis) for axis in range(mesh.dimension)]
    if tangents is None:
        slopes = [slope / width for slope, width in zip(slopes, mesh.spacing, strict=True)]
    else:
        slopes = list(in_space([[part[..., None] for part in row] for row in tangents], slopes))
    flat = is_piecewise(header, states) & (np.arange(header.width) < len(header.variables))
    return np.concatenate([states, *(np.where(flat, 0.0, slope) for slope in slopes)], axis=-1)


def reconstructed(header: Header, states: np.ndarray, points: Points, joined: np.ndarray | None = None) -> np.ndarray:
    """From [element, node…, component] to [element, point…, component]. Slopes may follow the state's components.

    Elements that are `joined` have their nodes joined linearly, in place of the polynomial.
    """
    admissible, axes = header.admissible_set, node_axes(len(points))
    values = interpolated(lagrange, states, points)
    if joined is not None and joined.any():
        values[joined] = interpolated(hats, states[joined], _of(points, joined))
    doubtful = is_piecewise(header, states) | _is_spurious(header, states, values, points)
    too_fast = _is_too_fast(header, states, values)
    if not (doubtful.any() or too_fast.any() or admissible.groups):
        return values
    nearest = interpolated(subcells, states, points)
    if too_fast.any():
        carried = tuple(v for v in range(len(header.variables)) if v != admissible.depth)
        values = np.where(too_fast, in_proportion(BoundGroup((), carried, admissible.depth), values, nearest), values)
    values = np.where(doubtful, nearest, values)
    for group in admissible.groups:
        at_nodes = admissible.bounds_at(states, group.bounds)
        slack = ROUNDING * np.abs(at_nodes).max((*axes, -1), keepdims=True)
        # A bound that a source or a boundary has broken at the nodes is not to be hidden between them.
        holds = (at_nodes >= -slack).all((*axes, -1), keepdims=True)
        for part in _parts(admissible, group):
            safe = in_proportion(part, values, nearest)
            values = toward(safe, values, np.where(holds, bounded_share(admissible, part, safe, values), 1.0))
        # A bound of any other form than a fraction's may need more than its own variables changed.
        broken = holds & (admissible.bounds_at(values, group.bounds) < -2 * slack).any(-1, keepdims=True)
        values = np.where(broken, nearest, values)
    return np.where(_is_spurious(header, states, values, points), nearest, values) if admissible.groups else values


def _is_spurious(header: Header, states: np.ndarray, values: np.ndarray, points: Points) -> np.ndarray:
    """[element, point…, 1]: where values between admissible nodes are not admissible, or are so only just: a constraint
    dips far below the line between the nodes, and what is divided by it outgrows the nodes' values."""
    admissible, axes = header.admissible_set, node_axes(header.mesh.dimension)
    finite = np.isfinite(evaluated(header.to_primitives, values)).all(axis=-1)
    bad = ~(finite & admissible.meets_constraints(values))[..., None]
    usual = interpolated(hats, admissible.constraints_at(states), points)
    thin = (admissible.constraints_at(values) < THIN_RATIO * usual).any(-1, keepdims=True)
    if thin.any():
        bad |= thin & _outgrows_nodes(header, states, values)
    return np.asarray(bad & admissible.meets_constraints(states)[..., None].all(axes, keepdims=True))


def _is_too_fast(header: Header, states: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The same for water that is shallow at one end of its element. It takes its subcell's velocity alone."""
    if (depth := header.admissible_set.depth) is None:
        return np.zeros(1, dtype=bool)
    axes, depths = node_axes(header.mesh.dimension), states[..., [depth]]
    thin = np.minimum(values[..., [depth]], depths.min(axes, keepdims=True)) < THIN_RATIO * depths.max(
        axes, keepdims=True
    )
    return np.asarray(thin & _outgrows_nodes(header, states, values) if thin.any() else thin)


def _outgrows_nodes(header: Header, states: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where a primitive has over twice the size that it has at the nodes, or just more than that if they ring."""
    axes, highest = node_axes(header.mesh.dimension), modal(states.shape[-2])[-1:]
    nodal = evaluated(header.to_primitives, states)
    sizes = np.abs(nodal).max(axes, keepdims=True)
    modes = np.max([np.abs(along(highest, nodal, axis)).max(axes, keepdims=True) for axis in axes], axis=0)
    # A velocity that is rounding alone has any size.
    most = np.where(modes > RINGING * sizes, sizes, 2 * sizes) + ROUNDING**0.5 * sizes.max(-1, keepdims=True)
    return np.asarray((np.abs(evaluated(header.to_primitives, values)) > most).any(-1, keepdims=True))


def _parts(admissible: AdmissibleSet, group: BoundGroup) -> list[BoundGroup]:
    """A group's bounds on single variables, so that the others keep their order, and then the whole group."""
    alone: dict[int, list[int]] = {}
    for index in group.bounds if len(group.moved) > 1 else ():
        nodes = set(topological([admissible.bounds.outputs[index]]))
        if len(read := [v for v in group.moved if argument(v) in nodes]) == 1:
            alone.setdefault(read[0], []).append(index)
    return [*(BoundGroup(tuple(bounds), (v,), group.carrier) for v, bounds in alone.items()), group]


def _of(points: Points, chosen: np.ndarray) -> Points:
    return [lines[chosen] if len(lines) > 1 else lines for lines in points]
