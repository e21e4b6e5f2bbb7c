"""A case's whole program, routine by routine. It depends on neither the mesh's size nor the number of ranks."""

from contextlib import suppress
from functools import partial
from typing import Any

from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target
from lwmpi.scheme.stages import stages
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import STAGE_TIMES
from lwmpi.solver.routines import faces, sources
from lwmpi.solver.routines.beds import DepthWeights
from lwmpi.solver.routines.blending import Blending
from lwmpi.solver.routines.boundaries import outer_trace
from lwmpi.solver.routines.bounds import Bounds
from lwmpi.solver.routines.entropy import EntropyFilter
from lwmpi.solver.routines.flux_limiter import FluxLimiter
from lwmpi.solver.routines.indicate import Indication
from lwmpi.solver.routines.model import Model
from lwmpi.solver.routines.own_steps import OwnSteps
from lwmpi.solver.routines.positivity import Positivity
from lwmpi.solver.routines.predict import Predict
from lwmpi.solver.routines.rates import Rates
from lwmpi.solver.routines.relax import relax
from lwmpi.solver.routines.split_faces import SplitFaces
from lwmpi.solver.routines.summarize import scan, summarize
from lwmpi.solver.routines.tally import force, tally
from lwmpi.solver.routines.update import limit, limit_start, look_around, update


def assemble(case: Case, lanes: int = 1) -> tuple[Model, Rates]:
    """The model, with every part declared. This generates no code."""
    model = Model(case, lanes)
    indication, rates = Indication(model), Rates(model)
    blending, positivity = Blending(model, indication), Positivity(model)
    faces.declare(model)
    sources.declare(model)
    model.summary.add("margin", 1, when=model.scheme.predictor == "fd")  # zero if that met a flux that is not finite
    hooks = (
        rates,
        OwnSteps(model, rates),
        SplitFaces(model),
        FluxLimiter(model),
        DepthWeights(model),
        blending,
        EntropyFilter(model),
        indication,
        positivity,
        Bounds(model),
    )
    model.hooks = [each for each in hooks if each.active]
    return model, rates


def build(case: Case, target: Target) -> tuple[Model, Program]:
    """With as many of the case's floats as may be for run-time parameters, so that the code serves any values."""
    for candidate in case.with_parameters():
        with suppress(Exception):  # if the fault is not the parameters', the case itself reports it
            return _build(candidate, target)
    return _build(case, target)


def _build(case: Case, target: Target) -> tuple[Model, Program]:
    (model, rates), program, count = assemble(case, target.lanes), Program(target), 2 * case.mesh.dimension
    for name in STAGE_TIMES.names or ():
        program.variable(name)
    for number, stage in enumerate(stages(model.scheme)):
        program.routine(f"predict{number}", 6 + count, partial(Predict, model, stage))
    for axis in model.axes:
        program.routine(f"face{axis}", 3, partial(faces.face_flux, model, axis))
    for side in case.sides:
        suffix = f"{case.mesh.side_names.index(side.name)}_{side.face}"
        program.routine(f"outer_trace_{suffix}", 4, partial(outer_trace, model, side))
        program.routine(f"given_rate_{suffix}", 5, partial(rates.of_side, side))
        if side.name in case.forces:
            program.routine(f"force_{suffix}", 4, partial(force, model, side))
    for hooks in model.hooks:
        for routine in hooks.routines():
            program.routine(*routine)
    bodies: dict[Any, int] = {update: 6 + count, limit: 6 + count, limit_start: 4, scan: 4, summarize: 5, tally: 5}
    bodies |= {look_around: 4 + count} if model.looks_around else {}
    bodies |= {relax: 6} if model.physics.structure.relaxed else {}
    for body, buffers in (bodies | ({sources.source_error: 6} if model.status.errors else {})).items():
        program.routine(body.__name__, buffers, partial(body, model))
    return model, program
