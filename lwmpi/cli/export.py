"""`lwmpi export`: convert a run or a snapshot for ParaView."""

import argparse
from pathlib import Path

from lwmpi.cli.main import DONE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN_OR_FILE", help="a run's directory, for all its snapshots, or one .h5 file")
    parser.add_argument("-o", "--output", type=Path, metavar="DIRECTORY", help="default: paraview/ in the run")


def execute(arguments: argparse.Namespace) -> int:
    from lwmpi.files.listing import snapshots
    from lwmpi.views.export import export
    from lwmpi.views.solution import load

    print(export(map(load, snapshots(arguments.run)), arguments.output))
    return DONE
