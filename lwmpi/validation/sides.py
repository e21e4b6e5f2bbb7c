"""Sides that do not suit the equation, or the state that it starts in."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from lwmpi.ad.graph import Value, is_number
from lwmpi.equations.base import State, dot
from lwmpi.equations.mhd import MHD
from lwmpi.equations.roles import reads
from lwmpi.errors import InputError
from lwmpi.mesh.base import Side
from lwmpi.mesh.basis import Array, lobatto
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.file_mesh import SAMPLED, FileMesh
from lwmpi.mesh.orientations import ROTATED
from lwmpi.problems.boundaries import WALLS, Boundary
from lwmpi.problems.sides import Split
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.case import Case
from lwmpi.solver.conditions import surface
from lwmpi.user_errors import Member
from lwmpi.validation.sample import States, filled, on_arrays, on_side

_SIDE_ELEMENTS = 64
_NOTICED = 1e-2
"""Of a quantity's largest size. A curved wall's normal is only approximated."""
_ACROSS = 0.3
"""Of a wall's velocity. The normal of a coarse, curved wall of degree 1 is this far out."""
_STRATIFIED = 1e-4
"""The domain's length over the scale height."""


def check_mirror(case: Case, inside: Sequence[States]) -> Iterator[str]:
    """A wall stands for the flow's mirror image, so the flux must be the same in a mirror."""
    physics = case.physics
    for axis in sorted({case.mesh.crossing_axis(side) for side in case.sides_of(WALLS)}):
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


