"""A tracer is kept apart from whatever else has its name."""

import csv
import re

import numpy as np
import pytest

import lwmpi

NAMES = ["time", "x", "step", "probe", "alpha", "mach", "velocity_old", "dye", "dye_density"]
FRACTIONS = {name: (i + 1) / 16 for i, name in enumerate(NAMES)}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    config = {
        "equation": {"name": "euler", "tracers": NAMES},
        "problem": {"name": "regions", "background": {"density": 1.4, "velocity": 0.5, "pressure": 1} | FRACTIONS},
        "mesh": {"domain": [[0, 1]], "elements": 4},
        "boundaries": "periodic",
        "scheme": {"method": "fv"},
        "time": {"end": 9, "max_steps": 2},
        "output": {"probes": [[0.3]], "directory": tmp_path_factory.mktemp("names")},
    }
    return config, lwmpi.run(config)


def probes(result):
    with (result.directory / "probes.csv").open() as file:
        heading, *rows = csv.reader(file)
    assert len(set(heading)) == len(heading)
    return dict(zip(heading, map(float, rows[-1]), strict=True))


def test_probes_have_a_column_for_each(run):
    row = probes(run[1])
    assert (row["step"], row["time"], row["probe"], row["x"]) == (2, run[1].time, 0, 0.3)
    for name in ("time", "x", "step", "probe", "dye_density"):
        assert row[f"{name}_"] == pytest.approx(FRACTIONS[name])
    assert (row["mach"], row["mach_"]) == pytest.approx((FRACTIONS["mach"], 0.5))


def test_a_solution_gives_both(run):
    solution = run[1].solution
    for name, value in {"x": FRACTIONS["x"], "mach": FRACTIONS["mach"], "mach_": 0.5, "dye_density": 0.7}.items():
        np.testing.assert_allclose(solution[name], value)


def test_plots_and_exports_tell_a_tracer_from_the_blending_coefficient(run, tmp_path):
    tracer, blending = run[1].solution.plot(["alpha", "alpha_"]).axes
    assert tracer.get_ylabel() == "alpha" and "blending" in blending.get_ylabel()
    assert (tracer.lines[0].get_ydata()[0], blending.lines[0].get_ydata()[0]) == pytest.approx((FRACTIONS["alpha"], 0))
    names = re.findall(rb'<DataArray Name="(\w+)"', run[1].solution.export(tmp_path).with_suffix(".vtu").read_bytes())
    assert len(set(names)) == len(names) and {b"alpha", b"alpha_"} <= set(names)


def test_probes_with_a_repeated_name_in_their_heading_resume(run, tmp_path):
    config, changes = run[0], {"output.directory": tmp_path}
    lwmpi.run(config, changes)
    path = tmp_path / "probes.csv"
    path.write_text(path.read_text().replace(",time_,x_,step_,probe_,", ",time,x,step,probe,"))
    row = probes(lwmpi.run(config, changes | {"time.max_steps": 4}, resume=True))
    assert (row["step"], row["step_"]) == pytest.approx((4, FRACTIONS["step"]))
