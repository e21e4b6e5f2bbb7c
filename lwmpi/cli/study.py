"""`lwmpi study`: run a family of cases, or one of them, and gather a table and a plot."""

from __future__ import annotations

import argparse
import math
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lwmpi.cli.main import DONE, STOPPED
from lwmpi.errors import InputError
from lwmpi.parallel.launcher import Launch

if TYPE_CHECKING:
    from lwmpi.studies.study import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = parser.add_subparsers(dest="study", metavar="STUDY", required=True)

    def add(name: str, summary: str, *, configured: bool = True) -> argparse.ArgumentParser:
        own = studies.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if configured:
            own.add_argument("config", metavar="CONFIG", help="a YAML file, a run's directory, or an example's name")
            own.add_argument("overrides", nargs="*", default=[], metavar="key=value", help="settings to change")
        _add_common(own)
        return own

    convergence = add("convergence", "errors and observed orders, over degrees and meshes")
    wct = add("wct", "wall-clock time of the three predictors, over degrees and meshes")
    for own in (convergence, wct):
        own.add_argument("--degrees", nargs="+", type=_degree, default=[], metavar="N", help="default: 1 2 3 4")
        own.add_argument(
            "--elements",
            nargs="+",
            type=_count,
            default=[],
            metavar="COUNT",
            help="elements along x (default: 1/2, 1, 2 and 4 times the configuration's), or along a file's edges",
        )
    convergence.add_argument("--variable", metavar="NAME", help="whose error to show (default: the first primitive)")

    scaling = add("scaling", "time of a step over rank counts, strong or weak")
    scaling.add_argument(
        "--ranks", nargs="+", type=_count, metavar="COUNT", help="default: 1, 2, 4, ... up to those launched"
    )
    scaling.add_argument("--weak", action="store_true", help="give each rank the configuration's mesh")
    for own in (wct, scaling):
        own.add_argument("--repeats", type=_count, default=3, metavar="COUNT", help="the fastest counts (default: 3)")

    derivatives = add("derivatives", "time against order, for Taylor arithmetic and nested duals", configured=False)
    derivatives.add_argument("--max-order", type=_count, default=20, metavar="N", help="default: 20")
    derivatives.add_argument(
        "--budget", type=_seconds, default=1.0, metavar="SECONDS", help="for one call with nested duals (default: 1)"
    )


def _add_common(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("results", "Finished cases are stored, and the same command skips them.")
    group.add_argument("--directory", type=Path, help="default: the configuration's own, with -STUDY appended")
    group.add_argument("--overwrite", action="store_true", help="measure stored cases again")
    part = parser.add_argument_group("job arrays").add_mutually_exclusive_group()
    part.add_argument("--list", action="store_true", help="print each case's index and label, and stop")
    part.add_argument("--case", type=int, metavar="INDEX", help="measure and store this case alone")
    part.add_argument("--gather", action="store_true", help="make the table and the plot of the stored cases")


def execute(arguments: argparse.Namespace) -> int:
    from lwmpi.studies.study import conduct, gather

    study, directory = _study(arguments)
    directory = (arguments.directory or directory).expanduser()
    for point in study.points():
        study.case_settings(point)  # A degree or a mesh that cannot be run is refused now, not hours from now.
    speaks = Launch.detect().rank == 0

    def say(text: str, file: Any = None) -> None:
        if speaks:
            print(text, file=file, flush=True)

    if arguments.list:
        say("\n".join(f"{index} {point.label}" for index, point in enumerate(study.points())))
        return DONE
    if not arguments.gather:
        from lwmpi.parallel.world import World

        world, announce = World.everyone(), partial(say, file=sys.stderr)
        conduct(study, directory, world, only=arguments.case, overwrite=arguments.overwrite, announce=announce)
    if arguments.case is not None or not speaks:
        return DONE
    report = gather(study, directory)
    say(report.table.to_text())
    say(f"\nwrote {', '.join(map(str, report.files))}", sys.stderr)
    if report.missing:
        indices = ",".join(map(str, report.missing))
        say(f"The table lacks case{'s' * (len(report.missing) > 1)} {indices}. Run without --gather.", sys.stderr)
    return STOPPED if report.missing else DONE


def _study(arguments: argparse.Namespace) -> tuple[Study[Any, Any], Path]:
    """The study, and its default directory."""
    if arguments.study == "derivatives":
        from lwmpi.studies.derivatives import DerivativesStudy

        if Launch.detect().size > 1:
            raise InputError("the derivatives study times one process. Run it without mpiexec or srun.")
        if arguments.max_order > 100:
            raise InputError("--max-order can be 100 at most: higher derivatives overflow.")
        return DerivativesStudy(arguments.max_order, arguments.budget), Path("runs/derivatives")

    from lwmpi.studies.convergence import ConvergenceStudy
    from lwmpi.studies.refinement import VARIED
    from lwmpi.studies.runs import Runs
    from lwmpi.studies.scaling import ScalingStudy, doubling
    from lwmpi.studies.wct import WallClockStudy

    keys = {override.partition("=")[0].lower() for override in arguments.overrides}
    study: Study[Any, Any]
    name = arguments.study
    if name == "scaling":
        if not arguments.ranks and Launch.detect().size == 1:
            raise InputError("a scaling study needs rank counts. Start it with mpiexec -n COUNT, or give --ranks.")
        runs, name = Runs.of(arguments.config, arguments.overrides), f"{'weak' if arguments.weak else 'strong'}-scaling"
        study = ScalingStudy(runs, arguments.ranks or doubling(Launch.detect().size), arguments.weak, arguments.repeats)
    elif "scheme.degree" in keys:
        raise InputError("this study sets scheme.degree itself. Choose its degrees with --degrees.")
    elif name == "convergence":
        runs = Runs.of(arguments.config, arguments.overrides, VARIED)
        study = ConvergenceStudy(runs, arguments.degrees, arguments.elements, arguments.variable)
    else:
        if "scheme.predictor" in keys:
            raise InputError("this study runs every predictor. Leave out scheme.predictor.")
        runs = Runs.of(arguments.config, arguments.overrides, (*VARIED, "scheme.predictor"))
        study = WallClockStudy(runs, arguments.degrees, arguments.elements, arguments.repeats)
    own = runs.base.output.directory
    return study, own if "output.directory" in keys else Path(f"{own}-{name}")


def _degree(text: str) -> int:
    return _count(text, least=0)


def _count(text: str, least: int = 1) -> int:
    if not text.isdecimal() or int(text) < least:
        hint = ". Put key=value before the flags" if "=" in text else ""
        raise argparse.ArgumentTypeError(f'expected a whole number from {least} up, not "{text}"{hint}')
    return int(text)


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'expected a positive number of seconds, not "{text}"')
