"""Machine code kept on disk between runs.

A key is the hash of the whole program and its target, so nothing stale can be served, and nodes with different CPUs
can share a directory. Entries are checksummed and appear by rename, so there is no lock to wait for.
"""

import contextlib
import hashlib
import os
import secrets
from pathlib import Path


def directory() -> Path:
    if chosen := os.environ.get("LWMPI_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "lwmpi"


def is_writable() -> bool:
    with contextlib.suppress(OSError):
        directory().mkdir(parents=True, exist_ok=True)
    return os.path.isdir(directory()) and os.access(directory(), os.W_OK)


def refusal() -> str:
    return f"the kernel cache {directory()} is not writable. Set LWMPI_CACHE to another directory."


def key_of(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def fetch(key: str) -> bytes | None:
    """The entry, or None if it is missing or damaged."""
    try:
        stored = (directory() / f"{key}.kernel").read_bytes()
    except OSError:
        return None
    return stored[32:] if stored[:32] == _checksum(key, stored[32:]) else None


def keep(key: str, code: bytes) -> None:
    """Store an entry if the directory allows it. A run does not need its cache."""
    partial = directory() / f"{key}.{secrets.token_hex(8)}.partial"
    try:
        directory().mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(key, code) + code)
        partial.replace(directory() / f"{key}.kernel")
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()
