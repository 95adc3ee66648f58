"""Levels deliver in areas and portfolios belong to groups, so that published executions are positions."""

from datetime import UTC, datetime, timedelta

import pytest

from auctions import refusals, submission
from auctions.actions import orders
from auctions.kinds import BLOCK
from auctions.models import BiddingLevel, Portfolio, Session
from auctions.setup.presets import QUARTERS
from base.errors import Refusal
from base.units import ONE
from base.wire import encode
from members.visibility import ALL_MEMBERS
from risk.positions import queries as positions
from tests.auctions.day_ahead import DayAhead, block, flat, linear
from tests.auctions.setup.support import DAILY, bid, level_id
from tests.reports.support import NET, report
from tests.support.rig import OPERATOR, START, A, B, C
from tests.webgui.support import errors_of, press, rows_of, text_of

NO_GROUP, NOT_OWN, BIDS_STAND, CANNOT_DELIVER = 91201, 91202, 91203, 91200
OWN, GROUP = "portfolios/TM001-T01/", "balancing-groups/TM001-BG/"


@pytest.fixture
def desk(rig):
    return DayAhead(rig)


def level(name):
    return f"bidding-levels/{BiddingLevel.objects.get(name=name).id}/"


def uncouple(rig):
    rig.operate("PATCH", "auctions/DA/", {"is_coupled": False})


def add_group(rig, code, *areas):
    body = {"code": code, "name": code, "member": "TM001", "products": [], "areas": areas}
    rig.operate("POST", "balancing-groups/", body)


def test_the_demo_has_a_day_ahead_auction_and_the_weekly_one_keeps_its_ids(rig, desk):
    terms = {"currency": "EUR", "period_minutes": 15, "closes_time": "12:00:00", "time_zone": "Europe/Berlin"}
    terms |= {
        "is_active": True,
        "cash_check": True,
        "risk_set": "Pre-defined",
        "commodity": "power",
        "is_coupled": True,
    }
    levels = rig.results(A, "bidding-levels/?auction=DA")

    assert terms.items() <= rig.get(A, "auctions/DA/").items()
    assert {each["name"]: each["delivery_area"] for each in levels} == {
        "NL": "NL",
        "DE": "DE-AMP",
        "BE": "BE",
        "FR": "FR",
    }
    assert [(each["balancing_group"], each["levels"]["DA"]) for each in rig.results(OPERATOR, "portfolios/")] == [
        (f"TM00{n}-BG", ["BE", "DE", "FR", "NL"]) for n in range(1, 6)
    ]
    assert {each["state"]: each["id"] for each in rig.results(A, "auction-sessions/?auction=FRA")} == {
        "open": 1,
        "published": 2,
    }


@pytest.mark.parametrize(
    ("start", "midnight", "count"),
    [
        (datetime(2027, 3, 27, 9, tzinfo=UTC), datetime(2027, 3, 27, 23, tzinfo=UTC), 92),
        (datetime(2027, 10, 30, 9, tzinfo=UTC), datetime(2027, 10, 30, 22, tzinfo=UTC), 100),
    ],
)
def test_each_quarter_hour_of_a_short_or_long_day_becomes_a_position(rig, desk, monkeypatch, midnight, count):
    assert desk.faults("block", block(*[0] * count, 1)) == [(90424, 0, f"orders[0].volumes[{count}]")]
    desk.cross(*range(1, count + 1), level="DE")
    desk.publish(monkeypatch)

    day = timedelta(days=1)
    found = positions.quarters(positions.seen_by(ALL_MEMBERS), start=midnight - day, end=midnight + 2 * day)

    # A quarter of an hour of 10 MW at 40 costs 100.
    sides = {"TM001": (10 * ONE, 0, 100 * ONE, 0), "TM002": (0, 10 * ONE, 0, 100 * ONE)}
    assert found == [
        (midnight + timedelta(minutes=15 * n), (member, f"{member}-BG", "DE-AMP", "power", "EUR"), totals)
        for n in range(count)
        for member, totals in sides.items()
    ]


