"""Refusing a mesh that cannot carry a solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array, gauss, lobatto
from lwmpi.mesh.box import Box
from lwmpi.mesh.mesh import Mesh
from lwmpi.mesh.shapes import determinant

KEY = "mesh.mapping"
PIECE_POINTS = 32768


def describe_place(coordinates: Sequence[Array], index: tuple[int, ...]) -> str:
    return ", ".join(f"{name} = {c[index]:.6g}" for name, c in zip("xyz", coordinates, strict=False))


def describe_point(point: Array) -> str:
    return describe_place(list(point), ())


def first_true(mask: Array) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(mask.argmax(), mask.shape))


def handedness(mesh: AnyMesh, degree: int) -> float:
    """1, or -1 for a mapping that mirrors a 2-D or 3-D box. A few elements vote, so that a fold does not decide."""
    if not isinstance(mesh, Mesh):
        return 1.0
    indices = np.meshgrid(*(np.linspace(0, count - 1, 9).astype(int) for count in mesh.elements))
    _, tangents = mesh.sample(indices, degree, [np.array([0.5])] * mesh.dimension)
    return -1.0 if mesh.dimension > 1 and np.nansum(determinant(tangents)) < 0 else 1.0


def check_mapping(mesh: AnyMesh, box: Box, degree: int) -> None:
    """Raise an InputError, with the place, if an element of the box folds, or periodic sides do not match."""
    if not mesh.curved:
        return
    with np.errstate(all="ignore"):
        sign = handedness(mesh, degree)
        points = np.union1d(gauss(degree + 1)[0], lobatto(degree + 2))
        grid = [points] * mesh.dimension
        for piece in box.pieces(max(1, PIECE_POINTS // len(points) ** mesh.dimension)):
            shapes = mesh.shapes(piece.indices(), degree)
            if (bad := ~(sign * determinant(shapes.tangents(grid)) > 0)).any():
                at, coordinates = first_true(bad), shapes.coordinates(grid)
                if not isinstance(mesh, Mesh):
                    raise InputError(
                        f"an element is inverted, folded or collapsed at {describe_place(coordinates, at)}, at degree "
                        f"{degree}. Mesh it more finely there, or let Gmsh mend it with Mesh.HighOrderOptimize = 1.",
                        "mesh.file",
                    )
                element = [int(index[at[: len(piece.shape)]]) for index in piece.indices()]
                element = element if len(element) > 1 else list(map(int, mesh.addresses(np.array(element[0]))))
                fault = "folds or collapses" if np.isfinite(coordinates[0][at]) else "is not finite"
                raise InputError(
                    f"the mapping {fault} in element {element}, at {describe_place(coordinates, at)}. "
                    f"Its Jacobian must {'keep one sign' if mesh.dimension > 1 else 'be positive in 1-D'}. Make it "
                    "gentler or use more elements, and leave out any polar axis, as by a small inner radius.",
                    KEY,
                )
        box = box if len(box.shape) == len(mesh.elements) else mesh.box
        for axis in range(mesh.dimension):
            if isinstance(mesh, Mesh) and mesh.periodic[axis] and box.start[axis] == 0:
                _check_sides(mesh, box, degree, axis)


def _check_sides(mesh: Mesh, box: Box, degree: int, axis: int) -> None:
    def sides(elements: Box) -> list[Array]:
        ends = []
        for side in (0, 1):
            indices, grid = list(elements.indices()), [lobatto(max(degree, 1) + 1)] * mesh.dimension
            indices[axis], grid[axis] = indices[axis] + side * (mesh.elements[axis] - 1), np.array([float(side)])
            ends.append(np.array(mesh.shapes(indices, degree).coordinates(grid)))
        return ends

    corner = sides(Box((0,) * mesh.dimension, (1,) * mesh.dimension))
    shift = (corner[1] - corner[0])[(slice(None), *[slice(1)] * 2 * mesh.dimension)]
    lower, upper = sides(Box(box.start, tuple(1 if i == axis else count for i, count in enumerate(box.shape))))
    gaps = np.abs(upper - lower - shift).max(axis=0)
    if (bad := gaps > 1e-11 * max(np.abs(ends).max() for ends in (lower, upper, *corner))).any():
        at = first_true(bad)
        raise InputError(
            f"the periodic sides along {'xyz'[axis]} do not match: the point {describe_place(list(lower), at)} has "
            f"its partner at {describe_place(list(upper), at)}, which is {gaps[at]:.3g} from where the corners' shift "
            "would put it. The sides may differ by one shift only, and not by a turn.",
            KEY,
        )
