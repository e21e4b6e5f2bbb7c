"""A resumed run keeps the defaults that it was started with."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.config.settings import TimeSettings
from tools.checks import balance_laws as laws

OWN = {"equation": "euler", "problem": "vortex", "mesh": {"domain": [[-5, 5]] * 2, "elements": 4}, "time": {"end": 1}}
RELEASED = {"scheme.flux": "rusanov", "time.safety": 0.8, "time.bound": "sum"}


@pytest.fixture
def new_defaults(monkeypatch):
    monkeypatch.setattr(TimeSettings.model_fields["safety"], "default", 0.7)


@pytest.fixture
def stage(tmp_path, new_defaults):
    def run(changes, name="run"):
        return lwmpi.run(OWN, {"scheme.degree": 1, "output.directory": tmp_path / name} | changes, resume=True)

    return run


def chosen(result):
    settings = result.solution.settings
    return settings["scheme"]["flux"], settings["time"]["safety"]


def test_every_later_stage_keeps_them_and_a_new_run_has_todays(stage, monkeypatch):
    assert chosen(stage({}, "new")) == ("hllc-wide", 0.7)
    monkeypatch.setattr(TimeSettings.model_fields["bound"], "default", "directional")
    stage(RELEASED | {"time.max_steps": 1})
    stage({"time.max_steps": 2})
    resumed, unbroken = stage({}), stage(RELEASED, "unbroken")
    assert (resumed.resumed_from, resumed.solution.settings["time"]["bound"]) == (2, "sum")
    assert np.array_equal(resumed.solution.conserved, unbroken.solution.conserved)


def test_a_safety_that_was_given_holds_for_its_stage_alone(stage):
    stage(RELEASED | {"time.max_steps": 1})
    assert chosen(stage({"time.safety": 0.4, "time.max_steps": 2})) == ("rusanov", 0.4)
    assert chosen(stage({})) == ("rusanov", 0.7)


@pytest.mark.parametrize(
    ("before", "now", "message"),
    [
        ({"scheme.flux": "hllc"}, {}, 'scheme.flux was "hllc" and is now "hllc-wide"'),
        ({}, {"scheme.flux": "hll"}, 'scheme.flux was "rusanov" and is now "hll"'),
        ({}, {"scheme.preset": "fast"}, 'scheme.preset was "none" and is now "fast"'),
        ({}, {"scheme.degree": 2}, r"scheme.degree was 1 and is now 2; scheme.time_order was 2 and is now 3\."),
        ({}, {"scheme.degree": 0, "scheme.method": "fv"}, 'scheme.method was "lwfr" and is now "fv"'),
    ],
)
def test_a_change_on_purpose_is_still_refused(stage, before, now, message):
    stage(RELEASED | before | {"time.max_steps": 0})
    with pytest.raises(lwmpi.InputError, match=message):
        stage(now)


@pytest.mark.parametrize(
    ("name", "config", "changes"),
    [
        ("format_1_mhd.h5", "brio-wu", {"mesh.elements": 8, "scheme": {"degree": 1}}),
        ("format_2_fields.h5", laws.lake("island") | {"problem": "beach"}, {"mesh.elements": 10}),
    ],
)
def test_the_files_of_releases_keep_them(tmp_path, new_defaults, name, config, changes):
    shutil.copy(Path(__file__).with_name(name), tmp_path / "checkpoint_000000003.h5")
    changes = changes | {"output.directory": tmp_path, "time.max_steps": 5}
    assert load_settings(config, changes).scheme.flux.name in ("hll", "hlld")
    resumed = lwmpi.run(config, changes, resume=True)
    assert (resumed.resumed_from, *chosen(resumed)) == (3, "rusanov", 0.8)
