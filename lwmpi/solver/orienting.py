"""How a neighbour's record becomes a ghost's, where the two see their face differently."""

from __future__ import annotations

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.orientations import ROTATED, aligned, beyond_face, their_points
from lwmpi.solver.kernels.arrays import Transforms
from lwmpi.solver.records import Part
from lwmpi.solver.routines.model import Model


def kinds_of(faces: Array, orientations: Array) -> Array:
    """A number for each pair of a face and its turn, and 0 where the record is copied as it is."""
    return np.where(orientations == aligned(faces), 0, 1 + 8 * orientations + faces)


def of_traces(model: Model, kinds: Array) -> Transforms:
    """Points are put in the face's own order. What is along its normal changes sign if that is reversed."""
    trace, dimension, size = model.trace, model.needs.dimension, model.needs.variables
    slots, signs = np.tile(np.arange(trace.size), (len(kinds), 1)), np.ones((len(kinds), trace.size))
    for row, (face, orientation) in enumerate(_pairs(kinds), 1):
        for part in vars(trace).values():
            if isinstance(part, Part) and part.count == model.element.face_points:
                slots[row, part.slots] = _slots(part)[
                    their_points(model.element.order, dimension)[orientation % 8]
                ].ravel()
        if beyond_face(orientation) % 2 == face % 2:
            for along in (
                *map(_slots, (trace.flux, trace.diffusive, trace.overall)),
                _slots(trace.normal)[:, :dimension],
            ):
                signs[row, along] = -1.0

    slopes = _slots(trace.gradient).reshape(-1, dimension, size)
    states = [
        _slots(part) for part in (trace.solution, trace.flux, trace.mean, trace.nearest, trace.second, trace.reserve)
    ]
    diffusive = np.full((trace.diffusive.count, size), -1)
    diffusive[:, model.needs.diffused] = _slots(trace.diffusive)
    vectors = [_vectors(model, rows) for rows in (*states, diffusive, slopes.reshape(-1, size))]
    vectors += [_slots(part)[:, :dimension] for part in (trace.normal, trace.overall)] + [slopes.swapaxes(1, 2)]
    return _transforms(model, kinds, slots, signs, vectors, _slots(trace.position))


def of_summaries(model: Model, kinds: Array) -> Transforms:
    """A ghost has its neighbour's values on their common face where a straight neighbour would."""
    summary, points = model.summary, model.element.face_points
    slots, edges = np.tile(np.arange(summary.shared), (len(kinds), 1)), _slots(summary.edges)
    for row, (face, orientation) in enumerate(_pairs(kinds), 1):
        theirs = (
            beyond_face(orientation) * points
            + their_points(model.element.order, model.needs.dimension)[orientation % 8]
        )
        slots[row, edges[(face ^ 1) * points + np.arange(points)]] = edges[theirs]
    vectors = [_vectors(model, edges)] if model.needs.watched > 1 or model.needs.edge_states else []
    return _transforms(model, kinds, slots, np.ones(slots.shape), vectors, edges[:0])


def _pairs(kinds: Array) -> list[tuple[int, Array]]:
    """The first kind is 0."""
    return [(int(kind - 1) % 8, (kind - 1) // 8) for kind in kinds[1:]]


def _slots(part: Part) -> Array:
    return np.arange(part.slots.start, part.slots.stop).reshape(part.count, part.width)


def _vectors(model: Model, states: Array) -> Array:
    """The slots of the equation's vectors in each row of slots for the variables."""
    vectors = [vector for vector in model.physics.vectors if max(vector) < states.shape[1]]
    found = states[:, vectors] if vectors and states.size else np.zeros((0, model.needs.dimension), dtype=int)
    return np.asarray(found[(found >= 0).all(axis=-1)])


def _transforms(
    model: Model, kinds: Array, slots: Array, signs: Array, vectors: list[Array], points: Array
) -> Transforms:
    dimension = model.needs.dimension
    rotations = np.maximum(kinds - 1, 0) // 8 // ROTATED
    rows = [each.reshape(-1, dimension) for each in (*vectors, points)]
    return Transforms(
        slots=slots.astype(np.uint32),
        signs=signs,
        rotations=rotations.astype(np.uint32),
        motions=np.ascontiguousarray(model.case.mesh.motions),
        vectors=np.ascontiguousarray(np.concatenate(rows), dtype=np.uint32),
        first_point=sum(map(len, rows[:-1])),
    )
