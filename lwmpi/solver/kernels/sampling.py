"""Recording the history as the loop goes."""

from lwmpi.solver.kernels.arrays import MOST_FACES, Block, Samples
from lwmpi.solver.kernels.jit import call, entry, kernel
from lwmpi.solver.kernels.sweep import set_times


@entry
def sample(block: Block, samples: Samples, row: int) -> None:
    """Note down the start state: its time, its totals, forces and minima, and the probes' elements."""
    chunks = block.chunks
    set_times(block, chunks.clock.time, 0.0, 0.0, chunks.clock.time)
    add_forces(block, samples, row)
    routines, state = chunks.routines, chunks.states[chunks.clock.start]
    clock, times = chunks.clock, samples.times[row]
    times[0], times[1], times[2], times[3] = clock.step, clock.time, clock.next_dt / clock.next_steps, clock.next_limit
    times[4], times[5] = clock.last_counts[0], clock.last_counts[1]
    for chunk in range(len(chunks.geometry)):
        own = chunks.summaries[chunk], chunks.geometry[chunk], chunks.scratch
        call(routines.tally, routines.scalars, state[chunk], own, samples.tallies[row])
    for probe in range(len(samples.probe_places)):
        chunk, lane = samples.probe_places[probe, 0], samples.probe_places[probe, 1]
        for slot in range(samples.probes.shape[2]):
            samples.probes[row, probe, slot] = state[chunk, slot, lane]


@kernel
def add_forces(block: Block, samples: Samples, row: int) -> None:
    """A force is the scheme's own flux through a side, in a step of length zero."""
    chunks, routines, traces = block.chunks, block.chunks.routines, samples.traces
    for i in range(len(block.loaded_faces)):
        face = block.loaded_faces[i]
        state, geometry = chunks.states[chunks.clock.start, face.chunk], chunks.geometry[face.chunk]
        own = chunks.summaries[face.chunk], geometry, chunks.scratch
        sides = traces[0], traces[1], traces[2], traces[3], traces[4], traces[5]
        call(routines.predict[0], routines.scalars, state, state, samples.state, own, sides)
        inner, outer = traces[face.face], traces[MOST_FACES]
        call(face.outer_trace, routines.scalars, state, geometry, inner, outer)
        lower, upper = (inner, outer) if face.face % 2 else (outer, inner)
        call(routines.face[face.face // 2], routines.scalars, lower, upper, samples.flux)
        call(face.force, routines.scalars, samples.flux, geometry, block.boundary_lanes[face.row], samples.tallies[row])
