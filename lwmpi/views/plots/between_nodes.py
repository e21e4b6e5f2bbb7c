"""The values that a figure shows between the nodes.

They are those of `at`, except in elements that the limiter has blended. There the nodes hold subcell averages, a
polynomial through which would ring, so they are joined linearly. On a shore they are not, or a lake would climb it.
"""

import math
from dataclasses import dataclass

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import along, gauss
from lwmpi.solution.fields import Fields, alpha_name, needs_slopes
from lwmpi.solution.nodal import NodalSolution, at_points, elements_of
from lwmpi.solution.reconstruction import Points, hats, interpolated, is_piecewise, reconstructed
from lwmpi.views.plots.cut import Cut

SAMPLES_ACROSS = 600
"""A mesh with fewer nodes than this along its longer side is sampled between them."""


@dataclass(frozen=True)
class Grid:
    """Cells that divide each node's subcell evenly. `edges` and `points` are on the reference interval."""

    solution: NodalSolution
    division: int

    @classmethod
    def of(cls, solution: NodalSolution) -> "Grid":
        nodes = solution.mesh.across * (solution.degree + 1)
        return cls(solution, math.ceil(SAMPLES_ACROSS / nodes))

    @property
    def edges(self) -> np.ndarray:
        weights = gauss(self.solution.degree + 1)[1]
        return np.concatenate([[0.0], np.cumsum(np.repeat(weights / self.division, self.division))])

    @property
    def points(self) -> np.ndarray:
        """The cells' centres, or the nodes if there is one cell for each."""
        return gauss(self.solution.degree + 1)[0] if self.division == 1 else (self.edges[:-1] + self.edges[1:]) / 2

    def values(self, variable: str) -> np.ndarray:
        """[element y, element x, point y, point x]"""
        solution = self.solution
        joined = self.joined(nodal(solution, variable))
        if self.division == 1 or variable not in solution:
            return joined
        smooth = solution.sample(self.points)[variable]
        blended = (solution.alpha > 0)[(..., *[None] * solution.mesh.dimension)]
        blended = blended & ~is_piecewise(solution.header, elements_of(solution).whole())[..., 0]
        return np.where(blended | ~np.isfinite(smooth), joined, smooth)

    def joined(self, values: np.ndarray) -> np.ndarray:
        """Values at the nodes, interpolated linearly to the points."""
        for axis in range(self.solution.mesh.dimension if self.division > 1 else 0):
            values = along(hats(self.solution.degree, self.points), values, -1 - axis)
        return values

    def corners(self) -> list[np.ndarray]:
        """x and y of the cells' corners, as [row, column]."""
        mesh, size = self.solution.mesh, len(self.edges)
        if len(mesh.elements) == 1:
            return [
                each.reshape(-1, size)
                for each in mesh.coordinates(mesh.box.indices(), self.solution.degree, self.edges)
            ]
        # Each element repeats the last edge of the one before.
        rows, columns = (np.delete(np.arange(n * size), np.s_[size::size]) for n in mesh.elements[::-1])
        coordinates = mesh.points(mesh.box, self.solution.degree, self.edges)[0]
        return [as_image(coordinate)[np.ix_(rows, columns)] for coordinate in coordinates]


def nodal(solution: NodalSolution, variable: str) -> np.ndarray:
    if variable == alpha_name(solution):
        spread = (..., *[None] * solution.mesh.dimension)
        return np.broadcast_to(solution.alpha[spread], solution.conserved.shape[:-1])
    return solution[variable]


def as_image(values: np.ndarray) -> np.ndarray:
    """From [element y, element x, point y, point x] to [row, column].

    The elements of a file are stacked, with a blank row from each to the next.
    """
    if values.ndim == 3:
        return np.pad(values, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, values.shape[2])[:-1]
    return values.transpose(0, 2, 1, 3).reshape(values.shape[0] * values.shape[2], -1)


def profile(solution: NodalSolution, variable: str, cut: Cut | None) -> tuple[np.ndarray, np.ndarray]:
    """Positions and values along a 1-D solution or a cut, with NaN outside the domain."""
    mesh, degree = solution.mesh, solution.degree
    if cut is None or mesh.dimension == 1:
        grid = Grid.of(solution)
        return mesh.points(mesh.box, degree, grid.points)[0][0].ravel(), grid.values(variable).ravel()
    positions, coordinates = cut.points(solution, max(SAMPLES_ACROSS, 2 * mesh.across * (degree + 1)))
    indices, reference, inside = mesh.locate(coordinates, degree)
    if not inside.any():
        raise InputError(f"the cut {cut} misses the domain of {solution.path}.")
    alpha = solution.alpha[indices[::-1]]
    if variable not in solution:
        return positions, np.where(inside, alpha, np.nan)
    header = solution.header

    def shown(states: np.ndarray, points: Points, numbers: np.ndarray) -> np.ndarray:
        smooth = Fields(header, reconstructed(header, states, points), ())[variable][..., None]
        joined = interpolated(hats, Fields(header, states, ())[variable][..., None], points)
        blended = (solution.alpha.ravel()[numbers] > 0).reshape(smooth.shape) & ~is_piecewise(header, states)
        return np.where(blended | ~np.isfinite(smooth), joined, smooth)

    values = at_points(solution, indices, reference, needs_slopes(header, variable), shown)[:, 0]
    return positions, np.where(inside, values, np.nan)


def steepness(solution: NodalSolution, values: np.ndarray) -> np.ndarray:
    """|∇values| at the nodes. On a box, differences between nodes see the jumps at faces too."""
    is_box = values.ndim == 4
    if (min(solution.mesh.elements) if is_box else 1) * (solution.degree + 1) < 2:
        raise InputError("a schlieren picture needs at least two nodes in each direction.")
    arrays = (as_image(each) if is_box else each for each in (values, *solution.coordinates))
    (q_j, q_i), (x_j, x_i), (y_j, y_i) = (np.gradient(each, axis=(-2, -1)) for each in arrays)
    image = np.hypot(q_i * y_j - q_j * y_i, q_j * x_i - q_i * x_j) / np.abs(x_i * y_j - x_j * y_i)
    if not is_box:
        return np.asarray(image)
    rows, columns, size, _ = values.shape
    return np.asarray(image.reshape(rows, size, columns, size).transpose(0, 2, 1, 3))
