from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import pytest

from markets.schedule import PERIODS_MINUTES, Schedule

SPRING, AUTUMN = date(2027, 3, 28), date(2027, 10, 31)


def periods(day, minutes, zone="Europe/Berlin"):
    return Schedule(time_zone=zone, period_minutes=minutes).periods(day)


@pytest.mark.parametrize(
    ("zone", "minutes", "counts"),
    [
        ("Europe/Berlin", 60, [23, 24, 25]),
        ("Europe/Berlin", 15, [92, 96, 100]),
        ("Europe/London", 30, [46, 48, 50]),
        ("Europe/Berlin", 240, [6, 6, 6]),
    ],
)
def test_contracts_follow_real_time(zone, minutes, counts):
    assert [len(periods(day, minutes, zone)) for day in (SPRING, date(2027, 6, 1), AUTUMN)] == counts


@pytest.mark.parametrize("minutes", PERIODS_MINUTES)
@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_days_contracts_adjoin_and_have_names_of_their_own(day, hours, minutes):
    found = periods(day, minutes)

    assert found[-1].delivery_end - found[0].delivery_start == timedelta(hours=hours)
    assert all(earlier.delivery_end == later.delivery_start for earlier, later in pairwise(found))
    assert len({period.name for period in found}) == len(found)


def test_the_repeated_hour_carries_a_and_b():
    names = [period.name.removeprefix("2027-10-31 ") for period in periods(AUTUMN, 60)[1:5]]

    assert names == ["01:00-02:00", "02:00-03:00 A", "02:00-03:00 B", "03:00-04:00"]


def test_a_day_opens_at_three_the_day_before_and_a_contract_closes_five_minutes_before_delivery():
    last = periods(AUTUMN, 60)[-1]

    assert last.opens_at == datetime(2027, 10, 30, 13, tzinfo=UTC)
    assert last.closes_at == datetime(2027, 10, 31, 21, 55, tzinfo=UTC)
