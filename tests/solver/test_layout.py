import platform
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.errors import InputError
from lwmpi.mesh.box import Box
from lwmpi.parallel.partition import Partition
from lwmpi.solver.schedule import Schedule, Task
from lwmpi.solver.tiling import Tiling

shapes = st.one_of(*(st.tuples(*[st.integers(1, most)] * d) for d, most in ((1, 200), (2, 40), (3, 8))))
tilings = st.builds(
    lambda shape, lanes: Tiling(Box((0,) * len(shape), shape), lanes), shapes, st.sampled_from([2, 4, 8])
)


@given(tilings)
def test_every_lane_is_an_element_and_every_element_counts_once(tiling):
    elements = tiling.elements()
    counts = np.zeros(tiling.box.shape, dtype=int)
    np.add.at(counts, tuple(elements), tiling.counted(slice(None)))
    assert elements.min() == 0
    assert (counts == 1).all()
    every = np.indices(tiling.box.shape).reshape(tiling.dimension, -1)
    assert np.array_equal(elements[:, *tiling.holder(every)], every)


@given(tilings, st.sets(st.integers(0, 5)))
def test_each_task_finds_its_own_inputs_in_its_buffers(tiling, remote):
    schedule, finished, fluxes = Schedule(tiling, remote), [], {}
    ghosts = {schedule.ghosts[at]: ("ghost", *at) for at in zip(*np.nonzero(schedule.ghosts >= 0), strict=True)}
    traces = {buffer: ghost for buffer, ghost in ghosts.items() if ghost[2] not in remote}
    for rows in (schedule.early, schedule.sweep, schedule.late):
        traces.update(ghosts if rows is schedule.late else {})
        for kind, first, *buffers in rows.tolist():
            if kind == Task.PREDICT:
                traces.update({buffer: ("own", first, face) for face, buffer in enumerate(buffers)})
            elif kind == Task.FINISH:
                finished.append(first)
                for face, (buffer, other) in enumerate(zip(buffers, schedule.neighbours[first], strict=True)):
                    beyond = ("ghost", first, face) if other < 0 else ("own", other, face ^ 1)
                    assert fluxes[buffer] == (face // 2, *(beyond, ("own", first, face))[:: 1 - 2 * (face % 2)])
            else:
                fluxes[buffers[1]] = (kind - Task.FACE, traces[first], traces[buffers[0]])
    assert sorted(finished) == list(range(tiling.chunks))


@given(st.tuples(st.integers(6, 40), st.integers(6, 40)), st.integers(1, 6))
def test_blocks_cover_the_mesh_once(elements, ranks):
    partition, counts = Partition.of(elements, (True, False), ranks), np.zeros(elements[::-1], dtype=int)
    for rank in range(ranks):
        counts[partition.box(rank).slices] += 1
        assert partition.neighbour(partition.neighbour(rank, 0, 1), 0, 0) == rank
    assert (counts == 1).all()


def test_more_ranks_than_elements_are_refused():
    with pytest.raises(InputError, match="more ranks than elements"):
        Partition.of((1, 3), (True, True), 4)


@pytest.mark.parametrize(
    "case",
    [
        ("vortex", "mesh.elements=[13,7]"),
        ("quadrants", "mesh.elements=[11,10]"),
        ("relativistic-riemann", "mesh.elements=[21]"),
    ],
)
def test_two_four_and_eight_lanes_give_the_same_bits(solver, monkeypatch, case):
    states = []
    for lanes in (2, 4, 8):
        monkeypatch.setenv("LWMPI_LANES", str(lanes))
        made = solver(*case, steps=30)
        assert made.lanes == lanes
        states.append(made.state())
    assert np.array_equal(states[0], states[1])
    assert np.array_equal(states[0], states[2])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_arithmetic_is_packed_at_the_full_width(solver):
    made = solver("vortex", "mesh.elements=[4,4]")
    text = made.library.assembly()
    lines = re.findall(
        r"\tv?(?:fn?m(?:add|sub)\d+|mul|add|sub|div)([ps]d)\t.*%([xyz])mm", text[: text.index("settle:")]
    )
    assert len(lines) > 1000
    assert set(lines) == {("pd", {2: "x", 4: "y", 8: "z"}[made.lanes])}
    assert not re.search(r"call.*(exp|log|pow|sin|cos|alloc)", text)


def test_the_time_loop_allocates_no_arrays(solver):
    made = solver("vortex", "mesh.elements=[40,40]", steps=10)
    tracemalloc.start()
    made.advance(1.0, 9)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert made.step == 19
    assert peak < made.state()[0, :4].nbytes
