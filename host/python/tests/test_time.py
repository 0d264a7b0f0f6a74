"""Timestamps, durations, timers and the end of the input."""

import numpy as np
import pytest

import qre

HOURS = """use std.periods
main: { at: time } -> { start: time, n: int } = lanes all { periods.bounds(1h), periods.count(1h) }
    >> iter { (period, n) <- any; emit { start: period.start, n } }"""


def test_periods_of_seconds_and_of_dates_are_alike():
    program, day = qre.compile(HOURS), 1_704_067_200
    seconds = day + np.array([5.25, 10.0, 7300.000001])
    dates = np.array(["2024-01-01T00:00:05.25", "2024-01-01T00:00:10", "2024-01-01T02:01:40.000001"], "datetime64[ns]")
    for times in (seconds, dates):
        assert program.run({"at": times}).tolist() == [
            (1, day + 3600, day, 2),
            (1, day + 7200, day + 3600, 0),
            (2, day + 7300.000001, day + 7200, 1),
        ]


def test_a_quiet_stream_can_be_moved_on_and_ended():
    machine = qre.compile(HOURS).start()
    assert len(machine.feed({"at": [0, 1]})) == 0
    assert machine.advance(7201)["n"].tolist() == [2, 0]
    assert machine.finish()["start"].tolist() == [7200]
    with pytest.raises(qre.InputError, match="has been finished"):
        machine.feed({"at": [8000]})


def test_a_chunk_whose_time_is_wrong_changes_nothing():
    machine = qre.compile(HOURS).start()
    machine.feed({"at": [10]})
    for times, cause in ([[4000, 20], "backwards at sample 2"], [[20, np.nan], "sample 2: field `at`: nan is no time"]):
        with pytest.raises(qre.InputError, match=cause):
            machine.feed({"at": times})
    assert machine.position == 1 and machine.finish()["n"].tolist() == [1]


def test_a_duration_is_given_in_seconds():
    program = qre.compile("main: duration -> bool = iter { rr <- any; emit rr < 400ms }")
    for intervals in ([0.8, 0.35], np.array([800, 350], "timedelta64[ms]")):
        assert program.run(intervals)["value"].tolist() == [False, True]
