"""Passes over a block's chunks and faces: predicting, face fluxes, updating and limiting."""

from lwmpi.solver.kernels.arrays import Array, Block, Chunks, Ghosts, Struct, Task
from lwmpi.solver.kernels.halo import copy_records
from lwmpi.solver.kernels.jit import call, inlined, kernel


@kernel
def sweep(chunks: Chunks, ghosts: Ghosts, tasks: Array, stage: int, target: int) -> None:
    """Run tasks of a stage that leads from the start state to the state `target`."""
    for i in range(len(tasks)):
        task = tasks[i]
        if task.kind == Task.PREDICT.value:
            predict(chunks, task, stage, target)
        elif task.kind == Task.GHOST.value:
            fill_ghost(chunks, ghosts, task.number)
        elif task.kind == Task.FACE.value:
            face_flux(chunks, task)
        else:
            update(chunks, task, target)


@inlined
def predict(chunks: Chunks, task: Struct, stage: int, target: int) -> None:
    """The time averages inside a chunk: its volume term, and a trace for each face."""
    routines, clock, chunk = chunks.routines, chunks.clock, task.chunk
    states = chunks.states[clock.start, chunk], chunks.states[clock.middle, chunk], chunks.states[target, chunk]
    own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
    call(routines.predict[stage], routines.scalars, states, own, at_faces(chunks.traces, task.buffers))


@inlined
def face_flux(chunks: Chunks, task: Struct) -> None:
    """The numerical flux from two traces, blended and limited."""
    lower, upper, flux = chunks.traces[task.buffers[0]], chunks.traces[task.buffers[1]], chunks.fluxes[task.buffers[2]]
    call(chunks.routines.face[task.number], chunks.routines.scalars, lower, upper, flux)


@inlined
def update(chunks: Chunks, task: Struct, target: int) -> None:
    """Add the face fluxes to a chunk, limit it, take its stiff source, and summarize the result."""
    routines, scalars, chunk = chunks.routines, chunks.routines.scalars, task.chunk
    start, result = chunks.states[chunks.clock.start, chunk], chunks.states[target, chunk]
    own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
    fluxes = at_faces(chunks.fluxes, task.buffers)
    call(routines.update, scalars, start, result, own, chunks.status, fluxes)
    call(routines.limit, scalars, start, result, own, chunks.counts, fluxes)
    if routines.relax:
        call(routines.relax, scalars, start, result, own, chunks.status)
    call(routines.summarize, scalars, own, chunks.status, result)
    if routines.source_error:
        call(routines.source_error, scalars, start, result, own, chunks.status)


@kernel
def summarize_start(chunks: Chunks) -> None:
    """Summarize a state that no step has produced here. The routines are a step's, and so are the bits."""
    routines = chunks.routines
    for chunk in range(len(chunks.geometry)):
        state = chunks.states[chunks.clock.start, chunk]
        own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
        call(routines.scan, routines.scalars, state, own)
        if not chunks.clock.scaled:
            call(routines.limit_start, routines.scalars, state, own)
        call(routines.summarize, routines.scalars, own, chunks.status, state)


@inlined
def indicate(chunks: Chunks, neighbours: Array, agreed: Array) -> None:
    """Each chunk's α, from its own summary and its neighbours'."""
    for chunk in range(len(neighbours)):
        beyond = at_faces(chunks.summaries, neighbours[chunk])
        own = chunks.summaries[chunk], chunks.geometry[chunk]
        call(chunks.routines.indicate, chunks.routines.scalars, own, agreed, chunks.status, beyond)


@inlined
def fill_ghost(chunks: Chunks, ghosts: Ghosts, number: int) -> None:
    """The first boundary writes every lane, and any other its own. The rest get a trace, from here or a message."""
    first, last, traces = ghosts.first_rows[number], ghosts.first_rows[number + 1], chunks.traces
    for i in range(first[0], last[0]):
        face = ghosts.boundary_faces[i]
        own = chunks.states[chunks.clock.start, face.chunk], chunks.geometry[face.chunk]
        outer, spare = traces[face.outer], traces[len(traces) - 1]
        call(face.outer_trace, chunks.routines.scalars, own, traces[face.inner], outer if i == first[0] else spare)
        for lane in range(traces.shape[2] if i > first[0] else 0):
            if (face.lanes >> lane) & 1:
                for slot in range(len(outer)):
                    outer[slot, lane] = spare[slot, lane]
    copy_records(ghosts.between_lanes[first[1] : last[1]], traces, traces, ghosts.transforms)
    copy_records(ghosts.unpacked[first[2] : last[2]], ghosts.inbox, traces, ghosts.transforms)


@inlined
def boundary_rates(chunks: Chunks, state: int, faces: Array, lanes: Array) -> None:
    """Count the rates of the states beyond the sides in the status."""
    for i in range(len(faces)):
        face = faces[i]
        own = chunks.states[state, face.chunk], chunks.geometry[face.chunk]
        call(face.given_rate, chunks.routines.scalars, own, lanes[i], chunks.status)


@inlined
def set_times(block: Block, dt: float, span: float, now: float) -> None:
    times, routines = block.stage_times, block.chunks.routines
    times.time, times.dt, times.span, times.now = block.chunks.clock.time, dt, span, now
    call(routines.refresh, routines.scalars)


@inlined
def at_faces(pool: Array, at: Array) -> tuple[Array, ...]:
    """A record for each face that an element can have. A routine reads as many as its elements do have."""
    return pool[at[0]], pool[at[1]], pool[at[2]], pool[at[3]], pool[at[4]], pool[at[5]]
