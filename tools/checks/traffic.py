"""The halo traffic that a partition implies, counted face by face and without the solver's own bookkeeping."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np

from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.indicators import Modal
from lwmpi.solver.case import Case


def numbers_a_face(case: Case) -> int:
    """What an element sends across one face in a stage, for a gas whose flux depends on the state alone."""
    scheme, variables = case.scheme, len(case.equation.variables)
    line = variables * (scheme.degree + 1) ** (case.mesh.dimension - 1)
    numbers = 2 * line + variables  # the time averages of u and of its flux, and the element's mean
    if scheme.blends or scheme.admissibility:
        numbers += line  # the nearest nodes, for the low-order flux
    if scheme.admissibility or scheme.reconstructs:
        numbers += line  # the next nodes
    numbers += scheme.admissibility * len(case.constraint_names)  # each constraint's least value
    numbers += scheme.admissibility or scheme.reconstructs  # the element's step
    if case.sides_of({Boundary.WALL}) and (scheme.reconstructs or not case.flux._is_central):
        numbers += line // variables  # where the face is a wall
    if not scheme.blends:
        return numbers
    if isinstance(case.indicator, Modal):
        return numbers + 2  # α with the trace, and beforehand its own α
    # α with the trace. Beforehand a flag, the time, three signs of a shock, and the watched quantity's range and
    # face values.
    return numbers + 1 + 2 + 3 + 2 + 2 * case.mesh.dimension * line // variables


def predicted(case: Case, grid: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Messages and bytes that each rank sends in a step, on a Cartesian mesh."""
    if case.mesh.mapping is not None:
        raise ValueError("a curved mesh also sends its normals, which are not counted here")
    blocks = [
        np.concatenate([np.full(len(part), i) for i, part in enumerate(np.array_split(range(count), parts))])
        for count, parts in zip(case.mesh.elements, grid, strict=True)
    ]
    owner = np.ravel_multi_index(np.meshgrid(*blocks, indexing="ij"), tuple(grid), order="F")
    faces = np.zeros((prod(grid), prod(grid)), dtype=int)
    for axis, periodic in enumerate(case.mesh.periodic):
        padding = [(1, 1) if other == axis else (0, 0) for other in range(owner.ndim)]
        padded = np.pad(owner, padding, mode="wrap" if periodic else "edge")
        for start in (0, 2):
            neighbour = padded.take(range(start, start + owner.shape[axis]), axis)
            np.add.at(faces, (owner[neighbour != owner], neighbour[neighbour != owner]), 1)
    messages, faces = (faces > 0).sum(axis=1), faces.sum(axis=1)
    stages = 2 if case.scheme.method == "mdrk" else 1
    return stages * (1 + case.scheme.blends) * messages, stages * 8 * numbers_a_face(case) * faces
