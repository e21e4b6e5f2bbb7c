"""Defaults, the forms in which a setting may be written, and overrides."""

import numpy as np
import pytest
import yaml

from lwmpi import InputError
from lwmpi.config import build_case, load_settings
from lwmpi.config.examples import example, examples
from lwmpi.equations import Euler

LEAST = {"equation": "euler", "problem": "vortex", "mesh": {"domain": [[-5, 5], [-5, 5]], "elements": 4}}


def written(settings, directory):
    path = directory / "config.yaml"
    path.write_text(settings.to_yaml(), encoding="utf-8")
    return path


def test_four_sections_are_enough_and_the_defaults_survive_shocks():
    data = load_settings(LEAST, {"time.end": 1}).to_data()
    assert data["equation"] == {"name": "euler", "gamma": 1.4, "tracers": []}
    assert data["mesh"]["elements"] == [4, 4]
    assert data["boundaries"] == dict.fromkeys(["left", "right", "bottom", "top"], "periodic")
    scheme = ["none", "lwfr", 3, 4, "ad", "hllc-wide", "evaluate", "muscl-hancock", "jump", True]
    assert list(data["scheme"].values()) == scheme
    assert (data["time"]["safety"], data["time"]["cfl"], data["output"]["directory"]) == (0.8, 0.103, "runs/vortex")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.title().encode(),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").replace("[-", "[\N{MINUS SIGN}").encode(),
        lambda text: f"# Düse\n{text}".encode("cp1252"),
        lambda text: f"---\n{text}\n---\n".encode(),
    ],
)
@pytest.mark.parametrize("name", ["sod", "double-mach", "quadrants", "vortex-wavy"])
def test_encodings_line_ends_and_letter_case_read_as_a_clean_file(tmp_path, name, save):
    path = tmp_path / f"{name}.yaml"
    path.write_bytes(save(example(name).read_text(encoding="utf-8")))
    assert load_settings(path).to_data() == load_settings(name).to_data()


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("time.end=1e-6", 1e-6),
        ("time.end=1e10", 1e10),
        ("time.end=.5", 0.5),
        ("time.max_steps=1e4", 10_000),
        ("time.max_steps=010", 10),
        ("time.wall_limit=01:30:05", 5405),
        ("time.wall_limit=2-00:00:00", 172_800),
        ("time.wall_limit=90", 90),
        ("output.directory=2024", "2024"),
        ("output.directory=1e3", "1e3"),
        ("output.directory=runs/a=b,c", "runs/a=b,c"),
        ("output.probes=[0.25,0.5]", [[0.25], [0.5]]),
        ("mesh.domain=[-1,1]", [[-1, 1]]),
        ("mesh.elements=80", [80]),
        ("scheme.admissibility=no", False),
        ("scheme.blending=None", "none"),
        ("scheme.blending=First_Order", "first-order"),
    ],
)
def test_a_value_means_what_it_looks_like_and_stays_so_when_written(tmp_path, override, value):
    section, key = override.partition("=")[0].split(".")
    settings = load_settings("sod", [override])
    assert settings.to_data()[section][key] == value
    assert load_settings(written(settings, tmp_path)).to_data() == settings.to_data()


def test_anchors_and_merges_are_followed(tmp_path):
    text = example("sod").read_text().replace("left: {", "left: &left {")
    (tmp_path / "sod.yaml").write_text(text.replace("density: 0.125, velocity: 0,", "<<: *left, density: 0.125,"))
    assert load_settings(tmp_path / "sod.yaml").to_data() == load_settings("sod").to_data()


@pytest.mark.parametrize("name", examples())
def test_every_example_and_its_written_settings_take_another_method_or_degree(tmp_path, name):
    settings = load_settings(name)
    path = written(settings, tmp_path)
    assert yaml.safe_load(path.read_text()) == load_settings(path).to_data() == settings.to_data()
    for override, scheme in {"method=fv": ("fv", 0), "method=mdrk": ("mdrk", 3), "degree=5": ("lwfr", 5)}.items():
        if scheme[0] == "mdrk" and settings.time.stepping == "steady":
            with pytest.raises(InputError, match="global steps only"):
                load_settings(name, [f"scheme.{override}"])
            continue
        changed = load_settings(name, [f"scheme.{override}"])
        built = build_case(changed).scheme
        assert (built.method, built.degree) == scheme
        assert load_settings(path, [f"scheme.{override}"]).to_data() == changed.to_data()


