"""Filling in the chunks' geometry. Every number depends on its own element alone, whichever rank and lane has it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lwmpi.equations.base import State
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array, along
from lwmpi.mesh.checks import handedness
from lwmpi.mesh.shapes import determinant
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.problems.fields import fields_on_side
from lwmpi.scheme.diffusion import inverse_area, penalty, skew_of, stiffening
from lwmpi.solver.case import Case
from lwmpi.solver.layout import Layout
from lwmpi.solver.records import Part
from lwmpi.solver.routines.model import Model

PIECE_NODES = 16384


@dataclass(frozen=True)
class ThinnestElement:
    """Its least width, and its centre."""

    width: float
    place: tuple[float, ...]


def thinnest(model: Model, mesh: AnyMesh, numbers: Array, geometry: Array) -> ThinnestElement | None:
    """Of these elements, from their [element, slot]. On a plain box all are alike."""
    if not model.curved:
        return None
    inverse_widths = geometry[:, model.metrics.crossing.table[:, -1]].reshape(len(numbers), -1).max(axis=1)
    at = inverse_widths.argmax(keepdims=True)
    centre = mesh.coordinates(mesh.addresses(numbers[at]), model.element.degree, np.array([0.5]))
    return ThinnestElement(1 / float(inverse_widths.max()), tuple(each.item() for each in centre))


def fill_geometry(geometry: Array, model: Model, case: Case, layout: Layout) -> None:
    """`geometry` is [chunk, slot, lane]."""
    mesh, piece = case.mesh, max(1, PIECE_NODES // (model.element.nodes * layout.lanes))
    sign = handedness(mesh, model.element.degree) if model.curved else 1.0
    for first in range(0, len(geometry), piece):
        chunks = slice(first, first + piece)
        write_metrics(geometry[chunks], model, case, np.array(mesh.addresses(layout.elements[chunks])), sign)
        geometry[chunks, model.metrics.volume.start] *= layout.counted(chunks)


def write_metrics(geometry: Array, model: Model, case: Case, indices: Array, sign: float) -> None:
    """For the elements with these [axis, chunk, lane] indices, of that handedness. The `case` is not on symbols."""
    mesh = case.mesh
    if model.curved:
        parts, volume = _curved(model, mesh, list(indices), sign)
    else:
        parts = [(model.metrics.index, np.moveaxis(indices, 0, -1))]
        volume = np.full(indices[0].shape, np.prod(mesh.spacing))
    for part, values in [*parts, (model.metrics.volume, volume)]:
        if part:
            geometry[:, part.slots] = values.reshape(*indices.shape[1:], -1).transpose(0, 2, 1)
    for part, kinds, function in (
        (model.metrics.side_fields, WITH_STATE, partial(fields_on_side, case.problem)),
        (model.metrics.starts_dry, {Boundary.OUTFLOW}, partial(_starts_dry, case)),
    ):
        for side in case.sides_of(kinds) if part else ():
            beyond = mesh.neighbours(np.ravel_multi_index(tuple(indices), mesh.elements, order="F"), side.face)[0]
            chunks, lanes = np.nonzero(beyond == ~mesh.side_names.index(side.name))
            if not len(chunks):
                continue
            shapes = mesh.shapes(list(indices[:, chunks, lanes]), model.element.degree)
            x = map(shapes.coordinates, model.element.face_grids(side.axis, side.end))
            slots = np.split(part.table, 2 * mesh.dimension)[side.face].T[:, None]
            for slot, values in zip(slots, function(*x), strict=True):
                geometry[chunks[:, None], slot, lanes[:, None]] = values.reshape(len(chunks), -1)


def _starts_dry(case: Case, x: State, nearest: State) -> Array:
    """[1, element, point…]: whether the initial depth is zero at the nodes that are `nearest` to points on a side."""
    try:
        return np.broadcast_to(case.initial(nearest)[0] == 0, (1, *x[0].shape))
    except Exception:  # `initial` may be made for whole blocks only; if it is at fault, the start says so
        return np.zeros((1, *x[0].shape))


def _curved(
    model: Model, mesh: AnyMesh, indices: Sequence[Array], sign: float
) -> tuple[list[tuple[Part, Array]], Array]:
    """Each part as [chunk, lane, item…, component], and the volumes."""
    element, metrics, axes = model.element, model.metrics, range(mesh.dimension)
    shapes, inside = mesh.shapes(indices, element.degree), [element.points] * mesh.dimension

    def vectors(components: Sequence[Array]) -> Array:
        """[chunk, lane, point, component]"""
        return np.stack([component.reshape(*indices[0].shape, -1) for component in components], -1)

    def average(values: Array, dimension: int) -> Array:
        return along(element.tensor_weights(dimension)[None], values, 2)[:, :, 0]

    metric = sign * np.stack([vectors(shapes.metric(inside, axis)) for axis in axes], -2)
    jacobian = sign * determinant(shapes.tangents(inside)).reshape(metric.shape[:3])
    volume = average(jacobian, mesh.dimension)
    widths = (_length(metric) / jacobian[..., None, None]).max(axis=2)
    faces = [(axis, element.face_grids(axis, end)[0]) for axis in axes for end in (0, 1)]
    normals = [sign * vectors(shapes.metric(grid, axis)) for axis, grid in faces]
    skew = (
        skew_of(np.moveaxis(_unit(metric), (-2, -1), (0, 1))).max(axis=2)[..., None] if model.physics.diffuses else 1.0
    )
    factor = stiffening(element.degree, model.diffusion.coupled_axes, mesh.dimension, skew)
    parts = [
        (metrics.penalty, penalty(element.degree) * factor * widths[..., 0]),
        (metrics.inverse_area, inverse_area([widths[..., axis, :] for axis in axes], factor)),
        (metrics.crossing, np.concatenate([_unit(average(metric, mesh.dimension)), widths], -1)),
        (metrics.inverse_jacobian, 1 / jacobian),
        (metrics.density, jacobian / volume[..., None]),
        (metrics.metric, metric),
        (metrics.normal, np.stack([np.concatenate([_unit(n), _length(n)], -1) for n in normals], 2)),
        (metrics.overall, np.stack([_unit(average(n, mesh.dimension - 1)) for n in normals], 2)),
    ]
    if metrics.position:
        parts.append((metrics.position, vectors(shapes.coordinates(inside))))
    if metrics.face_position:
        parts.append((metrics.face_position, np.stack([vectors(shapes.coordinates(grid)) for _, grid in faces], 2)))
    return parts, volume


def _length(vectors: Array) -> Array:
    return np.asarray(np.sqrt(sum(vectors[..., i, None] ** 2 for i in range(vectors.shape[-1]))))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / _length(vectors))
