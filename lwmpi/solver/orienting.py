"""How a neighbour's record becomes a ghost's, where the two see their face differently."""

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.orientations import ROTATED, aligned, beyond_face, their_points
from lwmpi.solver.kernels.arrays import Transforms
from lwmpi.solver.records import At, Record


def kinds_of(faces: Array, orientations: Array) -> Array:
    """A number for each pair of a face and its orientation, and 0 where the record is copied as it is."""
    return np.where(orientations == aligned(faces), 0, 1 + 8 * orientations + faces)


def transforms(record: Record, motions: Array, kinds: Array) -> Transforms:
    """A ghost has its values where an aligned neighbour would: in the face's own order of points, and along its own
    normal. The first of the `kinds` is 0."""
    slots, signs = np.tile(np.arange(record.shared), (len(kinds), 1)), np.ones((len(kinds), record.shared))
    element, (orientations, faces) = record.element, np.divmod(np.maximum(kinds - 1, 0), 8)
    for row in range(1, len(kinds)):
        face, beyond = faces[row], beyond_face(orientations[row])
        points = their_points(element.order, element.dimension)[orientations[row] % 8]
        for part in record.shared_parts():
            if part.at is At.FACE:
                slots[row, part.table] = part.table[points]
            elif part.at is At.ALL_FACES:
                by_face = part.table.reshape(2 * element.dimension, len(points), -1)
                slots[row, by_face[face ^ 1]] = by_face[beyond, points]
            if beyond % 2 == face % 2:
                signs[row, part.table[:, list(part.item.odd)]] = -1.0

    rotated: tuple[list[Array], list[Array]] = [], []
    for part in record.shared_parts():
        rotated[part.item.is_position].extend(item[list(vector)] for vector in part.item.vectors for item in part.table)
    return Transforms(
        slots=slots.astype(np.uint32),
        signs=signs,
        rotations=(orientations // ROTATED).astype(np.uint32),
        motions=np.ascontiguousarray(motions),
        vectors=np.array(rotated[0] + rotated[1], dtype=np.uint32).reshape(-1, element.dimension),
        first_point=len(rotated[0]),
    )
