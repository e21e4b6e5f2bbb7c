"""`lwmpi run --status`: how a run last ended, for job scripts. It reads neither the mesh nor a user's code."""

import argparse
import json
from contextlib import suppress

from lwmpi.cli.main import DONE
from lwmpi.config.loading import output_directory
from lwmpi.files.listing import SUMMARY
from lwmpi.parallel.launcher import Launch


def print_status(arguments: argparse.Namespace) -> int:
    """Print finished, failed, stopped or out-of-time, and the seconds, which tell one stage from another."""
    directory, line = output_directory(arguments.config, arguments.overrides), "none"
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads((directory / SUMMARY).read_text(encoding="utf-8"))
        out_of_time = summary["status"] == "stopped" and "time.wall_limit" in summary["reason"]
        line = f"{'out-of-time' if out_of_time else summary['status']} {summary['seconds']['total']}"
    if Launch.detect().rank == 0:
        print(line)
    return DONE
