"""A coupled session clears over what the borders have available, and its publication books the flows."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from lxml import etree

from auctions import coupling
from auctions.models import BiddingLevel, BookedFlow, Session
from auctions.results import process, solver
from auctions.tasks import clear_sessions
from base.units import ONE
from markets.network.borders import Network
from reference.kinds.interconnectors import INTERCONNECTORS
from tests.auctions.day_ahead import DayAhead, block, flat, linear, offer
from tests.auctions.results.support import CLEARED, FAILED, VENDOR, finish, run_of, set_up, step
from tests.auctions.setup.support import DAILY
from tests.support.network import flows, set_capacity
from tests.support.rig import OPERATOR, QUARTER, START, A, B, C
from tests.webgui.support import press, rows_of, text_of

VOID, VOID_NOTICE = 91874, 9295
DAY = "2027-01-14"


@pytest.fixture
def desk(rig, at_once):
    return DayAhead(rig)


def prices(desk, period=1):
    found = desk.get("results/", OPERATOR).json()["prices"]
    return {each["bidding_level"]: each["price"] for each in found if each["period"] == period}


def crossings(desk, user=OPERATOR):
    found = desk.get("results/", user).json()["flows"]
    return {
        f"{each['from']}>{each['to']} {each['period']}": (each["flow"], each["congestion_income"]) for each in found
    }


def booked(desk):
    rows = BookedFlow.objects.filter(session=desk.id).order_by("start", "interconnector_id")
    return [(row.interconnector_id, row.flow / ONE) for row in rows]


def first_quarter(rig):
    """Move to when the continuous market trades DA's first period, and give that contract."""
    rig.move_to(START + timedelta(days=1))
    return rig.contract(f"{DAY} 00:00-00:15", QUARTER)


def cleared(desk):
    desk.bid_apart()
    desk.set_capacity({"NL>DE": 30})
    step(desk, "close")
    step(desk, "clear")


def test_a_full_border_parts_the_prices_and_its_income_is_what_the_payments_leave(rig, desk):
    desk.bid_apart(1, 2)
    desk.set_capacity({"NL>DE": 30})
    desk.set_capacity({"NL>DE": 80}, 2)
    finish(desk)

    # 30 MW earn 290 for a quarter of an hour.
    assert crossings(desk, VENDOR) == {"NL>DE 1": ("30.0", "2175.00"), "NL>DE 2": ("50.0", "0.00")}
    assert [prices(desk, 1), prices(desk, 2)] == [{"NL": "10.00", "DE": "300.00"}, {"NL": "10.00", "DE": "10.00"}]
    results = desk.get("results/", OPERATOR).json()
    assert (results["congestion_income"], sum(Decimal(e["payment"]) for e in results["executions"])) == (
        "2175.00",
        -2175,
    )
    assert booked(desk) == [("NL-DE", 30), ("NL-DE", 50)]
    row = rows_of(desk.get("results/flows/file/", VENDOR))[0]
    assert " ".join(row.values()) == f"NL DE 1 {DAY}T00:00:00+01:00 {DAY}T00:15:00+01:00 EUR 10.00 300.00 30.0 2175.00"
    page = text_of(rig.browser(OPERATOR).get(f"/{desk.path}results/"))
    assert ("00:15 CET 10.00 0.0 -30.0" in page, "The dot: 30.0 MW at 10.00" in page) == (True, True)
    # A pays DE's price for 12.5 MWh, and then the common one.
    assert rig.cash(A)["consumption"] == "3875.00"


def test_remit_reports_each_side_at_its_own_price_and_delivery_point(rig, desk):
    cleared(desk)
    step(desk, "publish")

    content = rig.browser(None).get("/api/v1/remit/2027-01-12/file/", headers=rig.headers(OPERATOR)).getvalue()

    root, eics = etree.fromstring(content), {row["eic"]: row["code"] for row in rig.results(A, "delivery-areas/")}
    areas = {c.findtext("{*}contractId"): eics[c.findtext("{*}deliveryPointOrZone")] for c in root.iter("{*}contract")}
    paths = "{*}buySellIndicator", "{*}priceDetails/{*}price", "{*}quantity/{*}value"
    found = [
        (areas[trade.findtext(".//{*}contractId")], side, Decimal(price), Decimal(mw))
        for trade in root.iter("{*}TradeReport")
        for side, price, mw in [map(trade.findtext, paths)]
    ]
    assert found == [("DE-AMP", "B", 300, 50), ("DE-AMP", "S", 300, 20), ("NL", "S", 10, 30)]


