"""Slopes inside an element, and the divergence that is their adjoint."""

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.mesh.basis import Array
from lwmpi.scheme.operators import transform
from lwmpi.solver.routines.model import Geometry, Model
from lwmpi.solver.routines.passes import Field


def differentiate(model: Model, routine: Routine, axis: int, pairs: Sequence[tuple[Field, Field]]) -> None:
    """Store each first field's slope along an axis of the element in the second."""
    with model.lines(routine, axis) as (line, _):
        for field, target in pairs:
            slopes = transform(model.element.derivative, [field(i) for i in line], model.scale(axis))
            routine.store(zip(map(target, line), slopes, strict=True))


def gradient_from(slopes: Sequence[State], metrics: Sequence[State], inverse_jacobian: Value) -> list[list[Value]]:
    """[axis][variable] in space, from the slopes along the element's axes."""
    rows = [[inverse_jacobian * component for component in row] for row in zip(*metrics, strict=True)]
    return [[dot(row, along) for along in zip(*slopes, strict=True)] for row in rows]


def divergence(
    model: Model,
    routine: Routine,
    geometry: Geometry,
    matrix: Array,
    factor: Value,
    fluxes: Sequence[Sequence[Field]],
    base: Sequence[Field] | None,
    targets: Sequence[Field],
) -> None:
    """targets = base + factor · div fluxes, which are [axis][target]. Without a base, it is added to the targets."""
    for axis in model.axes:
        with model.lines(routine, axis) as (line, _):
            for v, target in enumerate(targets):
                changes = transform(matrix, [fluxes[axis][v](i) for i in line], factor * model.scale(axis))
                if base is None:
                    changes = [geometry.inverse_jacobian(i) * change for i, change in zip(line, changes, strict=True)]
                if axis > 0 or base is None:
                    changes = [target(i) + change for i, change in zip(line, changes, strict=True)]
                if axis == model.axes[-1] and base is not None:
                    nodes = zip(line, changes, strict=True)
                    changes = [base[v](i) + geometry.inverse_jacobian(i) * change for i, change in nodes]
                routine.store(zip(map(target, line), changes, strict=True))
