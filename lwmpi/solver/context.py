"""The words through which Python and the compiled driver talk to each other."""

from enum import IntEnum, auto


class Word(IntEnum):
    """Addresses and counters in the context. A list takes two words: its address, then its number of rows."""

    START = 0
    """The state at the step's start."""
    RESULT = auto()
    MIDDLE = auto()
    TARGET = auto()
    """Where the current stage writes."""
    WORK = auto()
    """Summaries come first in it, then traces, fluxes, ghosts of α and messages."""
    TRACES = auto()
    FLUXES = auto()
    SHAPES = auto()
    SCRATCH = auto()
    CONTROL = auto()
    CHUNKS = auto()
    ELEMENTS = auto()
    """[chunk, lane]: the element's number in the block."""
    ALPHA_NEIGHBOURS = auto()
    """[chunk, face]: where in WORK the neighbour's α is."""

    STEP_LIMIT = auto()
    STEP = auto()
    REDONE_STEPS = auto()
    HISTORY = auto()
    HISTORY_ROWS = auto()
    HISTORY_WIDTH = auto()
    HISTORY_STEPS = auto()
    STEPS_TO_HISTORY = auto()

    CLOCK = auto()
    CLOCK_ID = auto()
    SECONDS = auto()
    NANOSECONDS = auto()
    HALO_NANOSECONDS = auto()
    REDUCTION_NANOSECONDS = auto()
    MESSAGES = auto()
    BYTES = auto()

    OTHER_RANKS = auto()
    YIELD = auto()
    MPI_START = auto()
    MPI_TEST = auto()
    MPI_REDUCE = auto()
    MPI_DOUBLE = auto()
    MPI_MAXIMUM = auto()
    MPI_COMMUNICATOR = auto()
    MPI_REDUCTION = auto()
    MPI_STATUS = auto()
    MPI_FLAG = auto()


class List(IntEnum):
    EARLY = len(Word)
    SWEEP = EARLY + 2
    LATE = EARLY + 4
    BOUNDARIES = EARLY + 6
    """Rows of (face, chunk, inner trace, outer trace)."""
    PROBES = EARLY + 8
    """Rows of (the element's first word in a state, a weight for each node)."""
    TRACE_EXCHANGE = EARLY + 10
    ALPHA_EXCHANGE = EARLY + 18


class Exchange(IntEnum):
    """The lists of an exchange, from its first word. Copies are rows of (source, destination), in words of WORK."""

    PACK = 0
    LOCAL = 2
    UNPACK = 4
    REQUESTS = 6
    """Rows of (request, messages that it sends, bytes)."""


CONTEXT_WORDS = List.ALPHA_EXCHANGE + 2 * len(Exchange)


class Control(IntEnum):
    """Slots of floats. All lanes hold the same number, but for STATUS and ON_SIDE."""

    STATUS = 0
    RATE = 2
    FAILURE = auto()
    """RATE and FAILURE are the status that all ranks have agreed on."""
    SENT = auto()
    RECEIVED = auto()
    TIME = auto()
    UNTIL = auto()
    DT = auto()
    END = auto()
    NEXT_DT = auto()
    REDOS = auto()
    ON_SIDE = auto()
    """A slot for each face: one in the lanes whose tiles touch that side of the domain."""
