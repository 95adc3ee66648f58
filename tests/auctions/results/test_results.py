from datetime import UTC, datetime
from decimal import Decimal

import pytest

from auctions.bids import Book, Terms
from auctions.models import Session
from auctions.outcome import CurveResult, Outcome, PeriodResult
from auctions.published import published
from auctions.results.payments import executions
from base.units import ONE
from tests.auctions.results.support import CLEARING, VENDOR, bid, step
from tests.auctions.support import curve, set_cash_terms
from tests.reports.support import NET, fetch
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import rows_of

pytestmark = pytest.mark.usefixtures("at_once")


def net_amounts(rig):
    rows = rows_of(fetch(rig, CLEARING, f"kinds/{NET}/provisional/file/"))
    figures = "currency", "bought_mwh", "sold_mwh", "net_receivable"
    return {row["member"]: [row[name] for name in figures] for row in rows if Decimal(row["net_receivable"])}


def test_each_role_sees_its_part_and_only_operators_see_any_before_publication(rig, desk):
    taken, left = bid(desk)
    rig.add_user("COLLEAGUE", "trader", "TM002")
    step(desk, "close")
    step(desk, "clear")
    paths = "results/", "results/prices/file/", "results/executions/file/", "results/curves/?bidding_level=LFS&period=1"
    assert {desk.get(path, user).status_code for path in paths for user in (A, CLEARING, VENDOR)} == {403, 404}
    assert {desk.get(path, OPERATOR).status_code for path in paths} == {200}
    step(desk, "publish")

    seen = {user: desk.get("results/", user).json() for user in (OPERATOR, A, B, C, "COLLEAGUE", CLEARING, VENDOR)}

    for results in seen.values():
        assert results["prices"][:2] == [
            {"bidding_level": "LFS", "period": 1, "price": "2.25", "volume": "10.0"},
            {"bidding_level": "LFS", "period": 2, "price": None, "volume": "0.0"},
        ]
    assert seen[A]["curves"] == [{"portfolio": "TM001-T01", "bidding_level": "LFS", "period": 1, "volume": "10.0"}]
    assert seen[B]["blocks"] == [{"order_id": taken, "ratio": "1.0", "outcome": "accepted"}]
    assert seen[C]["blocks"] == [{"order_id": left, "ratio": "0.0", "outcome": "out_of_the_money"}]
    assert {
        user: (r["welfare"], len(r["curves"]), len(r["blocks"]), [each["payment"] for each in r["executions"]])
        for user, r in seen.items()
    } == {
        OPERATOR: ("197.20", 1, 2, ["-90.00", "90.00"]),
        A: (None, 1, 0, ["-90.00"]),
        B: (None, 0, 1, ["90.00"]),
        C: (None, 0, 1, []),
        "COLLEAGUE": (None, 0, 0, []),
        CLEARING: (None, 0, 0, ["-90.00", "90.00"]),
        VENDOR: (None, 0, 0, []),
    }
    (row,) = rows_of(desk.get("results/executions/file/", B))
    assert " ".join(row.values()) == (
        "TM002 TM002-T01 LFS 1 2027-01-15T23:00:00+00:00 2027-01-16T03:00:00+00:00 GBP 2.25 0.0 10.0 0.0 40.0 90.00"
        "  TM002-BG"
    )
    assert [row["price"] for row in rows_of(desk.get("results/prices/file/", VENDOR))] == ["2.25", *[""] * 41]


@pytest.mark.parametrize("start", [datetime(2027, 10, 28, 12, tzinfo=UTC)])
def test_payments_go_by_real_hours_and_join_the_day_of_publication_in_any_currency(rig, desk):
    set_cash_terms(rig, cash_check=False)  # Nobody has a limit in this currency.
    Session.objects.filter(id=desk.id).update(currency="CHF")
    desk.submit("linear", curve("0;10;20;10", period=7))  # The night in which the clocks go back.
    desk.submit("linear", curve("0;0;3;0;3;-10;20;-10", period=7, portfolio="TM002-T01"), user=B)
    step(desk, "close")
    step(desk, "clear")
    assert net_amounts(rig) == {}

    rig.pass_time(days=1)
    step(desk, "publish")
    assert net_amounts(rig) == {"TM001": ["CHF", "50.0", "0.0", "-150.00"], "TM002": ["CHF", "0.0", "50.0", "150.00"]}
    rig.pass_time(days=1)
    assert net_amounts(rig) == {}


@pytest.mark.parametrize("sign", [1, -1])
def test_payments_finer_than_a_millionth_still_add_up_to_zero(sign):
    book = Book(Terms(-ONE, ONE, 10_000, 1_000, "marginal", (15,)), [], [])
    curves = [CurveResult(name, "L", 1, volume) for name, volume in (("A", 1_000), ("B", 1_000), ("C", -2_000))]
    outcome = Outcome(99 * ONE, 100 * ONE, False, [PeriodResult("L", 1, sign * 10_000, 2_000)], curves, [])

    # A quarter of an hour of 0.001 MW at 0.01 is two and a half millionths.
    assert [each.payment * sign for each in executions(book, outcome)] == [-3, -2, 5]
    assert published(outcome).gap == "0.01"


def test_the_demo_has_a_published_session_with_every_reason(rig):
    (session,) = rig.results(A, "auction-sessions/?state=published")
    path = f"auction-sessions/{session['id']}/"

    assert {block["outcome"] for block in rig.get(A, f"{path}results/")["blocks"]} == {
        *("accepted", "out_of_the_money", "parent_rejected", "no_price", "rejected_in_the_money")
    }
    curves = f"{path}results/curves/?bidding_level=LFS&period=1"
    assert all([rig.get(A, curves)["demand"], rig.get("TRADER05", curves)["supply"]])
    assert sum(Decimal(each["payment"]) for each in rig.get(CLEARING, f"{path}results/")["executions"]) == 0
    assert net_amounts(rig) == {}
