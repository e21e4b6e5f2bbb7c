"""Passes over a block's chunks and faces: predicting, face fluxes, updating and limiting."""

from lwmpi.solver.kernels.arrays import Array, Block, Chunks, Ghosts, Struct, Task
from lwmpi.solver.kernels.halo import copy_records
from lwmpi.solver.kernels.jit import call, inlined, kernel


@kernel
def sweep(chunks: Chunks, ghosts: Ghosts, tasks: Array, stage: int) -> None:
    """Run tasks of a stage that leads from the clock's `source` to its `target`."""
    for i in range(len(tasks)):
        task = tasks[i]
        if task.kind == Task.PREDICT.value:
            predict(chunks, task, stage)
        elif task.kind == Task.GHOST.value:
            fill_ghost(chunks, ghosts, task)
        elif task.kind == Task.FACE.value:
            face_flux(chunks, task)
        elif task.kind == Task.UPDATE.value:
            update(chunks, task)
        else:
            serve_finer_level(chunks, task)


@inlined
def predict(chunks: Chunks, task: Struct, stage: int) -> None:
    """The time averages inside a chunk: its volume term, and a trace for each face."""
    routines, clock, chunk = chunks.routines, chunks.clock, task.chunk
    states = chunks.states[clock.source, chunk], chunks.states[clock.middle, chunk], chunks.states[clock.target, chunk]
    own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
    call(routines.predict[stage], routines.scalars, states, own, at_faces(chunks.traces, task.buffers))


@inlined
def face_flux(chunks: Chunks, task: Struct) -> None:
    """The numerical flux from two traces, blended and limited."""
    lower, upper, flux = chunks.traces[task.buffers[0]], chunks.traces[task.buffers[1]], chunks.fluxes[task.buffers[2]]
    call(chunks.routines.face[task.number], chunks.routines.scalars, lower, upper, flux)


@inlined
def update(chunks: Chunks, task: Struct) -> None:
    """Add the face fluxes to a chunk, limit it, take its stiff source, and summarize the result."""
    routines, scalars, clock, chunk = chunks.routines, chunks.routines.scalars, chunks.clock, task.chunk
    start, result = chunks.states[clock.source, chunk], chunks.states[clock.target, chunk]
    own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
    fluxes, status = at_faces(chunks.fluxes, task.buffers), chunks.status[clock.row]
    call(routines.update, scalars, start, result, own, status, fluxes)
    call(routines.limit, scalars, start, result, own, chunks.counts[clock.row], fluxes)
    if routines.relax:
        call(routines.relax, scalars, start, result, own, status)
    call(routines.summarize, scalars, own, status, result)
    if routines.source_error:
        call(routines.source_error, scalars, start, result, own, status)


@inlined
def serve_finer_level(chunks: Chunks, task: Struct) -> None:
    """A split face has two traces and two fluxes in a row. The finer level's steps use the first of each."""
    routines, scalars, traces, fluxes = chunks.routines, chunks.routines.scalars, chunks.traces, chunks.fluxes
    own, trace, flux, halved = task.buffers[0], task.buffers[1], task.buffers[2], chunks.clock.halved
    if task.kind == Task.SPLIT.value and halved:
        call(routines.split_trace, scalars, traces[own], traces[trace], traces[trace + 1])
    elif task.kind == Task.SPLIT.value:
        call(routines.copy_trace, scalars, traces[own], traces[trace])
    elif task.kind == Task.TURN.value:
        call(routines.copy_trace, scalars, traces[trace + 1], traces[trace])
        call(routines.copy_flux, scalars, fluxes[flux], fluxes[flux + 1])
    else:
        halves = fluxes[flux + halved], fluxes[flux]
        call(routines.join_fluxes, scalars, halves, chunks.finer_lanes[task.number], fluxes[own])


@kernel
def summarize_start(chunks: Chunks, levels: Array) -> None:
    """Summarize a state that no step has produced here. The routines are a step's, and so are the bits."""
    routines = chunks.routines
    for level in range(len(levels)):
        for chunk in range(levels[level].chunks[0], levels[level].chunks[1]):
            state = chunks.states[chunks.clock.start, chunk]
            own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
            call(routines.scan, routines.scalars, state, own)
            if not chunks.clock.scaled:
                call(routines.limit_start, routines.scalars, state, own)
            call(routines.summarize, routines.scalars, own, chunks.status[level], state)


@inlined
def look_around(chunks: Chunks, first: int, neighbours: Array, overall: Array) -> None:
    """From that chunk on, what follows from its own summary and its neighbours', such as α."""
    for chunk in range(first, len(neighbours)):
        beyond = at_faces(chunks.summaries, neighbours[chunk])
        own = chunks.summaries[chunk], chunks.geometry[chunk]
        call(chunks.routines.look_around, chunks.routines.scalars, own, overall, chunks.status[0], beyond)


@inlined
def fill_ghost(chunks: Chunks, ghosts: Ghosts, task: Struct) -> None:
    """The first boundary writes every lane, and any other its own. The rest get a trace, from here or a message."""
    first, last, traces = ghosts.first_rows[task.number], ghosts.first_rows[task.number + 1], chunks.traces
    if task.buffers[0] != task.buffers[1]:
        call(chunks.routines.copy_trace, chunks.routines.scalars, traces[task.buffers[0]], traces[task.buffers[1]])
    for i in range(first[0], last[0]):
        face = ghosts.boundary_faces[i]
        own = chunks.states[chunks.clock.source, face.chunk], chunks.geometry[face.chunk]
        outer, spare = traces[face.outer], traces[len(traces) - 1]
        call(face.outer_trace, chunks.routines.scalars, own, traces[face.inner], outer if i == first[0] else spare)
        for lane in range(traces.shape[2] if i > first[0] else 0):
            if (face.lanes >> lane) & 1:
                for slot in range(len(outer)):
                    outer[slot, lane] = spare[slot, lane]
    copy_records(ghosts.between_lanes[first[1] : last[1]], traces, traces, ghosts.transforms)
    copy_records(ghosts.unpacked[first[2] : last[2]], ghosts.inbox, traces, ghosts.transforms)


@inlined
def boundary_rates(chunks: Chunks, state: int, levels: Array, faces: Array, lanes: Array) -> None:
    """Count the rates of the states beyond the sides in the summaries and the status."""
    for level in range(len(levels)):
        for i in range(levels[level].boundary_faces[0], levels[level].boundary_faces[1]):
            face = faces[i]
            own = chunks.states[state, face.chunk], chunks.summaries[face.chunk], chunks.geometry[face.chunk]
            call(face.given_rate, chunks.routines.scalars, own, lanes[i], chunks.status[level])


@inlined
def set_times(block: Block, time: float, dt: float, span: float, now: float) -> None:
    times, routines = block.stage_times, block.chunks.routines
    times.time, times.dt, times.span, times.now = time, dt, span, now
    call(routines.refresh, routines.scalars)


@inlined
def at_faces(pool: Array, at: Array) -> tuple[Array, ...]:
    """A record for each face that an element can have. A routine reads as many as its elements do have."""
    return pool[at[0]], pool[at[1]], pool[at[2]], pool[at[3]], pool[at[4]], pool[at[5]]