def test_results_and_the_days_report_keep_the_area_and_group_of_publication(rig, desk, monkeypatch):
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    desk.cross(2)
    desk.publish(monkeypatch)
    add_group(rig, "OTHER", "GB")
    rig.operate("PATCH", OWN, {"balancing_group": "OTHER"})
    rig.operate("PATCH", level("NL"), {"delivery_area": "GB"})
    rig.operate("PATCH", "auctions/DA/", {"commodity": "gas", "is_coupled": False})

    for (row,) in (desk.get("results/").json()["executions"], rows_of(desk.get("results/executions/file/"))):
        assert (row["delivery_area"], row["balancing_group"]) == ("NL", "TM001-BG")
    page = text_of(rig.browser(A).get(f"/{desk.path}results/"))
    assert ("in NL, delivered in NL" in page, "TM001-T01 TM001-BG 10.0" in page) == (True, True)

    rig.move_to(START + timedelta(hours=32))
    columns = "member commodity balancing_group area period delivery_start price bought_mwh sold_mw net_receivable"
    bought = "TM001 power TM001-BG NL 2 2027-01-14T00:15:00+01:00 40.00 2.5 0.0 -100.00"
    sold = "TM002 power TM002-BG NL 2 2027-01-14T00:15:00+01:00 40.00 0.0 10.0 100.00"
    for user, rows in ((A, [bought]), (B, [sold]), (colleague, []), ("CLEARING", [bought, sold])):
        assert report(rig, "auction-executions", "2027-01-12", columns, user) == rows
    assert report(rig, "auction-executions", "2027-01-13", columns) == report(rig, "trades", "2027-01-12", "side") == []
    assert "EUR -100.00" in report(rig, NET, "2027-01-12", "currency net_receivable")


def test_an_auction_names_its_risk_set(rig):
    rig.operate("POST", "risk-sets/", {"name": "Strict"})
    assert rig.operate("POST", "auctions/", DAILY)["risk_set"] == "Pre-defined"
    change = {"risk_set": "Strict", "cash_check": False, "commodity": "gas"}

    assert change.items() <= rig.operate("PATCH", "auctions/DAY/", change | {"confirm": True}).items()
    assert rig.operate("PATCH", "auctions/DAY/", {"max_price": 99})["risk_set"] == "Strict"
    assert rig.refused("PATCH", "auctions/DAY/", {"risk_set": "None"}) == (2067, "risk_set")
    assert rig.refused("PATCH", "auctions/DAY/", {"commodity": "oil"}) == (102, "commodity")
    assert rig.operate("PATCH", "auctions/DAY/", {"risk_set": None})["risk_set"] == "Pre-defined"


def test_a_level_with_an_area_takes_only_portfolios_with_a_group(rig):
    new = {"name": "P", "member": "TM001", "levels": {"FRA": ["LFS"]}}
    rig.operate("POST", "portfolios/", new)
    for method, path, body, refusal in [
        ("POST", "portfolios/", new | {"name": "Q", "levels": {"DA": ["NL"]}}, (NO_GROUP, "balancing_group")),
        ("PATCH", "portfolios/P/", {"levels": {"DA": ["NL"]}}, (NO_GROUP, "balancing_group")),
        ("PATCH", OWN, {"balancing_group": None}, (NO_GROUP, "balancing_group")),
        ("PATCH", OWN, {"balancing_group": "TM002-BG"}, (NOT_OWN, "balancing_group")),
        ("PATCH", level("LFS"), {"delivery_area": "GB"}, (NO_GROUP, "delivery_area")),
        ("PATCH", level("DLH"), {"delivery_area": "DE"}, (2008, "delivery_area")),
    ]:
        assert rig.refused(method, path, body) == refusal

    bid("P")
    rig.operate("PATCH", "portfolios/P/", {"levels": {}})
    assert rig.refused("PATCH", level("LFS"), {"delivery_area": "GB"}) == (BIDS_STAND, "delivery_area")
    add_group(rig, "OTHER", "NL")
    rig.operate("PATCH", "portfolios/P/", {"balancing_group": "OTHER"})
    assert rig.refused("PATCH", level("LFS"), {"delivery_area": "GB"}) == (BIDS_STAND, "delivery_area")
    assert rig.operate("PATCH", level("LFS"), {"delivery_area": "NL"})["delivery_area"] == "NL"


