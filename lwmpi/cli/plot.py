"""`lwmpi plot`: draw runs or snapshots into a file."""

import argparse
import math
import re
from pathlib import Path

from lwmpi.cli.main import DONE
from lwmpi.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # By itself, argparse takes -1e-3 and -1,0,1,0 for flags.
    vars(parser)["_negative_number_matcher"] = re.compile(r"^-\.?\d")
    parser.add_argument("runs", nargs="+", metavar="RUN_OR_FILE", help="a run's directory, or one .h5 file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".png, .pdf, .svg, .gif, .mp4 (default: a file in the run)"
    )
    parser.add_argument(
        "-v",
        "--variable",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="variables, derived quantities or alpha (default: all primitives in a profile, the first in a map)",
    )
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--time", type=float, help="draw the snapshot nearest to this time (default: the newest)")
    when.add_argument("--animate", action="store_true", help="a frame for each snapshot")
    when.add_argument(
        "--history", action="store_true", help="columns of history.csv against time (default: its integrals and forces)"
    )
    parser.add_argument("--log", action="store_true", help="a logarithmic scale")
    parser.add_argument("--limits", nargs=2, type=float, metavar=("LOW", "HIGH"), help="the ends of the scale")
    parser.add_argument("--labels", nargs="+", default=[], metavar="TEXT", help="a name for each run")
    parser.add_argument("--no-exact", action="store_true", help="leave the exact solution out of profiles")
    plane = parser.add_argument_group("2-D and 3-D")
    plane.add_argument(
        "--slice", metavar="PLANE", help="in 3-D, a map of x=NUMBER, y=NUMBER or z=NUMBER (default: halfway along z)"
    )
    plane.add_argument(
        "--cut",
        metavar="LINE",
        help="a profile along x=NUMBER, y=NUMBER or X0,Y0,X1,Y1; in 3-D like y=0,z=0 or X0,Y0,Z0,X1,Y1,Z1",
    )
    plane.add_argument("--schlieren", action="store_true", help="the size of the gradient, in shades of grey")
    plane.add_argument("--mesh", action="store_true", help="draw the elements' faces")
    plane.add_argument("--colormap", metavar="NAME", help="one of Matplotlib's")


def execute(arguments: argparse.Namespace) -> int:
    from lwmpi.views.solution import load

    if arguments.history:
        return _history(arguments)
    if arguments.animate and (file := next((run for run in arguments.runs if Path(run).is_file()), None)):
        raise InputError(f"{file} is one snapshot. To animate its run, name the directory.")
    first, *others = (load(run if arguments.time is None else _nearest(run, arguments.time)) for run in arguments.runs)
    output = arguments.output or first.path.with_name(_name(arguments, first.path))
    options = {
        name: vars(arguments)[name]
        for name in ("animate", "log", "limits", "labels", "cut", "slice", "schlieren", "mesh")
    }
    options |= {"colormap": arguments.colormap, "exact": not arguments.no_exact}
    first.plot(arguments.variable, others=others, file=output, **options)
    print(output)
    return DONE


def _history(arguments: argparse.Namespace) -> int:
    from lwmpi.views.plots.history import draw_histories, history_file
    from lwmpi.views.plots.style import save
    from lwmpi.views.plots.view import View

    for flag in ("cut", "slice", "schlieren", "mesh", "colormap"):
        if vars(arguments)[flag]:
            raise InputError(f"--{flag} applies to a solution, not to --history.")
    runs = [Path(run).expanduser() for run in arguments.runs]
    view = View.of(arguments.variable, labels=arguments.labels, log=arguments.log, limits=arguments.limits)
    output = arguments.output or (first := history_file(runs[0])).with_name(_name(arguments, first))
    save(draw_histories(runs, view), output.expanduser())
    print(output)
    return DONE


def _nearest(run: str, time: float) -> Path:
    from lwmpi.files.header import opened
    from lwmpi.files.listing import snapshots

    if not math.isfinite(time):
        raise InputError(f"--time must be a finite number, not {time}.")

    def distance(path: Path) -> float:
        with opened(path) as file:
            return abs(float(file.attrs["time"]) - time)

    return min(snapshots(run), key=distance)


def _name(arguments: argparse.Namespace, snapshot: Path) -> str:
    """A file name that tells what is shown, so that one view does not replace another."""
    is_chosen = arguments.history or arguments.time is not None or Path(arguments.runs[0]).is_file()
    words = [snapshot.stem if is_chosen else "plot", *arguments.variable]
    words += [flag for flag in ("log", "schlieren", "mesh") if vars(arguments)[flag]]
    words += [f"{flag}-{vars(arguments)[flag]}" for flag in ("cut", "slice") if vars(arguments)[flag]]
    words += ["compared"] if len(arguments.runs) > 1 else []
    return re.sub(r"[^\w.=,-]", "_", "-".join(words)) + (".gif" if arguments.animate else ".png")
