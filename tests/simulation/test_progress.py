"""The time left, how often it is shown, and where it is a bar."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import lwmpi
from lwmpi.simulation.progress import Bar, Lines, TimeLeft

RUN = "import lwmpi; lwmpi.run('advection', {'mesh.elements': 8}, progress=True)"
# Runs its arguments on a new terminal, and passes on what they write there. So does Open MPI's mpiexec.
ON_A_TERMINAL = [sys.executable, "-c", "import os, pty, sys; sys.exit(pty.spawn(sys.argv[1:]) != 0)"]


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.mark.parametrize(("max_steps", "seconds"), [(None, 40), (700, 20)])
def test_a_resumed_run_counts_only_its_own_pace_up_to_the_nearer_limit(max_steps, seconds):
    clock = Clock()
    time_left = TimeLeft(0.0, 10.0, max_steps, clock)
    assert time_left.seconds_left(5.0, 400) is None
    clock.now = 10.0
    assert time_left.seconds_left(6.0, 500) == pytest.approx(seconds)


def test_the_time_left_follows_a_run_that_slows_down():
    clock = Clock()
    time_left = TimeLeft(0.0, 1000.0, None, clock)
    for second in range(201):
        clock.now = second
        left = time_left.seconds_left(min(5 * second, 400 + second), second)
    assert left == pytest.approx(400)


@pytest.mark.parametrize(("seconds", "count"), [(1, 2), (100, 11), (6000, 101)])
def test_a_log_gets_a_line_a_tenth_or_a_minute_but_not_a_flood(capsys, seconds, count):
    clock = Clock()
    lines = Lines(TimeLeft(0.0, 1.0, None, clock))
    for step in range(1001):
        clock.now = seconds * step / 1000
        lines(step / 1000, step)
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == count
    assert printed[-1] == "100%  t = 1  step 1000  0:00:00 left"


def test_a_bar_is_redrawn_ten_times_a_second_and_at_the_end():
    clock, drawn = Clock(), []
    bar = Bar(TimeLeft(0.0, 1.0, None, clock), lambda fraction, text: drawn.append(fraction))
    for step in range(1025):
        clock.now = step / 1024
        bar(step / 1024, step)
    assert drawn == [*(step / 1024 for step in range(0, 1024, 103)), 1]


@pytest.mark.parametrize(
    ("terminals", "launched", "bar"),
    [(0, False, False), (1, False, True), (1, True, False), (2, True, True)],
    ids=["pipe", "terminal", "launcher into a pipe", "launcher on a terminal"],
)
def test_a_bar_is_drawn_only_if_the_output_ends_on_a_terminal(tmp_path, terminals, launched, bar):
    launch = {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"} if launched else {}
    # MPI itself must not look for that launcher.
    start = f"from mpi4py import MPI; import os; os.environ.update({launch}); "
    done = subprocess.run(
        [*ON_A_TERMINAL * terminals, sys.executable, "-c", start + RUN],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
        timeout=300,
    )
    assert b"100%" in done.stdout
    assert (b"\x1b[" in done.stdout) == bar


@pytest.mark.parametrize("progress", [False, True])
def test_a_notebook_gets_one_output_that_is_updated_if_it_asks(tmp_path, monkeypatch, capsys, progress):
    outputs = []

    def display(content, raw, display_id):
        outputs.append(output := dict(content))
        return SimpleNamespace(update=lambda content, raw: output.update(content))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    result = lwmpi.run("advection", {"mesh.elements": 8, "output.directory": tmp_path}, progress=progress)
    assert capsys.readouterr() == ("", "")
    assert len(outputs) == progress
    assert not progress or '<progress value="1.000">' in outputs[0]["text/html"]
    assert not progress or f"step {result.steps}" in outputs[0]["text/plain"]
