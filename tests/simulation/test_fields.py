"""Fields in files and pictures, on resuming, and when they are wrong."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Advection
from tools.checks import balance_laws as laws

TABLE = {"bed": [0.0, 0.4, 0.1]}


@dataclass(frozen=True)
class Surveyed(lwmpi.Problem):
    def fields(self, x):
        return {"bed": np.interp(x[0], [0, 5, 10], TABLE["bed"])}

    def initial(self, x):
        return 1 + 0.1 * np.exp(-((x[0] - 3) ** 2)) - self.fields(x)["bed"], 0.0


@pytest.fixture
def survey(tmp_path):
    def run(name, changes=None, **options):
        config = laws.box("shallow-water", Surveyed(), [[0, 10]], 20, "wall", 0.5)
        return lwmpi.run(config, {"output.directory": tmp_path / name} | (changes or {}), **options)

    return run


def test_a_snapshot_keeps_the_fields_for_plots_probes_and_exports(survey, tmp_path):
    solution = survey("run", {"output.probes": [2.6]}).solution
    assert solution["bed"] == pytest.approx(np.interp(solution.x, [0, 5, 10], TABLE["bed"]), abs=1e-15)
    assert solution["surface"] == pytest.approx(solution["bed"] + solution["depth"])
    assert solution.conserved.shape[-1] == 2
    probed = np.genfromtxt(tmp_path / "run" / "probes.csv", delimiter=",", names=True)[-1]
    assert (probed["bed"], probed["depth"]) == pytest.approx((0.208, solution.at(2.6)["depth"]))
    solution.plot("surface").savefig(tmp_path / "surface.png")
    solution.export(tmp_path / "paraview")
    assert any(b"bed" in file.read_bytes() for file in (tmp_path / "paraview").iterdir())


def test_resuming_gives_the_same_bits_and_notices_a_changed_field(survey, monkeypatch):
    survey("staged", {"time.max_steps": 5})
    with monkeypatch.context() as patch:
        patch.setitem(TABLE, "bed", [0.0, 0.4001, 0.1])
        with pytest.raises(lwmpi.InputError, match="bed had other values"):
            survey("staged", resume=True)
    assert survey("staged", resume=True).solution.conserved.tobytes() == survey("whole").solution.conserved.tobytes()


def test_a_run_on_another_mesh_takes_its_own_fields(survey):
    first = survey("first")
    later = survey("later", {"start_from": str(first.directory), "mesh.elements": 30, "time.end": 0.6})
    assert later.totals.final["depth"] == pytest.approx(first.totals.final["depth"], rel=1e-13)
    assert later.solution["bed"] == pytest.approx(np.interp(later.solution.x, [0, 5, 10], TABLE["bed"]), abs=1e-15)


def test_a_stopped_run_with_fields_in_format_2_resumes(tmp_path):
    (tmp_path / "checkpoint_000000003.h5").write_bytes(Path(__file__).with_name("format_2_fields.h5").read_bytes())
    changes = {"mesh.elements": 10, "output.directory": tmp_path}
    result = lwmpi.run(laws.lake("island") | {"problem": "beach"}, changes, resume=True)
    assert result.resumed_from == 3
    assert result.totals.final["depth"] == pytest.approx(result.totals.initial["depth"], rel=1e-14)
    assert result.solution["bed"] == pytest.approx(-result.solution.x / 19.85)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (None, "needs the problem to give density, modulus"),
        (lambda x: {"density": 1.0}, 'lacks "modulus"'),
        (lambda x: {"density": 1.0, "modulus": 1.0, "bed": 0.0}, 'gives "bed"'),
        (lambda x: (1.0, 1.0), "must return a dict with density, modulus"),
        (lambda x: {"density": np.ones(4), "modulus": 1.0}, "must give density at the points x"),
        (lambda x: {"density": 1.0, "modulus": np.log(x[0] - 30)}, "modulus is NaN at x = "),
        (lambda x: {"density": "steel", "modulus": 1.0}, "a number for density"),
    ],
)
def test_wrong_fields_get_a_clear_message(fields, message):
    members = {"initial": lambda self, x: (0.0, 0.0)} | ({"fields": lambda self, x: fields(x)} if fields else {})
    with pytest.raises(lwmpi.InputError, match=message):
        build_case(load_settings(laws.layers(), {"problem": type("Mine", (lwmpi.Problem,), members)()}))


def test_an_equilibrium_that_is_not_steady_is_left_unused():
    class Wrong(laws.Atmosphere):
        def equilibrium(self, x):
            return 1.0, 0.0, 1.0

        def initial(self, x):
            return 1.0, 0.0, 1.0

    case = build_case(load_settings(laws.atmosphere(), {"problem": Wrong()}))
    assert not case.balanced
    assert "is not a steady state: momentum" in case.warnings[0]


def test_so_is_one_that_is_wrong_only_where_the_gas_is_thin():
    class Layered(laws.Atmosphere):
        def equilibrium(self, x):
            rest = super().equilibrium(x)
            return rest | {"density": rest["density"] * (1 + 0.5 * np.exp(-4 * (x[0] - 9) ** 2))}

    changes = {"problem": Layered(), "mesh.domain": [[0, 12]], "mesh.elements": 48}
    assert not build_case(load_settings(laws.atmosphere(), changes)).balanced


def test_a_source_that_leaves_out_a_tracer_is_refused_before_the_memory_is_estimated(tmp_path):
    class Rain(laws.Lake):
        def source(self, u, x, t):
            return 1e-3, 0.0

    water = {"name": "shallow-water", "tracers": ["salt"]}
    with pytest.raises(lwmpi.InputError, match=r"Rain.source returns 2 component"):
        lwmpi.run(laws.lake("step") | {"equation": water, "problem": Rain()}, {"output.directory": tmp_path})


def test_a_class_that_means_something_else_by_these_names_runs_as_it_did(tmp_path):
    class Older(Advection):
        fields, bounds = ("u",), (0, 1)

        def jump(self, left, right, axis):
            return 0.0

        def stiff_source(self, u, x, t):
            return (-u[0],)

        def source(self, u, x, t):
            return (self.stiff_source(u, x, t)[0] + self.jump(u, u, 0),)

    class Plain(Advection):
        def source(self, u, x, t):
            return (-u[0],)

    older, plain = (
        lwmpi.run("advection", {"equation": kind(), "output.directory": tmp_path / kind.__name__}).solution
        for kind in (Older, Plain)
    )
    assert older.conserved.tobytes() == plain.conserved.tobytes()
