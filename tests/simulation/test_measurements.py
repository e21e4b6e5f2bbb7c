"""Derived quantities, integrals, forces and the steady state."""

import pickle

import numpy as np
import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.math import cos, pi, sin
from lwmpi.views.plots.history import draw_histories
from lwmpi.views.plots.view import View
from tools.checks import viscous_flows as flows


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


class Swirl(lwmpi.Problem):
    def initial(self, x):
        return 2 + 0.1 * x[0], sin(x[1]), cos(x[0]) - x[1], 3 + x[0]


def test_derived_quantities_agree_in_solutions_probes_and_integrals(tmp_path):
    mesh = {"domain": [[1, 2], [0, 1]], "elements": 6, "mapping": "annulus"}
    output = {"directory": tmp_path, "probes": [[1.2, 0.7]], "integrals": ["enstrophy", "pressure", "density"]}
    config = {"equation": "euler", "problem": Swirl(), "mesh": mesh, "time": {"end": 0}, "boundaries": "wall"}
    solution = lwmpi.run(config | {"output": output | {"forces": ["left", "top"]}}).solution
    x, y = solution.coordinates
    rho, u, v, p = Swirl().initial((x, y))
    assert solution["vorticity"] == pytest.approx(-np.sin(x) - np.cos(y), abs=1e-3)
    assert solution["temperature"] == pytest.approx(p / rho)
    assert solution["mach"] == pytest.approx(np.hypot(u, v) / np.sqrt(1.4 * p / rho))
    assert "mach" not in list(solution)
    grid = pickle.loads(pickle.dumps(solution.sample([0.1, 0.5])))
    assert grid["vorticity"] == pytest.approx(-np.sin(grid.x) - np.cos(grid.y), abs=1e-3)
    (probe,), (row,) = table(tmp_path / "probes.csv"), table(tmp_path / "history.csv")
    for found in (probe, solution.at(1.2, 0.7)):
        assert found["vorticity"] == pytest.approx(-np.sin(1.2) - np.cos(0.7), abs=1e-3)
    for name in ("enstrophy", "pressure", "density"):
        assert row[f"total_{name}"] == pytest.approx((solution.weights * solution[name]).sum(), rel=1e-13)

    at_rest = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 3}}
    lwmpi.run(config | {"problem": at_rest, "output": output | {"forces": ["left", "top"]}}, overwrite=True)
    (row,) = table(tmp_path / "history.csv")
    forces = [row[f"force_{axis}_{side}"] for side in ("left", "top") for axis in "xy"]
    assert forces == pytest.approx(3 * np.array([-np.sin(1), np.cos(1) - 1, -np.sin(1), np.cos(1)]), abs=1e-12)


def test_vorticity_in_3_d_is_sliced_and_exported(tmp_path):
    overrides = {
        "mesh.elements": 5,
        "time.end": 0,
        "scheme": {"blending": "none", "admissibility": False, "time_order": 2},
    }
    solution = lwmpi.run("taylor-green", overrides | {"output.directory": tmp_path, "scheme.flux": "hllc"}).solution
    x, y, z = solution.coordinates
    assert solution["vorticity_z"] == pytest.approx(2 * np.sin(x) * np.sin(y) * np.cos(z), abs=0.03)
    axes = solution.plot("vorticity_z", slice="z=1").axes[0]
    (picture,) = *axes.images, *axes.collections
    assert picture.get_array().max() == pytest.approx(2 * np.cos(1), rel=0.02)
    (curve,) = solution.plot("vorticity", cut=f"y={pi / 2},z=0.1").axes[0].lines
    assert np.nanmax(curve.get_ydata()) == pytest.approx(2, rel=0.02)
    written = solution.export().with_suffix(".vtu").read_bytes()
    assert all(f'Name="{name}"'.encode() in written for name in ("mach", "vorticity", "vorticity_vector"))


COUETTE = {"mesh.elements": [1, 2], "time": {"end": 100, "steady": 1e-6}, "output.forces": ["bottom", "top"]}


def test_a_run_ends_in_its_steady_state_and_stays_there(tmp_path):
    overrides = COUETTE | {
        "output.directory": tmp_path / "whole",
        "problem": {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}},
    }
    result = lwmpi.run(flows.couette(), overrides)
    assert (result.status, result.warnings) == ("finished", [])
    assert "steady" in result.reason
    # The slowest mode decays at about π² μ/ρ.
    assert 10 < result.time < 16
    last = table(tmp_path / "whole" / "history.csv")[-1]
    assert (last["force_x_bottom"], last["force_x_top"]) == pytest.approx((0.1, -0.1), rel=1e-3)
    assert last["force_y_top"] == pytest.approx(result.solution["pressure"].mean(), rel=1e-3)
    assert lwmpi.run(flows.couette(), overrides, resume=True).steps == result.steps

    overrides["output.directory"] = tmp_path / "halves"
    assert lwmpi.run(flows.couette(), overrides | {"time.max_steps": 199}).status == "stopped"
    resumed = lwmpi.run(flows.couette(), overrides | {"output.forces": "top", "output.integrals": "mach"}, resume=True)
    assert np.array_equal(resumed.solution.conserved, result.solution.conserved)
    rows = table(tmp_path / "halves" / "history.csv")
    early = rows["step"] < 199
    assert np.array_equal(np.isnan(rows["total_mach"]), early)
    assert np.array_equal(np.isnan(rows["force_x_bottom"]), ~early)
    assert rows[-1]["force_x_top"] == last["force_x_top"]


def test_a_run_that_does_not_become_steady_says_so(tmp_path):
    result = lwmpi.run("advection", {"mesh.elements": 20, "time.steady": 1e-3, "output.directory": tmp_path})
    assert result.reason is None
    assert "before it met time.steady" in result.warnings[0]


def test_a_slow_run_that_meets_the_tolerance_at_once_is_doubted(tmp_path):
    result = lwmpi.run(flows.wave(0, 1e-9), {"time": {"end": 1e9, "steady": 1e-6}, "output.directory": tmp_path})
    assert "may be slow and not steady" in result.warnings[0]


def test_the_command_says_that_diffusion_sets_the_step_and_plots_the_history(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    heat = ["equation.name=advection-diffusion", "equation.diffusivity=0.1", "mesh.elements=16", "time.end=0.05"]
    assert main(["run", "advection", *heat, "output.directory=heat"]) == 0
    assert "Diffusion set the steps" in capsys.readouterr().out
    assert main(["plot", "heat", "--history", "-v", "u", "dt"]) == 0
    assert (tmp_path / "heat" / "history-u-dt.png").stat().st_size > 1000
    (curve,) = draw_histories([tmp_path / "heat"], View()).axes[0].lines
    assert np.array_equal(curve.get_ydata(), table(tmp_path / "heat" / "history.csv")["total_u"])
    for arguments, message in (
        ("heat -v enstrophy", 'no column "enstrophy"'),
        ("nowhere", "there is no"),
        ("heat --mesh", "--mesh"),
    ):
        assert main(["plot", "--history", *arguments.split()]) == 2
        assert message in capsys.readouterr().err
