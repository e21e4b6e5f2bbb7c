"""The time left, and how often plain lines appear."""

import pytest

from lwmpi.cli.progress import Forecast, Lines


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.mark.parametrize(("max_steps", "seconds"), [(None, 40), (700, 20)])
def test_a_resumed_run_counts_only_its_own_pace_up_to_the_nearer_limit(max_steps, seconds):
    clock = Clock()
    forecast = Forecast(10.0, max_steps, clock)
    assert forecast.seconds_left(5.0, 400) is None
    clock.now = 10.0
    assert forecast.seconds_left(6.0, 500) == pytest.approx(seconds)


def test_the_time_left_follows_a_run_that_slows_down():
    clock = Clock()
    forecast = Forecast(1000.0, None, clock)
    for second in range(201):
        clock.now = second
        left = forecast.seconds_left(min(5 * second, 400 + second), second)
    assert left == pytest.approx(400)


@pytest.mark.parametrize(("seconds", "count"), [(1, 2), (100, 11), (6000, 101)])
def test_a_log_gets_a_line_a_tenth_or_a_minute_but_not_a_flood(capsys, seconds, count):
    clock = Clock()
    lines = Lines(Forecast(1.0, None, clock))
    for step in range(1001):
        clock.now = seconds * step / 1000
        lines(step / 1000, step)
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == count
    assert printed[-1] == "100%  t = 1  step 1000  0:00:00 left"