@pytest.mark.parametrize("cause", ["no capacity", "not coupled", "disabled"])
def test_without_a_usable_border_each_level_clears_on_its_own(rig, desk, cause):
    desk.bid_apart()
    desk.set_capacity({"NL>DE": 0 if cause == "no capacity" else 30})
    rig.operate("PATCH", "auctions/DA/", {"is_coupled": cause != "not coupled"})
    if cause == "disabled":
        rig.switch(INTERCONNECTORS, "NL-DE", "disable")
    finish(desk)

    assert (prices(desk), crossings(desk), booked(desk)) == ({"NL": None, "DE": "300.00"}, {}, [])
    assert ("cleared on its own" in text_of(rig.browser(A).get(f"/{desk.path}results/"))) == (cause != "not coupled")


def test_an_hour_gets_the_least_of_its_quarter_hours_while_the_border_is_open_in_few_queries(rig):
    rig.operate("POST", "auctions/", DAILY | {"is_coupled": True})
    for name, area in (("North", "NL"), ("South", "DE-TTG")):
        rig.operate("POST", "bidding-levels/", {"auction": "DAY", "name": name, "delivery_area": area})
    session = Session.objects.get(auction__name="DAY", state="open")
    hour = coupling.spans_of(session)[1]
    set_capacity(rig, {"NL>DE": 30, "DE>NL": 5}, span=hour)
    set_capacity(rig, {"NL>DE": 12}, span=hour[2:3])
    network = rig.journal.refresh()[Network]

    with CaptureQueriesContext(connection) as queries:
        zones, capacities = coupling.offer(session, network, START)

    assert zones == {"North": "NL", "South": "DE"}
    assert sorted(capacities) == [("North", "South", 2, 12 * ONE), ("South", "North", 2, 5 * ONE)]
    assert len(queries) <= 3
    assert coupling.offer(session, network, session.periods[1][0] - timedelta(minutes=30))[1] == []


def test_power_passes_through_an_area_with_no_level_which_gets_a_price(rig, desk):
    for name in ("BE", "FR"):
        rig.operate("DELETE", f"bidding-levels/{BiddingLevel.objects.get(name=name).id}/")
    rig.operate("POST", "bidding-levels/", {"auction": "DA", "name": "FR", "delivery_area": "GB"})
    desk.bid_apart()
    desk.set_capacity({"NL>BE": 50, "BE>FR": 20, "FR>DE": 50})
    finish(desk)

    assert prices(desk) == {"NL": "10.00", "BE": "10.00", "FR (transit)": "300.00", "DE": "300.00"}
    assert booked(desk) == [("BE-FR", 20), ("FR-DE", 20), ("NL-BE", 20)]
    page = text_of(rig.browser(A).get(f"/{desk.path}results/?level=BE&border=FR+(transit)"))
    assert "10.00 300.00 20.0 0.0 0.0 20.0 1,450.00" in page


def test_the_auction_gets_what_trades_left_and_the_continuous_market_what_the_auction_leaves(rig, desk):
    desk.bid_apart()
    desk.set_capacity({"NL>DE": 30})
    book = {"contract": first_quarter(rig)}
    rig.sell(B, 8, 20, **book)
    rig.buy(A, 8, 20, area="DE-AMP", **book)
    rig.sell(B, 40, 20, area="DE-AMP", **book)
    step(desk, "clear")
    assert "10.00 300.00 22.0 0.0 0.0 30.0 1,595.00" in text_of(rig.browser(OPERATOR).get(f"/{desk.path}results/"))

    step(desk, "publish")

    assert (booked(desk), flows(rig, book["contract"])) == ([("NL-DE", 22)], {"NL>DE": "30.0"})
    assert rig.buy(A, 40, 20, **book).fills == [("30.0", "20.00")]


def test_resting_orders_trade_on_the_way_back_that_a_publication_opens(rig, desk):
    cleared(desk)
    book = {"contract": first_quarter(rig)}
    rig.sell(B, 40, 20, area="DE-AMP", **book)
    bid = rig.buy(A, 40, 20, **book)

    step(desk, "publish")

    assert (rig.stored(bid)["quantity"], flows(rig, book["contract"])) == ("10.0", {})


def cut(rig, desk):
    desk.set_capacity({"NL>DE": "29.9"})


def trade(rig, desk):
    book = {"contract": first_quarter(rig)}
    rig.sell(B, 5, 20, **book)
    rig.buy(A, 5, 20, area="DE-AMP", **book)


def move_area(rig, desk):
    rig.operate("POST", "halts/", {"scope": "market"})
    rig.operate("PATCH", "delivery-areas/NL/", {"market_area": "GB"})


