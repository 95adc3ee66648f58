"""A member that is suspended at gate closure takes no part. With B's block the price is 2.25, and without it 5."""

from datetime import datetime, timedelta

import pytest

from journal.schedules import Due
from journal.turn import MAX_WORK
from tests.auctions.results.support import CLEARING, step
from tests.auctions.support import block, curve
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import text_of

pytestmark = pytest.mark.usefixtures("at_once")

LEFT_OUT = 9104
WITH_B, WITHOUT_B = ("2.25", {"TM001", "TM002"}), ("5.00", {"TM001", "TM003"})


@pytest.fixture(autouse=True)
def _bids(desk):
    desk.submit("linear", curve("0;10;7;10;7;0;20;0"))
    desk.submit("block", block(price="2.25", portfolio="TM002-T01"), user=B)
    desk.submit("block", block(price=5, portfolio="TM003-T01"), user=C)


def cleared(desk):
    step(desk, "clear")
    results = desk.get("results/", OPERATOR).json()
    return results["prices"][0]["price"], {each["member"] for each in results["executions"]}


def test_its_bids_are_left_out_of_every_clearing_and_it_and_the_operators_are_told(rig, desk):
    for member in ("TM002", "TM005"):
        rig.operate("POST", f"members/{member}/suspend/")
    step(desk, "close")
    assert cleared(desk) == WITHOUT_B
    rig.operate("POST", "members/TM002/activate/")
    assert cleared(desk) == WITHOUT_B
    step(desk, "publish")

    assert [rig.told(user).count(LEFT_OUT) for user in (OPERATOR, B, A, "TRADER05", CLEARING)] == [1, 1, 0, 0, 0]
    for user, left_out in {OPERATOR: ["TM002"], B: ["TM002"], A: [], "VENDOR01": []}.items():
        assert desk.get("results/", user).json()["left_out"] == left_out
        assert ("TM002 were left out" in text_of(rig.browser(user).get(f"/{desk.path}results/"))) == bool(left_out)
    assert "The bids of TM002, suspended" in text_of(rig.browser(OPERATOR).get(f"/{desk.path}"))
    assert len(desk.orders("block", B)) == 1


def test_a_suspension_after_gate_closure_changes_nothing_until_the_session_is_reopened(rig, desk):
    step(desk, "close")
    rig.operate("POST", "members/TM002/suspend/")
    assert cleared(desk) == WITH_B

    for switch, expected in ((None, WITHOUT_B), ("activate", WITH_B)):
        step(desk, "reopen", {"closes_at": "2027-01-15T12:00:00Z"})
        if switch:
            rig.operate("POST", f"members/TM002/{switch}/")
        step(desk, "close")
        assert cleared(desk) == expected


def test_a_release_after_a_downtime_comes_too_late_however_much_else_is_due(rig, desk):
    rig.operate("POST", "members/TM002/suspend/")
    closes_at = datetime.fromisoformat(rig.get(A, desk.path)["closes_at"])
    rig.restart()
    backlog = [Due(rig.clock.at, "work off a backlog", lambda turn: turn.count_work(MAX_WORK))]
    rig.journal._schedules = [*rig.journal._schedules, lambda references, now: backlog]
    rig.clock.at = closes_at + timedelta(hours=1)

    rig.operate("POST", "members/TM002/activate/")

    backlog.clear()
    assert cleared(desk) == WITHOUT_B
