"""It is Tuesday 12 January 2027, 16:00 in Berlin. DAY closes at 11:00 UTC each day, and opens a day before."""

from datetime import UTC, datetime, timedelta

import pytest

from auctions.actions.sessions import cancel, close
from tests.auctions.setup.support import DAILY, sessions
from tests.support.rig import OPERATOR

CLOSE = datetime(2027, 1, 13, 11, tzinfo=UTC)


@pytest.fixture(autouse=True)
def _daily(rig):
    rig.operate("POST", "auctions/", DAILY)


def states():
    return {row.auction_at.day: row.state for row in sessions("DAY")}


def moves(rig, session):
    return [data["state"] for _, data in rig.events(type="auction_session") if data["id"] == session.id]


def test_sessions_open_and_close_on_time_and_once_with_two_processes(rig):
    twin = rig.twin()
    twin.journal.run_due()
    rig.move_to(CLOSE - timedelta(milliseconds=1))
    assert states() == {13: "open", 14: "pending"}

    for process in (twin, rig, twin):
        process.move_to(CLOSE)

    assert states() == {13: "closed", 14: "open", 15: "pending"}
    first, second, _ = sessions("DAY")
    assert (moves(rig, first), moves(rig, second)) == (["pending", "open", "closed"], ["pending", "open"])
    assert (first.delivery_start, first.minutes) == (datetime(2027, 1, 13, 23, tzinfo=UTC), [60] * 24)


def test_after_downtime_sessions_catch_up_and_none_is_made_in_the_past(rig):
    rig.restart()
    rig.move_to(CLOSE + timedelta(days=4, hours=1))

    assert states() == {13: "closed", 14: "closed", 18: "open", 19: "pending"}
    assert [moves(rig, row).count("closed") for row in sessions("DAY")] == [1, 1, 0, 0]
    assert [row.closes_at for row in sessions("DAY")[:2]] == [CLOSE, CLOSE + timedelta(days=1)]
    told = [m["text"] for m in rig.results(OPERATOR, "messages/?page_size=1000") if "DAY 2027-01-14" in m["text"]]
    assert told == ["DAY 2027-01-14 12:00 CET has closed, at 2027-01-14 12:00:00 CET."]


def test_a_change_reaches_only_sessions_that_have_not_opened(rig):
    change = {"closes_time": "14:00:00", "max_price": 3000, "period_minutes": 15, "period_count": 96}
    rig.operate("PATCH", "auctions/DAY/", change)

    terms = [(row.state, row.closes_at, row.max_price, len(row.minutes)) for row in sessions("DAY")]
    assert terms == [("open", CLOSE, 4000 * 10**6, 24), ("pending", CLOSE + timedelta(hours=26), 3000 * 10**6, 96)]


def test_a_change_of_terms_replaces_a_cancelled_session_and_no_closed_one(rig):
    first, second = sessions("DAY")
    rig.act(close, session_id=first.id)
    rig.act(cancel, session_id=second.id)

    rig.operate("PATCH", "auctions/DAY/", {"time_limit_seconds": 5})
    rig.pass_time(hours=1)
    assert states() == {13: "closed", 14: "cancelled"}
    rig.operate("PATCH", "auctions/DAY/", {"max_price": 3000})

    found = sorted((row.auction_at.day, row.state, row.max_price // 10**6) for row in sessions("DAY"))
    assert found == [(13, "closed", 4000), (14, "cancelled", 4000), (14, "pending", 3000)]


def test_an_inactive_auction_ends_its_open_session_and_starts_no_other(rig):
    rig.operate("POST", "auctions/DAY/deactivate/")
    assert rig.refused("POST", "auctions/DAY/deactivate/") == (103, None)
    rig.move_to(CLOSE + timedelta(days=1))
    assert states() == {13: "closed"}

    rig.operate("POST", "auctions/DAY/activate/")

    assert states() == {13: "closed", 15: "open", 16: "pending"}
