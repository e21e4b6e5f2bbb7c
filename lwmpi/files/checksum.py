"""The CRC-32 of an array that is spread over ranks: the number that `zlib.crc32` gives for the whole of it.

A CRC is linear over GF(2). That of a message is the exclusive or of its pieces' CRCs, each multiplied by x^(8n) modulo
the CRC's polynomial, where n bytes follow the piece. So every rank can work on its own rows, in any order.
"""

import math
import zlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lwmpi.parallel.mpi_io import runs_of

# Polynomials are held as zlib holds them, with the coefficient of x^0 in the top bit.
_POLYNOMIAL = 0xEDB88320
_ONE = 1 << 31
_X_TO_THE_8 = _ONE >> 8


def share(block: np.ndarray, slices: tuple[slice, ...], shape: tuple[int, ...]) -> int:
    """What `block`, the part `[slices]` of an array of this shape, adds to its CRC-32. Shares join by exclusive or."""
    return _share_of_runs(runs_of(block, slices, shape), math.prod(shape) * block.itemsize)


def _share_of_runs(runs: Iterable[tuple[int, np.ndarray]], length: int) -> int:
    crc = reached = 0
    for start, run in runs:
        end = start + run.nbytes
        crc = _multiply(crc, _shift(end - reached)) ^ zlib.crc32(run.data)
        reached = end
    return _multiply(crc, _shift(length - reached))


@lru_cache(maxsize=64)
def _shift(count: int) -> int:
    """x^(8 count) modulo the polynomial."""
    power, square = _ONE, _X_TO_THE_8
    while count:
        if count & 1:
            power = _multiply(power, square)
        square = _multiply(square, square)
        count >>= 1
    return power


def _multiply(first: int, second: int) -> int:
    product = 0
    for bit in range(31, -1, -1):
        if first >> bit & 1:
            product ^= second
        second = (second >> 1) ^ (_POLYNOMIAL if second & 1 else 0)
    return product