def test_orders_that_stand_keep_their_area_and_a_group_that_has_it(rig, desk):
    uncouple(rig)
    add_group(rig, "BRITISH", "GB")
    add_group(rig, "DUTCH", "NL", "GB")
    desk.submit("linear", linear())
    rig.operate("PATCH", OWN, {"balancing_group": "DUTCH", "levels": {"FRA": ["LFS"]}})
    rig.operate("POST", f"{desk.path}close/")
    changes = [
        ("PATCH", "auctions/DA/", {"commodity": "gas"}, "commodity"),
        ("PATCH", level("NL"), {"delivery_area": "GB"}, "delivery_area"),
        ("PATCH", level("NL"), {"delivery_area": None}, "delivery_area"),
        ("PATCH", "balancing-groups/DUTCH/", {"areas": ["GB"]}, "areas"),
        ("DELETE", "balancing-groups/DUTCH/", None, None),
        ("PATCH", OWN, {"balancing_group": "BRITISH"}, "balancing_group"),
        ("PATCH", OWN, {"balancing_group": None}, "balancing_group"),
    ]
    for *request, field in changes:
        assert rig.refused(*request) == (BIDS_STAND, field), request

    rig.operate("POST", f"{desk.path}cancel/")
    for *request, _ in changes:
        rig.operate(*request)


def test_a_deleted_group_takes_its_levels_along_and_an_area_waits_for_its_level(rig):
    uncouple(rig)
    add_group(rig, "GONE", "NL")
    rig.operate("PATCH", OWN, {"balancing_group": "GONE"})
    rig.operate("DELETE", "balancing-groups/GONE/")
    left = rig.get(A, OWN)
    assert (left["balancing_group"], left["levels"]) == (None, {"FRA": ["DLH", "LFS"]})
    assert rig.refused("PATCH", OWN, {"balancing_group": "GONE"}) == (NOT_OWN, "balancing_group")

    rig.operate("POST", "delivery-areas/", {"code": "X", "name": "X", "market_area": "NL"})
    rig.operate("POST", "halts/", {"scope": "area", "area": "X"})
    rig.operate("POST", "bidding-levels/", {"auction": "DA", "name": "X", "delivery_area": "X"})
    assert rig.refused("DELETE", "delivery-areas/X/") == (91204, None)
    rig.operate("PATCH", level("X"), {"delivery_area": None})
    rig.operate("DELETE", "delivery-areas/X/")
    assert rig.refused("PATCH", level("X"), {"delivery_area": "X"}) == (2008, "delivery_area")


def test_a_new_order_needs_an_active_group_that_has_the_area(rig, desk):
    def cause(**place):
        error = desk.upload("block", block(-1, **place)).error
        assert (error["code"], error["field"]) == (CANNOT_DELIVER, "orders[0].portfolio")
        return error["message"]

    (order,) = desk.submit("block", block())
    upload = orders.Upload(desk.id, BLOCK, encode({"orders": [block(level="DE")]}))
    _, plan = submission._check(Session.objects.get(id=desk.id), rig.caller(A), upload)
    rig.operate("PATCH", GROUP, {"areas": ["NL"]})
    with pytest.raises(Refusal) as overtaken:
        rig.act(orders.submit, rig.caller(A), upload=upload, packed=b"", plan=plan)
    assert overtaken.value.reason is refusals.CHANGED_MEANWHILE
    assert "does not have delivery area DE-AMP" in cause(level="DE")

    rig.operate("POST", f"{GROUP}suspend/")
    assert "TM001-BG is suspended" in cause()
    assert rig.request(A, "DELETE", f"{desk.path}block-orders/{order}/").status == 200
    Portfolio.objects.filter(member="TM001").update(balancing_group=None)
    assert "has no balancing group" in cause()


