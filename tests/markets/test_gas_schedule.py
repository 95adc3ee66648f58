"""The Cloud Stream guide's section 10.3.1. Clocks go forward on 28 March 2027, and back on 31 October."""

from datetime import date, datetime, timedelta
from itertools import pairwise

import pytest

from markets.gas import GasSchedule

BERLIN, LONDON = "Europe/Berlin", "Europe/London"


def at(text):
    return datetime.fromisoformat(f"2027-{text}")


def periods(kind, day, zone=BERLIN, days=1):
    schedule = GasSchedule(kind=f"gas_{kind}", time_zone=zone, opens_days_before=days)
    return schedule.periods(date.fromisoformat(f"2027-{day}"))


CONTRACTS = [
    # kind             gas day  starts      hours  closes            closes in NBP
    ("within_day",     "01-13", "06:00+01", 24,    "01-14 02:00+01", "01-14 03:00+01"),
    ("within_day",     "07-14", "06:00+02", 24,    "07-15 02:00+02", "07-15 03:00+02"),
    ("within_day",     "03-27", "06:00+01", 23,    "03-28 03:00+02", "03-28 03:00+02"),  # There is no 02:00.
    ("within_day",     "10-30", "06:00+02", 25,    "10-31 02:00+02", "10-31 03:00+01"),  # The first 02:00.
    ("day_ahead",      "01-13", "06:00+01", 24,    "01-13 03:00+01", "01-13 04:00+01"),
    ("day_ahead",      "03-27", "06:00+01", 23,    "03-27 03:00+01", "03-27 04:00+01"),
    ("day_ahead",      "03-28", "06:00+02", 24,    "03-28 03:00+02", "03-28 04:00+02"),
    ("day_ahead",      "10-30", "06:00+02", 25,    "10-30 03:00+02", "10-30 04:00+02"),
    ("day_ahead",      "10-31", "06:00+01", 24,    "10-31 03:00+01", "10-31 04:00+01"),
    ("weekend",        "01-16", "06:00+01", 48,    "01-16 03:00+01", "01-16 04:00+01"),
    ("weekend",        "03-27", "06:00+01", 47,    "03-27 03:00+01", "03-27 04:00+01"),
    ("weekend",        "10-30", "06:00+02", 49,    "10-30 03:00+02", "10-30 04:00+02"),
    ("saturday",       "03-27", "06:00+01", 23,    "03-27 03:00+01", "03-27 04:00+01"),
    ("saturday",       "10-30", "06:00+02", 25,    "10-30 03:00+02", "10-30 04:00+02"),
    ("sunday",         "03-28", "06:00+02", 24,    "03-28 03:00+02", "03-28 04:00+02"),
    ("sunday",         "10-31", "06:00+01", 24,    "10-31 03:00+01", "10-31 04:00+01"),
    ("individual_day", "01-15", "06:00+01", 24,    "01-15 03:00+01", "01-15 04:00+01"),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "day", "starts", "hours", "closes", "closes_in_nbp"), CONTRACTS)
def test_delivery_and_expiry(kind, day, starts, hours, closes, closes_in_nbp):
    for zone, expected in ((BERLIN, closes), (LONDON, closes_in_nbp)):
        (period,) = periods(kind, day, zone)

        assert period.delivery_start == at(f"{day} {starts}")
        assert period.delivery_end - period.delivery_start == timedelta(hours=hours)
        assert period.closes_at == at(expected)


@pytest.mark.parametrize(
    ("kind", "days"),
    [
        ("within_day", [11, 12, 13, 14, 15, 16, 17]),
        ("day_ahead", [11, 12, 13, 14, 15, 16, 17]),
        ("individual_day", [11, 12, 13, 14, 15]),
        ("weekend", [16]),
        ("saturday", [16]),
        ("sunday", [17]),
    ],
)
def test_the_days_of_a_week_that_have_a_contract(kind, days):
    assert [day for day in range(11, 18) if periods(kind, f"01-{day}")] == days


HOURS = [
    # zone   gas day  count  closes            the night's hours, from the 20th
    (BERLIN, "01-13", 24,    "01-13 03:00+01", ["01:00-02:00", "02:00-03:00", "03:00-04:00"]),
    (BERLIN, "03-27", 23,    "03-27 03:00+01", ["01:00-02:00", "03:00-04:00", "04:00-05:00"]),
    (BERLIN, "10-30", 25,    "10-30 03:00+02", ["01:00-02:00", "02:00-03:00 A", "02:00-03:00 B"]),
    (LONDON, "03-27", 23,    "03-27 04:00+01", ["00:00-01:00", "02:00-03:00", "03:00-04:00"]),
    (LONDON, "10-30", 25,    "10-30 04:00+02", ["00:00-01:00", "01:00-02:00 A", "01:00-02:00 B"]),
]  # fmt: skip


@pytest.mark.parametrize(("zone", "day", "count", "closes", "night"), HOURS)
def test_the_hours_fill_the_gas_day_and_expire_together(zone, day, count, closes, night):
    hours, (whole,) = periods("hour", day, zone), periods("day_ahead", day, zone)

    assert len(hours) == len({hour.name for hour in hours}) == count
    assert (hours[0].delivery_start, hours[-1].delivery_end) == (whole.delivery_start, whole.delivery_end)
    assert all(one.delivery_end == other.delivery_start for one, other in pairwise(hours))
    assert {hour.closes_at for hour in hours} == {at(closes)}
    assert [hour.name.split(" ", 1)[1] for hour in hours[19:22]] == night


@pytest.mark.parametrize("zone", [BERLIN, LONDON])
@pytest.mark.parametrize(("kind", "days"), [("within_day", 1), ("day_ahead", 1), ("weekend", 7), ("sunday", 7)])
def test_each_contract_of_a_year_opens_as_the_last_expires(kind, days, zone):
    year = (date(2027, 1, 1) + timedelta(days=n) for n in range(365))
    contracts = [period for day in year for period in periods(kind, f"{day:%m-%d}", zone, days)]

    assert all(one.closes_at == other.opens_at for one, other in pairwise(contracts))


@pytest.mark.parametrize(
    ("instant", "day"), [("01-13 05:59+01", 12), ("01-13 06:00+01", 13), ("03-28 05:59+02", 27), ("10-31 06:00+01", 31)]
)
def test_the_gas_day_turns_at_six_in_berlin(instant, day):
    assert GasSchedule(kind="gas_hour", time_zone=LONDON).day_of(at(instant)).day == day
