"""Allocating a rank's block, and linking it to the case's routines and to MPI."""

import ctypes
import math
import time
from collections.abc import Callable
from itertools import chain

import numpy as np

from lwmpi.codegen.library import Library
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import REFRESH
from lwmpi.equations.base import follows_flow
from lwmpi.mesh.basis import Array
from lwmpi.parallel.native import NativeMpi, c_function
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.scheme.entropy import filter_steps
from lwmpi.scheme.indicators import FADING
from lwmpi.scheme.stages import stages
from lwmpi.solver import orienting
from lwmpi.solver.case import Case
from lwmpi.solver.compiled import Compiled
from lwmpi.solver.kernels import arrays
from lwmpi.solver.kernels.arrays import MOST_FACES, Block, Chunks, Count, Ghosts, Halo, Phase, Struct, struct
from lwmpi.solver.layout import Faces, Layout
from lwmpi.solver.records import Record
from lwmpi.solver.routines.model import Model
from lwmpi.solver.schedule import Schedule


def allocate(compiled: Compiled, layout: Layout, mpi: NativeMpi, room: int) -> Block:
    """The block's arrays, without a geometry or a state yet. A state has `room` for at least so many elements. They
    hold addresses in `compiled` and `mpi`, which must outlive them."""
    model, library, mesh = compiled.model, compiled.library, layout.subdomain.mesh
    scalars = compiled.program.scalars({f"spacing {axis}": width for axis, width in enumerate(mesh.spacing)})
    schedule, count, lanes = Schedule(layout), len(layout.elements), layout.lanes
    spans, rows = np.array([stage.span for stage in stages(model.scheme)]), 2 * len(schedule.phases) - 1
    state_count = 2 + (len(spans) > 1 or rows > 1)

    def slots(*shape: int) -> Array:
        return aligned_slots(math.prod(shape), lanes).reshape(*shape, lanes)

    chunks = Chunks(
        states=slots(state_count, max(count, -(-room // lanes)), model.state_size),
        summaries=slots(count + layout.ghost_count * model.looks_around, model.summary.size),
        geometry=slots(count, model.metrics.size),
        traces=slots(schedule.trace_buffers, model.trace.size),
        fluxes=slots(schedule.flux_buffers, model.face.size),
        scratch=slots(max(model.scratch_size, 1)),
        status=slots(rows, model.status.size),
        counts=slots(rows, len(Count)),
        finer_lanes=slots(len(layout.finer_lanes)),
        clock=_clock(model, state_count),
        routines=_routines(library, scalars),
    )
    chunks.finer_lanes[...] = layout.finer_lanes

    neighbours = np.zeros((count * model.looks_around, MOST_FACES), dtype=np.uint32)
    beyond = np.where(layout.ghosts < 0, layout.neighbours, count + layout.ghosts)
    neighbours[:, : beyond.shape[1]] = beyond[: len(neighbours)]
    boundary_faces, on_boundary, loaded_faces = _boundary_faces(library, layout, schedule)
    boundary_lanes = slots(len(on_boundary))
    boundary_lanes[...] = on_boundary

    def summary_beyond(_: int, at: Faces) -> Array:
        return np.asarray(count + layout.ghosts[at.chunk, at.face])

    traces = _halo(layout, mpi, model.trace, chunks.traces, schedule.trace_at, schedule.ghost_at, paced=True)
    summaries = _halo(layout, mpi, model.summary, chunks.summaries, lambda _, at: at.chunk, summary_beyond, paced=False)
    # So far the tables have the ghosts' numbers. Now they get the records that hold them.
    between_lanes, unpacked = _by_target(traces.between_lanes), _by_target(traces.unpacked)
    targets = [boundary_faces["outer"], between_lanes["target"], unpacked["target"]]
    first_rows = np.column_stack([np.searchsorted(each, np.arange(len(schedule.ghosts) + 1)) for each in targets])
    for each in targets:
        each[...] = schedule.ghosts[each]

    return Block(
        chunks=chunks,
        ghosts=Ghosts(first_rows, boundary_faces, between_lanes, unpacked, traces.inbox, traces.transforms),
        levels=_levels(layout, schedule, boundary_faces["chunk"]),
        tasks=np.concatenate(list(chain.from_iterable(schedule.phases))),
        neighbours=neighbours,
        loaded_faces=loaded_faces,
        boundary_lanes=boundary_lanes,
        trace_halo=traces._replace(between_lanes=between_lanes, unpacked=unpacked),
        summary_halo=summaries,
        spans=spans,
        windows=compiled.windows,
        agreed=np.zeros((2, rows, model.status.size)),
        overall=np.zeros(model.status.size),
        fronts=np.zeros(model.status.fronts.item.width),
        stage_times=struct(arrays.STAGE_TIMES, scalars),
        mpi=_linked(mpi),
    )


def _levels(layout: Layout, schedule: Schedule, on_boundaries: Array) -> Array:
    """`on_boundaries` has the chunk of each boundary face."""
    levels = np.zeros(len(schedule.phases), arrays.LEVEL)
    firsts = np.cumsum([0, *map(len, chain.from_iterable(schedule.phases))])
    for number, level in enumerate(levels):
        own = layout.chunks_of(number)
        level["chunks"], level["tasks"] = (own.start, own.stop), firsts[number * len(Phase) :][: len(Phase) + 1]
        level["boundary_faces"] = np.searchsorted(on_boundaries, level["chunks"])
    levels["elements"], levels["stride"] = layout.subdomain.totals, 1
    return levels


def _clock(model: Model, state_count: int) -> Struct:
    clock, case = struct(arrays.CLOCK), model.case
    clock.start, clock.result, clock.middle = 0, 1, state_count - 1
    clock.courant, clock.max_dt, clock.redo_means = case.courant, case.max_dt, model.scheme.admissibility
    clock.filter_steps = 1 if case.seeks_steady else filter_steps(model.scheme.degree)
    clock.fading, clock.next_review, clock.most_share = _fading(case), math.inf, math.inf
    clock.own_steps, clock.follows_flow = case.stepping == "steady", follows_flow(case.equation)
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
    layout: Layout,
    mpi: NativeMpi,
    record: Record,
    records: Array,
    own: Callable[[int, Faces], Array],
    ghost: Callable[[int, Faces], Array],
    paced: bool,
) -> Halo:
    """The exchange of the first slots of some records. For a level, `own` gives those on this side of faces, and
    `ghost` those beyond. `paced` is as for the layout."""

    def kinds_at(rim: Faces) -> Array:
        return orienting.kinds_of(rim.face, layout.orientations(rim))

    levels = range(layout.subdomain.level_count) if record.shared else ()
    local = [layout.between_lanes(level, paced) for level in levels]
    remote = [list(layout.exchanges(level, paced)) for level in levels]
    arrivals = [*(targets for _, targets in local), *(each.received for each in chain.from_iterable(remote))]
    kinds = np.flatnonzero(np.bincount(np.concatenate([[0], *map(kinds_at, arrivals)])))

    def arriving(level: int, source: Array, lane: Array | int, rim: Faces) -> Array:
        return _copies(source, lane, ghost(level, rim), rim.lane, np.searchsorted(kinds, kinds_at(rim)))

    sizes = [(len(e.sent.chunk), e.items.max(initial=-1) + 1) for e in chain.from_iterable(remote)]
    outbox, inbox = (np.zeros((sum(size[i] for size in sizes), record.shared, 1)) for i in (0, 1))
    between_lanes, packed, unpacked = ([np.zeros(0, arrays.COPY)] for _ in range(3))
    first_rows, messages, sent_so_far, received_so_far = np.zeros((len(layout.subdomain.totals) + 1, 4), int), [], 0, 0
    for level, (sources, targets), exchanges in zip(levels, local, remote, strict=True):
        between_lanes.append(_by_target(arriving(level, own(level, sources), sources.lane, targets)))
        sends = []
        for rank, sent, received, items in exchanges:
            leaving, coming = (
                outbox[sent_so_far:][: len(sent.chunk)],
                inbox[received_so_far:][: items.max(initial=-1) + 1],
            )
            packed.append(_copies(own(level, sent), sent.lane, sent_so_far + np.arange(len(leaving)), 0, 0))
            unpacked.append(_by_target(arriving(level, received_so_far + items, 0, received)))
            messages += [(mpi.receive(coming, rank, paced), 0)] if len(coming) else []
            sends += [(mpi.send(leaving, rank, paced), leaving.nbytes)] if len(leaving) else []
            sent_so_far, received_so_far = sent_so_far + len(leaving), received_so_far + len(coming)
        messages += sends
        first_rows[level + 1] = *(sum(map(len, each)) for each in (between_lanes, packed, unpacked)), len(messages)
    return Halo(
        records=records,
        first_rows=first_rows,
        between_lanes=np.concatenate(between_lanes),
        packed=np.concatenate(packed),
        unpacked=np.concatenate(unpacked),
        outbox=outbox,
        inbox=inbox,
        transforms=orienting.transforms(record, layout.subdomain.mesh.motions, kinds),
        messages=np.array(messages, dtype=arrays.MESSAGE),
    )


def _by_target(copies: Array) -> Array:
    return copies[np.argsort(copies["target"], kind="stable")]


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