@pytest.mark.parametrize(
    ("change", "cause", "then"),
    [
        (cut, "would pass the limit of NL-DE by 0.1 MW", [("NL-DE", 29.9)]),
        (trade, "would pass the limit of NL-DE by 5.0 MW", [("NL-DE", 25)]),
        (lambda rig, desk: rig.switch(INTERCONNECTORS, "NL-DE", "disable"), "from NL to DE is not open", []),
        (lambda rig, desk: rig.switch(INTERCONNECTORS, "NL-DE", "delete"), "from NL to DE is not open", []),
        (lambda rig, desk: rig.change(INTERCONNECTORS, "NL-DE", closes_minutes_before=2000), "is not open", []),
        (lambda rig, desk: rig.operate("PATCH", "auctions/DA/", {"is_coupled": False}), "no longer coupled", []),
        (move_area, "NL now delivers in market area GB", []),
    ],
)
def test_a_result_that_no_longer_fits_is_void_and_the_session_is_cleared_again(rig, desk, change, cause, then):
    set_up(clears_itself=False)
    cleared(desk)
    change(rig, desk)

    refused = rig.request(OPERATOR, "POST", f"{desk.path}publish/")

    assert (refused.refusal, cause in refused.error["message"]) == ((409, VOID), True)
    assert (run_of(desk), booked(desk), desk.get("results/", OPERATOR).status_code) == (
        ("closed", "waiting", 0),
        [],
        404,
    )
    clear_sessions()
    assert [id_ for id_ in rig.told(OPERATOR) if id_ in (CLEARED, VOID_NOTICE)][-2:] == [VOID_NOTICE, CLEARED]
    assert VOID_NOTICE not in rig.told(A)
    step(desk, "publish")
    assert booked(desk) == then


def test_the_page_says_that_a_result_is_void_and_the_voiding_stands(rig, desk):
    cleared(desk)
    cut(rig, desk)
    operator = rig.browser(OPERATOR)

    assert "is void, as its flow in period 1" in text_of(press(operator, f"/{desk.path}publish/"))
    assert "Last attempt The result was void" in text_of(operator.get(f"/{desk.path}"))


@pytest.mark.parametrize(
    ("cuts", "ended", "then"),
    [([20], ("published", "done", 2), [("NL-DE", 20)]), ([20, 10, 5], ("closed", "failed", 3), [])],
)
def test_an_auction_that_publishes_itself_tries_again_but_not_for_ever(rig, desk, monkeypatch, cuts, ended, then):
    def overtaken(job, meanwhile):
        if limit := next(limits, None):
            desk.set_capacity({"NL>DE": limit})
        return solver.work(job)

    limits = iter(cuts)
    monkeypatch.setattr(process, "solve", overtaken)
    set_up(publishes_itself=True)
    desk.bid_apart()
    desk.set_capacity({"NL>DE": 30})
    step(desk, "close")

    for _ in range(5):
        clear_sessions()

    assert (run_of(desk), booked(desk)) == (ended, then)
    assert [rig.told(OPERATOR).count(notice) for notice in (VOID_NOTICE, FAILED)] == [len(cuts), not then]


def test_rounded_volumes_leave_each_areas_net_position_equal_to_its_net_import(rig, desk):
    # The child can sell a third in period 1, so it sells 10/3 MW in period 2, which three buyers abroad share.
    family = block(-1, -1, price=1, id=1), block(-3, -10, price=20, id=2, parent=1)
    desk.submit("block", *family)
    desk.submit("linear", linear(flat(2, 1), portfolio="TM002-T01", level="DE"), user=B)
    for user, portfolio in ((A, "TM001-T01"), (C, "TM003-T01"), ("TRADER04", "TM004-T01")):
        wanted = [{"period": 2, "points": [[-500, 7], ["25.01", 7], ["25.01", 0], [4000, 0]]}]
        desk.submit("linear", linear(wanted, portfolio=portfolio, level="FR"), user=user)
    desk.submit("linear", linear(offer(1, 3000, 1), portfolio="TM003-T01", level="DE"), user=C)
    desk.set_capacity({"NL>DE": "2.5005", "DE>FR": 50, "NL>BE": 50, "BE>FR": 50}, 1, 2)
    finish(desk)

    found = {area: rig.get(OPERATOR, f"nominations/{DAY}/{area}/") for area in ("NL", "BE", "FR", "DE-AMP")}

    assert {area: each["total"][:2] for area, each in found.items()} == {
        "NL": ["-2.0", "-4.333"],
        "BE": ["0.0", "0.0"],
        "FR": ["0.0", "4.333"],
        "DE-AMP": ["2.0", "0.0"],
    }
    assert all(each["total"] == each["net_import"] for each in found.values())
    results, owed = desk.get("results/", OPERATOR).json(), Counter()
    for each in (*results["executions"], *results["flows"]):
        owed[each["period"]] += Decimal(each.get("payment") or each["congestion_income"])
    assert owed == {1: 0, 2: 0}
