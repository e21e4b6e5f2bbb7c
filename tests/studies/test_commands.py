"""The studies as their users run them."""

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import lwmpi
from lwmpi.cli.main import main

SMALL = ["advection", "--degrees", "3", "--elements", "8", "12"]


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_convergence_has_the_errors_of_single_runs_and_the_order_of_the_method(capsys):
    assert main(["study", "convergence", "advection", "--degrees", "3", "2", "--elements", "48", "32"]) == 0
    table = rows("runs/advection-convergence/convergence.csv")
    assert [(row["degree"], row["elements"]) for row in table] == [("2", "32"), ("2", "48"), ("3", "32"), ("3", "48")]
    single = lwmpi.run("advection", {"scheme.degree": 2, "mesh.elements": 48})
    assert (float(table[1]["l2"]), int(table[1]["steps"])) == (single.errors["u"].l2, single.steps)
    assert [row["l2_order"] for row in table[::2]] == ["", ""]
    assert [float(row["l2_order"]) for row in table[1::2]] == pytest.approx([3, 4], abs=0.1)
    assert f"{single.errors['u'].l2:.3e}" in capsys.readouterr().out


def test_a_killed_study_goes_on_under_mpiexec_to_the_table_of_an_unbroken_one(command):
    arguments = ["study", "convergence", *SMALL, "60"]
    launch = [sys.executable, "-m", "lwmpi", *arguments]
    with subprocess.Popen(launch, stderr=subprocess.PIPE, text=True, env=os.environ) as process:
        next(line for line in process.stderr if line.startswith("case 1"))
        process.kill()
    resumed = command(*arguments, ranks=2)
    assert resumed.returncode == 0, resumed.stderr
    assert resumed.stderr.count("case 0 (degree3-elements8): already stored") == 1
    assert resumed.stdout.count("Error of u") == 1
    assert main([*arguments, "--directory", "unbroken"]) == 0
    found, expected = rows("runs/advection-convergence/convergence.csv"), rows("unbroken/convergence.csv")
    assert [float(row["l2"]) for row in found] == pytest.approx(
        [float(row["l2"]) for row in expected], rel=1e-12, abs=0
    )


def test_cases_run_by_index_and_are_gathered_later(capsys):
    study = ["study", "convergence", *SMALL, "--directory", "array"]
    assert main([*study, "--list"]) == 0
    assert capsys.readouterr().out == "0 degree3-elements8\n1 degree3-elements12\n"
    assert not Path("array").exists()
    assert main([*study, "--case", "1"]) == 0
    assert main([*study, "--gather"]) == 3
    assert "lacks case 0" in capsys.readouterr().err
    assert main([*study, "--case", "0"]) == 0
    assert main([*study, "--gather"]) == 0
    assert [row["elements"] for row in rows("array/convergence.csv")] == ["8", "12"]


def test_settings_that_change_results_are_refused_and_others_are_not(capsys):
    study = ["study", "convergence", "advection", "--degrees", "2", "--elements", "8", "--case", "0"]
    assert main(study) == 0
    assert main([*study, "output.every=0.01", "time.max_steps=1"]) == 0
    # Order 4 is the default at the configuration's degree, but not at the case's.
    for override in ("time.end=0.25", "scheme.time_order=4", "time.cfl=0.01", "scheme.predictor=fd"):
        assert main([*study, override]) == 2
        assert override.partition("=")[0] in capsys.readouterr().err


def test_an_edit_to_a_module_that_the_users_problem_imports_is_noticed(capsys):
    Path("size.py").write_text("HEIGHT = 1.0\n")
    Path("mine.py").write_text(
        "from lwmpi import Problem\nfrom size import HEIGHT\n"
        "class Flat(Problem):\n    def exact(self, x, t):\n        return (HEIGHT + 0 * x[0],)\n"
    )
    Path("mine.yaml").write_text(
        "equation: advection\nproblem: mine.py:Flat\nmesh: {domain: [[0, 1]], elements: 4}\nboundaries: periodic\n"
        "time: {end: 0}\nscheme: {blending: none, admissibility: false}\n"
    )
    study = ["study", "convergence", "mine.yaml", "--degrees", "3", "--elements", "4", "8"]
    assert main(study) == 0
    assert main([*study, "--gather"]) == 0
    Path("size.py").write_text("HEIGHT = 2.0\n")
    assert main([*study, "--gather"]) == 2
    assert "size.py" in capsys.readouterr().err


def test_wall_clock_ratios_are_those_of_the_least_times_and_ranks_are_not_mixed(command):
    study = ["study", "wct", *SMALL, "--repeats", "2", "time.end=0.1", "--directory", "timed"]
    finished = command(*study, ranks=2)
    assert finished.returncode == 0, finished.stderr
    row = rows("timed/wct.csv")[0]
    timings = json.loads(Path("timed/cases/wct.degree3-elements8.json").read_text())["result"]["timings"]
    assert {name: len(timing["seconds"]) for name, timing in timings.items()} == {"fd": 2, "ad": 2, "ad-element": 2}
    assert float(row["fd_over_ad"]) == min(timings["fd"]["seconds"]) / min(timings["ad"]["seconds"])
    # On a linear flux, finite differences are exact.
    assert float(row["l2_fd"]) == pytest.approx(float(row["l2_ad"]), rel=1e-8)
    assert main([*study, "--gather"]) == 0
    assert main(study) == 2


def test_a_predictor_that_fails_is_a_result_of_the_wall_clock_study(capsys):
    assert main(["study", "wct", "near-vacuum", "--degrees", "3", "--elements", "20", "--repeats", "1"]) == 0
    (row,) = rows("runs/near-vacuum-wct/wct.csv")
    assert row["seconds_fd"] == row["fd_over_ad"] == ""
    assert float(row["seconds_ad"]) > 0
    assert "FD failed in degree3-elements20: step" in capsys.readouterr().out


def test_derivatives_agree_and_nested_duals_stop_at_their_budget():
    assert main(["study", "derivatives", "--max-order", "4", "--budget", "1000"]) == 0
    table = rows("runs/derivatives/derivatives.csv")
    assert [(row["function"], int(row["order"])) for row in table] == [
        (f, k) for f in ("sin", "euler") for k in (1, 2, 3, 4)
    ]
    assert max(float(row["relative_difference"]) for row in table) < 1e-14
    assert main(["study", "derivatives", "--budget", "1e-9", "--overwrite"]) == 0
    table = rows("runs/derivatives/derivatives.csv")
    assert [row["order"] for row in table if row["seconds_dual"]] == ["1", "1"]
    assert len(table) == 40
    assert all(0 < float(row["seconds_taylor"]) < math.inf for row in table)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("convergence blast", "needs an exact solution"),
        ("convergence advection --variable density", "There are: u"),
        ("convergence advection --degrees 2 13", "scheme.degree"),
        ("convergence advection scheme.method=mdrk --degrees 2", "degree"),
        ("convergence advection scheme.degree=2", "--degrees"),
        ("convergence advection --elements 0", "from 1 up"),
        ("convergence advection --elements 8 time.end=1", "before the flags"),
        ("wct advection scheme.predictor=fd", "every predictor"),
        ("wct advection scheme.method=fv", "no predictor"),
        ("scaling advection", "--ranks"),
        ("derivatives --budget nan", "positive number"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, capsys):
    assert main(["study", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not os.listdir()
