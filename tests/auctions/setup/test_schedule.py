"""In 2027, Europe's clocks go forward on 28 March and back on 31 October."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

import pytest

from auctions.schedule import Schedule

WEEKLY = Schedule("Europe/London", frozenset({4}), time(9, 30), 7, 0, time(23), 240, 42)
DAILY = Schedule("Europe/Berlin", frozenset(range(7)), time(12), 1, 1, time(0), 60, 24)


def minutes(schedule, day):
    return [(end - start) // timedelta(minutes=1) for start, end in pairwise(schedule.boundaries(day))]


@pytest.mark.parametrize(
    ("day", "odd", "hours"),
    [
        (date(2027, 1, 15), {}, 168),
        (date(2027, 3, 26), {7: 180}, 167),
        (date(2027, 10, 29), {7: 300}, 169),
        (date(2027, 3, 22), {31: 180}, 167),  # From Monday, Saturday 23:00 is five days of six periods on.
    ],
)
def test_a_week_has_42_periods_and_one_takes_the_clock_change(day, odd, hours):
    lengths = minutes(WEEKLY, day)

    assert lengths == [odd.get(number, 240) for number in range(1, 43)]
    assert sum(lengths) == hours * 60
    assert WEEKLY.boundaries(day)[-1] == WEEKLY.boundaries(day + timedelta(days=7))[0]


@pytest.mark.parametrize(("length", "usual", "spring", "autumn"), [(60, 24, 23, 25), (15, 96, 92, 100)])
def test_a_day_has_fewer_or_more_short_periods(length, usual, spring, autumn):
    schedule = replace(DAILY, period_minutes=length, period_count=usual)
    days = date(2027, 3, 26), date(2027, 3, 27), date(2027, 10, 30)

    assert [minutes(schedule, day) for day in days] == [[length] * count for count in (usual, spring, autumn)]
    assert schedule.most_periods(date(2027, 11, 1)) == autumn
    assert replace(schedule, time_zone="UTC").most_periods(date(2027, 11, 1)) == usual


def test_times_are_those_on_the_wall():
    day = WEEKLY.first_day_from(date(2027, 3, 27))

    assert WEEKLY.opens_at(day) == datetime(2027, 3, 26, 9, 30, tzinfo=UTC)
    assert WEEKLY.closes_at(day) == datetime(2027, 4, 2, 8, 30, tzinfo=UTC)


def test_a_skipped_hour_leaves_no_late_close_and_no_empty_period():
    early = replace(DAILY, closes_time=time(2, 30), delivery_days_after=0, delivery_time=time(3))
    troll = replace(DAILY, time_zone="Antarctica/Troll", delivery_time=time(1), period_minutes=120, period_count=12)

    assert early.closes_at(date(2027, 3, 28)) == datetime(2027, 3, 28, 1, tzinfo=UTC)
    assert minutes(troll, date(2027, 3, 27)) == [120] * 11
