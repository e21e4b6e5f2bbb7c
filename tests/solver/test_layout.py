import platform
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.errors import InputError
from lwmpi.mesh.mesh import Mesh
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.solver.kernels import machine_code
from lwmpi.solver.kernels.arrays import Phase, Task
from lwmpi.solver.layout import Layout
from lwmpi.solver.schedule import Schedule


@st.composite
def layouts(draw):
    """Those of all the ranks that share a mesh."""
    shape = draw(st.one_of(st.tuples(*[st.integers(1, most)] * d) for d, most in ((1, 200), (2, 30), (3, 8))))
    mesh = Mesh(((0.0, 1.0),) * len(shape), shape, tuple(draw(st.booleans()) for _ in shape))
    ranks, lanes = draw(st.integers(1, min(int(np.prod(shape)), 7))), draw(st.sampled_from([2, 4, 8]))
    return [Layout(Subdomain(mesh, ranks, rank), lanes) for rank in range(ranks)]


@given(layouts())
def test_every_element_counts_once(ranks):
    counted = np.concatenate([layout.elements[layout.counted(slice(None))] for layout in ranks])
    assert sorted(counted) == list(range(sum(np.prod(layout.subdomain.shape) for layout in ranks)))


@given(layouts())
def test_every_face_is_told_of_its_neighbour_or_its_boundary(ranks):
    def names(layout, faces):
        return layout.elements[faces.chunk, faces.lane] * 10 + faces.face

    mail = {(me, e.rank): names(layout, e.sent) for me, layout in enumerate(ranks) for e in layout.exchanges()}
    for me, layout in enumerate(ranks):
        faces = np.arange(layout.subdomain.faces)[:, None]
        told = np.where(layout.neighbours[..., None] < 0, -99, layout.elements[layout.neighbours] * 10 + (faces ^ 1))
        for name, face, chunks, lanes in layout.boundaries():
            told[chunks, face] = np.where(lanes, ~layout.subdomain.mesh.side_names.index(name), told[chunks, face])
        sources, targets = layout.between_lanes()
        told[tuple(targets)] = names(layout, sources)
        for exchange in layout.exchanges():
            told[tuple(exchange.received)] = mail[exchange.rank, me][exchange.items]
        beyond = np.stack(
            [layout.subdomain.mesh.neighbours(layout.elements, face)[0] for face in faces.ravel()], axis=1
        )
        assert np.array_equal(told, np.where(beyond < 0, beyond, beyond * 10 + (faces ^ 1)))


@given(layouts())
def test_each_task_finds_its_own_inputs_in_its_buffers(ranks):
    machine_code.load()
    layout = ranks[0]
    schedule, updated, fluxes = Schedule(layout), [], {}
    places, traces, (sources, targets) = np.argwhere(layout.ghosts >= 0).tolist(), {}, layout.between_lanes()

    def holds(chunks, faces):
        return all(traces[schedule.traces[at]] == ("own", *at) for at in zip(chunks, faces, strict=True))

    for phase, rows in enumerate(schedule.phases[0]):
        if phase == Phase.INTERIOR:
            assert all(holds(*exchange.sent[:2]) for exchange in layout.exchanges())
        for kind, chunk, number, buffers in rows.tolist():
            used = buffers[: layout.subdomain.faces]
            if kind == Task.PREDICT:
                traces.update({buffer: ("own", chunk, face) for face, buffer in enumerate(used)})
            elif kind == Task.GHOST:
                chunk, face = places[number]
                assert holds([chunk], [face])
                assert holds(*sources.where((targets.chunk == chunk) & (targets.face == face))[:2])
                assert layout.remote[chunk, face] == (phase == Phase.WAITING)
                traces[schedule.ghosts[number]] = ("ghost", chunk, face)
            elif kind == Task.UPDATE:
                updated.append(chunk)
                for face, (buffer, other) in enumerate(zip(used, layout.neighbours[chunk], strict=True)):
                    beyond = ("ghost", chunk, face) if other < 0 else ("own", other, face ^ 1)
                    assert fluxes[buffer] == (face // 2, *(beyond, ("own", chunk, face))[:: 1 - 2 * (face % 2)])
            else:
                fluxes[buffers[2]] = (number, traces[buffers[0]], traces[buffers[1]])
    assert sorted(updated) == list(range(len(layout.elements)))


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
        ("sedov-3d", "mesh.elements=[5,3,2]", "scheme.degree=2"),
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
    text = made.compiled.library.assembly()
    lines = re.findall(
        r"\tv?(?:fn?m(?:add|sub)\d+|mul|add|sub|div)([ps]d)\t.*%([xyz])mm", text[: text.index("refresh:")]
    )
    assert len(lines) > 1000
    assert set(lines) == {("pd", {2: "x", 4: "y", 8: "z"}[made.lanes])}
    assert not re.search(r"call.*(exp|log|pow|sin|cos|alloc)", text)


def test_the_time_loop_allocates_nothing_that_grows_with_the_mesh_or_the_steps(solver):
    def peak(elements, steps):
        made = solver("vortex", {"mesh.elements": [elements, elements]}, steps=10)
        tracemalloc.start()
        made.advance(1e9, steps)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert made.step == 10 + steps
        return most

    assert peak(40, 9) < peak(4, 1) + 1000 < 6000
