"""A delivery period is sold once. It is 12 January 2027, and DAY's open session closes on the 13th for the 14th."""

from datetime import time

import pytest

from auctions.models import Auction, Session
from auctions.results import process, solver
from auctions.tasks import clear_sessions
from messages.models import Notice
from tests.auctions.setup.support import DAILY, sessions
from tests.support.rig import OPERATOR, A
from tests.webgui.support import errors_of, link, press, text_of

SAME_DAY = {"closes_time": "00:00:00", "delivery_days_after": 0}
OVERLAPS, NOT_MADE = 90418, 9105


@pytest.fixture(autouse=True)
def first(rig, monkeypatch):
    monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
    rig.operate("POST", "auctions/", DAILY | {"publishes_itself": True})
    return sessions("DAY")[0]


def close_and_clear(rig, session):
    rig.operate("POST", f"auction-sessions/{session.id}/close/")
    clear_sessions()
    return rig.get(OPERATOR, f"auction-sessions/{session.id}/")["state"]


def delivery_days():
    return [row.delivery_start.astimezone(row.zone).day for row in sessions("DAY") if row.state != "cancelled"]


def test_a_schedule_that_would_sell_a_published_day_again_is_refused_and_names_the_session(rig, first):
    assert close_and_clear(rig, first) == "published"
    before = rig.get(OPERATOR, "auctions/DAY/"), sessions("DAY")

    refused = rig.request(OPERATOR, "PATCH", "auctions/DAY/", SAME_DAY)

    assert refused.refusal == (409, OVERLAPS)
    assert f"session {first.id}, DAY 2027-01-13 12:00 CET," in refused.error["message"]
    assert (rig.get(OPERATOR, "auctions/DAY/"), sessions("DAY")) == before


def test_an_inactive_auction_is_checked_when_it_is_activated_and_a_cancelled_session_is_no_obstacle(rig, first):
    rig.operate("POST", "auctions/DAY/deactivate/")
    rig.operate("PATCH", "auctions/DAY/", SAME_DAY)
    assert rig.refused("POST", "auctions/DAY/activate/") == (OVERLAPS, None)

    rig.operate("POST", f"auction-sessions/{first.id}/cancel/")
    rig.operate("POST", "auctions/DAY/activate/")

    assert delivery_days() == [13, 14]


@pytest.mark.parametrize(
    ("change", "is_refused"),
    [
        ({"period_count": 25}, True),
        ({"period_count": 49, "weekdays": ["MON", "SAT"]}, True),
        ({"period_count": 48, "weekdays": ["MON", "SAT"]}, False),
    ],
)
def test_a_schedule_may_not_overlap_itself(rig, change, is_refused):
    answer = rig.request(OPERATOR, "POST", "auctions/", DAILY | {"name": "LONG"} | change)

    assert (answer.status, bool(sessions("LONG")) and is_refused) == (409 if is_refused else 201, False)


def test_a_stored_schedule_that_overlaps_makes_no_such_session_and_operators_are_told(rig, first):
    Auction.objects.filter(name="DAY").update(closes_time=time(0), delivery_days_after=0)

    rig.pass_time(days=1)
    rig.pass_time(days=1)

    assert delivery_days() == [14, 15, 16]
    (told,) = Notice.objects.filter(kind_id=NOT_MADE)
    assert (told.audience, "DAY 2027-01-14 12:00 CET" in told.text) == ("operators", True)
    rig.operate("PATCH", "auctions/DAY/", {"time_limit_seconds": 5})


def test_of_two_stored_sessions_for_one_delivery_only_one_is_published(rig, first):
    second = sessions("DAY")[1]
    same = {"delivery_start": first.delivery_start, "state": "open"}
    Session.objects.filter(id=second.id).update(**same)

    assert [close_and_clear(rig, session) for session in (first, second)] == ["published", "cleared"]
    assert rig.refused("POST", f"auction-sessions/{second.id}/publish/") == (OVERLAPS, None)


def test_a_cancelled_session_is_replaced_once_also_after_its_close(rig, first):
    path, later = f"auction-sessions/{first.id}/", {"closes_at": "2027-01-13T15:00:00Z"}
    assert rig.refused("POST", f"{path}replace/", later) == (90402, None)
    rig.operate("POST", f"{path}cancel/")
    rig.pass_time(hours=21)
    assert rig.refused("POST", f"{path}replace/", {"closes_at": "2027-01-13T23:00:01Z"}) == (102, "closes_at")
    Auction.objects.update(is_active=False)
    assert rig.refused("POST", f"{path}replace/", later) == (90402, None)
    Auction.objects.update(is_active=True)

    new, old = rig.operate("POST", f"{path}replace/", later), rig.get(A, path)

    assert (new["state"], new["closes_at"], old["state"]) == ("open", later["closes_at"], "cancelled")
    assert (new["id"] > old["id"], new["periods"]) == (True, old["periods"])
    assert rig.refused("POST", f"{path}replace/", later) == (OVERLAPS, None)
    rig.pass_time(hours=3)
    assert rig.get(A, f"auction-sessions/{new['id']}/")["state"] == "closed"


def test_the_pages_replace_a_session_and_show_an_overlap_before_it_is_saved(rig, first):
    client, here = rig.browser(OPERATOR), f"/auction-sessions/{first.id}/"
    form = client.get("/auction-setup/auctions/DAY/edit/").context["form"]
    values = {field.name: field.value() for field in form if field.value()}
    named = f"session {first.id}, DAY 2027-01-13 12:00 CET"

    assert named in text_of(client.post("/auction-setup/auctions/-/preview/?auction=DAY", values | SAME_DAY))
    assert named in errors_of(client.post("/auction-setup/auctions/DAY/edit/", values | SAME_DAY))["__all__"]

    rig.operate("POST", f"auction-sessions/{first.id}/cancel/")
    for change, is_next in (({}, False), ({"max_price": "3000"}, True)):
        preview = client.post("/auction-setup/auctions/-/preview/?auction=DAY", values | change)
        assert ("to Wed 2027-01-13 12:00 CET" in text_of(preview)) == is_next
    replaced = press(client, link(client.get(here), "Replace"), {"closes_at": "2027-01-13 14:00"}, follow=True)
    assert "Gate closure 2027-01-13 14:00:00 CET" in text_of(replaced)
