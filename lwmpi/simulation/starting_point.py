"""What a run would start from, found as `preparation.py` does, but without MPI and without writing or locking."""

import os
from dataclasses import dataclass
from pathlib import Path

from lwmpi.config import Settings
from lwmpi.errors import InputError
from lwmpi.files import checksum
from lwmpi.files.directory import own_files, refuse_strangers
from lwmpi.files.durable import reading
from lwmpi.files.header import DamagedError, Header, check, opened, read, stored_checksum
from lwmpi.files.history import check_histories
from lwmpi.files.laws import changed_field, changed_laws, describe
from lwmpi.files.listing import saved_states
from lwmpi.parallel.launcher import Launch
from lwmpi.simulation import restart
from lwmpi.simulation.preparation import check_snapshot_times
from lwmpi.simulation.same_mesh import RESUMING, check_nodes, moved_node
from lwmpi.solver.case import Case

_READ_NODES = 4_000_000
"""Of a larger file only the header and the mesh's nodes are read."""
_PIECE_NODES = 65536


@dataclass(frozen=True)
class Start:
    """The time and step, and where they come from in words, unless that is the initial state as a matter of course."""

    time: float
    step: int = 0
    text: str = ""


def find_start(settings: Settings, case: Case, *, resume: bool, overwrite: bool) -> Start:
    """Raises the InputError that the run would."""
    check_snapshot_times(settings)
    directory, new = settings.output.directory, describe(case, settings.to_data())
    saved: list[Path] = []
    if os.path.isdir(directory):
        with reading(directory):
            refuse_strangers(directory)
            if own_files(directory) and not (resume or overwrite):
                raise InputError(f"{directory} holds the results of another run. Give --resume or --overwrite.")
        saved = saved_states(directory) if resume else []
    elif os.path.lexists(directory):
        raise InputError(f"cannot write to the output directory {directory}: a file has that name.")
    if saved:
        return _resumed(saved, new, case)
    nothing = f", as {directory} holds no state to resume" * resume
    if settings.start_from is None:
        return Start(case.start_time, text=nothing and f"from the initial state{nothing}")
    path = restart.source_file(settings, settings.start_from, write=os.path.isdir(directory))
    old = _header(path)
    restart.check_origin(path, old, new)
    _read(path, old, old)
    check_nodes(path, old, new, new.mesh.box, speaks=Launch.detect().rank == 0)
    return Start(old.time, text=f"from {path}, at time {old.time:g}{nothing}")


def _resumed(saved: list[Path], new: Header, case: Case) -> Start:
    damaged: list[str] = []
    for path in reversed(saved):
        try:
            old = _header(path)
            restart.check_same_run(path, old, new)
            changed = _read(path, old, new, case)
        except DamagedError as error:
            damaged.append(str(error))
            continue
        if changed:
            raise restart.changed_code(path, changed[0])
        check_histories(path.parent, old.step)
        passed = "".join(f". {message} Passing over it" for message in damaged)
        return Start(old.time, old.step, f"resumes {path}, at step {old.step} and time {old.time:g}{passed}")
    raise restart.nothing_sound(damaged)


def _header(path: Path) -> Header:
    with opened(path) as file:
        return read(path, file)


def _read(path: Path, old: Header, new: Header, case: Case | None = None) -> list[str]:
    """Check the file's checksums. Gives the sections of the settings whose code has other values on its state now."""
    nodes = (old.degree + 1) ** old.mesh.dimension
    if old.mesh.box.size * nodes > _READ_NODES:
        if old is not new and moved_node(path, old, new, new.mesh.box, RESUMING):
            raise restart.changed_file(path)
        return []
    shares, changed = dict.fromkeys(old.dataset_shapes, 0), set()
    field: str | None = None
    with opened(path) as file:
        for piece in old.mesh.box.pieces(_PIECE_NODES // nodes):
            values = {name: file[name][piece.slices] for name in shares}
            for name, shape in old.dataset_shapes.items():
                shares[name] ^= checksum.share(values[name], piece.slices, shape)
            if "points" in values and old is not new and restart.has_moved(new, piece, values["points"]):
                changed.add("mesh")
            if case is not None:
                field = field or changed_field(case, old, piece, values["conserved"])
            changed |= {key for key, differs in changed_laws(old, new, piece, values["conserved"]).items() if differs}
        stored = {name: stored_checksum(file, name) for name in shares}
    for name, share in shares.items():
        check(path, name, share, stored[name])
    if "mesh" in changed:
        raise restart.changed_file(path)
    if field:
        raise restart.changed_data(path, field)
    return [key for key in new.physics if key in changed]
