"""`lwmpi doctor`: what this installation runs on, and a short self-test."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Start it as you would start a run: mpiexec -n 4 lwmpi doctor"


def execute(arguments: argparse.Namespace) -> int:
    from lwmpi.cli import installation
    from lwmpi.parallel.world import World

    world = World.everyone()
    for findings in (installation.surroundings, installation.self_test):
        with world.together():
            lines = findings(world)
        if world.rank == 0:
            print("\n".join(f"{label:10} {text}" for label, text in lines), flush=True)
    return 0
