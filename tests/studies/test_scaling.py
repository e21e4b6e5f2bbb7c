"""The scaling study's meshes, arithmetic and command."""

import csv
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.errors import InputError
from lwmpi.parallel.partition import Partition
from lwmpi.studies.runs import Runs
from lwmpi.studies.scaling import Ranks, ScalingStudy, StepTiming, doubling, grown

TINY = ["vortex", "mesh.elements=[8,8]", "time.max_steps=4", "--repeats", "1", "--directory", "study"]


def timing(points, seconds):
    return StepTiming([points], points, 10, seconds, 0.5 * seconds, 0.3 * seconds, 0.2 * seconds, 0.6 * seconds, 2, 64)


def test_rank_counts_double_up_to_the_launch():
    assert [doubling(ranks) for ranks in (1, 4, 6)] == [[1], [1, 2, 4], [1, 2, 4, 6]]


@given(side=st.integers(1, 100), dimension=st.integers(1, 2), ranks=st.integers(1, 20000))
def test_a_grown_mesh_gives_each_rank_the_work_of_the_first(side, dimension, ranks):
    elements = grown([side] * dimension, ranks)
    assert prod(elements) == ranks * side**dimension
    largest = Partition.of(tuple(elements), (True,) * dimension, ranks).box(0)
    assert prod(largest.shape) == side**dimension


@pytest.mark.parametrize(
    ("weak", "results", "speedup"),
    [
        (False, {Ranks(2): timing(800, 4.0), Ranks(8): timing(800, 1.25)}, 3.2),
        (True, {Ranks(2): timing(200, 1.0), Ranks(8): timing(800, 1.25)}, 3.2),
    ],
)
def test_efficiency_is_relative_to_the_fewest_ranks(weak, results, speedup):
    table = ScalingStudy(Runs.of("vortex"), [2, 8], weak).table(results)
    first, second = (dict(zip([column.key for column in table.columns], row, strict=True)) for row in table.rows)
    assert (first["speedup"], first["efficiency"]) == (1, 1)
    expected = {"speedup": speedup, "efficiency": 0.8, "halo_wait_share": 0.3, "imbalance": 1.2}
    assert {key: second[key] for key in expected} == pytest.approx(expected)


def test_too_many_ranks_for_the_mesh_are_refused_before_any_case_runs():
    with pytest.raises(InputError, match="cannot be shared among 128 ranks"):
        ScalingStudy(Runs.of("vortex", ["mesh.elements=[8,8]"]), [1, 128]).points()


@pytest.mark.parametrize(("flags", "meshes"), [([], ["8 x 8"] * 3), (["--weak"], ["8 x 8", "8 x 16", "8 x 24"])])
def test_one_launch_measures_each_rank_count(command, tmp_path, flags, meshes):
    done = command("study", "scaling", *TINY, *flags, ranks=3)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((tmp_path / "study/scaling.csv").read_text().splitlines()))
    assert [(row["ranks"], row["elements"], row["steps"]) for row in rows] == [
        (str(ranks), mesh, "4") for ranks, mesh in enumerate(meshes, 1)
    ]
    assert [float(row["bytes_per_step"]) > 0 for row in rows] == [False, True, True]
    for row in rows:
        assert sum(float(row[f"{part}_share"]) for part in ("compute", "halo_wait", "reduction")) <= 1 + 1e-9
    assert (tmp_path / "study/scaling.png").read_bytes().startswith(b"\x89PNG")


def test_a_launch_that_is_too_small_says_how_to_start_it(command):
    done = command("study", "scaling", *TINY, "--ranks", "4")
    assert done.returncode == 2
    assert "mpiexec -n 4 lwmpi study scaling" in done.stderr
