"""Ranks leave a `together` block all in the same way."""

import pytest

from lwmpi import InputError, RunError

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.mark.parametrize("kind", [InputError, RunError])
def test_all_ranks_raise_the_error_of_the_lowest_that_failed(world, kind):
    with pytest.raises(kind, match=r"^from 1$"), world.together():
        if world.rank > 0:
            raise kind(f"from {world.rank}")


def test_any_other_exception_reaches_the_other_ranks_with_its_traceback(world):
    fails = world.rank == world.size - 1
    with pytest.raises(KeyError if fails else RunError) as caught, world.together():
        if fails:
            raise KeyError("lost")
    assert "lost" in str(caught.value)
    assert fails or f"rank {world.size - 1} failed:\nTraceback" in str(caught.value)


def test_a_rank_that_fails_before_an_inner_block_is_heard_there(world):
    with pytest.raises(InputError, match="early") as caught, world.together():
        if world.rank == 1:
            raise InputError("early", "mesh.mapping")
        with world.together():
            pass
    assert caught.value.key == "mesh.mapping"
    with world.together():
        assert world.comm.allreduce(1) == world.size
