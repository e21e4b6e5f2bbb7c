"""Allocating a rank's block, and linking it to the case's routines and to MPI."""

import ctypes
import math
import time
from collections.abc import Callable

import numpy as np

from lwmpi.codegen.library import Library
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import REFRESH
from lwmpi.mesh.basis import Array
from lwmpi.parallel.native import NativeMpi, c_function
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.scheme.entropy import filter_steps
from lwmpi.scheme.indicators import FADING
from lwmpi.scheme.stages import stages
from lwmpi.solver import orienting
from lwmpi.solver.case import Case
from lwmpi.solver.compiled import Compiled
from lwmpi.solver.geometry import fill_geometry
from lwmpi.solver.kernels import arrays
from lwmpi.solver.kernels.arrays import MOST_FACES, Block, Chunks, Count, Ghosts, Halo, Struct, struct
from lwmpi.solver.layout import Faces, Layout
from lwmpi.solver.records import Record
from lwmpi.solver.routines.model import Model
from lwmpi.solver.schedule import Schedule

_TRACE_TAG, _SUMMARY_TAG = 0, 1


def allocate(compiled: Compiled, case: Case, layout: Layout, mpi: NativeMpi) -> Block:
    """The block's arrays, without a state yet. They hold addresses in `compiled` and `mpi`, which must outlive them."""
    model, library, mesh = compiled.model, compiled.library, layout.subdomain.mesh
    scalars = compiled.program.scalars({f"spacing {axis}": width for axis, width in enumerate(mesh.spacing)})
    schedule, count, lanes = Schedule(layout), len(layout.elements), layout.lanes
    spans = np.array([stage.span for stage in stages(model.scheme)])

    def slots(*shape: int) -> Array:
        return aligned_slots(math.prod(shape), lanes).reshape(*shape, lanes)

    chunks = Chunks(
        states=slots(1 + len(spans), count, model.state_size),
        summaries=slots(count + layout.ghost_count * bool(model.summary.alpha), model.summary.size),
        geometry=slots(count, model.metrics.size),
        traces=slots(schedule.trace_buffers + 1, model.trace.size),
        fluxes=slots(schedule.flux_buffers, model.face.size),
        scratch=slots(max(model.scratch_size, 1)),
        status=slots(model.status.size),
        counts=slots(len(Count)),
        clock=_clock(model, len(spans)),
        routines=_routines(library, scalars),
    )
    fill_geometry(chunks.geometry, model, case, layout)

    neighbours = np.zeros((count * bool(model.summary.alpha), MOST_FACES), dtype=np.uint32)
    beyond = np.where(layout.ghosts < 0, layout.neighbours, count + layout.ghosts)
    neighbours[:, : beyond.shape[1]] = beyond[: len(neighbours)]
    boundary_faces, on_boundary, loaded_faces = _boundary_faces(library, layout, schedule)
    boundary_lanes = slots(len(on_boundary))
    boundary_lanes[...] = on_boundary

    def trace_of(at: Faces) -> Array:
        return np.asarray(schedule.traces[at.chunk, at.face])

    traces = _halo(layout, mpi, model.trace, chunks.traces, trace_of, _TRACE_TAG)
    summaries = _halo(layout, mpi, model.summary, chunks.summaries, lambda at: at.chunk, _SUMMARY_TAG)
    # So far the tables have the ghosts' numbers. Now they get the records that hold them.
    targets = [boundary_faces["outer"], traces.between_lanes["target"], traces.unpacked["target"]]
    first_rows = np.column_stack([np.searchsorted(each, np.arange(layout.ghost_count + 1)) for each in targets])
    for each in targets:
        each[...] = schedule.ghosts[each]
    for copies in (summaries.between_lanes, summaries.unpacked):
        copies["target"] += count

    return Block(
        chunks=chunks,
        ghosts=Ghosts(
            first_rows, boundary_faces, traces.between_lanes, traces.unpacked, traces.inbox, traces.transforms
        ),
        early=schedule.early,
        interior=schedule.interior,
        waiting=schedule.waiting,
        neighbours=neighbours,
        loaded_faces=loaded_faces,
        boundary_lanes=boundary_lanes,
        trace_halo=traces,
        summary_halo=summaries,
        spans=spans,
        windows=compiled.windows,
        agreed=np.zeros((2, len(chunks.status))),
        fronts=np.zeros(model.status.fronts.item.width),
        stage_times=struct(arrays.STAGE_TIMES, scalars),
        mpi=_linked(mpi),
    )


def _clock(model: Model, stage_count: int) -> Struct:
    clock = struct(arrays.CLOCK)
    clock.start, clock.result, clock.middle = 0, 1, stage_count
    clock.courant, clock.max_dt, clock.redo_means = model.case.courant, model.case.max_dt, model.scheme.admissibility
    clock.filter_steps = 1 if model.case.seeks_steady else filter_steps(model.scheme.degree)
    clock.fading = _fading(model.case)
    clock.source_errors = model.status.errors.item.width
    return clock


def _fading(case: Case) -> float:
    """A front soon leaves an open domain, and is forgotten within two crossings. A fluid's contacts may be far slower
    than its waves, and its indicator has other signs to go by."""
    is_open = case.sides_of({Boundary.OUTFLOW, *WITH_STATE})
    if case.physics.carried is not None or case.physics.may_pin_shocks or not is_open:
        return 0.0
    x = case.mesh.coordinates(case.mesh.some(64), 1, np.array([0.0, 1.0]))
    return FADING / math.hypot(*map(np.ptp, x))


