"""Communication: copies between lanes, messages between ranks, and the reduction."""

from lwmpi.solver.kernels.arrays import Array, Halo, Struct, Transforms
from lwmpi.solver.kernels.jit import call, inlined, kernel

POLLS = 32
"""Tests of a request before the core is offered to other processes, which may be the ranks that are waited for."""


@kernel
def copy_records(copies: Array, sources: Array, targets: Array, transforms: Transforms) -> None:
    """Copy the first slots of single lanes, between arrays of [record, slot, lane]."""
    for i in range(len(copies)):
        copy = copies[i]
        source, target = sources[copy.source, :, copy.source_lane], targets[copy.target, :, copy.target_lane]
        slots, signs = transforms.slots[copy.transform], transforms.signs[copy.transform]
        if copy.transform:
            for slot in range(len(slots)):
                target[slot] = signs[slot] * source[slots[slot]]
        else:
            for slot in range(len(slots)):
                target[slot] = source[slot]
        if transforms.rotations[copy.transform]:
            rotate(target, transforms, transforms.motions[transforms.rotations[copy.transform]])


@inlined
def rotate(record: Array, transforms: Transforms, motion: Array) -> None:
    dimension = len(motion)
    for i in range(len(transforms.vectors)):
        slots = transforms.vectors[i]
        before = record[slots[0]], record[slots[1]], record[slots[dimension - 1]]
        for row in range(dimension):
            value = motion[row, dimension] if i >= transforms.first_point else 0.0
            for column in range(dimension):
                value += motion[row, column] * before[column]
            record[slots[row]] = value


@kernel
def send(halo: Halo, first: int, last: int, mpi: Struct) -> None:
    """For that range of levels, pack the records that other ranks need, and start all messages."""
    lower, upper = halo.first_rows[first], halo.first_rows[last]
    if upper[3] > lower[3]:
        copy_records(halo.packed[lower[1] : upper[1]], halo.records, halo.outbox, halo.transforms)
        start(halo.messages[lower[3] : upper[3]], mpi)


@kernel
def receive(halo: Halo, first: int, last: int, mpi: Struct) -> None:
    """Wait for those messages."""
    if halo.first_rows[last, 3] > halo.first_rows[first, 3]:
        began = nanoseconds(mpi)
        for i in range(halo.first_rows[first, 3], halo.first_rows[last, 3]):
            wait(halo.messages[i].request, mpi)
        mpi.halo_nanoseconds += nanoseconds(mpi) - began


@inlined
def let_messages_move(halo: Halo, level: int, mpi: Struct) -> None:
    """Most MPI libraries move messages along only while they are being called."""
    for i in range(halo.first_rows[level, 3], halo.first_rows[level + 1, 3]):
        call(mpi.test, halo.messages[i].request, mpi.done, mpi.status)


@kernel
def agree(status: Array, agreed: Array, mpi: Struct) -> None:
    """Put the largest of each slot, over all lanes and ranks, in `agreed[1]`."""
    for row in range(len(status)):
        for slot in range(status.shape[1]):
            largest = status[row, slot, 0]
            for lane in range(1, status.shape[2]):
                largest = max(largest, status[row, slot, lane])
            agreed[0, row, slot] = agreed[1, row, slot] = largest
    if mpi.ranks > 1:
        began, count = nanoseconds(mpi), len(status) * status.shape[1]
        call(mpi.reduce, agreed[0], agreed[1], count, mpi.double, mpi.maximum, mpi.communicator, mpi.reduction)
        wait(mpi.reduction, mpi)
        mpi.reduction_nanoseconds += nanoseconds(mpi) - began


@kernel
def start(messages: Array, mpi: Struct) -> None:
    began = nanoseconds(mpi)
    for i in range(len(messages)):
        call(mpi.start, messages[i].request)
        mpi.sent_messages += messages[i].sent_bytes > 0
        mpi.sent_bytes += messages[i].sent_bytes
    mpi.halo_nanoseconds += nanoseconds(mpi) - began


@kernel
def wait(request: int, mpi: Struct) -> None:
    while True:
        for _ in range(POLLS):
            call(mpi.test, request, mpi.done, mpi.status)
            if mpi.done[0]:
                return
        call(mpi.yield_core)


@kernel
def nanoseconds(mpi: Struct) -> int:
    call(mpi.read_clock, mpi.clock_id, mpi.timespec)
    return mpi.timespec[0] * 10**9 + mpi.timespec[1]
