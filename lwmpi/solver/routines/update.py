"""The high-order update of a chunk, once all its face fluxes are known."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import dot
from lwmpi.math import where
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.blending import shared_excess
from lwmpi.solver.kernels.arrays import Count, Failure, Status
from lwmpi.solver.routines.diffusion import add_symmetric_term
from lwmpi.solver.routines.model import Geometry, Model, count, raised
from lwmpi.solver.routines.relax import relax
from lwmpi.solver.routines.scaling import needs_scaling
from lwmpi.solver.routines.summarize import mean_of, on_shore


def update(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, status, *faces)."""
    _, result, summary, metrics, scratch, status, *faces = buffers
    geometry, element = Geometry(model, routine, metrics), model.element
    # One plane of nodes at a time: all the products of its own sides' fluxes then fit in registers.
    size = element.order ** min(element.dimension, 2)
    with routine.loop(model.needs.unknowns) as v, routine.loop(element.nodes // size) as plane:

        def lifted(node: int, axis: int, side: int) -> Value:
            face, factor, slot = faces[2 * axis + side], model.span * model.scale(axis), v + model.face.shifts[side]
            if axis == 2:
                weights = routine.table([factor * weight for weight in element.lift[:, side].tolist()])
                return weights.word(plane) * model.face.flux.one(face, node, slot)
            flux = model.face.flux.one(face, plane * element.order + element.face_point(node, axis), slot)
            return float(element.lift[element.position(node, axis), side]) * (factor * flux)

        stores = []
        for node in range(size):
            place, inverse = model.value(result, v, plane * size + node), geometry.inverse_jacobian(plane * size + node)
            total: Value = 0.0 if model.needs.curved else place
            for axis, side in product(model.axes, (0, 1)):
                total = total - lifted(node, axis, side)
            stores.append((place, place + inverse * total if model.needs.curved else total))
        routine.store(stores)
    if model.needs.diffused and element.degree:
        add_symmetric_term(model, routine, geometry, result, scratch, faces)
    for axis in model.axes if model.face.rough.width else ():
        _take_off_excess(model, routine, geometry, result, axis, faces[2 * axis : 2 * axis + 2])
    for margin in model.summary.margin(summary):
        routine.store(raised(status, {Status.FAILURE: where(margin > 0, 0.0, float(Failure.DIFFERENCES))}))


def _take_off_excess(
    model: Model, routine: Routine, geometry: Geometry, result: Buffer, axis: int, faces: Sequence[Buffer]
) -> None:
    record = model.face
    (rough,) = routine.hold([(record.rough.one(faces[0]) > 0) & (record.rough.one(faces[1]) > 0)])
    with routine.when(rough), model.lines(routine, axis) as (line, point), routine.loop(model.needs.unknowns) as v:
        slots = [(face, point, v + shift) for face, shift in zip(faces, record.shifts, strict=True)]
        (excess,) = shared_excess(*([record.flux.one(*slot) - record.high.one(*slot)] for slot in slots))
        stores = []
        for node, weight in zip(line, model.element.lift.sum(axis=1).tolist(), strict=True):
            place, change = model.value(result, v, node), weight * model.span * model.scale(axis) * excess
            stores.append((place, where(rough, place + geometry.inverse_jacobian(node) * change, place)))
        routine.store(stores)


def scale_result(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, counts, *faces), after `scan`."""
    start, result, summary, metrics, scratch, counts, *faces = buffers
    geometry = Geometry(model, routine, metrics)
    with routine.when(needs_scaling(model, summary)):
        count(
            model,
            routine,
            counts[Count.SCALED],
            metrics,
            needs_scaling(model, summary) & negation(on_shore(model, summary)),
        )
        target = routine.local(model.needs.variables)
        with routine.loop(model.needs.variables) as v:
            routine.store([(target[v], _conservative_mean(model, geometry, start, summary, faces, v))])
        # No flux tells the mean of a field, or of a variable that has a product.
        own = [*model.physics.structure.with_products, *range(model.needs.unknowns, model.needs.variables)]
        routine.store((target[v], model.summary.mean.one(summary, 0, v)) for v in own)
        routine.call("scale_about", result, summary, metrics, scratch, target)


def settle(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, status), after scaling: the bounds and the stiff source."""
    start, result, summary, metrics, scratch, status = buffers
    if model.needs.confines:
        routine.call("confine", result, summary, metrics, scratch)
    if model.needs.relaxes:
        relax(model, routine, start, result, metrics, status)
        routine.call("scan", result, summary, metrics, scratch)
        if model.needs.scales or model.needs.confines:
            routine.call("scale_start", result, summary, metrics, scratch)


def _conservative_mean(
    model: Model, geometry: Geometry, start: Buffer, summary: Buffer, faces: Sequence[Buffer], v: Index
) -> Value:
    """A variable's new mean from the old one, the face fluxes and the sources alone."""
    weights = model.element.tensor_weights(model.needs.dimension - 1).tolist()
    outflow = 0.0
    for axis in model.axes:
        lower, upper = (
            [model.face.flux.one(face, p, v) for p in range(len(weights))] for face in faces[2 * axis : 2 * axis + 2]
        )
        outflow += model.scale(axis) * (dot(weights, upper) - dot(weights, lower))
    inverse_volume = geometry.inverse_jacobian(0) * geometry.density(0)
    source = model.summary.source.one(summary, 0, v) if model.needs.sources else 0.0
    return mean_of(model, geometry, start, v) + source - model.span * inverse_volume * outflow