def _routines(library: Library, scalars: Array) -> Struct:
    routines = struct(arrays.ROUTINES)
    for name in arrays.ROUTINES.names or ():
        numbers = range(*arrays.ROUTINES[name].shape or [0])
        routines[name] = [library.address(f"{name}{i}") for i in numbers] or library.address(name)
    routines.scalars, routines.refresh = scalars.ctypes.data, library.address(REFRESH)
    return routines


def _boundary_faces(library: Library, layout: Layout, schedule: Schedule) -> tuple[Array, Array, Array]:
    """The table of the chunks' faces on boundaries, by ghost; [row, lane] which of their lanes are; and those of them
    whose force is recorded."""
    loads = [np.zeros(0, arrays.LOADED_FACE)]
    tables, masks = [np.zeros(0, arrays.BOUNDARY_FACE)], [np.zeros((0, layout.lanes), dtype=bool)]
    for name, face, chunks, lanes in layout.boundaries():
        rows = np.zeros(len(chunks), arrays.BOUNDARY_FACE)
        suffix = f"{layout.subdomain.mesh.side_names.index(name)}_{face}"
        rows["lanes"] = lanes @ 2 ** np.arange(layout.lanes)
        for routine in ("outer_trace", "given_rate"):
            rows[routine] = library.address(f"{routine}_{suffix}")
        rows["chunk"], rows["inner"], rows["outer"] = chunks, schedule.traces[chunks, face], layout.ghosts[chunks, face]
        tables.append(rows)
        masks.append(lanes)
        loads.append(np.zeros(len(chunks), arrays.LOADED_FACE))
        loads[-1]["outer_trace"], loads[-1]["force"] = rows["outer_trace"], library.address(f"force_{suffix}")
        loads[-1]["chunk"], loads[-1]["face"] = chunks, face
    order = np.argsort(np.concatenate(tables)["outer"], kind="stable")
    loaded = np.concatenate(loads)[order]
    loaded["row"] = np.arange(len(loaded))
    return np.concatenate(tables)[order], np.concatenate(masks)[order], loaded[loaded["force"] != 0]


def _halo(
    layout: Layout, mpi: NativeMpi, record: Record, records: Array, own: Callable[[Faces], Array], tag: int
) -> Halo:
    """The exchange of the first slots of some records. `own` gives those on this side of faces."""

    def kinds_at(rim: Faces) -> Array:
        return orienting.kinds_of(rim.face, layout.orientations(rim))

    def ghost(at: Faces) -> Array:
        return np.asarray(layout.ghosts[at.chunk, at.face])

    def by_ghost(copies: Array) -> Array:
        return copies[np.argsort(copies["target"], kind="stable")]

    sources, targets = layout.between_lanes()
    exchanges = list(layout.exchanges())
    arrivals = map(kinds_at, [targets, *(e.received for e in exchanges)])
    kinds = np.flatnonzero(np.bincount(np.concatenate([[0], *arrivals])))
    ways = orienting.transforms(record, layout.subdomain.mesh.motions, kinds)
    if not (width := ways.slots.shape[1]):
        exchanges, sources, targets = [], sources.where(np.zeros(0, int)), targets.where(np.zeros(0, int))

    def arriving(source: Array, lane: Array | int, rim: Faces) -> Array:
        return _copies(source, lane, ghost(rim), rim.lane, np.searchsorted(kinds, kinds_at(rim)))

    outbox, inbox = np.zeros((2, sum(len(each.sent.chunk) for each in exchanges), width, 1))
    packed, unpacked, receives, sends, first = [np.zeros(0, arrays.COPY)], [np.zeros(0, arrays.COPY)], [], [], 0
    for rank, sent, received, items in exchanges:
        last = first + len(sent.chunk)
        packed.append(_copies(own(sent), sent.lane, np.arange(first, last), 0, 0))
        unpacked.append(arriving(first + items, 0, received))
        receives.append((mpi.receive(inbox[first:last], rank, tag), 0))
        sends.append((mpi.send(outbox[first:last], rank, tag), outbox[first:last].nbytes))
        first = last
    return Halo(
        records=records,
        between_lanes=by_ghost(arriving(own(sources), sources.lane, targets)),
        packed=np.concatenate(packed),
        unpacked=by_ghost(np.concatenate(unpacked)),
        outbox=outbox,
        inbox=inbox,
        transforms=ways,
        messages=np.array(receives + sends, dtype=arrays.MESSAGE),
    )


def _copies(*columns: Array | list[int] | int) -> Array:
    table = np.column_stack(np.broadcast_arrays(*columns)).astype(np.uint32)
    return np.ascontiguousarray(table).view(arrays.COPY).ravel()


def _linked(mpi: NativeMpi) -> Struct:
    link, system = struct(arrays.MPI), ctypes.CDLL(None)
    for name in ("start", "test", "reduce", "double", "maximum", "communicator", "reduction", "status", "ranks"):
        link[name] = getattr(mpi, name) % 2**64
    link.yield_core, link.read_clock = c_function(system, "sched_yield"), c_function(system, "clock_gettime")
    link.clock_id = time.CLOCK_MONOTONIC
    return link
