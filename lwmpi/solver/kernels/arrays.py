"""The named arrays and records that the kernels work on. A slot is one number a lane."""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Struct: TypeAlias = Any
"""One record of the types below. Python and the kernels see the same memory."""

MOST_FACES = 6
MAX_REDOS = 40
"""How often one step may be shortened."""


class Failure(IntEnum):
    """Why a step was not taken. Ranks agree on the largest."""

    NONE = 0
    TOO_LONG = 1
    MEAN = 2
    DIFFERENCES = 3
    STALLED = 4


class Limit(IntEnum):
    """What sets a step's size. The history holds these numbers."""

    WAVES = 0
    BOUNDARY = 1
    SOURCE = 2
    MAX_DT = 3
    DATA = 4
    OUTPUT = 5
    REDO = 6
    DIFFUSION = 7


class Count(IntEnum):
    BLENDED = 0
    SCALED = 1
    BOUNDED = 2


class Task(IntEnum):
    PREDICT = 0
    GHOST = 1
    FACE = 2
    UPDATE = 3
    SPLIT = 4
    """From a step's trace and its first half's, that of the second half."""
    TURN = 5
    """Put the first half's flux aside, and the second half's trace in the first one's place."""
    JOIN = 6
    """Give a chunk the mean of the two halves' fluxes."""


class Phase(IntEnum):
    """The parts of a level's tasks, in their order."""

    HALVES = 0
    """Predict half a step, for the next finer level."""
    EARLY = 1
    """Up to the last trace that another rank needs."""
    INTERIOR = 2
    WAITING = 3
    """These need another rank's traces."""
    MIDWAY = 4
    """Between the finer level's two steps."""
    LATE = 5
    """After both of them."""


class Rate(IntEnum):
    """What an element's level is chosen by. The first three ask for the step that waves of that rate would."""

    WAVES = 0
    DIFFUSION = 1
    SOURCE = 2
    SPEED = 3
    CROSSING = 4
    DIFFUSION_WEIGHT = 5
    """The rate for a diffusivity of one."""


class Status(IntEnum):
    """What the elements report of a state, each as the largest over all.

    The indicator's fronts follow, and then its ranges. If the source's errors are checked, those and the variables'
    sizes come last.
    """

    FAILURE = 0
    WAVES = 1
    BOUNDARY = 2
    SOURCE = 3
    CROSSING = 4
    """Σ 1/Δx."""
    DIFFUSION = 5


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


