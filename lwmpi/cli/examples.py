"""`lwmpi examples`: list the shipped configurations, or print one."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print, as a start for your own")


def execute(arguments: argparse.Namespace) -> int:
    from lwmpi.config.examples import description, example, examples

    if arguments.name is not None:
        print(example(arguments.name).read_text(encoding="utf-8"), end="")
        return 0
    shipped = examples()
    width = max(map(len, shipped), default=0)
    for name, path in shipped.items():
        print(f"{name:{width}}  {description(path)}".rstrip())
    return 0
