"""Give a solver its state from a file: resuming a run, or starting a new one from another's snapshot."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lwmpi.config import Settings
from lwmpi.errors import InputError
from lwmpi.files.header import DamagedError, Header
from lwmpi.files.laws import changed_field, changed_laws
from lwmpi.files.listing import saved_states, snapshots
from lwmpi.files.snapshot import read_header, read_snapshot, verify
from lwmpi.files.snapshot_times import reached
from lwmpi.mesh.box import Box
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.parallel.reductions import from_first_finder, largest
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.simulation.same_mesh import RESUMING, check_alike, check_nodes, furthest, moved_by_mapping, swapped_sides
from lwmpi.solver.levels import Pacing
from lwmpi.solver.solver import Solver
from lwmpi.user_errors import user_errors

FIXED = ("equation", "problem", "mesh", "boundaries", "scheme")
"""The sections of the settings that a run keeps from start to end."""

_FORMER_DEFAULTS = (("equation.cleaning_speed", 2.0), ("equation.damping", 10.0))
"""What version 0.1 saved for settings that were left out, and now follow the flow."""

_FROM_VERSION_0_1 = (
    "is from lwmpi 0.1. It goes on with today's limiters and step, and today's defaults for scheme.indicator and MHD's "
    "cleaning. Those were modal, with cleaning_speed 2 and damping 10."
)

_ANEW = "To go on with other settings, start a new run from this one with start_from, in another output.directory."


@dataclass(frozen=True)
class Resumed:
    """The file that a run goes on from, and the newer ones that were damaged."""

    path: Path
    header: Header
    damaged: tuple[Path, ...]
    extras: dict[str, np.ndarray]
    """This rank's part of the file's."""


def check_resumable(world: World, saved: Sequence[Path], new: Header) -> None:
    """Refuse changed settings early, before kernels are compiled for them. `saved` has the oldest file first."""
    for path in reversed(saved):
        with suppress(DamagedError):
            return check_same_run(path, read_header(world, path), new)
    return None


def resume(world: World, saved: Sequence[Path], new: Header, solver: Solver) -> Resumed:
    """Restore the newest sound state. Changes no file."""
    damaged: dict[Path, str] = {}
    for path in reversed(saved):
        try:
            old = read_header(world, path)
            check_same_run(path, old, new)
            # A release that knew no equilibrium has left it out.
            conserved = solver.spare() if old.width == new.width else np.empty((*solver.spare().shape[:-1], old.width))
            extras = read_snapshot(world, path, old, solver.box, conserved)
        except DamagedError as error:
            damaged[path] = str(error)
            continue
        if largest(world, "points" in extras and has_moved(new, solver.box, extras.pop("points"))):
            raise changed_file(path)
        with world.together(), user_errors():
            name = changed_field(solver.case, old, solver.box, conserved)
        if name := from_first_finder(world, name):
            raise changed_data(path, name)
        changed = changed_laws(old, new, solver.box, conserved)
        for key, anywhere in zip(changed, largest(world, list(changed.values())), strict=True):
            if anywhere:
                raise changed_code(path, key)
        if old.width < new.width:
            _complete(world, solver, conserved)
        del conserved  # a new layout must be able to free the spare memory
        pacing = old.pacing
        if old.settings["time"].get("stepping") != new.settings["time"]["stepping"]:
            pacing = Pacing(*pacing[:2])
        levels = extras.pop("time_level", None)
        solver.restore(
            solver.spare(), old.time, old.step, old.redone_steps, False, old.account, old.fronts, levels, pacing
        )
        if world.rank == 0:
            for message in damaged.values():
                logging.getLogger("lwmpi").warning(f"{message} Passing over it.")
            if "indicator" not in old.settings["scheme"]:
                logging.getLogger("lwmpi").warning(f"warning: {path} {_FROM_VERSION_0_1}")
            logging.getLogger("lwmpi").info(f"Resuming from {path}, at step {old.step} and time {old.time:g}.")
        return Resumed(path, old, tuple(damaged), extras)
    raise nothing_sound(list(damaged.values()))


def changed_code(path: Path, key: str) -> InputError:
    code = "your flux or your indicator" if key == "scheme" else "its code"
    return InputError(f"cannot resume {path}: {code} gave other values when that file was written.\n{_ANEW}", key)


def changed_data(path: Path, name: str) -> InputError:
    return InputError(f"cannot resume {path}: {name} had other values when that file was written.\n{_ANEW}", "problem")


def _complete(world: World, solver: Solver, known: np.ndarray) -> None:
    """Put these variables in the solver's spare memory, with the fields and the equilibrium that the problem gives."""
    case, state, count = solver.case, solver.spare(), solver.case.physics.count
    state[..., :count] = known[..., :count]
    with world.together(), user_errors(), np.errstate(all="ignore"):
        for piece, x in solver.pieces():
            for v, values in enumerate(case.fixed(x), count):
                state[piece.within(solver.box)][..., v] = values


def has_moved(new: Header, box: Box, points: np.ndarray) -> bool:
    """Whether a snapshot's points for these elements are not those of the mesh's file."""
    assert isinstance(new.mesh, FileMesh)
    own = new.mesh.points_in(box)
    return own.shape != points.shape or furthest(own, points, new.mesh, RESUMING) is not None


