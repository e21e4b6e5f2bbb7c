import zlib
from functools import reduce
from operator import xor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.files.checksum import share
from lwmpi.mesh.box import Box


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(1, 7), min_size=1, max_size=3), st.lists(st.integers(1, 3), max_size=2), st.integers(1, 30))
def test_shares_of_any_pieces_join_to_the_crc_of_the_whole(elements, inner, piece):
    array = np.random.default_rng(piece).random([*elements[::-1], *inner])
    pieces = Box((0,) * len(elements), tuple(elements)).pieces(piece)
    assert reduce(xor, (share(array[box.slices], box.slices, array.shape) for box in pieces)) == zlib.crc32(array)


def test_blocks_cut_both_ways_join_too():
    array = np.random.default_rng(1).random((7, 5, 3))
    blocks = [(y, x) for y in (slice(0, 3), slice(3, 7)) for x in (slice(0, 1), slice(1, 5))]
    assert reduce(xor, (share(array[block], block, array.shape) for block in blocks)) == zlib.crc32(array)
