"""What the commands print, and the statuses that they end with."""

import contextlib
import json
import os
import pty
import re
import subprocess
import sys

import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.config.examples import example, examples

SMALL = ("run", "advection", "mesh.elements=8")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*argv):
        return main(argv), *capsys.readouterr()

    return run


def test_examples_lists_each_with_a_description_and_prints_one(cli):
    status, out, _ = cli("examples")
    assert status == 0
    assert [line.split(maxsplit=1)[0] for line in out.splitlines() if "  " in line] == list(examples())
    assert cli("examples", "SOD") == (0, example("sod").read_text(encoding="utf-8"), "")
    assert cli("examples", "sdo") == (2, "", 'error: there is no example "sdo". Did you mean "sod"?\n')


def test_a_run_prints_its_errors_once_and_in_plain_lines(command, tmp_path):
    done = command(*SMALL, ranks=2)
    summary = json.loads((tmp_path / "runs/advection/summary.json").read_text())
    assert (done.returncode, summary["ranks"]) == (0, 2)
    if "\x1b" not in done.stdout:  # Open MPI gives its ranks a terminal
        assert done.stdout.count("100%") == 1
    (row,) = re.findall(r"^u +(\S+) +(\S+) +(\S+)$", done.stdout, re.MULTILINE)
    assert [float(text) for text in row] == pytest.approx([summary["errors"]["u"][n] for n in ("l1", "l2", "linf")])


def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    ours, theirs = pty.openpty()
    argv, shown = [sys.executable, "-m", "lwmpi", *SMALL], b""
    with subprocess.Popen(argv, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}, stdout=theirs) as process:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
            while piece := terminal.read(4096):
                shown += piece
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert "0:00:00 left" in shown.decode()


def test_the_status_tells_a_stop_from_an_occupied_directory_from_a_finish(cli):
    status, out, _ = cli(*SMALL, "time.max_steps=3")
    assert (status, "--resume" in out) == (3, True)
    status, _, err = cli(*SMALL)
    assert (status, "--overwrite" in err) == (2, True)
    assert cli("run", "advection", "--resume", "mesh.elements=8")[0] == 0


def test_a_run_that_breaks_down_exits_with_one_and_no_traceback(cli):
    status, _, err = cli(*SMALL, "time.safety=30", "time.end=1e4", "scheme.blending=none", "scheme.admissibility=false")
    assert status == 1
    assert [line.partition(":")[0] for line in err.splitlines()] == ["warning", "error"]


def test_a_runs_config_runs_again_to_the_same_bits(cli):
    assert cli(*SMALL, "time.end=0.3")[0] == cli("run", "runs/advection/config.yaml", "output.directory=again")[0] == 0
    assert lwmpi.load("again").conserved.tobytes() == lwmpi.load("runs/advection").conserved.tobytes()


def test_the_config_of_a_scripts_run_finds_its_classes_without_running_it_again(cli, tmp_path):
    (tmp_path / "script.py").write_text(
        "import lwmpi\n"
        "class Ramp(lwmpi.Problem):\n"
        "    def initial(self, x):\n"
        "        return (x[0],)\n"
        "lwmpi.run('advection', {'problem': Ramp(), 'mesh.elements': 8, 'output.directory': 'first'})\n"
    )
    subprocess.run([sys.executable, "script.py"], env=os.environ, check=True, timeout=120)
    assert cli("run", "first", "output.directory=again")[0] == 0
    assert lwmpi.load("again").conserved.tobytes() == lwmpi.load("first").conserved.tobytes()


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (("run", "sod", "--scheme.degree=4"), "An override has no dashes: scheme.degree=4"),
        (("run", "sod", "--ranks", "4"), "mpiexec -n 4 lwmpi run"),
        (("run", "sod", "--dry-run", "--ranks", "0"), "--ranks must be a positive"),
        (("run", "sod", "--dry-run", "--ranks", "101"), "more ranks than elements"),
        (("run", "vortex-wavy", "mesh.mapping.amplitude=0.5", "--dry-run"), "mesh.mapping: the mapping folds"),
        (("run", "sod", "--resume", "--overwrite"), "not allowed with"),
        (("rum",), "invalid choice"),
    ],
)
def test_wrong_arguments_exit_with_two(cli, argv, message):
    status, _, err = cli(*argv)
    assert status == 2
    assert message in err


def test_a_dry_run_plans_a_mesh_beyond_this_host_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("LWMPI_CACHE", str(tmp_path / "cache"))
    arguments = "mesh.elements=[200000,100000]", "time.end=10", "output.every=1", "--dry-run", "--ranks", "20000"
    status, out, _ = cli("run", "vortex", *arguments)
    assert status == 0
    assert "200 x 100 blocks, the largest of 1000 x 1000 elements" in out
    assert "more than this host's" in out
    assert f"{11 * 2e10 * 65 * 8 / 2**40:.3g} TiB for 11 snapshots" in out
    assert not list(tmp_path.iterdir())


def test_a_dry_run_finds_an_inadmissible_initial_state(cli, tmp_path):
    text = "import lwmpi\nclass Thin(lwmpi.Problem):\n    def initial(self, x):\n        return 0.9 - x[0], 0, 1\n"
    (tmp_path / "thin.py").write_text(text)
    status, _, err = cli("run", "sod", "problem=thin.py:Thin", "--dry-run")
    assert status == 2
    assert re.search(r"density is -\S+ at x = 0\.90", err)


def test_output_in_ascii_does_not_fail_over_an_accent(command):
    assert "Alfv?n" in command("examples", environment={"PYTHONIOENCODING": "ascii"}).stdout


def test_a_dry_run_counts_the_steps_of_the_published_vortex(cli):
    # Babbar, Churavy and Ranocha's run at degree 3 on 40 x 40 elements takes 99 steps.
    assert "about 99," in cli("run", "vortex", "--dry-run")[1]


@pytest.mark.long
def test_after_compiling_alone_a_run_on_other_ranks_and_meshes_compiles_nothing(command, tmp_path):
    cache = tmp_path / "cache"
    environment = {"LWMPI_CACHE": str(cache)}
    assert command("run", "advection", "mesh.elements=1e9", "--compile-only", environment=environment).returncode == 0
    assert list(tmp_path.iterdir()) == [cache]
    kernels = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert command(*SMALL, ranks=2, environment=environment).returncode == 0
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == kernels


def test_the_doctor_reports_once_and_cleans_up(command, tmp_path):
    done = command("doctor", ranks=2)
    assert done.returncode == 0, done.stderr
    findings = [line.split(maxsplit=1) for line in done.stdout.splitlines()]
    labels = [label for label, _ in findings if label != "warning"]
    assert labels == ["lwmpi", "MPI", "launcher", "ranks", "CPU", "memory", "HDF5", "cache", "self-test"]
    assert dict(findings)["ranks"].startswith("2 on 1 host")
    assert not list(tmp_path.iterdir())
