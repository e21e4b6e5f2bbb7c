"""Runs whose clock does not start at 0."""

from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi.cli.main import main


@pytest.fixture
def wave(tmp_path):
    def run(start, end, name="run", changes=None, **flags):
        given = {"mesh.elements": 20, "time.start": start, "time.end": end, "output.directory": tmp_path / name}
        return lwmpi.run("advection", given | (changes or {}), **flags)

    return run


@pytest.mark.parametrize(
    ("start", "end", "times"),
    [(0.3, 0.6, [0.3, 0.4, 0.6]), (-0.3, 0.1, [-0.3, -0.2, 0, 0.1]), (-0.7, -0.6, [-0.7, -0.6])],
)
def test_snapshots_and_errors_follow_the_clock(wave, start, end, times):
    result = wave(start, end, changes={"output.every": 0.2})
    assert [lwmpi.load(path).time for path in sorted(result.directory.glob("snapshot_*.h5"))] == times
    assert result.errors["u"].linf < 1e-4
    assert result.steps <= wave(0, end - start, "from zero").steps + len(times)


@dataclass(frozen=True)
class Decay(lwmpi.Problem):
    """u = x/t solves Burgers' equation, and has no value at time 0."""

    default_boundaries = "given"

    def exact(self, x, t):
        return (x[0] * (1 / t),)


def test_the_initial_state_defaults_to_the_exact_one_at_the_start(wave):
    solution = wave(1, 2, changes={"equation": "burgers", "problem": Decay(), "boundaries": "given"}).solution
    np.testing.assert_allclose(solution["u"], solution.x / 2, atol=1e-7)


def test_a_problems_own_initial_state_is_that_of_the_start(wave):
    class Step(Decay):
        def initial(self, x):
            return (7.0,)

    assert (wave(1, 1, changes={"problem": Step()}).solution["u"] == 7).all()


def test_a_shock_tube_starts_from_its_waves(sod):
    result = sod(changes={"time.start": 0.15, "boundaries": "given"})
    assert result.errors["density"].l1 < sod("whole").errors["density"].l1


def test_a_resumed_run_keeps_its_start(wave):
    wave(0.3, 0.6, changes={"time.max_steps": 5})
    with pytest.raises(lwmpi.InputError, match=r"time.start was 0.3 and is now 0.2"):
        wave(0.2, 0.6, resume=True)
    staged = wave(0.3, 0.6, resume=True).solution
    assert staged.conserved.tobytes() == wave(0.3, 0.6, "whole").solution.conserved.tobytes()


def test_start_from_goes_on_from_a_snapshot_that_is_not_before_the_start(wave):
    source = {"start_from": wave(0.3, 0.45).directory}
    assert wave(0.3, 0.6, "second", source).errors["u"].linf < 1e-4
    with pytest.raises(lwmpi.InputError, match=r"at time 0.45, which is before time.start, 0.5"):
        wave(0.5, 0.6, "third", source)


@pytest.mark.parametrize(
    ("start", "end", "message"), [(2, 1, "time.end: 1 is before time.start, 2"), (1e12, 1e12 + 1, "lost in rounding")]
)
def test_times_that_cannot_be_stepped_through_are_refused(wave, start, end, message):
    with pytest.raises(lwmpi.InputError, match=message):
        wave(start, end)


def test_a_dry_run_counts_from_the_start(capsys):
    plans = []
    for start in (0, 5):
        times = [f"time.start={start}", f"time.end={start + 1}", "output.every=0.5"]
        assert main(["run", "advection", *times, "--dry-run"]) == 0
        plans.append(capsys.readouterr().out.rpartition(";")[0])
    assert plans[0] == plans[1]
    assert "3 snapshots" in plans[0]
