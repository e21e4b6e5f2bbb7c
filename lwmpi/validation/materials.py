"""Whether faces damp a difference that the solution must have, because a field jumps there.

At a jump that stands still, the flux is continuous. If one state has different fluxes in the two materials, it is the
variables that must jump, and only the equation's `jump` can say how.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import State, flat
from lwmpi.equations.roles import reads
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.checks import describe_place
from lwmpi.parallel.neighbours import from_beyond
from lwmpi.parallel.reductions import largest, worst_finding
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.scheme.flux import along_path
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.solver.case import Case, own_physics
from lwmpi.user_errors import Member, is_users_class
from lwmpi.validation.sample import filled, on_arrays
from lwmpi.validation.speeds import ENOUGH, wave_speeds

MATTERS = 0.01
"""A field's jump as a share of its range, and the flux's as a share of its size."""
_HALVINGS = 20
"""A jump is what a field changes by across an element that has been halved so often."""
_LINE = np.linspace(0, 1, 17)
"""A flux jumps where over half of its change across an element lies between two of these."""
_AT_ONCE = 1024


def needs_jump(case: Case) -> bool:
    """Whether a shipped flux damps plain differences, though the equation's flux or product has a field in it."""
    physics = case.physics
    if physics.structure.jumps or physics.width == physics.count or is_users_class(type(case.flux)):
        return False
    (u, place), fields = physics.symbols(), set(range(physics.count, physics.width))
    fluxes = flat([physics.flux(u, each.normal, place) for each in physics.axes])
    return bool(fields & {*reads(fluxes, u), *physics.structure.sloped})


