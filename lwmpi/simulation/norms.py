"""Norms of the error against a problem's exact solution."""

from collections.abc import Iterator
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from lwmpi.equations.return_checks import from_primitives
from lwmpi.mesh.basis import along, gauss, interpolation
from lwmpi.mesh.box import Box
from lwmpi.parallel.reductions import largest, total
from lwmpi.parallel.world import World
from lwmpi.simulation.result import Norms
from lwmpi.user_errors import user_errors

if TYPE_CHECKING:
    from lwmpi.solver.case import Case


def error_norms(world: World, case: "Case", box: Box, conserved: np.ndarray, time: float) -> dict[str, Norms]:
    """The norms for every conserved and primitive variable, from each rank's box of the solution. Collective.

    l1, l2 and linf are taken at N + 4 Gauss points a direction, and the integrals are divided by the area, inside the
    root for l2. relative_l1 is ∫|u - exact| / ∫|exact|, taken at the nodes.
    """
    degree, dimension = case.scheme.degree, case.mesh.dimension
    names = list(dict.fromkeys((*case.equation.variables, *case.equation.primitives)))
    fine, nodal = _Quadrature(case, degree + 4, time), _Quadrature(case, degree + 1, time)
    sums, peaks = np.zeros((5, len(names))), np.zeros(len(names))
    # Small pieces keep the work arrays a small part of the solution, and large ones keep Python's overhead down.
    points = int(np.clip(conserved.size // 128, 2048, 16384))
    with world.together(), user_errors(), np.errstate(all="ignore"):
        for piece in box.pieces(max(1, points // (degree + 4) ** dimension)):
            values = conserved[piece.within(box)]
            for i, (weights, error, _) in enumerate(fine.compare(piece, values)):
                sums[:3, i] += weights.sum(), (weights * error).sum(), (weights * error * error).sum()
                peaks[i] = max(peaks[i], error.max())
            for i, (weights, error, exact) in enumerate(nodal.compare(piece, values)):
                sums[3:, i] += (weights * error).sum(), (weights * np.abs(exact)).sum()
    area, first, second, missed, size = total(world, sums)
    # A maximum may drop a NaN; a sum never does.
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


class _Quadrature:
    """`count` Gauss points a direction in each element."""

    def __init__(self, case: "Case", count: int, time: float) -> None:
        self._case, self._time = case, time
        self._points, weights = gauss(count)
        self._weights = reduce(np.multiply.outer, [weights] * case.mesh.dimension)
        nodes, _ = gauss(case.scheme.degree + 1)
        self._from_nodes = [] if count == len(nodes) else [interpolation(nodes, self._points)] * case.mesh.dimension

    def compare(self, piece: Box, conserved: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each conserved variable and then each other primitive: the weights, |u - exact| and exact."""
        case, equation = self._case, self._case.equation
        coordinates, jacobian = case.mesh.points(piece, case.scheme.degree, self._points)
        weights = jacobian * self._weights
        computed = list(np.moveaxis(conserved, -1, 0))
        for axis, matrix in enumerate(self._from_nodes):
            computed = [along(matrix, values, -1 - axis) for values in computed]
        exact = case.exact(coordinates, self._time)
        expected = from_primitives(equation, exact, case.fields(coordinates))
        pairs = dict(zip(equation.variables, zip(computed, expected, strict=False), strict=True))
        for name, *pair in zip(
            equation.primitives, equation.to_primitives(case.physics.own(computed)), exact, strict=True
        ):
            pairs.setdefault(name, tuple(pair))
        for found, wanted in pairs.values():
            yield weights, np.abs(np.subtract(found, wanted)), wanted