TASK = np.dtype([*_fields(np.uint32, "kind chunk number"), ("buffers", np.uint32, MOST_FACES)])
"""`buffers` are a trace for each face to predict, a flux for each to update, or a face's two traces and its flux.
The `number` is a face's axis, a ghost's own, or a split face's. A ghost whose two `buffers` differ starts as a copy
of the first."""
LEVEL = np.dtype(
    _fields(np.float64, "elements pace longest")
    + _fields(np.int64, "stride")
    + [("chunks", np.int64, 2), ("boundary_faces", np.int64, 2), ("tasks", np.int64, len(Phase) + 1)]
)
"""Elements that share their steps, the coarsest first. The `longest` step suits this level and the finer ones. In the
cycle under way, a step is `stride` of the finest level's. The rest are ranges of rows."""
BOUNDARY_FACE = np.dtype([*_fields(np.uint64, "outer_trace given_rate chunk inner outer"), ("lanes", np.int64)])
"""A chunk's face on a boundary: the boundary's routines, the traces on its two sides, and a bit for each lane on it."""
LOADED_FACE = np.dtype([*_fields(np.uint64, "outer_trace force"), *_fields(np.int64, "chunk face row")])
"""A chunk's face on a side whose force is recorded: its routines, and its row among the boundary faces."""
COPY = np.dtype(_fields(np.uint32, "source source_lane target target_lane transform"))
"""One element's record on its way to a ghost, with its row of the `Transforms`. A message has one lane."""
MESSAGE = np.dtype(_fields(np.uint64, "request sent_bytes"))
STAGE_TIMES = np.dtype(_fields(np.float64, "time dt span now fastest pace filtered"))
"""What routines know of time. The stage covers `span` of the step, and its result belongs to the time `now`. The
`fastest` waves have that speed, and cross an element at the rate `pace`. The entropy correction makes up for the time
`filtered`, which in most stages is zero."""
CLOCK = np.dtype(
    _fields(np.float64, "time last_dt next_dt next_end courant max_dt fading shortest share")
    + _fields(np.float64, "work global_work next_review most_share")
    + _fields(np.int64, "step redone_steps failure next_limit next_steps redo_means source_errors filter_steps")
    + _fields(np.int64, "start result middle prepared scaled own_steps follows_flow source target row halved")
    + [("limits", np.int64, len(Limit)), ("last_counts", np.int64, len(Count)), ("counts", np.int64, len(Count))]
)
"""`start`, `result` and `middle` say which of the `states` is which. The start state is `prepared` if the summaries
are its own, and `scaled` if a step has produced it. `limits` count steps, and `counts` this rank's elements in them.
Fronts lose the share `fading` for each unit of length that the fastest wave runs.

`next_dt` is a whole cycle, of `next_steps` finest steps, and it takes that `share` of the work of global steps, which
would be the `shortest`. `work` counts the steps of single elements on all ranks, and `global_work` those that global
steps would have needed. The levels are chosen again once it reaches `next_review`, or the share is over `most_share`.

The tasks at hand lead from the state `source` to the state `target`, and report to that `row` of the status and the
counts. Their step is `halved` if the next finer level takes two for it."""
WINDOW = np.dtype(_fields(np.float64, "start end longest"))
"""A stretch of time that no step longer than `longest` may enter. A switch is one of length zero."""
ROUTINES = np.dtype(
    [
        *_fields(
            np.uint64, "scalars refresh update limit limit_start relax scan summarize source_error look_around tally"
        ),
        *_fields(np.uint64, "rates copy_trace copy_flux split_trace join_fluxes"),
        ("predict", np.uint64, 2),
        ("face", np.uint64, MOST_FACES // 2),
    ]
)
"""Addresses of the generated code, or 0 for what the case does without. Each takes the table of `scalars` first."""
MPI = np.dtype(
    _fields(np.uint64, "start test reduce double maximum communicator reduction status yield_core read_clock clock_id")
    + _fields(np.int64, "ranks halo_nanoseconds reduction_nanoseconds sent_messages sent_bytes")
    + [("timespec", np.int64, 2), ("done", np.int64, 1)]
)
"""C functions and handles, what has been spent on them, and room for their results."""


def struct(kind: np.dtype[Any], memory: Array | None = None) -> Struct:
    """A record with its fields as attributes: of zeros, or over the start of `memory`."""
    return np.recarray(1, kind, buf=bytearray(kind.itemsize) if memory is None else memory.data)[0]


class Transforms(NamedTuple):
    """The ways in which records change on their way to ghosts. The first changes nothing."""

    slots: Array
    """[way, slot]: where each comes from."""
    signs: Array
    rotations: Array
    """[way]: its row of the `motions`, or 0 for none."""
    motions: Array
    """[rotation, row, column], with the shift last."""
    vectors: Array
    """[vector, axis]: the slots that rotate. From `first_point` on they are places, and shift too."""
    first_point: int


class Halo(NamedTuple):
    """How the first slots of the `records` on a block's rim reach their neighbours' ghosts."""

    records: Array
    """[record, slot, lane]"""
    first_rows: Array
    """[level, table]: where its rows begin in the next three, and in the `messages`. One more row has their ends."""
    between_lanes: Array
    packed: Array
    unpacked: Array
    outbox: Array
    """[element, slot, 1]"""
    inbox: Array
    transforms: Transforms
    messages: Array
    """Persistent requests. Receives come first, so that they are posted before the messages for them arrive."""


class Ghosts(NamedTuple):
    """What fills the traces beyond a block's rim. Each table is in the order of the ghosts."""

    first_rows: Array
    """[ghost, table]: where its rows begin in the next three. One more row has their ends."""
    boundary_faces: Array
    between_lanes: Array
    unpacked: Array
    inbox: Array
    transforms: Transforms


class Chunks(NamedTuple):
    """What the routines read and write."""

    states: Array
    """[state, chunk, slot, lane]"""
    summaries: Array
    """[chunk or ghost, slot, lane]"""
    geometry: Array
    """[chunk, slot, lane]"""
    traces: Array
    """[buffer, slot, lane]. The last is spare."""
    fluxes: Array
    scratch: Array
    status: Array
    """[row, Status, lane]. Each level has a row for its last step in a cycle. Then each but the coarsest has one for
    its other steps."""
    counts: Array
    """[row, Count, lane], in the last stage."""
    finer_lanes: Array
    """[split face, lane]: one where the neighbour is of the next finer level."""
    clock: Struct
    routines: Struct


class Block(NamedTuple):
    """One rank's part of the mesh."""

    chunks: Chunks
    ghosts: Ghosts
    levels: Array
    tasks: Array
    neighbours: Array
    """[chunk, face]: the summary beyond it."""
    boundary_lanes: Array
    """[boundary face, lane]: one where the lane's face lies on that boundary."""
    loaded_faces: Array
    trace_halo: Halo
    summary_halo: Halo
    spans: Array
    """[stage]: the part of the step that it covers."""
    windows: Array
    agreed: Array
    """[2, row, Status]: the status of this rank, and of all."""
    overall: Array
    """[Status]: that of the whole mesh, from all rows."""
    fronts: Array
    """What the indicator remembers of the states before the start state."""
    stage_times: Struct
    mpi: Struct


class Samples(NamedTuple):
    """Rows of the history. Totals and minima are this rank's, lane by lane."""

    times: Array
    """[row, (step, time, next Δt, its Limit, the elements blended and scaled in the last step)]"""
    tallies: Array
    """[row, slot, lane]"""
    probes: Array
    """[row, probe, slot]: the state of each probe's element."""
    probe_places: Array
    """[probe, (chunk, lane)]"""
    state: Array
    """[slot, lane]: room for what the predictor leaves of one chunk, as are the next two."""
    traces: Array
    """[face or ghost, slot, lane]"""
    flux: Array
    interval: int
    """Steps between rows."""