def test_written_defaults_follow_an_override_but_chosen_values_stay(tmp_path):
    changed = load_settings(written(load_settings("sod"), tmp_path), ["scheme.degree=1", "output.probes=[0.5]"])
    assert (changed.scheme.time_order, changed.time.cfl, changed.output.history_steps) == (2, 0.333, 1)
    chosen = load_settings("sod", ["scheme.time_order=3", "time.cfl=0.01"])
    changed = load_settings(written(chosen, tmp_path), ["scheme.degree=5"])
    assert (changed.scheme.time_order, changed.time.cfl) == (3, 0.01)


def test_two_overrides_that_conflict_are_refused():
    with pytest.raises(InputError, match="mdrk has degree 3"):
        load_settings("sod", ["scheme.method=mdrk", "scheme.degree=5"])


def test_an_override_changes_one_value_and_keeps_its_neighbours():
    overrides = ["Problem.LEFT.Density=2", {"problem": {"left": {"pressure": np.float64(3)}}}, "mesh.domain[0][1]=4"]
    data = load_settings("sod", overrides).to_data()
    assert data["problem"]["left"] == {"density": 2, "velocity": 0, "pressure": 3}
    assert data["mesh"]["domain"] == [[0, 4]]


def test_the_last_override_wins():
    assert load_settings("sod", ["time.end=1", "Time.End=2", {"time.end": 3}]).time.end == 3
    assert load_settings("sod", ["Time.End=2", "time.end=1", "time.END=3"]).time.end == 3


def test_another_name_keeps_only_the_parameters_that_it_has():
    settings = load_settings("sod", ["problem.name=shu-osher", "equation.gamma=1.5"])
    assert settings.problem.name == "shu-osher"
    assert "left" not in settings.problem.parameters
    assert load_settings("vortex-wavy", ["mesh.mapping=null"]).mesh.mapping is None


@pytest.mark.parametrize(
    ("name", "override", "sides"),
    [
        ("sod", "boundaries.left=wall", ["wall", "outflow"]),
        ("sod", "boundaries=periodic", ["periodic", "periodic"]),
        ("double-mach", "boundaries=wall", ["wall"] * 4),
        ("double-mach", "boundaries.bottom.name=wall", ["given", "outflow", "wall", "given"]),
        ("vortex", "boundaries={top: wall, bottom: given}", ["periodic", "periodic", "given", "wall"]),
    ],
)
def test_an_override_of_some_sides_leaves_the_others(name, override, sides):
    assert list(load_settings(name, [override]).to_data()["boundaries"].values()) == sides


def test_settings_take_further_overrides():
    settings = load_settings(load_settings("sod", ["time.end=0.1"]), {"scheme.degree": 2})
    assert settings.to_data() == load_settings("sod", ["time.end=0.1", "scheme.degree=2"]).to_data()


def test_a_run_directory_stands_for_its_config_but_does_not_hide_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("earlier", "sod"):
        (tmp_path / name).mkdir()
        written(load_settings("blast"), tmp_path / name)
    assert load_settings("earlier").to_data() == load_settings("blast").to_data()
    assert load_settings("sod").problem.name == "riemann"


class Untraceable(Euler):
    def contact(self, left, right, slowest, fastest, axis):
        return 0.0


@pytest.mark.parametrize(
    ("config", "changes", "flux"),
    [
        ("sod", {}, "hllc"),
        ("quadrants", {}, "hllc-wide"),
        ("brio-wu", {}, "hlld"),
        ("dam-break", {}, "hll"),
        ("buckley-leverett", {}, "rusanov"),
        ("sod", {"equation": Untraceable()}, "hll"),
    ],
)
def test_the_default_flux_is_the_sharpest_that_works(config, changes, flux):
    assert load_settings(config, changes).scheme.flux.name == flux
