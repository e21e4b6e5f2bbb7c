"""A plane through a 3-D solution, as a 2-D solution that maps can draw."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.mesh import Mesh
from lwmpi.solution.elements import Elements
from lwmpi.solution.fields import needs_slopes
from lwmpi.solution.nodal import NodalSolution, at_points, elements_of, states_of
from lwmpi.solution.reconstruction import Points, reconstructed
from lwmpi.views.plots.cut import Plane

PIXELS = 300
"""The fewest along the longer side of a curved mesh's section."""


class CrossSection(NodalSolution):
    """`owners[row, column]` is the element of the 3-D mesh that each of its own lies in, or -1 outside the domain.

    Its `states` may be extended by their slopes in space.
    """

    def __init__(self, whole: NodalSolution, mesh: Mesh, degree: int, states: np.ndarray, owners: np.ndarray) -> None:
        header, alpha = replace(whole.header, mesh=mesh, degree=degree), whole.alpha.ravel()[owners]
        states = states.reshape(*header.dataset_shapes["conserved"][:-1], -1)
        conserved, self._extended = states[..., : header.width], states
        super().__init__(
            whole.path, header, Elements(conserved.shape, 2, conserved), np.where(owners < 0, np.nan, alpha)
        )
        self.owners = owners


def flattened(solution: NodalSolution, plane: Plane | None, variables: Sequence[str] = ()) -> NodalSolution:
    """The solution in the plane, as far as these variables need it. One that is not 3-D stays as it is."""
    if plane is None or solution.mesh.dimension < 3:
        return solution
    section = (_pixels if solution.mesh.curved else _layer)(solution, plane, needs_slopes(solution.header, *variables))
    if (section.owners < 0).all():
        raise InputError(f"the slice {plane} misses the domain of {solution.path}.")
    return section


def _layer(solution: NodalSolution, plane: Plane, extended: bool) -> CrossSection:
    """On a straight mesh, the plane has the polynomials of one layer of elements."""
    mesh, elements, kept = solution.mesh, elements_of(solution), [axis for axis in range(3) if axis != plane.axis]
    point = [plane.at if axis == plane.axis else mesh.domain[axis][0] for axis in range(3)]
    indices, reference, inside = mesh.locate(point, solution.degree)
    owners = np.arange(elements.count).reshape(solution.alpha.shape).take(indices[plane.axis], 2 - plane.axis)
    points = [gauss(solution.degree + 1)[0][None]] * 3
    points[plane.axis] = np.reshape(reference[plane.axis], (1, 1))
    pieces = [
        _shown(solution, states_of(solution, numbers, extended), points, numbers)
        for numbers in np.split(owners.ravel(), range(elements.at_once, owners.size, elements.at_once))
    ]
    flat = Mesh(tuple(mesh.domain[i] for i in kept), tuple(mesh.elements[i] for i in kept), (False, False))
    return CrossSection(solution, flat, solution.degree, np.concatenate(pieces), np.where(inside, owners, -1))


def _pixels(solution: NodalSolution, plane: Plane, extended: bool) -> CrossSection:
    """A plane crosses curved elements anyhow, so it is sampled on a grid of its own."""
    mesh, degree = solution.mesh, solution.degree
    domain = tuple(ends for axis, ends in enumerate(mesh.bounds()) if axis != plane.axis)
    sides, across = np.diff(domain).ravel(), min(max(PIXELS, 2 * mesh.across * (degree + 1)), 4 * PIXELS)
    flat = Mesh(domain, tuple(int(max(across * side / sides.max(), across / 4)) for side in sides), (False, False))
    points = [each.ravel() for each in flat.coordinates(flat.box.indices(), 0, np.array([0.5]))]
    points.insert(plane.axis, np.full(flat.box.size, plane.at))
    indices, reference, inside = mesh.locate(points, degree)
    numbers = np.ravel_multi_index(indices, mesh.elements, order="F")
    states = at_points(solution, indices, reference, extended, partial(_shown, solution))
    conserved = np.where(inside[:, None], states, np.nan)
    return CrossSection(solution, flat, 0, conserved, np.where(inside, numbers, -1).reshape(flat.elements[::-1]))


def _shown(solution: NodalSolution, states: np.ndarray, points: Points, numbers: np.ndarray) -> np.ndarray:
    """The states of `at`, but with the nodes joined linearly in a blended element."""
    return reconstructed(solution.header, states, points, joined=solution.alpha.ravel()[numbers] > 0)
