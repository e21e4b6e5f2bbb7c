"""Choose the command, and turn how it ends into one message and an exit status."""

import argparse
import io
import logging
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Any, NoReturn

from lwmpi import __version__
from lwmpi.errors import InputError, RunError
from lwmpi.parallel.launcher import Launch, process_age, use_one_thread
from lwmpi.parallel.startup import position

COMMANDS = {
    "run": "solve the problem that a configuration describes",
    "examples": "list the shipped configurations, or print one",
    "plot": "draw a run or a snapshot",
    "export": "convert a run or a snapshot for ParaView",
    "study": "measure convergence, wall-clock time, scaling or derivatives",
    "doctor": "check this installation and its MPI",
}
DONE, FAILED, BAD_INPUT, STOPPED, INTERRUPTED = 0, 1, 2, 3, 130

_COLLECTIVE = ("run", "study", "doctor")


class _Parser(argparse.ArgumentParser):
    """Speaks on the first rank only, and takes no abbreviations, which a new flag could make ambiguous."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")

    def _print_message(self, message: str, file: Any = None) -> None:
        if position()[0] == 0:
            super()._print_message(message, file)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status. Without `argv`, the command is this process's own."""
    began = time.perf_counter() - (process_age() if argv is None else 0.0)
    use_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # a log in ASCII must not fail over an accent
    notices = _show_notices()
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        arguments.began = began
        status = _execute(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _end(BAD_INPUT, f"error: {error}")
    except RunError as error:
        return _end(FAILED, f"error: {error}")
    except MemoryError:
        return _end(FAILED, "error: out of memory. Use fewer elements, a lower degree, or more hosts.")
    except KeyboardInterrupt:
        return _end(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception:
        return _end(FAILED, traceback.format_exc().rstrip())
    finally:
        logging.getLogger("lwmpi").removeHandler(notices)


def build_parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    """The parser, with the arguments of `commands` only, since adding a command's imports its module."""
    parser = _Parser(
        prog="lwmpi",
        description="High-order solver for conservation laws. For several ranks: mpiexec -n 4 lwmpi run ...",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad input, 3 stopped early and can be resumed.",
    )
    parser.add_argument("--version", action="version", version=f"lwmpi {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in commands:
            import_module(f"lwmpi.cli.{name}").add_arguments(subparser)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = build_parser(argv[:1])
    arguments, rest = parser.parse_known_args(argv or ["--help"])
    # argparse takes positional arguments in one stretch, but overrides may follow a flag too.
    if hasattr(arguments, "overrides") and not any(word.startswith("-") for word in rest):
        arguments.overrides = [*arguments.overrides, *rest]
    elif rest:
        dashed = next((word for word in rest if word.startswith("--") and "." in word.partition("=")[0]), None)
        hint = f"An override has no dashes: {dashed.lstrip('-')}" if dashed else f"See `lwmpi {argv[0]} --help`."
        raise InputError(f"unrecognized arguments: {' '.join(rest)}\n{hint}")
    return arguments


def _execute(arguments: argparse.Namespace) -> int:
    execute = import_module(f"lwmpi.cli.{arguments.command}").execute
    launch = Launch.detect()
    if arguments.command not in _COLLECTIVE:
        return int(execute(arguments)) if launch.rank == 0 else DONE
    from lwmpi.codegen.target import Target
    from lwmpi.parallel.world import World

    together = World.everyone().together if launch.size > 1 else nullcontext
    # A CPU that is too old is refused before NumPy is imported, which would crash on it.
    with together():
        Target.host()
    with together():
        return int(execute(arguments))


def _show_notices() -> logging.Handler:
    handler = logging.StreamHandler(_Stream())
    logger = logging.getLogger("lwmpi")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    return handler


class _Stream:
    """Whatever is the standard error at the time, which the progress bar replaces to keep lines above itself."""

    def write(self, text: str) -> None:
        sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


def _end(status: int, message: str) -> int:
    rank, connected = position()
    if rank == 0:
        sys.stdout.flush()
        print(message, file=sys.stderr, flush=True)
    elif not connected:
        # A launcher kills all processes when one fails. Without MPI's farewell to wait in, give the first its say.
        time.sleep(2)
    return status
