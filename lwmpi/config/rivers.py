"""Spreading each `discharge` across its side, which takes the bed along the whole of it."""

from dataclasses import replace

import numpy as np

from lwmpi.equations.optional import fields_of
from lwmpi.mesh.base import Side
from lwmpi.mesh.basis import Array
from lwmpi.parallel.world import World
from lwmpi.problems.fields import fields_on_side
from lwmpi.problems.water_sides import Discharge
from lwmpi.scheme.operators import Element
from lwmpi.solver.case import Case

Section = dict[tuple[Side, int], Array]
"""By side and element, [(bed, width, surface), point]. The surface is that at the start, and infinite where dry."""


def sections(case: Case) -> Section:
    """Of the elements that this rank holds."""
    mesh, element = case.mesh, Element(case.scheme.degree, case.mesh.dimension)
    found: Section = {}
    for side in (side for side, boundary in case.sides.items() if isinstance(boundary, Discharge)):
        indices = [np.ravel(index) for index in np.broadcast_arrays(*mesh.all_on(side))]
        shapes, (on_face, beside) = mesh.shapes(indices, element.degree), element.face_grids(side.axis, side.end)
        widths = np.linalg.norm(shapes.metric(on_face, side.axis), axis=0)
        names, count = fields_of(case.equation), len(case.equation.variables)
        with np.errstate(all="ignore"):
            u = case.initial(shapes.coordinates(beside))
            fields = fields_on_side(case.problem, *map(shapes.coordinates, (on_face, beside)))
        bed, near = (dict(zip(names, each, strict=False)).get("bed", 0.0) for each in (fields, u[count:]))
        values = np.broadcast_arrays(bed, widths, np.where(u[0] > 0, u[0] + near, np.inf))
        table = np.stack(values, axis=1).reshape(len(indices[0]), 3, element.face_points)
        table[:, 1] *= element.tensor_weights(mesh.dimension - 1)
        numbers = np.ravel_multi_index(indices, mesh.elements, order="F").tolist()
        found |= {(side, number): rows for number, rows in zip(numbers, table, strict=True)}
    return found


def with_rivers(case: Case, own: Section, world: World | None) -> Case:
    """Collective. Sums are taken in one order, for any number of ranks."""
    rivers = {side.name: boundary for side, boundary in case.sides.items() if isinstance(boundary, Discharge)}
    if not rivers:
        return case
    whole = own if world is None else {key: rows for part in world.comm.allgather(own) for key, rows in part.items()}
    for name, river in rivers.items():
        bed, widths, surface = np.hstack([whole[key] for key in sorted(whole) if key[0].name == name])
        rivers[name] = river.across(bed, widths, float(surface.min()) if (surface < np.inf).any() else -np.inf)
    return replace(case, boundaries=case.boundaries | rivers)
