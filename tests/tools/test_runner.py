"""What tools/test runs, with stand-ins for Python and the launcher."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "tools" / "test"


@pytest.mark.parametrize(
    ("flags", "marks", "counts"),
    [
        ([], "not mpi and not long", [2, 3]),
        (["--only-long"], "not mpi and long", [4]),
        (["--long"], "not mpi", [2, 3, 4]),
    ],
)
def test_the_ordinary_tests_and_the_long_ones_make_up_the_whole(tmp_path, flags, marks, counts):
    for name in ("python", "mpiexec"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "{name} $*"\n')
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {"LWMPI_TEST_READY": "1", "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    serial, *rest = subprocess.check_output([SCRIPT, *flags], env=environment, text=True).splitlines()
    assert serial.endswith(f" -m {marks}")
    assert [int(line.split()[2]) for line in rest if line.startswith("mpiexec")] == counts
