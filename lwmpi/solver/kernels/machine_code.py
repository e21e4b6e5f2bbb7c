"""The kernels' machine code: compiled by one process, kept in lwmpi's cache, and handed to the other ranks.

Numba's own cache misses an edit to a callee in another file, trusts a damaged entry, and lets every rank compile.
"""

import logging
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from lwmpi.codegen import cache
from lwmpi.codegen.library import Share
from lwmpi.errors import InputError
from lwmpi.solver.kernels import arrays, sampling, setup, step
from lwmpi.solver.kernels.arrays import Block, Chunks, Ghosts, Halo, Samples, struct


def _key() -> str:
    sources = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    settings = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
    machine = cpu_target.target_context.codegen().magic_tuple()
    return cache.key_of(*sources, repr((sys.version, numba.__version__, np.__version__, machine, settings)))


_KEY = _key()
"""Taken on import: a later edit to the files does not reach this process's kernels."""
_loaded: list[bytes] = []


def load(share: Share = lambda _, make: make()) -> None:
    """Make the entry points ready to call, and leave them in the cache. `share` may be collective."""
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but lwmpi's kernels cannot run as plain Python. Unset it.")
    code = share(_KEY, lambda: cache.fetch(_KEY) or _compile())
    with global_compiler_lock:
        if not _loaded:
            for (function, signature), payload in zip(_entry_points(), pickle.loads(code), strict=True):
                if signature not in function.overloads:
                    cpu_target.target_context.refresh()
                    function.add_overload(CompileResult._rebuild(cpu_target.target_context, *payload))
            _loaded.append(code)


def _compile() -> bytes:
    if not _loaded and not cache.is_writable():
        logging.getLogger("lwmpi").warning(f"warning: every run will compile anew, as {cache.refusal()}")
    code = _loaded[0] if _loaded else bytes(serialize.dumps([_compiled(*each)._reduce() for each in _entry_points()]))
    cache.keep(_KEY, code)
    return code


def _compiled(function: Any, signature: tuple[Any, ...]) -> Any:
    function.compile(signature)
    function.disable_compile()  # or a caller that passes a literal would get a copy of its own
    return function.overloads[signature]


def _entry_points() -> list[tuple[Any, tuple[Any, ...]]]:
    """Each with the types of its arguments, which empty examples stand for."""
    one, two, three, four = (np.zeros((0,) * dimensions) for dimensions in (1, 2, 3, 4))
    numbers, table = one.astype(np.int64), two.astype(np.int64)
    tasks, copies = np.zeros(0, arrays.TASK), np.zeros(0, arrays.COPY)
    transforms = arrays.Transforms(two.astype(np.uint32), two, one.astype(np.uint32), three, two.astype(np.uint32), 0)
    halo = Halo(three, table, copies, copies, copies, three, three, transforms, np.zeros(0, arrays.MESSAGE))
    records = struct(arrays.CLOCK), struct(arrays.ROUTINES)
    chunks = Chunks(four, three, three, three, three, two, three, three, two, *records)
    block = Block(
        chunks=chunks,
        ghosts=Ghosts(table, np.zeros(0, arrays.BOUNDARY_FACE), copies, copies, three, transforms),
        levels=np.zeros(0, arrays.LEVEL),
        tasks=tasks,
        neighbours=two.astype(np.uint32),
        boundary_lanes=two,
        loaded_faces=np.zeros(0, arrays.LOADED_FACE),
        trace_halo=halo,
        summary_halo=halo,
        spans=one,
        windows=np.zeros(0, arrays.WINDOW),
        agreed=three,
        overall=one,
        fronts=one,
        stage_times=struct(arrays.STAGE_TIMES),
        mpi=struct(arrays.MPI),
    )
    samples = Samples(two, three, three, table, two, three, two, 1)
    calls = [
        (sampling.sample, block, samples, 0),
        (step.advance, block, samples, 0.0, 0),
        (setup.transpose, four, three, table, True),
        (setup.element_rates, chunks, three),
        (setup.assign_buffers, numbers, numbers, numbers),
    ]
    return [(function, tuple(map(numba.typeof, arguments))) for function, *arguments in calls]
