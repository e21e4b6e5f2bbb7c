"""Walls that do not suit the equation, or the state that it starts in."""

from collections.abc import Iterator, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.equations.mhd import MHD
from lwmpi.mesh.basis import Array
from lwmpi.problems.boundaries import SIDES, Boundary
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.case import Case
from lwmpi.user_errors import Member
from lwmpi.validation.sample import States, filled, on_arrays, side_points

_SIDE_ELEMENTS = 64
_NOTICED = 1e-2
"""Of a quantity's largest size. A curved wall's normal is only approximated."""


def walls_of(case: Case) -> list[tuple[int, int]]:
    return [place for place, boundary in case.sides.items() if Boundary.WALL in case.kinds(boundary)]


def check_mirror(case: Case, inside: Sequence[States]) -> Iterator[str]:
    """A wall stands for the flow's mirror image, so the flux must be the same in a mirror."""
    physics = case.physics
    for axis in sorted({axis for axis, _ in walls_of(case)}):
        direction = Direction.along(axis, physics.dimension)

        def both(u: State, x: State, direction: Direction = direction) -> list[Value]:
            place = Place(x, case.start_time)
            image = physics.mirror(physics.flux(u, direction.normal, place), direction)
            return [*physics.flux(physics.mirror(u, direction), direction.normal, place), *image]

        for states in inside:
            found, image = on_arrays(both, states.u, states.x).reshape(2, physics.size, -1)
            if (wrong := np.abs(found + image).max(axis=1) > _NOTICED * np.abs(image).max(axis=1)).any():
                name = case.equation.variables[wrong.argmax()]
                complaint = (
                    f"are mirrored at walls, but the flux of {name} is not the same in a mirror. So a wall is no "
                    "physical boundary of this equation, and may be unstable. Use `given` or `periodic` sides."
                )
                yield str(Member(case.equation, "vectors").error(complaint))
                return


def check_threading(case: Case) -> Iterator[str]:
    """A wall forces the magnetic field across it to zero, which a field that starts otherwise cannot follow."""
    for axis, side in walls_of(case) if isinstance(case.equation, MHD) else ():
        elements, grid = side_points(case, axis, side, _SIDE_ELEMENTS)
        shapes = case.mesh.shapes(elements, case.scheme.degree)
        x, normal = shapes.coordinates(grid), np.array(shapes.metric(grid, axis))
        try:
            field: Array = filled(case.initial(x), x[0].shape)[5:8]
        except Exception:  # `initial` may be made for whole blocks only; if it is at fault, the start says so
            return
        (kind,) = on_arrays(lambda x, place=(axis, side): [case.sides[place].kind(x, case.start_time)], x)
        across = np.abs((field[: len(x)] * normal).sum(axis=0)) / np.linalg.norm(normal, axis=0)
        if (across * (kind == Boundary.WALL)).max() > _NOTICED * np.linalg.norm(field, axis=0).max():
            yield (
                f"the magnetic field threads the wall at the {SIDES[axis][side]}. A wall forces it to zero there, "
                "which breaks ∇·B = 0 and moves the gas. Use `given`, `outflow` or `periodic` sides."
            )
            return
