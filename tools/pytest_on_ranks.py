"""pytest for `mpiexec`: one report in place of one a rank, and a failure on any rank ends them all.

mpiexec -n 3 python tools/pytest_on_ranks.py -m mpi
"""

import faulthandler
import io
import os
import sys
import time
from contextlib import nullcontext, redirect_stdout

import pytest

from lwmpi.parallel.world import World

DEADLOCK_SECONDS = 300


class AbortOnFailure:
    """A rank that leaves a test early would leave the others waiting in a collective for ever."""

    def __init__(self, world):
        self.world = world
        # pytest redirects the standard streams while a test runs.
        self.terminal = open(os.dup(2), "w")  # noqa: SIM115 (open for as long as the process)

    def pytest_runtest_logstart(self):
        faulthandler.dump_traceback_later(DEADLOCK_SECONDS, exit=True, file=self.terminal)

    def pytest_runtest_logreport(self, report):
        if report.failed:
            print(f"\nFAILED on rank {self.world.rank}: {report.nodeid}\n{report.longreprtext}", file=self.terminal)
            self.terminal.flush()
            time.sleep(0.5)
            self.world.comm.Abort(1)

    pytest_collectreport = pytest_runtest_logreport

    def pytest_sessionfinish(self, session):
        """Leave out pytest-mpi's closing page on the library, which `lwmpi doctor` says in a line."""
        plugins = session.config.pluginmanager
        for plugin in plugins.get_plugins():
            if type(plugin).__module__ == "pytest_mpi":
                plugins.unregister(plugin)

    def pytest_ignore_collect(self, collection_path):
        """Importing every test module on every rank would take longer than the tests do."""
        is_module = collection_path.name.startswith("test_") and collection_path.suffix == ".py"
        return True if is_module and "mark.mpi" not in collection_path.read_text(encoding="utf-8") else None


def main():
    world = World.everyone()
    options = ["--with-mpi", "-p", "no:cacheprovider", "-p", "no:xdist", "-p", "no:faulthandler"]
    with nullcontext() if world.rank == 0 else redirect_stdout(io.StringIO()):
        return pytest.main([*options, *sys.argv[1:]], plugins=[AbortOnFailure(world)])


if __name__ == "__main__":
    sys.exit(main())
