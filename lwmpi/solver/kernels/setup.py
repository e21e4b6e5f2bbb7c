"""Loops over elements and faces that happen outside a step."""

from lwmpi.solver.kernels.arrays import Array, Chunks
from lwmpi.solver.kernels.jit import call, entry


@entry
def transpose(state: Array, values: Array, positions: Array, to_lanes: bool) -> None:
    """Copy between `state[chunk, variable, node, lane]` and `values[positions[chunk, lane], node, variable]`."""
    for chunk in range(len(positions)):
        for lane in range(state.shape[3]):
            element = values[positions[chunk, lane]]
            for node in range(state.shape[2]):
                for variable in range(state.shape[1]):
                    if to_lanes:
                        state[chunk, variable, node, lane] = element[node, variable]
                    else:
                        element[node, variable] = state[chunk, variable, node, lane]


@entry
def element_rates(chunks: Chunks, rates: Array) -> None:
    """Fill in [chunk, Rate, lane], for the start state."""
    for chunk in range(len(rates)):
        own = chunks.summaries[chunk], chunks.geometry[chunk]
        call(chunks.routines.rates, chunks.routines.scalars, own, rates[chunk])


@entry
def assign_buffers(events: Array, buffers: Array, free: Array) -> int:
    """Give each item the buffer that was freed last, and return how many buffers there are.

    Event i is the birth of item i, and event i + len(buffers) is its death. `free` is room for a stack.
    """
    count = unused = 0
    for i in range(len(events)):
        if events[i] >= len(buffers):
            free[unused], unused = buffers[events[i] - len(buffers)], unused + 1
        elif unused:
            buffers[events[i]], unused = free[unused - 1], unused - 1
        else:
            buffers[events[i]], count = count, count + 1
    return count
