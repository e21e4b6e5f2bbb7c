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
def send(halo: Halo, mpi: Struct) -> None:
    """Pack the records that other ranks need, and start all messages."""
    if len(halo.messages):
        copy_records(halo.packed, halo.records, halo.outbox, halo.transforms)
        start(halo.messages, mpi)


@kernel
def receive(halo: Halo, mpi: Struct) -> None:
    """Wait for all messages."""
    if len(halo.messages):
        began = nanoseconds(mpi)
        for i in range(len(halo.messages)):
            wait(halo.messages[i].request, mpi)
        mpi.halo_nanoseconds += nanoseconds(mpi) - began


@inlined
def let_messages_move(halo: Halo, mpi: Struct) -> None:
    """Most MPI libraries move messages along only while they are being called."""
    for i in range(len(halo.messages)):
        call(mpi.test, halo.messages[i].request, mpi.done, mpi.status)


@kernel
def agree(status: Array, agreed: Array, mpi: Struct) -> None:
    """Put the largest of each slot, over all lanes and ranks, in `agreed[1]`."""
    for slot in range(len(status)):
        largest = status[slot, 0]
        for lane in range(1, status.shape[1]):
            largest = max(largest, status[slot, lane])
        agreed[0, slot] = agreed[1, slot] = largest
    if mpi.ranks > 1:
        began = nanoseconds(mpi)
        call(mpi.reduce, agreed[0], agreed[1], len(status), mpi.double, mpi.maximum, mpi.communicator, mpi.reduction)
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
