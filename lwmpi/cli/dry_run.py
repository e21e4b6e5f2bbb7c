"""`lwmpi run --dry-run` and `--compile-only`. Neither allocates the mesh, writes a run's files or needs MPI."""

import argparse
import math
import os
import shutil
import time

from lwmpi.cli.main import DONE
from lwmpi.cli.report import by, counted, heading
from lwmpi.codegen import cache
from lwmpi.codegen.target import Target
from lwmpi.config import Settings, build_case, load_settings
from lwmpi.config.building import explained
from lwmpi.errors import InputError
from lwmpi.files.snapshot import snapshot_bytes
from lwmpi.files.snapshot_times import snapshot_count
from lwmpi.mesh.checks import check_mapping
from lwmpi.parallel.host import in_units, memory_limit
from lwmpi.parallel.launcher import Launch
from lwmpi.simulation.first_step import first_step
from lwmpi.solver.case import Case
from lwmpi.solver.estimate import estimate
from lwmpi.solver.routines.build import build

_CHECKED_ELEMENTS = 250_000
"""The largest mesh whose mapping one process checks in a few seconds."""


def plan_or_compile(arguments: argparse.Namespace) -> int:
    launch = Launch.detect()
    ranks = launch.size if arguments.ranks is None else arguments.ranks
    if not 1 <= ranks < 2**31:
        raise InputError(f"--ranks must be a positive number of ranks, not {ranks}")
    settings = load_settings(arguments.config, arguments.overrides)
    case = build_case(settings)
    with explained(settings):
        text = _compiled(case) if arguments.compile_only else _plan(settings, case, ranks)
    if launch.rank == 0:
        print(text)
    return DONE


def _compiled(case: Case) -> str:
    from lwmpi.solver.kernels import machine_code

    began = time.perf_counter()
    build(case, Target.host()).program.compile()
    machine_code.load()
    if not os.access(cache.directory(), os.W_OK):
        raise InputError(f"the kernel cache {cache.directory()} is not writable. Set LWMPI_CACHE to another directory.")
    return f"kernels are in {cache.directory()} after {time.perf_counter() - began:.2f} s"


def _plan(settings: Settings, case: Case, ranks: int) -> str:
    needs = estimate(case, ranks)
    if case.mesh.box.size <= _CHECKED_ELEMENTS:
        check_mapping(case.mesh, case.mesh.box, case.scheme.degree)
    total = needs.bytes_per_rank * ranks
    memory = f"{in_units(needs.bytes_per_rank)} a rank beside Python's own, {in_units(total)} in all"
    if total > memory_limit():
        memory += f", which is more than this host's {in_units(memory_limit())}"
    rows = {
        "partition": f"{by(needs.grid)} blocks, the largest of {by(needs.largest_block)} elements",
        "memory": memory,
        "halos": f"{counted(needs.messages_per_step, 'message')} and {in_units(needs.bytes_per_step)} a step",
        "steps": _steps(settings, case),
        "disk": _disk(settings, case),
    }
    return "\n".join([heading(settings, ranks), *(f"{label:10} {text}" for label, text in rows.items())])


def _steps(settings: Settings, case: Case) -> str:
    step = first_step(case)
    steps = math.ceil(min((settings.time.end - settings.time.start) / max(step, 1e-300), 1e18))
    text = f"about {steps:,}, if they stay at the initial state's {step:.3g}"
    if settings.start_from is not None:
        text += ", counted from time.start and not from start_from"
    if settings.time.max_steps is not None and settings.time.max_steps < steps:
        text += f"; time.max_steps stops at {settings.time.max_steps:,}"
    return text


def _disk(settings: Settings, case: Case) -> str:
    output, size = settings.output, snapshot_bytes(case)
    # A new checkpoint is written before the oldest is deleted.
    checkpoints = output.keep_checkpoints + 1
    snapshots = snapshot_count(settings.time.start, settings.time.end, output.every)
    existing = next(
        path for path in (output.directory.absolute(), *output.directory.absolute().parents) if os.path.exists(path)
    )
    return (
        f"{in_units(snapshots * size)} for {counted(snapshots, 'snapshot')}, up to {in_units(checkpoints * size)} for "
        f"checkpoints; {in_units(shutil.disk_usage(existing).free)} free for {output.directory}"
    )
