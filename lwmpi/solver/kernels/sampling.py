"""Recording the history as the loop goes."""

from lwmpi.solver.kernels.arrays import Chunks, Samples
from lwmpi.solver.kernels.jit import call, entry


@entry
def sample(chunks: Chunks, samples: Samples, row: int) -> None:
    """Note down the start state: its time, its totals and minima, and its values at the probes."""
    routines, state = chunks.routines, chunks.states[chunks.clock.start]
    clock, times = chunks.clock, samples.times[row]
    times[0], times[1], times[2] = clock.time, clock.next_dt, clock.next_limit
    times[3], times[4] = clock.last_counts[0], clock.last_counts[1]
    for chunk in range(len(state)):
        own = chunks.summaries[chunk], chunks.geometry[chunk]
        call(routines.tally, routines.scalars, state[chunk], own, samples.tallies[row])
    nodes = samples.probe_weights.shape[1]
    for probe in range(len(samples.probe_places)):
        chunk, lane = samples.probe_places[probe, 0], samples.probe_places[probe, 1]
        for variable in range(samples.probes.shape[2]):
            value = 0.0
            for node in range(nodes):
                value += samples.probe_weights[probe, node] * state[chunk, variable * nodes + node, lane]
            samples.probes[row, probe, variable] = value
