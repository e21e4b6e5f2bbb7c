"""Norms of the error against a problem's exact solution."""

from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from lwmpi.blame import user_errors
from lwmpi.mesh.basis import along, gauss, interpolation
from lwmpi.mesh.box import Box
from lwmpi.output.result import Norms
from lwmpi.parallel.reductions import largest, total
from lwmpi.parallel.world import World

if TYPE_CHECKING:
    from lwmpi.solver.case import Case

_POINTS_AT_ONCE = 8192


def error_norms(world: World, case: "Case", box: Box, conserved: np.ndarray, time: float) -> dict[str, Norms]:
    """The norms for every conserved and primitive variable, from each rank's box of the solution. Collective.

    l1, l2 and linf are taken at N + 4 Gauss points a direction, and the integrals are divided by the area, inside the
    root for l2. relative_l1 is ∫|u - exact| / ∫|exact|, taken at the nodes.
    """
    degree, dimension = case.scheme.degree, case.mesh.dimension
    names = list(dict.fromkeys((*case.equation.variables, *case.equation.primitives)))
    sums, peaks = np.zeros((5, len(names))), np.zeros(len(names))
    with world.together(), user_errors(), np.errstate(all="ignore"):
        for piece in box.pieces(max(1, _POINTS_AT_ONCE // (degree + 4) ** dimension)):
            nodal = conserved[piece.within(box)]
            error, _, weights = _compare(case, piece, nodal, time, degree + 4)
            nodal_error, exact, nodal_weights = _compare(case, piece, nodal, time, degree + 1)
            sums[0] += weights.sum()
            sums[1:3] += error @ weights, np.square(error) @ weights
            sums[3:] += nodal_error @ nodal_weights, np.abs(exact) @ nodal_weights
            peaks = np.maximum(peaks, error.max(axis=1))
    area, first, second, missed, size = total(world, sums)
    # A maximum over ranks may drop a NaN; a sum never does.
    peaks = np.where(np.isnan(first), np.nan, largest(world, peaks))
    return {
        name: Norms(
            l1=float(first[i] / area[i]),
            l2=float(np.sqrt(second[i] / area[i])),
            linf=float(peaks[i]),
            relative_l1=float(missed[i] / size[i]) if size[i] else None,
        )
        for i, name in enumerate(names)
    }


def _compare(
    case: "Case", piece: Box, nodal: np.ndarray, time: float, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """|u - exact| and exact as [variable, point], and the weights, at `count` Gauss points a direction."""
    equation, degree, dimension = case.equation, case.scheme.degree, case.mesh.dimension
    points, weights = gauss(count)
    coordinates, jacobian = case.mesh.points(piece, degree, points)
    values = np.moveaxis(nodal, -1, 0)
    if count != degree + 1:
        for axis in range(dimension):
            values = along(interpolation(gauss(degree + 1)[0], points), values, -1 - axis)
    given = case.problem.exact(coordinates, time)
    primitives = equation.state(given) if isinstance(given, Mapping) else tuple(given)

    def table(conserved: tuple, primitive: tuple) -> np.ndarray:
        named = dict(zip(equation.variables, conserved, strict=True))
        for name, column in zip(equation.primitives, primitive, strict=True):
            named.setdefault(name, column)
        return np.array([np.broadcast_to(column, jacobian.shape).ravel() for column in named.values()])

    exact = table(tuple(equation.from_primitives(primitives)), primitives)
    computed = table(tuple(values), tuple(equation.to_primitives(tuple(values))))
    return np.abs(computed - exact), exact, (jacobian * reduce(np.multiply.outer, [weights] * dimension)).ravel()
