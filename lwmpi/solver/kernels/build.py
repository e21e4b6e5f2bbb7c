"""A case's whole program, routine by routine. It depends on neither the mesh's size nor the number of ranks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from lwmpi.codegen.library import Library
from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target
from lwmpi.scheme.stages import stages
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.assess import conclude, scan
from lwmpi.solver.kernels.boundaries import given_rate, outer_trace
from lwmpi.solver.kernels.driver import Driver
from lwmpi.solver.kernels.faces import face_flux
from lwmpi.solver.kernels.finish import finish
from lwmpi.solver.kernels.model import Model
from lwmpi.solver.kernels.predict import Predict
from lwmpi.solver.kernels.scaling import scale
from lwmpi.solver.kernels.subcells import Blend


def build(case: Case, target: Target) -> Model:
    program = Program(target)
    model = Model(case, program)
    faces = 2 * model.needs.dimension

    for number, stage in enumerate(stages(model.scheme)):
        program.routine(f"predict{number}", 6 + faces, partial(Predict, model, stage))
    for axis in model.axes:
        program.routine(f"face{axis}", 3, partial(face_flux, model, axis))
    for axis, side in case.sides:
        program.routine(f"outer{2 * axis + side}", 3, partial(outer_trace, model, axis, side))
        program.routine(f"given{2 * axis + side}", 3, partial(given_rate, model, axis, side))
    if model.needs.blends:
        program.routine("blend", 5 + faces, partial(Blend, model))
    if model.needs.scales:
        program.routine("scale", 5, partial(scale, model))
    program.routine("scan", 4, partial(scan, model))
    program.routine("conclude", 4, partial(conclude, model))
    program.routine("finish", 6 + faces, partial(finish, model))

    def on_context(name: str, body: Callable[[Driver], None]) -> None:
        program.routine(name, 1, lambda kernel, context: body(Driver(model, kernel, context)))

    on_context("settle", partial(Driver.settle, reduce=True))
    on_context("review", Driver.review)
    on_context("scale_and_review", partial(Driver.review, scale=True))
    on_context("survey", Driver.survey)
    on_context("advance", Driver.advance)
    on_context("to_lanes", partial(Driver.convert, to_lanes=True))
    on_context("from_lanes", partial(Driver.convert, to_lanes=False))
    return model


def compiled(case: Case) -> Library:
    """The case's kernels, which are in the cache afterwards. Needs no MPI and allocates no mesh."""
    return build(case, Target.host()).program.compile()
