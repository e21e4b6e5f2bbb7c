"""The high-order update of a chunk, once all its face fluxes are known, and its limiting."""

from itertools import product

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.math import where
from lwmpi.solver.kernels.arrays import Failure, Status
from lwmpi.solver.routines.diffusion import add_symmetric_term
from lwmpi.solver.routines.hooks import Chunk, Update, Vicinity
from lwmpi.solver.routines.model import Geometry, Model, raised


def update(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, status, *faces)."""
    _, result, summary, metrics, scratch, status, *faces = buffers
    geometry, element = Geometry(model, routine, metrics), model.element
    for hooks in model.hooks:
        hooks.begin_step(routine, summary)
    # One plane of nodes at a time: all the products of its own sides' fluxes then fit in registers.
    size = element.order ** min(element.dimension, 2)
    with routine.loop(model.physics.count) as v, routine.loop(element.nodes // size) as plane:

        def lifted(node: int, axis: int, side: int) -> Value:
            face, factor, slot = faces[2 * axis + side], model.span * model.scale(axis), v + model.flux_shifts[side]
            if axis == 2:
                weight = routine.table(element.lift[:, side].tolist()).word(plane)
                return weight * factor * model.face.flux.one(face, node, slot)
            flux = model.face.flux.one(face, plane * element.order + element.face_point(node, axis), slot)
            return float(element.lift[element.position(node, axis), side]) * (factor * flux)

        stores = []
        for node in range(size):
            place, inverse = model.value(result, v, plane * size + node), geometry.inverse_jacobian(plane * size + node)
            total: Value = 0.0 if model.curved else place
            for axis, side in product(model.axes, (0, 1)):
                total = total - lifted(node, axis, side)
            stores.append((place, place + inverse * total if model.curved else total))
        routine.store(stores)
    if model.diffusion.diffused and element.degree:
        add_symmetric_term(model, routine, geometry, result, scratch, faces)
    for margin in model.summary.margin(summary):
        routine.store(raised(status, {Status.FAILURE: where(margin > 0, 0.0, float(Failure.DIFFERENCES))}))


def limit(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, *Chunk, counts, *faces): every limiter's work on the high-order update."""
    step = Update(buffers[0], Chunk(*buffers[1:5]), buffers[5], buffers[6:])
    for hooks in model.hooks:
        hooks.blend(routine, step)
    routine.call("scan", *step.own)
    for hooks in model.hooks:
        hooks.scale(routine, step.own, step)


def look_around(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (*Vicinity), with a buffer for each neighbour."""
    for hooks in model.hooks:
        hooks.look_around(routine, Vicinity(buffers[0], buffers[1], buffers[2], buffers[3], buffers[4:]))


def limit_start(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """After `scan`: scale a `Chunk` that no update has produced, about its own mean."""
    for hooks in model.hooks:
        hooks.scale(routine, Chunk(*buffers), None)