def check_turn(case: Case, inside: Sequence[States]) -> Iterator[str]:
    """Sides that are periodic by a turn stand for the turned flow, so fluxes and forces must turn with it."""
    physics, dimension = case.physics, case.mesh.dimension
    vectors = [list(vector[:dimension]) for vector in physics.equation.vectors or ()]
    for states, (motion, x) in product(inside[:1], _turned_faces(case)):
        u, turn = states.u.reshape(physics.size, -1, 1)[:, :: 1 + states.x[0].size // 64], np.eye(physics.size)
        for vector in vectors:
            turn[np.ix_(vector, vector)] = motion[:, :-1]

        def terms(u: State, x: State, normal: State) -> list[Value]:
            source = physics.source(u, place := Place(x, case.start_time))
            return [*physics.flux(u, normal, place), *(s * any(i in v for v in vectors) for i, s in enumerate(source))]

        normal, back = np.array([0.48, 0.6, 0.64][:dimension]), motion[:, :-1].T
        here = on_arrays(terms, u, x, normal).reshape(2, physics.size, -1)
        there = on_arrays(terms, np.tensordot(turn.T, u, 1), back @ (x - motion[:, -1:]), back @ normal)
        misses = np.abs(turn @ there.reshape(here.shape) - here).max(axis=-1)
        for term, index in np.argwhere(misses > _NOTICED * (np.abs(turn) @ np.abs(here)).max(axis=-1)):
            yield (
                f"the mesh is periodic by a turn, but the {('flux', 'source')[term]} of "
                f"{case.equation.variables[index]} does not turn with it, so those sides stand for no real flow."
                + " If the equation has vectors, list their components' indices in `vectors`."
                * (physics.size > 1 and not vectors)
            )
            return


def _turned_faces(case: Case) -> Iterator[tuple[Array, Array]]:
    """The motions of some faces that are periodic by a turn, each with [component, face] of their centres."""
    (numbers,) = case.mesh.some(SAMPLED)
    for face in range(2 * case.mesh.dimension):
        grid = [np.array([face % 2 if axis == face // 2 else 0.5]) for axis in range(case.mesh.dimension)]
        rotations = case.mesh.neighbours(numbers, face)[1] // ROTATED
        for rotation in np.setdiff1d(rotations, [0]):
            x = case.mesh.shapes([numbers[rotations == rotation]], case.scheme.degree).coordinates(grid)
            yield case.mesh.motions[rotation], np.reshape(x, (len(x), -1))


def check_threading(case: Case) -> Iterator[str]:
    """A wall forces the magnetic field across it to zero, which a field that starts otherwise cannot follow."""
    for side in case.sides_of(WALLS) if isinstance(case.equation, MHD) else ():
        x, normal, u = on_side(case, side, _SIDE_ELEMENTS)
        field, across = u[5:8], np.abs((u[5 : 5 + len(x)] * normal).sum(axis=0))
        if (across * np.isin(_kinds(case, side, x), list(WALLS))).max() > _NOTICED * np.linalg.norm(
            field, axis=0
        ).max():
            yield (
                f"the magnetic field threads the wall at the {side.name}. A wall forces it to zero there, "
                "which breaks ∇·B = 0 and moves the gas. Use `given`, `outflow` or `periodic` sides, or a boundary "
                "whose `state` sees the inside."
            )
            return


def check_sliding(case: Case) -> None:
    """Refuse a no-slip wall that moves across itself."""
    for side, boundary in case.sides.items():
        if Boundary.NO_SLIP in case.kinds(boundary):
            x, normal, _ = on_side(case, side, _SIDE_ELEMENTS, initial=False)
            velocity = on_arrays(lambda x, b=boundary: surface(b, case.equation, Place(x, case.start_time)).velocity, x)
            across = np.abs((velocity * normal).sum(axis=0)) * (_kinds(case, side, x) == Boundary.NO_SLIP)
            if across.max() > _ACROSS * np.linalg.norm(velocity, axis=0).max():
                raise InputError(
                    f"a no-slip wall can only slide along itself, but its velocity has {across.max():.3g} across it. "
                    "Give a component for each axis, as in [0, 1]. For gas that enters, use `given`",
                    f"boundaries.{side.name}",
                )


def check_wall_work(case: Case) -> Iterator[str]:
    """A wall that slides works on a variable whose diffusive flux has the stress in it, if that is known as energy."""
    physics = case.physics
    walls = [case.sides[side] for side in case.sides_of({Boundary.NO_SLIP})]
    if not walls or physics.roles.energy is not None:
        return
    (u, place), gradient = physics.symbols(), [physics.symbols()[0] for _ in physics.axes]
    slides = any(not is_number(v, 0) for wall in walls for v in surface(wall, case.equation, place).velocity)
    for v, flux in enumerate(physics.diffusive_fluxes(u, gradient, place)[0] if slides else ()):
        if v not in physics.momentum and reads([flux], gradient[0]) & set(physics.momentum):
            name = case.equation.variables[v]
            yield f"a sliding wall does no work on {name}. If that is the energy, give it that role in `roles`."
            return


def check_plates(case: Case) -> None:
    """Refuse an open side with faces inside the mesh, where fluid would come from nowhere."""
    places = case.mesh.plates if isinstance(case.mesh, FileMesh) else {}
    for side, boundary in case.sides.items():
        if side.name in places and not case.kinds(boundary) <= {*WALLS, Boundary.INFLUX}:
            raise InputError(
                f'the side "{side.name}" has faces inside the mesh, as at {describe_point(places[side.name])}, where '
                "only `wall`, `no-slip` and `fixed-flux` can stand. Take them out of the group, or for another "
                "condition double their nodes with Gmsh's plugin Crack",
                f"boundaries.{side.name}",
            )


def check_splits(case: Case) -> Iterator[str]:
    """A `split` that does not cut its side gives all of it one kind. In 1-D it may lie between the two ends."""
    splits = {side: b for side, b in case.sides.items() if isinstance(b, Split) and type(b).kind is Split.kind}
    for side, split in splits.items():
        axis = split.axis_along(case.mesh.dimension)
        alike = [other for other in splits if case.mesh.dimension == 1 and splits[other].at == split.at]
        along = np.concatenate([_extent(case, each, axis) for each in alike or [side]])
        lower, upper = along.min(), along.max()
        if not lower < split.at < upper:
            yield (
                f'the split of the side "{side.name}" is at {"xyz"[axis]} = {split.at:g}, but that side runs from '
                f"{'xyz'[axis]} = {lower:g} to {upper:g}. So all of it is "
                f"`{split.after if split.at <= lower else split.before}`."
            )


def _extent(case: Case, side: Side, axis: int) -> Array:
    """Coordinates on a side, among them the least and the largest."""
    if isinstance(case.mesh, FileMesh):
        return np.asarray(case.mesh.side_bounds[side.name][axis])
    grid = [np.array([float(side.end)]) if a == side.axis else lobatto(3) for a in range(case.mesh.dimension)]
    return case.mesh.shapes(case.mesh.some(SAMPLED, side), case.scheme.degree).coordinates(grid)[axis].ravel()


def check_open_atmosphere(case: Case) -> Iterator[str]:
    """An outflow has no pressure of its own, and so cannot hold a fluid against a force."""
    physics = case.physics
    if not (physics.sources and physics.equation.vectors):
        return
    for side, boundary in case.sides.items():
        if Boundary.OUTFLOW in case.kinds(boundary):

            def measures(x: State, normal: State, u: State) -> list[Value]:
                place, momenta = Place(x, case.start_time), physics.equation.vectors[0][: len(x)]
                force = dot([physics.source(u, place)[i] for i in momenta], normal)
                speed = physics.max_speed(u, Direction(normal), place)
                return [abs(force) / u[0] / speed**2, abs(dot([u[i] for i in momenta], normal)) / u[0] / speed]

            x, normal, u = on_side(case, side, _SIDE_ELEMENTS)
            (inverse_height, flow), (lower, upper) = (
                on_arrays(measures, x, normal, u),
                case.mesh.domain[case.mesh.crossing_axis(side)],
            )
            pulled = (inverse_height * (upper - lower) > _STRATIFIED) & (flow < 0.5)
            if (pulled & (_kinds(case, side, x) == Boundary.OUTFLOW)).any():
                yield (
                    f"a force acts across the outflow at the {side.name}, where nothing holds the pressure. An "
                    "atmosphere will gain or lose mass through it without end. Use `far-field` or `wall` there."
                )
                return


def check_open_slope(case: Case) -> Iterator[str]:
    """An outflow continues water that runs down its bed, but has nothing to hold a lake's level with. A finite volume
    has no slope to continue."""
    physics = case.physics
    if not (physics.has_bed and physics.equation.vectors):
        return
    sloped = [v for v in physics.structure.sloped if physics.count <= v < physics.width]
    for side in case.sides_of({Boundary.OUTFLOW}):

        def measures(x: State, normal: State, u: State, inner: State) -> list[Value]:
            flow, direction = dot([u[i] for i in physics.momentum], normal) / u[0], Direction(normal)
            is_level = (abs(physics.jump(u, inner, direction)[0]) < abs(inner[0] - u[0])) & (u[0] > 0)
            return [flow / physics.max_speed(u, direction, Place(x, case.start_time)), is_level]

        x, normal, u = on_side(case, side, _SIDE_ELEMENTS)
        lower, upper = case.mesh.domain[case.mesh.crossing_axis(side)]
        with suppress(InputError):
            inner = filled(case.initial(tuple(x - 1e-3 * (upper - lower) * normal)), x[0].shape)
            mach, is_level = on_arrays(measures, x, normal, u, inner)
            falls = np.abs(u[sloped] - inner[sloped]).max(axis=0) > 1e-5 * u[0]
            doubtful = falls & ~(mach >= 0.5) & ((is_level > 0) | (case.scheme.degree == 0))
            if (doubtful & (_kinds(case, side, x) == Boundary.OUTFLOW)).any():
                yield (
                    f"{case.fixed_names[sloped[0] - physics.count]} slopes across the outflow at the {side.name}, "
                    "where nothing holds the level. A slow flow will be dammed there, and waves may set a sea "
                    "drifting. Use `far-field` or `water-level`."
                )
                return


def _kinds(case: Case, side: Side, x: Array) -> Array:
    return np.asarray(on_arrays(lambda x: [case.sides[side].kind(x, case.start_time)], x)[0])
