"""A dry run says what the run would do."""

import re
from pathlib import Path

import h5py
import pytest

from lwmpi.cli.main import main
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Advection
from lwmpi.math import where
from lwmpi.simulation.first_step import first_step
from lwmpi.solver.solver import Solver


class Stiff(Advection):
    def source(self, u, x, t):
        return (-300 * u[0] ** 2,)


class Switched(Advection):
    def source(self, u, x, t):
        return (where(t > 1e-4, 1.0, 0.0),)


PLAIN = {"scheme.degree": 1, "scheme.blending": "none"}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("advection", {"equation": Stiff()}),
        ("advection", {"equation": Switched()}),
        ("advection", {"time.max_dt": 1e-4}),
        ("advection", {"equation.velocity": 0}),
        ("burgers", {"scheme.blending": "first-order"}),
        ("burgers", {"scheme.blending": "none", "scheme.admissibility": False}),
        ("brio-wu", {"scheme.degree": 1, "problem.at": 0.01}),
        ("orszag-tang", PLAIN),
        ("jet", PLAIN),
        ("vortex-wavy", PLAIN),
        ("vortex-fast", PLAIN),
        ("rotating-hump", PLAIN),
    ],
)
def test_the_estimated_first_step_is_the_solvers(world, name, changes):
    case = build_case(load_settings(name, {"mesh.elements": 20} | changes))
    solver = Solver(case, world)
    solver.initialize()
    assert first_step(case) == pytest.approx(solver.next_dt, rel=1e-10)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a wave of the user's equation. A dry run must leave the directory as it is."""
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text("from lwmpi.equations import Advection\nclass Own(Advection):\n    pass\n")

    def files():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    def call(*words):
        before = files()
        status = main(["run", "advection", "equation=own.py:Own", "output.directory=out", *words])
        assert "--dry-run" not in words or files() == before
        return status, *capsys.readouterr()

    return call


def test_a_step_without_limit_is_put_in_words(run):
    assert "no wave or source limits" in run("equation.velocity=0", "--dry-run")[1]


def test_it_says_where_the_run_would_start(run):
    assert "out holds no state to resume" in run("--resume", "--dry-run")[1]
    assert run("time.max_steps=5")[0] == 3
    assert "at step 5 and time" in run("--resume", "--dry-run")[1]
    assert "would be refused now: out holds the results" in run("--dry-run")[1]
    assert "refused" not in run("--overwrite", "--dry-run")[1]
    assert "out/checkpoint_000000005.h5, at time" in run("start_from=out", "output.directory=next", "--dry-run")[1]
    assert run("--resume")[0] == 0
    assert "none, as it starts at time.end" in run("--resume", "--dry-run")[1]


def damage():
    with h5py.File(next(Path("out").glob("*.h5")), "r+") as file:
        file["conserved"][0] += 1


def edit():
    Path("own.py").write_text(Path("own.py").read_text().replace("pass", "def source(self, u, x, t): return (1.0,)"))


@pytest.mark.parametrize(
    ("words", "spoil"),
    [
        (["mesh.elements=7"], None),
        (["time.end=1e-6"], None),
        ([], damage),
        ([], edit),
        ([], lambda: Path("out/config.yaml").write_text("mine")),
    ],
)
def test_it_refuses_to_resume_in_the_runs_own_words(run, words, spoil):
    run("time.max_steps=5")
    if spoil:
        spoil()
    (status, _, planned), (real_status, _, real) = run(*words, "--resume", "--dry-run"), run(*words, "--resume")
    assert (status, real_status, planned) == (2, 2, real)


@pytest.mark.parametrize(
    "words", [["cylinder-wake", "scheme.degree=1"], ["sedov", "mesh.elements=16", "time.stepping=local"]]
)
def test_it_gives_the_levels_and_the_thinnest_element_of_the_run(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    assert main(["run", *words, "--dry-run"]) == 0
    planned = capsys.readouterr().out
    assert main(["run", *words, "time.max_steps=1"]) == 3
    printed = capsys.readouterr().out
    assert re.search(r"levels: (\d+, .* elements)", printed)[1] in planned
    assert re.findall(r"(\S+) wide", printed) == re.findall(r"(\S+) wide", planned)


def test_the_levels_of_a_huge_mesh_come_from_a_sample(capsys):
    assert main(["run", "cylinder-wake", "mesh.refine=8", "--dry-run", "--ranks", "512"]) == 0
    counts = re.search(r"levels +about (.*) elements", capsys.readouterr().out)[1].split(", ")
    assert sum(int(count.replace(",", "")) for count in counts) == pytest.approx(480 * 4**8, abs=len(counts))
