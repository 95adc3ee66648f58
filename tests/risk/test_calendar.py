"""The settlement calendar of DFS170 3.5, and the reset of 4.2 and 10.3."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from journal import tasks
from risk.calendar import Calendar, Period, timeline
from risk.limits import Limit
from tests.risk.support import MIDNIGHT, create, resets
from tests.support.rig import OPERATOR, A, B

WORKDAYS = ["MON", "TUE", "WED", "THU", "FRI"]


def run_until(rig, end, **step):
    while rig.clock.at < end:
        rig.pass_time(**step)


def test_weekends_and_holidays_have_no_reset_so_fridays_limit_and_trades_last(rig):
    rig.operate("PATCH", "risk-settings/", {"weekdays": WORKDAYS})
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-01-18", "name": "Bank holiday"})
    create(rig, 800, valid_to="2027-01-15")
    run_until(rig, datetime(2027, 1, 15, 15, tzinfo=UTC), days=1)
    rig.hour = rig.contract("2027-01-16 12:00-13:00")
    rig.sell(B, 2, 50)
    rig.buy(A, 2, 50)
    run_until(rig, datetime(2027, 1, 18, 15, tzinfo=UTC), days=1)
    create(rig, 900, valid_from="2027-01-19")  # It is not for today, so nothing is chosen anew (4.4).

    assert (rig.cash(A)["initial"], rig.cash(A)["current"]) == ("800.00", "700.00")
    assert rig.get(A, "risk-settings/")["next_reset_at"] == "2027-01-18T23:00:00Z"
    assert [p["amount"] for p in rig.results(A, "cash-limits/timeline/?currency=EUR")] == ["800.00", "900.00"]

    create(rig, 2_000_000)  # This one is, and the date decides.
    assert rig.cash(A)["current"] == "999900.00"
    rig.pass_time(days=1)
    assert rig.cash(A)["current"] == "900.00"
    assert [at[:10] for at in resets()] == ["2027-01-13", "2027-01-14", "2027-01-15", "2027-01-19"]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        (datetime(2027, 3, 27, 23, 30, tzinfo=UTC), ["2027-03-28 01:30Z", "2027-03-29 00:30Z"]),  # 03:30, then 02:30
        (datetime(2027, 10, 30, 22, 30, tzinfo=UTC), ["2027-10-31 00:30Z", "2027-11-01 01:30Z"]),
    ],
)
def test_a_reset_at_half_past_two_runs_once_on_the_day_of_a_clock_change(rig, start, expected):
    rig.operate("PATCH", "risk-settings/", {"reset_time": "02:30:00"})

    run_until(rig, start + timedelta(hours=4), minutes=30)
    rig.move_to(datetime.fromisoformat(expected[1]) - timedelta(seconds=1))
    rig.pass_time(seconds=1)

    assert resets() == expected


def test_a_server_that_was_down_resets_once_when_it_is_back_and_a_repeated_task_does_nothing(rig):
    rig.operate("PATCH", "risk-settings/", {"weekdays": WORKDAYS})
    create(rig, 5, valid_from="2027-01-16")
    rig.clock.at = datetime(2027, 1, 16, 9, tzinfo=UTC)  # A Saturday
    worker = rig.twin()
    rig.restart()

    for _ in range(2):
        tasks.run_due.apply()
        worker.journal.run_due()

    assert (resets(), rig.cash(A)["initial"]) == (["2027-01-16 09:00Z"], "5.00")


def test_a_deferred_change_before_the_reset_time_counts_the_same_day_as_dfs170_3_2_5_says(rig):
    rig.operate("PATCH", "risk-settings/", {"reset_time": "18:00:00"})
    create(rig, 9, activation="DLYD")
    rig.pass_time(hours=2)
    create(rig, 5, activation="DLYD")
    rig.move_to(MIDNIGHT)
    assert rig.cash(A)["initial"] == "9.00"

    rig.pass_time(hours=18)
    assert rig.cash(A)["initial"] == "5.00"


def test_no_change_of_the_calendar_causes_a_reset_and_one_on_demand_replaces_none(rig):
    holiday = rig.operate("POST", "risk-settings/holidays/", {"date": "2027-01-13", "name": "Strike"})
    rig.pass_time(days=1)
    rig.operate("DELETE", f"risk-settings/holidays/{holiday['id']}/")
    rig.operate("PATCH", "risk-settings/", {"reset_time": "09:00:00"})
    rig.pass_time(hours=1)
    assert resets() == []

    rig.operate("POST", "cash-limits/reset/")
    rig.pass_time(hours=16)
    assert resets() == ["2027-01-13 16:00Z", "2027-01-14 08:00Z"]


def test_a_bad_calendar_names_its_field(rig):
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-05-01", "name": "May Day"})
    for method, path, body, expected in [
        ("PATCH", "", {"weekdays": []}, (102, "weekdays")),
        ("PATCH", "", {"weekdays": ["Monday"]}, (102, "weekdays[0]")),
        ("PATCH", "", {"reset_time": "06:00:30"}, (102, "reset_time")),
        ("PATCH", "", {"reset_time": "06:00:00Z"}, (102, "reset_time")),
        ("PATCH", "", {"max_internal_limits": 51}, (102, "max_internal_limits")),
        ("PATCH", "", {"max_internal_limits": 5, "revision": 9}, (12580, "revision")),
        ("POST", "holidays/", {"date": "2027-05-01", "name": "Again"}, (12678, "date")),
        ("POST", "holidays/", {"date": "2027-05-02", "name": " "}, (12679, "name")),
        ("POST", "holidays/", {"date": "2027-05-02", "name": "a\0"}, (102, "name")),
        ("POST", "holidays/", {"date": "2027-01-11", "name": "Past"}, (102, "date")),
        ("POST", "holidays/", {"date": "9999-12-31", "name": "Last"}, (102, "date")),
        ("DELETE", "holidays/99/", None, (12683, None)),
    ]:
        assert rig.refused(method, f"risk-settings/{path}", body) == expected


def test_a_timeline_changes_only_at_resets_and_takes_the_last_date_there_is():
    calendar = Calendar(ZoneInfo("UTC"), time(6), frozenset(range(5)))
    weekend = Limit("internal", 1, date(2027, 1, 16), date(2027, 1, 17), id=1)
    for_ever = Limit("internal", 7, date(2027, 1, 16), date.max, id=2)

    periods = timeline(
        Period(MIDNIGHT, []), [weekend, for_ever], calendar=calendar, next_reset_at=calendar.next_reset_after(MIDNIGHT)
    )

    assert periods == [Period(MIDNIGHT, []), Period(datetime(2027, 1, 18, 6, tzinfo=UTC), [for_ever])]


def test_a_new_members_first_limit_does_not_apply_before_a_reset_has_chosen_it(rig):
    rig.operate("PATCH", "risk-settings/", {"weekdays": ["MON"]})
    rig.operate("POST", "members/", {"code": "NEW", "name": "New"})
    limit = create(rig, 777, member="NEW", valid_from="2027-01-13")

    rig.pass_time(days=1)

    assert rig.get(OPERATOR, f"cash-limits/{limit['id']}/")["standing"] == "future"
    periods = rig.results(OPERATOR, "cash-limits/timeline/?member=NEW&currency=EUR")
    assert [period["amount"] for period in periods] == ["0.00", "777.00"]
