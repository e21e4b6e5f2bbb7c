"""A case's whole program, routine by routine. It depends on neither the mesh's size nor the number of ranks."""

from __future__ import annotations

from functools import partial

from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.program import Program
from lwmpi.codegen.routine import Routine
from lwmpi.codegen.target import Target
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.stages import stages
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import Count
from lwmpi.solver.routines.boundaries import given_rate, outer_trace
from lwmpi.solver.routines.confine import confine
from lwmpi.solver.routines.faces import face_flux
from lwmpi.solver.routines.indicate import indicate
from lwmpi.solver.routines.model import Model, count
from lwmpi.solver.routines.predict import Predict
from lwmpi.solver.routines.scaling import scale_about, scale_start
from lwmpi.solver.routines.sources import source_error
from lwmpi.solver.routines.subcells import Blend
from lwmpi.solver.routines.summarize import on_shore, scan, summarize
from lwmpi.solver.routines.tally import force, tally
from lwmpi.solver.routines.update import scale_result, settle, update


def build(case: Case, target: Target) -> Model:
    program = Program(target)
    model = Model(case, program)
    faces = 2 * model.needs.dimension

    for number, stage in enumerate(stages(model.scheme)):
        program.routine(f"predict{number}", 6 + faces, partial(Predict, model, stage))
    for axis in model.axes:
        program.routine(f"face{axis}", 3, partial(face_flux, model, axis))
    for side in case.sides:
        suffix = f"{case.mesh.side_names.index(side.name)}_{side.face}"
        program.routine(f"outer_trace_{suffix}", 4, partial(outer_trace, model, side))
        program.routine(f"given_rate_{suffix}", 4, partial(given_rate, model, side))
        if side.name in case.forces:
            program.routine(f"force_{suffix}", 4, partial(force, model, side))
    if model.needs.blends:

        def blend(routine: Routine, counts: Buffer, *buffers: Buffer) -> None:
            (blends,) = routine.hold([model.summary.alpha.one(buffers[2]) > 0])
            with routine.when(blends):
                count(model, routine, counts[Count.BLENDED], buffers[3], blends & negation(on_shore(model, buffers[2])))
                routine.call("subcells", *buffers)

        program.routine("subcells", 5 + faces, partial(Blend, model))
        program.routine("blend", 6 + faces, blend)
        program.routine("indicate", 3 + faces, partial(indicate, model))
    if model.needs.scales:
        program.routine("scale_about", 5, partial(scale_about, model))
        program.routine("scale", 6 + faces, partial(scale_result, model))
    if model.needs.confines:
        program.routine("confine", 4, partial(confine, model))
    if model.needs.scales or model.needs.confines:
        program.routine("scale_start", 4, partial(scale_start, model))
    if model.needs.confines or model.needs.relaxes:
        program.routine("settle", 6, partial(settle, model))
    if model.needs.source_errors:
        program.routine("source_error", 6, partial(source_error, model))
    program.routine("update", 6 + faces, partial(update, model))
    program.routine("scan", 4, partial(scan, model))
    program.routine("summarize", 4, partial(summarize, model))
    program.routine("tally", 5, partial(tally, model))
    return model
