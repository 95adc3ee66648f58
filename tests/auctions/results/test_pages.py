from datetime import UTC, datetime

import pytest

from auctions.models import Session
from auctions.tasks import clear_sessions
from tests.auctions.results.support import CLEARING, VENDOR, bid, set_up, step
from tests.auctions.support import block, curve
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import errors_of, hidden_fields, link, rows_of, text_of
from webgui.auctions.results.parts import span

pytestmark = pytest.mark.usefixtures("at_once")


def test_an_operator_takes_a_session_from_open_to_published(rig, desk):
    set_up(clears_itself=False)
    bid(desk)
    client, here = rig.browser(OPERATOR), f"/{desk.path}"

    def press(label, **values):
        url = link(client.get(here), label)
        page = client.get(url)
        assert page.status_code == 200
        return client.post(url, hidden_fields(page) | values, follow=True)

    assert link(client.get("/auction-sessions/"), "FRA 2027-01-15 09:30 GMT") == here
    assert link(client.get(here), "Block Order Management") == f"/auctions/{desk.id}/block/"
    assert "1 linear order and 2 blocks, from 3 portfolios" in text_of(press("Close"))
    assert "in the future" in errors_of(press("Reopen", closes_at="2027-01-12 15:00"))["closes_at"]
    assert "Gate closure 2027-01-12 15:30:00 GMT" in text_of(press("Reopen", closes_at="2027-01-12 15:30"))
    press("Close")
    assert "Waiting for a worker" in text_of(press("Clear"))
    clear_sessions()
    assert "Proven optimal Welfare 197.20 GBP" in text_of(client.get(here))
    assert "Only operators see it" in text_of(client.get(f"{here}results/"))
    assert "2.25" not in text_of(rig.browser(A).get(f"{here}results/"))
    press("Clear again")
    clear_sessions()
    assert "cleared again meanwhile" in text_of(press("Publish", revision=1))
    assert "is published" in text_of(press("Publish", revision=2))
    assert "is published, so it cannot be cancelled" in text_of(client.get(f"{here}cancel/"))


def test_market_results_explain_each_block_to_its_owner_only(rig, desk):
    desk.submit("linear", curve("0;30;10;30;10;0;20;0"))
    rows = [(1, "", "10.5", "-10"), (2, 1, 2, "-2"), (3, "", 15, "-5"), (4, 3, 12, "-5"), (5, "", 1, "-31")]
    rows.append((6, "", 1, "-1;-1"))
    offers = [block(n, parent, price=price, volumes=mw, portfolio="TM002-T01") for n, parent, price, mw in rows]
    ids = desk.submit("block", *offers, user=B)
    for name in ("close", "clear", "publish"):
        step(desk, name)
    here = f"/{desk.path}results/"

    page = rig.browser(B).get(here)

    for sentence in (
        "Accepted 100% It asks at least 10.50 GBP/MWh, and its periods average 9.08. Its children make up",
        "Out of the money 0% It asks at least 15.00 GBP/MWh, and its periods average 9.08. It would lose money.",
        f"Parent rejected 0% Its parent {ids[2]} was rejected",
        "Rejected in the money 0% It asks at least 1.00 GBP/MWh, and its periods average 9.08.",
        "No price 0% It asks at least 1.00 GBP/MWh, but nothing traded in period 2",
        "The curve of supply and demand is not shown",
        "TM002-T01 0.0 12.0 0.0 48.0 9.08 435.84 All of LFS 435.84",
    ):
        assert sentence in text_of(page)
    assert "TM001" not in page.text
    assert "All 6 Accepted 2 Out of the money 1 Parent rejected 1 No price 1 Rejected in the money 1" in text_of(page)
    filtered = text_of(rig.browser(B).get(f"{here}?outcome=no_price"))
    assert [str(each) in filtered for each in ids] == [False] * 5 + [True]
    saved = {user: rig.browser(user).get(f"{here}blocks/") for user in (A, B)}
    assert rows_of(saved[A]) == []
    assert [(row["order_id"], row["outcome"], row["ratio"]) for row in rows_of(saved[B])[1:3]] == [
        (str(ids[1]), "accepted", "1.0"),
        (str(ids[2]), "out_of_the_money", "0.0"),
    ]
    others = {user: text_of(rig.browser(user).get(f"{here}?level=x&period=99")) for user in (A, CLEARING, VENDOR)}
    assert {user: ("9.08" in text, "TM002" in text, str(ids[0]) in text) for user, text in others.items()} == {
        A: (True, False, False),
        CLEARING: (True, True, False),
        VENDOR: (True, False, False),
    }
    client = rig.browser(B)
    listed = client.get(link(client.get("/reports/"), "Auction results"))
    assert rows_of(client.get(link(listed, "CSV")))[0]["price"] == "9.08"


def test_a_period_across_a_clock_change_names_both_zones():
    session, at = Session(time_zone="Europe/London"), lambda day, hour: datetime(2027, 10, day, hour, tzinfo=UTC)

    assert span(session, at(30, 22), at(31, 3)) == "Sat 30 Oct 23:00 BST to 03:00 GMT"
    assert span(session, at(31, 3), at(31, 7)) == "Sun 31 Oct 03:00 to 07:00 GMT"
