"""Ordering points along Hilbert's curve, on which any stretch is a compact patch."""

import numpy as np

from lwmpi.mesh.basis import Array


def along_curve(points: Array) -> Array:
    """The order of [point, component], by Skilling's (2004) transform of the coordinates' bits."""
    bits, offsets = 20, points - points.min(axis=0)
    axes = list((offsets.T / (offsets.max() or 1.0) * (2**bits - 1)).astype(np.int32))
    for bit in range(bits - 1, 0, -1):
        lower = (1 << bit) - 1
        for axis in axes:
            is_set = -((axis >> bit) & 1)
            swapped = (axes[0] ^ axis) & lower & ~is_set
            axes[0] ^= swapped | (lower & is_set)
            axis ^= swapped
    code = np.zeros(len(points), dtype=np.int64)
    for bit in range(bits - 1, -1, -1):
        for axis in axes:
            code = (code << 1) | ((axis >> bit) & 1)
    for shift in (1, 2, 4, 8, 16, 32):  # from Gray's code to the number
        code ^= code >> shift
    return np.argsort(code, kind="stable")
