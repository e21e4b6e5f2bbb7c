import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.files.snapshot_times import next_snapshot, reached, snapshot_count


def times(start, end, every):
    found = [start]
    while not reached(found[-1], end):
        found.append(next_snapshot(found[-1], end, every))
    return found


def test_multiples_of_a_tenth_are_the_numbers_that_a_user_would_write():
    assert times(0.0, 1.0, 0.1) == [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]


@pytest.mark.parametrize(("end", "every", "count"), [(sum([0.1] * 10), 0.1, 11), (3 * 0.1, 0.1, 4), (1.0, 1 / 3, 4)])
def test_an_end_that_misses_a_multiple_by_rounding_is_not_doubled(end, every, count):
    assert len(times(0.0, end, every)) == snapshot_count(0.0, end, every) == count
    assert times(0.0, end, every)[-1] == end


def test_a_start_that_misses_a_multiple_by_rounding_is_not_doubled():
    assert next_snapshot(sum([0.1] * 10), 2.0, 0.1) == 1.1


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-9, 1e9), st.integers(1, 40), st.integers(0, 39), st.sampled_from([0.0, 0.4]))
def test_the_count_is_that_of_the_times(every, last, first, beyond):
    start, end = min(first, last - 1) * every, (last + beyond) * every
    expected = 1 + last - min(first, last - 1) + (beyond > 0)
    assert len(times(start, end, every)) == snapshot_count(start, end, every) == expected
