"""`lwmpi run`: solve, or only plan or compile."""

import argparse
from contextlib import nullcontext

from lwmpi.cli.main import DONE, STOPPED
from lwmpi.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML file, a run's directory, or an example's name")
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value", help="settings to change, such as scheme.degree=4"
    )
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="continue the run in the output directory")
    earlier.add_argument("--overwrite", action="store_true", help="replace the run in the output directory")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--dry-run", action="store_true", help="check the input, and estimate memory, steps and disk space"
    )
    instead.add_argument("--compile-only", action="store_true", help="put the kernels in the cache, and stop")
    instead.add_argument("--status", action="store_true", help="print how the run last ended, and stop")
    parser.add_argument("--ranks", type=int, metavar="N", help="with --dry-run: plan for N ranks")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.ranks is not None and not arguments.dry_run:
        raise InputError(f"--ranks goes with --dry-run. To run on ranks: mpiexec -n {arguments.ranks} lwmpi run ...")
    if arguments.status:
        from lwmpi.cli.status import print_status

        return print_status(arguments)
    if arguments.dry_run or arguments.compile_only:
        from lwmpi.cli.dry_run import plan_or_compile

        return plan_or_compile(arguments)

    from lwmpi.cli.report import heading, summary
    from lwmpi.config import load_settings
    from lwmpi.parallel.world import World
    from lwmpi.simulation.loop import simulate
    from lwmpi.simulation.progress import say, showing_progress

    world = World.everyone()
    settings = load_settings(arguments.config, arguments.overrides, world, resume=arguments.resume)
    speaks = world.rank == 0
    if speaks:
        say(heading(settings, world.size))
    with showing_progress(settings.time) if speaks else nullcontext() as progress:
        result = simulate(
            settings,
            world,
            resume=arguments.resume,
            overwrite=arguments.overwrite,
            progress=progress,
            began=arguments.began,
        )
    if speaks:
        say(summary(result))
    return DONE if result.status == "finished" else STOPPED