def test_a_group_that_is_suspended_at_gate_closure_takes_no_delivery(rig, desk, monkeypatch):
    uncouple(rig)
    rig.operate("POST", "bidding-levels/", {"auction": "DA", "name": "PAPER"})
    rig.operate("PATCH", OWN, {"levels": {"DA": ["NL", "PAPER"]}})
    desk.cross(1)
    family = desk.submit("block", block(id=1), block(id=2, parent=1))
    (undelivered,) = desk.submit("block", block(4, level="PAPER"))
    closes_at = rig.get(A, desk.path)["closes_at"]
    rig.operate("POST", f"{GROUP}suspend/")

    # The curve reserves 10 MW at 4,000 for a quarter of an hour, and the block in PAPER 4 MW at 40.
    rig.operate("POST", f"{desk.path}close/")
    assert (rig.cash(A)["consumption"], rig.differences()) == ("40.00", [])
    assert [rig.told(user).count(9220) for user in (OPERATOR, A, B)] == [1, 1, 0]
    rig.operate("POST", f"{desk.path}reopen/", {"closes_at": closes_at})
    assert (rig.cash(A)["consumption"], rig.differences()) == ("10040.00", [])
    desk.publish(monkeypatch)

    results = desk.get("results/").json()
    assert results["left_out_orders"] == [desk.orders("linear")[0]["id"], *family]
    assert [each["order_id"] for each in results["blocks"]] == [undelivered]
    assert rig.results(OPERATOR, "positions/") == []
    for user, groups in {A: ["TM001-BG"], OPERATOR: ["TM001-BG"], B: [], "VENDOR01": []}.items():
        assert desk.get("results/", user).json()["suspended_groups"] == groups
        assert ("delivery to TM001-BG" in text_of(rig.browser(user).get(f"/{desk.path}results/"))) == bool(groups)


def test_the_net_amounts_the_statement_and_the_positions_agree_about_an_execution(rig, desk, monkeypatch):
    offer = [{"period": 1, "points": [[-500, 0], ["-40.01", 0], ["-40.01", -1], [4000, -1]]}]
    desk.submit("linear", linear(offer, portfolio="TM002-T01"), user=B)
    for user, member, megawatts in ((A, "TM001", "0.1"), (C, "TM003", "0.2")):
        desk.submit("linear", linear(flat(megawatts), portfolio=f"{member}-T01"), user=user)
    desk.publish(monkeypatch)
    rig.move_to(START + timedelta(days=1))

    # The price is negative, so the seller pays 40.01 for each MWh.
    for user, member, amount in ((A, "TM001", "1.00025"), (C, "TM003", "2.0005"), (B, "TM002", "-3.00075")):
        lines = rig.get(user, f"statements/2027-01/{member}/EUR/")["lines"]
        assert [line["amount"] for line in lines if line["kind"] in ("bought", "sold")] == [amount]
        assert f"EUR {amount}" in report(rig, NET, "2027-01-12", "currency net_receivable", user)
        assert [row["cash"] for row in rig.results(user, "positions/")] == [amount]


def test_the_forms_set_the_area_the_group_and_the_cash_terms(rig):
    operator, auctions = rig.browser(OPERATOR), "/auction-setup/auctions/"
    rig.operate("POST", "risk-sets/", {"name": "Strict"})
    typed = QUARTERS | {"name": "Q", "time_limit_seconds": 60, "commodity": "gas", "risk_set": "Strict"}

    shown = text_of(operator.post(f"{auctions}-/new/", typed, follow=True))
    assert ("Commodity Gas" in shown, "Check cash No Risk set Strict" in shown) == (True, True)
    press(operator, f"{auctions}-/levels/{level_id()}/edit/", {"name": "LFS", "delivery_area": "GB"})
    assert "LFS No No No No No GB" in text_of(operator.get(f"{auctions}FRA/"))
    refused = press(operator, "/auction-setup/portfolios/TM001-T01/edit/", {"levels": ["FRA LFS"]})
    assert [*errors_of(refused)] == ["balancing_group"]
