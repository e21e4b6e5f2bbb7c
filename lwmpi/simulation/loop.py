"""A run from start to end: batches of steps, and output between them."""

import json
import os
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from math import inf, isnan
from time import perf_counter
from typing import Any

from lwmpi.config import Settings, load_settings
from lwmpi.errors import InputError, RunError
from lwmpi.files.listing import Kind
from lwmpi.files.snapshot_times import next_snapshot, reached
from lwmpi.parallel.reductions import largest
from lwmpi.parallel.world import Communicator, World
from lwmpi.simulation.batches import Pace
from lwmpi.simulation.instability import InstabilityWatch
from lwmpi.simulation.norms import error_norms
from lwmpi.simulation.preparation import Prepared, prepared
from lwmpi.simulation.progress import Progress, showing_progress
from lwmpi.simulation.result import Result, Seconds, Status, Totals
from lwmpi.simulation.timing import Meter
from lwmpi.solver.kernels.arrays import Count

__all__ = ["Result", "run", "simulate"]


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    comm: "Communicator | None" = None,
    progress: bool = False,
) -> Result:
    """Run a configuration, given as a path, a shipped example's name or a dict, on the ranks of `comm`, or on all.

    `overrides` maps dotted keys to values, and `progress` shows a bar. A run that stops early returns, with the status
    "stopped". Raises InputError for bad input and RunError for a run that fails, on every rank.
    """
    began = perf_counter()
    with World(comm) as world:
        settings = load_settings(config, overrides, world, resume=resume)
        shows = progress and world.rank == 0
        with showing_progress(settings.time) if shows else nullcontext() as report:
            return simulate(settings, world, resume=resume, overwrite=overwrite, progress=report, began=began)


def simulate(
    settings: Settings,
    world: World,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    write: bool = True,
    began: float | None = None,
) -> Result:
    """Run on these ranks. `progress(time, step)` is called on each of them, about ten times a second. With
    `stepping: steady` it gets the residual for the time.

    The wall limit counts from the `perf_counter` at which the stage `began`, or from now.
    """
    _check_agreement(settings, world)
    pace = Pace(world, settings.time.wall_limit, settings.output.checkpoint_interval, began)
    with (
        pace.catching_signals() if write else nullcontext(),
        world.together(),
        prepared(settings, world, resume=resume, overwrite=overwrite, write=write) as job,
    ):
        meter, watch = Meter(world, job.solver), InstabilityWatch(world, job.solver)
        try:
            stop = _march(settings, job, pace, meter, watch, progress or (lambda time, step: None))
        except RunError as failure:
            # If it is the disk that failed, so will this, and the first message is the one to keep.
            with suppress(RunError):
                job.archive.write_summary(_summarize(world, job, pace, meter, watch, "failed", str(failure)))
            raise
        reason = stop or job.settling.reason
        if not stop:
            job.settling.doubt(watch.warn)
        result = _summarize(world, job, pace, meter, watch, "stopped" if stop else "finished", reason)
        job.archive.write_summary(result)
    return result


def _check_agreement(settings: Settings, world: World) -> None:
    """Refuse ranks with different settings, which would each solve their own problem on a part of one mesh."""
    data = settings.to_data()
    # Each rank may have worked this out by its own clock.
    del data["time"]["wall_limit"]
    mine = {section: json.dumps(values, sort_keys=True) for section, values in data.items()}
    first = world.comm.bcast(mine)
    with world.together():
        for section in mine:
            if mine[section] != first[section]:
                raise InputError(
                    f"the ranks of one run have different settings for {section}: {first[section]} on rank 0, and "
                    f"{mine[section]} on rank {world.rank}.\n"
                    "To make several runs side by side, give each its own communicator: lwmpi.run(..., comm=...)."
                )


def _march(
    settings: Settings, job: Prepared, pace: Pace, meter: Meter, watch: InstabilityWatch, progress: Progress
) -> str | None:
    """Step to the end, and save the last state. Gives the reason for stopping short of it, if there was one."""
    solver, archive, settling, is_timeless = job.solver, job.archive, job.settling, job.solver.model.has_own_steps
    end, every = (inf, None) if is_timeless else (settings.time.end, settings.output.every)
    max_steps = 2**62 if settings.time.max_steps is None else settings.time.max_steps

    def save(kind: Kind) -> None:
        with meter.output(), pace.saving():
            archive.save(kind, solver, settling)

    if solver.step == 0:
        archive.log([solver.record()])
        if every is not None:
            save("snapshot")
    watch.look_at_start()

    while True:
        progress(settling.residual if is_timeless else solver.time, solver.step)
        if settling.reason or (not is_timeless and reached(solver.time, end)):
            save("snapshot")
            return None
        if pace.stop or solver.step >= max_steps:
            save("checkpoint")
            return pace.stop or f"it reached time.max_steps ({max_steps})"
        until = inf if is_timeless else next_snapshot(solver.time, end, every)
        look, measured, before = watch.next_look(), settling.due, settling.residual
        try:
            with meter.stepping(), pace.timing(solver):
                records = solver.advance(until, min(pace.batch, min(max_steps, look, measured) - solver.step))
                settling.after_steps(measured)
            with meter.output():
                archive.log([r._replace(residual=before if r.step < measured else settling.residual) for r in records])
            if settling.stall:
                raise settling.stall
        except RunError:
            with suppress(RunError):
                save("checkpoint")
            raise
        if solver.step >= look:
            watch.look()
        if not is_timeless and reached(solver.time, until):
            save("snapshot")
        elif pace.checkpoint_due:
            save("checkpoint")


def _summarize(
    world: World, job: Prepared, pace: Pace, meter: Meter, watch: InstabilityWatch, status: Status, reason: str | None
) -> Result:
    case, solver, pacing = job.case, job.solver, job.solver.pacing
    last, account = solver.record(), watch()
    has_errors = case.problem.has_exact and status != "failed"
    errors = error_norms(world, case, solver.box, solver.state(), solver.time) if has_errors else None
    stepping, split, traffic = meter.report()
    compiling, total = largest(world, [solver.compiled.seconds, pace.elapsed]).tolist()
    points = case.mesh.box.size * solver.model.element.nodes
    return Result(
        status=status,
        reason=reason,
        time=solver.time,
        steps=solver.step,
        redone_steps=solver.redone_steps,
        resumed_from=job.resumed_from,
        ranks=world.size,
        seconds=Seconds(compile=compiling, stepping=stepping, output=split.output.max, total=total),
        ns_per_point_step=1e9 * stepping / (points * meter.steps) if meter.steps else 0.0,
        split=split,
        traffic=traffic,
        errors=errors,
        totals=Totals(
            initial=dict(zip(case.equation.variables, job.initial_totals, strict=True)),
            final=dict(zip(case.equation.variables, map(float, last.totals), strict=True)),
        ),
        minima=dict(zip(case.minimum_names, map(float, last.minima), strict=True)),
        blended_share=account.share(Count.BLENDED),
        scaled_share=account.share(Count.SCALED),
        bounded_share=account.share(Count.BOUNDED),
        steps_set_by=account.steps_set_by,
        warnings=[*case.warnings, *watch.warnings.values()],
        directory=job.archive.directory,
        last_file=job.archive.last_file,
        levels=solver.layout.subdomain.totals,
        work_saved=pacing.global_work / pacing.work if pacing.work else 1.0,
        thinnest=solver.thinnest(),
        residual=None if isnan(job.settling.residual) else job.settling.residual,
        _last_state=None if status == "failed" else job.archive.last_state(),
    )
