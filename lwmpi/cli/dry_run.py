"""`lwmpi run --dry-run` and `--compile-only`. Neither allocates the mesh, writes a run's files or needs MPI."""

import argparse
import math
import os
import shutil
import time

from lwmpi.cli.main import DONE
from lwmpi.cli.report import by, counted, heading, levels, thinnest
from lwmpi.codegen import cache
from lwmpi.codegen.target import Target
from lwmpi.config import Settings, build_case, load_settings
from lwmpi.config.building import explained
from lwmpi.errors import InputError
from lwmpi.files.snapshot import snapshot_bytes
from lwmpi.files.snapshot_times import reached, snapshot_count
from lwmpi.mesh.checks import check_mapping
from lwmpi.parallel.host import in_units, memory_limit
from lwmpi.parallel.launcher import Launch
from lwmpi.simulation.first_levels import first_levels
from lwmpi.simulation.first_step import first_step, steady_step
from lwmpi.simulation.starting_point import Start, find_start
from lwmpi.solver.anderson import COPIES
from lwmpi.solver.case import Case
from lwmpi.solver.estimate import estimate
from lwmpi.solver.routines.build import build

_CHECKED_NODES = 4_000_000
"""The largest mesh whose mapping one process checks in a few seconds."""


def plan_or_compile(arguments: argparse.Namespace) -> int:
    launch = Launch.detect()
    ranks = launch.size if arguments.ranks is None else arguments.ranks
    if not 1 <= ranks < 2**31:
        raise InputError(f"--ranks must be a positive number of ranks, not {ranks}")
    settings = load_settings(arguments.config, arguments.overrides, resume=arguments.resume)
    case = build_case(settings)
    with explained(settings):
        text = _compiled(case) if arguments.compile_only else _plan(settings, case, ranks, arguments)
    if launch.rank == 0:
        print(text)
    return DONE


def _compiled(case: Case) -> str:
    from lwmpi.solver.kernels import machine_code

    if not cache.is_writable():
        raise InputError(cache.refusal())
    began = time.perf_counter()
    build(case, Target.host())[1].compile()
    machine_code.load()
    return f"kernels are in {cache.directory()} after {time.perf_counter() - began:.2f} s"


def _plan(settings: Settings, case: Case, ranks: int, arguments: argparse.Namespace) -> str:
    needs = estimate(case, ranks)
    if case.mesh.box.size * (case.scheme.degree + 1) ** case.mesh.dimension <= _CHECKED_NODES:
        check_mapping(case.mesh, case.mesh.box, case.scheme.degree)
    total = needs.bytes_per_rank * ranks
    memory = f"{in_units(needs.bytes_per_rank)} a rank beside Python's own, {in_units(total)} in all"
    if total > memory_limit():
        memory += f", which is more than this host's {in_units(memory_limit())}"
    start = _start(settings, case, arguments)
    blocks = f"{by(needs.grid)} blocks, the largest" if ranks > 1 else "1 block"
    steady = steady_step(case)
    first = first_levels(case, steady)
    rows = {
        "partition": f"{blocks} of {by(needs.largest_block)} elements",
        "memory": memory,
        "halos": f"{counted(needs.messages_per_step, 'message')} and {in_units(needs.bytes_per_step)} a step",
        "start": start.text,
        "steps": _steps(settings, case, start, steady),
        "levels": "about " * (first.is_estimate and len(first.elements) > 1) + levels(first.elements, first.work_saved),
        "thinnest": thinnest(first.thinnest) + ", of a sample" * first.is_estimate if first.thinnest else "",
        "disk": _disk(settings, case),
    }
    return "\n".join([heading(settings, ranks), *(f"{label:10} {text}" for label, text in rows.items() if text)])


def _start(settings: Settings, case: Case, arguments: argparse.Namespace) -> Start:
    """Only `--resume` asks about the files as they are now. Another plan may be for a run that comes after others."""
    try:
        with explained(settings):
            return find_start(settings, case, resume=arguments.resume, overwrite=arguments.overwrite)
    except InputError as error:
        if arguments.resume:
            raise
        return Start(case.start_time, text=f"would be refused now: {' '.join(str(error).splitlines())}")


def _steps(settings: Settings, case: Case, start: Start, steady: float) -> str:
    most, first = settings.time.max_steps, first_step(case, steady)
    if case.stepping == "steady":
        return f"each element's own, until the residual is below {settings.time.steady:g} or stalls"
    if reached(start.time, settings.time.end):
        return "none, as it starts at time.end"
    if math.isinf(first):
        return "one for each snapshot, as no wave or source limits the first. Set time.max_dt for shorter ones"
    step = first if math.isinf(steady) else steady
    steps = max(1, math.ceil(min((settings.time.end - start.time) / max(step, 1e-300), 1e18)))
    text = f"about {steps:,}, if they stay at the initial state's {step:.3g}"
    if first < step:
        text += f"; data that change in time cut the first to {first:.3g}"
    if most is not None and most < start.step + steps:
        text += f"; time.max_steps stops at {most:,}"
    return text


def _disk(settings: Settings, case: Case) -> str:
    output, size = settings.output, snapshot_bytes(case)
    # A new checkpoint is written before the oldest is deleted.
    checkpoints = (output.keep_checkpoints + 1) * (1 + COPIES * (case.stepping == "steady"))
    snapshots = snapshot_count(settings.time.start, settings.time.end, output.every)
    existing = next(
        path for path in (output.directory.absolute(), *output.directory.absolute().parents) if os.path.exists(path)
    )
    return (
        f"{in_units(snapshots * size)} for {counted(snapshots, 'snapshot')}, up to {in_units(checkpoints * size)} for "
        f"checkpoints; {in_units(shutil.disk_usage(existing).free)} free for {output.directory}"
    )