def damped_jump(
    case: Case, world: World, subdomain: Subdomain, state: Array, time: float, diffused: Sequence[int]
) -> str | None:
    """The warning for the worst place in [element…, node…, component]. What diffuses is continuous. Collective."""
    physics, found = own_physics(case), []
    nodes = state.reshape(subdomain.box.size, -1, physics.size)
    with np.errstate(all="ignore"):
        for positions, *arrays in _field_jumps(case, world, subdomain):
            for first in range(0, len(positions), _AT_ONCE):
                some = slice(first, first + _AT_ONCE)
                x, normal, *fields = (each[:, some] for each in arrays)
                u = nodes[positions[some], nodes.shape[1] // 2].T
                sides = [np.concatenate([u[: physics.count], own, u[physics.width :]]) for own in fields]
                contrast = _contrast(case, physics, sides, x, normal, time)
                contrast[list(diffused)] = 0.0
                if contrast.max() > MATTERS:
                    at = [int(contrast.max(axis=0).argmax())]
                    message = _worded(case, physics, [side[:, at] for side in sides], x[:, at], time)
                    found.append((float(contrast.max()), message))
    return worst_finding(world, found)


def flux_jump(case: Case, world: World, subdomain: Subdomain, state: Array, time: float) -> str | None:
    """The warning for a flux that itself jumps in x, on lines through the elements' centres. Collective.

    A face has one place, so one of its sides gets the other's material, at a state that it never has.
    """
    physics, mesh, numbers, found = own_physics(case), case.mesh, subdomain.numbers(), []
    u, place = physics.symbols()
    if not reads(flat([physics.flux(u, each.normal, place) for each in physics.axes]), place.x):
        return None

    def formulas(u: State, x: State, normal: State, seeds: State) -> list[Value]:
        """Its derivatives tell what waves will meet that have not arrived yet."""
        flux = physics.flux(u, normal, Place(x, time))[: physics.count]
        return Taylor({q: [q, seed] for q, seed in zip(u, seeds, strict=False)}).coefficients(flux, 1)

    nodes, centre = state.reshape(len(numbers), -1, physics.size), [np.array([0.5])] * mesh.dimension
    seeds, count = np.eye(physics.count)[..., None, None], max(1, _AT_ONCE // physics.count)
    for first, axis in product(range(0, len(numbers), count), range(mesh.dimension)):
        shapes = mesh.shapes(mesh.addresses(numbers[first : first + count]), case.scheme.degree)
        x = np.reshape(
            shapes.coordinates([*centre[:axis], _LINE, *centre[axis + 1 :]]), (mesh.dimension, -1, len(_LINE))
        )
        area = filled(shapes.metric(centre, axis), shapes.coordinates(centre)[0].shape).reshape(mesh.dimension, -1, 1)
        with np.errstate(all="ignore"):
            normal, own = area / np.linalg.norm(area, axis=0), nodes[first : first + count, nodes.shape[1] // 2]
            values = on_arrays(formulas, own.T[..., None], x, normal, seeds)
            steps, sizes = abs(np.diff(values)), abs(values).max(axis=-1, keepdims=True)
            shares = np.where(2 * steps > np.ptp(values, axis=-1, keepdims=True), steps / sizes, 0.0).max(axis=(0, 1))
        if shares.max() > MATTERS:
            element, at = np.unravel_index(shares.argmax(), shares.shape)
            near = describe_place(list(_rounded(case, x[:, element, [at + (2 * at > len(_LINE))]])), (0,))
            complaint = (
                f"jumps with x near {near}. Faces cannot tell which side is which, so the result may be far off. "
                "Make what jumps one of the equation's `fields`"
            )
            found.append((float(shares.max()), str(Member(case.equation, "flux").error(complaint))))
    return worst_finding(world, found)


def _rounded(case: Case, x: Array) -> Array:
    """Without an offset from a face."""
    return np.round(x, 6 - int(np.log10(np.diff(case.mesh.domain).max()))) + 0.0


def _field_jumps(case: Case, world: World, subdomain: Subdomain) -> Iterator[tuple[Array, ...]]:
    """For the jumps on lines through the elements' centres: the elements' positions, and [component, jump] of the
    place, the normal of the faces that the line crosses, and the fields on either side.

    The problem's own `fields` are asked, as their polynomials also jump where they are smooth but not well resolved.
    """
    mesh, degree, numbers, edge = case.mesh, case.scheme.degree, subdomain.numbers(), 0.5**_HALVINGS
    shapes, centre = mesh.shapes(mesh.addresses(numbers), degree), [np.array([0.5])] * mesh.dimension
    line = np.array([edge, *gauss(degree + 1)[0], 1 - edge])
    grids = [[*centre[:axis], line, *centre[axis + 1 :]] for axis in range(mesh.dimension)]
    places = np.array([np.reshape(shapes.coordinates(grid), (mesh.dimension, len(numbers), -1)) for grid in grids])
    fields = np.array([_fields(case, x) for x in places])
    spans = largest(world, [np.fmax.reduce(sign * fields, (0, 2, 3), initial=-np.inf) for sign in (1, -1)]).sum(axis=0)
    spans = np.maximum(spans, MATTERS * largest(world, np.fmax.reduce(abs(fields), (0, 2, 3), initial=0.0)))

    def size(a: Array, b: Array) -> Array:
        return np.asarray(np.nan_to_num(abs(b - a).T / spans).T.max(axis=0))

    def at_faces(positions: Array, faces: Array) -> Array:
        return fields[faces // 2, :, positions, -(faces % 2)]

    for axis, (x, own) in enumerate(zip(places, fields, strict=True)):
        area = filled(shapes.metric(centre, axis), shapes.coordinates(centre)[0].shape).reshape(mesh.dimension, -1)
        normal = area / np.linalg.norm(area, axis=0)
        for end in (0, 1):
            beyond = from_beyond(world, subdomain, numbers, 2 * axis + end, at_faces, unless_rotated=True).T
            (at,) = np.nonzero(size(own[..., -end], beyond) > MATTERS)
            yield at, x[:, at, -end], normal[:, at], own[:, at, -end], beyond[:, at]
        # Rows are the place and then the fields, at both ends of a stretch that is halved toward its greater change.
        at, stretch = np.nonzero(size(own[..., :-1], own[..., 1:]) > MATTERS)
        a, b, d = np.concatenate([x, own])[:, at, stretch], np.concatenate([x, own])[:, at, stretch + 1], len(x)
        for _ in range(_HALVINGS if len(at) else 0):
            middle = np.concatenate([0.5 * (a + b)[:d], _fields(case, 0.5 * (a + b)[:d])])
            lower = size(a[d:], middle[d:]) > size(middle[d:], b[d:])
            a, b = np.where(lower, a, middle), np.where(lower, middle, b)
            kept = size(a[d:], b[d:]) > MATTERS
            at, a, b = at[kept], a[:, kept], b[:, kept]
        yield at, a[:d], normal[:, at], a[d:], b[d:]


def _fields(case: Case, x: Array) -> Array:
    with suppress(Exception):  # `fields` need only work at the nodes
        return filled(case.fields(tuple(x)), x.shape[1:])
    return np.full((case.physics.width - case.physics.count, *x.shape[1:]), np.nan)


def _contrast(case: Case, physics: Physics, sides: Sequence[Array], x: Array, normal: Array, time: float) -> Array:
    """[variable, jump]: how much the flux, or a derivative of it, differs between two materials at one state.

    The derivatives tell what waves will meet that have not arrived yet.
    """

    def formulas(left: State, right: State, x: State, normal: State, seeds: State) -> list[Value]:
        place, count, right = Place(x, time), physics.count, physics.joined(left, right)
        terms = physics.flux(left, normal, place), physics.flux(right, normal, place)
        gaps = [b - a + p for a, b, p in zip(*terms, along_path(physics, left, right, normal, place), strict=True)]
        rows = [gaps, *(physics.flux(u, each.normal, place) for u in (left, right) for each in physics.axes)]
        values = flat([row[:count] for row in rows])
        slopes = Taylor({q: [q, seed] for q, seed in zip(left, seeds, strict=False)}).coefficients(values, 1)
        # A flux with the waves' speeds damps nothing where they all go one way.
        damps: Value = True
        if "wave_speeds" in case.flux._needs:
            direction = Direction(normal) if case.mesh.curved and len(x) > 1 else physics.axes[axis]
            slowest, fastest = physics.wave_speeds(left, right, direction, place)
            damps = (slowest < 0) & (fastest > 0)
        return [value * damps for value in (*values, *slopes)]

    axis = int(abs(normal[:, 0]).argmax())
    found = abs(on_arrays(formulas, *sides, x, normal, np.eye(physics.count)[..., None]))
    gaps, *sizes = np.swapaxes(found.reshape(2, -1, physics.count, physics.count, x.shape[1]), 0, 1)
    return np.asarray(np.nan_to_num(gaps / np.max([gaps, *sizes], axis=0)).max(axis=(0, 2)))


def _worded(case: Case, physics: Physics, sides: Sequence[Array], x: Array, time: float) -> str:
    change = abs(sides[1] - sides[0]) / (abs(sides[0]) + abs(sides[1]))
    name = case.fixed_names[int(np.nan_to_num(change[physics.count : physics.width]).argmax())]
    speed, radius = np.max([wave_speeds(physics, a, u, x, time)[1:] for u in sides for a in range(len(x))], axis=(0, 2))
    place = _rounded(case, x)
    loose = (
        f" How hard they damp is up to max_speed, which is loose there: {speed:.3g}, for waves of speed {radius:.3g}. "
        "So max_speed picks the flux through the jump."
    )
    return str(
        Member(case.equation, "nonconservative" if physics.structure.with_products else "flux").error(
            f"makes the solution jump where the field {name} does, near {describe_place(list(place), (0,))}. Faces "
            "damp that as if it were an error, so the result may be far off, or blow up. Give the equation a "
            "`jump(left, right, axis)` with the difference of what is continuous."
            + loose
            * bool(radius < ENOUGH * speed)
        )
    )