def changed_file(path: Path, cause: str = "") -> InputError:
    message = f"cannot resume {path}: the mesh or its sides were different when that was written{cause}."
    return InputError(message, "mesh.file")


def nothing_sound(damage: Sequence[str]) -> InputError:
    return InputError("\n".join([*damage, "No sound state is left to resume. Start again with --overwrite."]))


def source_file(settings: Settings, origin: Path, write: bool) -> Path:
    """The file that `start_from` stands for."""
    try:
        path = snapshots(origin)[-1]
    except InputError as error:
        raise settings.error("start_from", str(error)) from error
    if write and path.resolve() in [own.resolve() for own in saved_states(settings.output.directory)]:
        raise settings.error("start_from", f"this run would delete {path}. Set output.directory to another place.")
    return path


def check_source(world: World, path: Path, new: Header) -> Header:
    """Refuse a snapshot that a new run cannot start from, or else give its header."""
    old = read_header(world, path)
    check_origin(path, old, new)
    verify(world, path, old)
    with world.together():
        check_nodes(path, old, new, Subdomain(new.mesh, world.size, world.rank).box, speaks=world.rank == 0)
    return old


def check_origin(path: Path, old: Header, new: Header) -> None:
    if isinstance(old.mesh, FileMesh) or isinstance(new.mesh, FileMesh):
        check_alike(path, old, new)
        old = replace(old, mesh=new.mesh)
    for what, before, now in (
        ("the domain", old.mesh.domain, new.mesh.domain),
        ("the variables", old.variables, new.variables),
        ("the fields", _own_fields(old), _own_fields(new)),
    ):
        if before != now:
            raise InputError(f"{path} has {what} {_shown(before)}, and this run has {_shown(now)}.", "start_from")
    if moved := moved_by_mapping(old, new):
        message = f"{path} has another mesh.mapping: {moved}. Only the elements and the degree may differ."
        raise InputError(message, "start_from")
    if not reached(old.time, start := new.settings["time"]["start"]):
        raise InputError(f"{path} is at time {old.time:g}, which is before time.start, {start:g}.", "start_from")
    _check_end(path, old, new)


def check_same_run(path: Path, old: Header, new: Header) -> None:
    # A mesh's file may move with the run. Its content is compared below.
    before, after = (each.settings | {"mesh": {"refine": 0} | each.settings["mesh"]} for each in (old, new))
    if "file" in before["mesh"] and "file" in after["mesh"]:
        before["mesh"]["file"] = after["mesh"]["file"]
    changes = [change for key in FIXED for change in _changes(key, before[key], after[key])]
    changes += _changes("time.start", old.settings["time"].get("start", 0.0), new.settings["time"]["start"])
    if changes:
        listed = "; ".join(f"{key} was {_shown(was)} and is now {_shown(now)}" for key, was, now in changes[:4])
        raise InputError(f"cannot resume {path}: {listed}.\n{_ANEW}", changes[0][0])
    if isinstance(old.mesh, FileMesh) and isinstance(new.mesh, FileMesh) and old.mesh.digest != new.mesh.digest:
        raise changed_file(path)
    if swapped := swapped_sides(old, new):
        raise changed_file(path, f": {swapped}")
    if old.variables != new.variables:
        raise InputError(f"cannot resume {path}: its variables are {_shown(old.variables)}.", "equation")
    if old.fields not in (new.fields, _own_fields(new)):
        raise InputError(f"cannot resume {path}: its fields are {_shown(old.fields)}.\n{_ANEW}", "problem")
    if moved := moved_by_mapping(old, new):
        raise InputError(
            f"cannot resume {path}: its code gave another mesh when that file was written: {moved}.", "mesh.mapping"
        )
    _check_end(path, old, new)


def _own_fields(header: Header) -> tuple[str, ...]:
    return tuple(name for name in header.fields if name.removeprefix("equilibrium_") not in header.variables)


def _check_end(path: Path, old: Header, new: Header) -> None:
    if not reached(end := new.settings["time"]["end"], old.time) and new.settings["time"]["stepping"] != "steady":
        raise InputError(f"{path} is at time {old.time:g}, which is past the end, {end:g}.", "time.end")


def _changes(key: str, before: Any, now: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key whose value differs, with both values."""
    if isinstance(before, dict) and isinstance(now, dict):
        if _identity(before.get("name")) != _identity(now.get("name")):
            yield f"{key}.name", before.get("name"), now.get("name")
            return
        # A setting that the file lacks came with a later version of lwmpi, and does not count as a change.
        for name in before:
            if name != "name":
                yield from _changes(f"{key}.{name}", before[name], now.get(name))
    elif _identity(before) != _identity(now) and not (now is None and (key, before) in _FORMER_DEFAULTS):
        yield key, before, now


def _identity(value: Any) -> Any:
    """A user's class is known by its own name, so that its file may move with the run."""
    return value.rpartition(":")[2] if isinstance(value, str) and ".py:" in value else value


def _shown(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)
