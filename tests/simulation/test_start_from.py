import pytest

import lwmpi


@pytest.mark.parametrize(
    "changes", [{"mesh.elements": 67, "scheme.degree": 3}, {"mesh.elements": 13, "scheme": {"method": "fv"}}]
)
def test_a_shock_goes_on_from_its_time_with_its_totals(sod, changes):
    first = sod("first", {"time.end": 0.1})
    second = sod("second", changes | {"start_from": str(first.directory), "output.every": 0.1})
    start = lwmpi.load(second.directory / "snapshot_000000000.h5")
    assert (start.time, start.step, second.time) == (0.1, 0, 0.2)
    assert second.totals.initial == pytest.approx(first.totals.final, rel=1e-14)
    direct = [sod(name, its).errors["density"].l1 for name, its in [("old", {}), ("new", changes)]]
    assert second.errors["density"].l1 < max(direct)


def test_resuming_comes_before_starting_from(sod):
    changes = {"start_from": str(sod("first", {"time.end": 0.1}).last_file), "mesh.elements": 30}
    whole = sod("whole", changes)
    sod("staged", changes | {"time.max_steps": 4}, resume=True)
    staged = sod("staged", changes | {"start_from": "gone"}, resume=True)
    assert staged.solution.conserved.tobytes() == whole.solution.conserved.tobytes()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mesh.domain": [[0, 2]]}, r"start_from: .* has the domain"),
        ({"time.end": 0.05}, r"time.end: .* past the end"),
        ({"start_from": "nowhere"}, r"start_from: cannot read nowhere"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_refused(sod, tmp_path, changes, message):
    source = str(sod("first", {"time.end": 0.1}).directory)
    with pytest.raises(lwmpi.InputError, match=message):
        sod("second", {"start_from": source} | changes)
    assert not (tmp_path / "second").exists()


def test_a_run_does_not_overwrite_what_it_starts_from(sod):
    first = sod(changes={"time.end": 0.1})
    with pytest.raises(lwmpi.InputError, match="would delete"):
        sod(changes={"start_from": str(first.directory)}, overwrite=True)
    assert lwmpi.load(first.directory).time == 0.1
