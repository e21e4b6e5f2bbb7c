"""Keep two runs out of one directory, whichever hosts they are on.

A file system's own locks may hold within one host only, or not at all. So a process first makes a file of its own in
the directory, its claim, and then looks for other claims: of two that come at once, at least one sees the other. A
claim is rewritten as long as its process lives, and one that has stopped changing is deleted. On the claim's own host,
`flock` tells that without waiting. Another host's `flock` proves nothing: NFS and Lustre may keep it after a crash.

tools/env uses this before anything is installed, so it needs the standard library alone.
"""

import errno
import fcntl
import hashlib
import itertools
import logging
import os
import random
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from lwmpi.errors import InputError, RunError

CLAIM = re.compile(r"\.lwmpi(-[0-9a-f]+-[0-9a-f]+)?\.lock")

RENEWAL = 2.0
"""Seconds between rewritings of a claim."""

EXPIRY = 30.0
"""Seconds that a claim is watched for a change. Its date would tell sooner, but the hosts' clocks may differ."""

_NEVER_RENEWED = ".lwmpi.lock"
"""Early versions held a directory by `flock` on this file alone."""

_CLOCKS_AGREE_WITHIN = 600.0
_TRIES = 3
_PROCESS = secrets.token_hex(4)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold the directory. Raises InputError if another run does, and OSError if it cannot be written to."""
    own = _own_claim(directory)
    for _ in range(_TRIES):
        with ExitStack() as stack:
            try:
                stack.enter_context(_claiming(own))
            except FileExistsError:
                holder = "this process"
                break
            claims = [directory / name for name in os.listdir(directory) if CLAIM.fullmatch(name)]
            holders = (_holder(claim) for claim in claims if claim != own)
            # Another process may have found this claim before it was locked, and deleted it.
            holder = next(filter(None, holders), "") or ("" if own.exists() else "just starting")
            if not holder:
                yield
                return
        # Two that came at once may both have given way. The program's own random numbers are left alone.
        time.sleep(random.SystemRandom().uniform(0, 0.1))
    raise InputError(
        f"{directory} is in use by another run ({holder}).\n"
        "Wait until it ends, or set output.directory to another place."
    )


def check_held(directory: Path) -> None:
    """Raise RunError if this process has been given up for dead, as one that was suspended may be."""
    claim = _own_claim(directory)
    try:
        # A network file system answers `stat` from a cache, but not `open`.
        claim.open("rb").close()
    except FileNotFoundError:
        raise RunError(
            f"this run no longer holds {directory}, and writes nothing more there: {claim.name} is gone.\n"
            f"It was deleted, or another run took the directory while this one stood still for {EXPIRY:g} s."
        ) from None


def _own_claim(directory: Path) -> Path:
    return directory / f".lwmpi-{_host()}-{_PROCESS}{os.getpid():x}.lock"


@cache
def _host() -> str:
    """A name for the running system. Host names alone need not be unique."""
    boot = b""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return hashlib.sha256(socket.gethostname().encode() + boot).hexdigest()[:12]


@contextmanager
def _claiming(path: Path) -> Iterator[None]:
    """Make a claim, and keep it changing."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    holder, ended = f"process {os.getpid()} on {socket.gethostname()}", threading.Event()

    def write(count: int) -> None:
        os.pwrite(descriptor, f"{holder}\n{count}\n".encode(), 0)
        # Any close makes NFS send what was written. A sync could wait long behind a snapshot on its way to the disk.
        os.close(os.dup(descriptor))

    def renew() -> None:
        for count in itertools.count(1):
            if ended.wait(RENEWAL):
                return
            with suppress(OSError):
                write(count)

    with ExitStack() as stack:
        stack.callback(_remove, path)
        # NFS keeps a file that is deleted while open under another name, so it is closed first.
        stack.callback(os.close, descriptor)
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        write(0)
        renewer = threading.Thread(target=renew, name="lwmpi lock", daemon=True)
        renewer.start()
        stack.callback(renewer.join)
        stack.callback(ended.set)
        yield


def _holder(claim: Path) -> str | None:
    """Who has made a claim, or None if that process has ended. The claim is then deleted."""
    try:
        first = claim.read_bytes()
        holder = first.decode(errors="replace").partition("\n")[0] or "just starting"
        held = _is_flocked(claim)
        if held and claim.name == _NEVER_RENEWED:
            return f"{holder}; if that has ended, delete {claim.name}"
        if held is not None and claim.name.startswith(f".lwmpi-{_host()}-"):
            alive = held
        else:
            alive = (held or time.time() - claim.stat().st_mtime < _CLOCKS_AGREE_WITHIN) and _changes(claim, first)
        if alive:
            return holder
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESTALE):
            raise
    _remove(claim)
    return None


def _is_flocked(claim: Path) -> bool | None:
    """None on a file system without `flock`."""
    with claim.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return True if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return False


def _changes(claim: Path, first: bytes) -> bool:
    looks_a_renewal = 10
    for look in range(round(looks_a_renewal * EXPIRY / RENEWAL)):
        if look == 2 * looks_a_renewal:
            logging.getLogger("lwmpi").warning(
                f"The run that held {claim.parent} seems to have been killed. Waiting up to {EXPIRY:g} s to be sure."
            )
        time.sleep(RENEWAL / looks_a_renewal)
        if claim.read_bytes() != first:
            return True
    return False


def _remove(claim: Path) -> None:
    with suppress(OSError):
        claim.unlink()
