"""The REMIT file, which every test here also checks against ACER's schema."""

from datetime import timedelta
from functools import cache

import pytest
from django.test import Client
from lxml import etree

from auctions.models import BiddingLevel, BidVersion, Portfolio, PortfolioRight
from journal.models import Head
from markets.models import Contract, DeliveryArea
from members.models import ExchangeIdentity, Member
from members.roles import Role
from reports.remit import contracts, file, values
from tests.auctions import day_ahead
from tests.auctions.results.conftest import at_once  # noqa: F401
from tests.auctions.results.support import finish
from tests.auctions.support import Desk, block, curve, grouped
from tests.clearinghouse.accounts import require_accounts
from tests.support.network import set_capacity
from tests.support.outside import case_file
from tests.support.rig import OPERATOR, START, WITHIN_DAY, A, B, C
from trading.history.filing import file_revisions, microseconds
from trading.history.revisions import WHOLE_SINCE

DAY = "2027-01-12"
ACE = {user: f"A000000{number}X.SE" for number, user in enumerate((A, B, C), 1)}
EVENT = "uniqueOrderIdentifier orderType orderCondition orderStatus actionType quantity/value"


@cache
def schema():
    return etree.XMLSchema(etree.parse(case_file("remit/Table1_V2.xsd")))


def checked(content):
    root = etree.fromstring(content)
    schema().assertValid(root)
    return root


def content_of(rig, user=OPERATOR, day=DAY, query=""):
    response = Client().get(f"/api/v1/remit/{day}/file/?{query}", headers=rig.headers(user))
    assert response.status_code == 200, response.content
    checked(content := response.getvalue())
    return content


def rows(content, kind, names):
    """Give each record's texts of these elements as one line, with a dash for an element that it lacks."""

    def texts(record, name):
        found = record.iterfind(".//" + "/".join(f"{{*}}{part}" for part in name.split("/")))
        return ",".join(element.text for element in found if element.text) or "-"

    records = etree.fromstring(content).iter(f"{{*}}{kind}")
    return [" ".join(texts(record, name) for name in names.split()) for record in records]


def of_orders(content, names):
    """Leave out the bids of the demo's own auctions, and sort by order. Each order's events keep their sequence."""
    found = [row for row in rows(content, "OrderReport", names) if not row.startswith("A")]
    return sorted(found, key=lambda row: int(row.split()[0]))


def test_an_empty_day_is_valid_and_only_today_is_provisional(rig):
    assert [etree.QName(child).localname for child in checked(content_of(rig, day="2020-01-01"))] == [
        "reportingEntityID"
    ]
    for day, is_provisional in ((DAY, True), ("2027-01-11", False)):
        assert (b"provisional" in content_of(rig, day=day)) == is_provisional
        assert rig.get(A, f"remit/{day}/")["is_provisional"] == is_provisional


def test_each_event_of_an_orders_life_is_reported_whether_or_not_it_is_filed(rig):
    rig.buy(A, 5, 40)
    rig.send(A, "modify", id=1, quantity=4)
    rig.send(A, "hibernate", id=1)
    file_revisions()
    rig.send(A, "activate", id=1)
    rig.sell(B, 1, 40, restriction="FOK")
    rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete"})
    rig.buy(A, 1, 10, restriction="IOC")
    rig.sell(B, 10, 60, type="ICEBERG", peak=3, valid_until=START + timedelta(minutes=15))
    rig.buy(C, 2, 30, type="STOP", stop_price=60)
    rig.buy(A, 1, 60)
    rig.buy(A, 6, "-0.01", type="BLOCK", contract=rig.hour - 2, last_contract=rig.hour)
    rig.buy(A, 7, 20, type="OTC", counterparty="TM002-BG")
    rig.send(B, "reject_offer", id=8)
    rig.pass_time(minutes=20)
    unfiled = content_of(rig)
    file_revisions()

    assert of_orders(unfiled, EVENT) == of_orders(content_of(rig), EVENT)
    assert of_orders(unfiled, EVENT) == [
        *("1 LIM - ACT N 5.0", "1 LIM - ACT M 4.0", "1 LIM - SUS M 4.0", "1 LIM - ACT M 4.0"),
        *("1 LIM - PMA M 3.0", "1 LIM - WIT C 3.0"),
        *("2 LIM FOK ACT N 1.0", "2 LIM FOK MAC M 0.0"),
        *("3 LIM FAK ACT N 1.0", "3 LIM FAK WIT C 1.0"),
        *("4 LIM HVO ACT N 3.0", "4 LIM HVO PMA M 2.0", "4 LIM HVO EXP C 2.0"),
        *("5 LIM PTR ACT N 2.0", "5 LIM - ACT M 2.0"),
        *("6 LIM - ACT N 1.0", "6 LIM - MAC M 0.0"),
        "7 BLO AON ACT N 6.0",
        *("8 OTH - ACT N 7.0", "8 OTH - WIT C 7.0"),
    ]
    names = "uniqueOrderIdentifier traderIdForOrganisedMarket price undisclosedVolume/value priceLimit/value duration"
    assert {
        "1 OPERATOR 40.0 - - GTC 2027-01-12T15:00:00.000000Z",
        "4 TRADER02 60.0 7.0 - GTT 2027-01-12T15:15:00.000000Z",
        "5 TRADER03 30.0 - 60.0 GTC 2027-01-12T15:00:00.000000Z",
        "7 TRADER01 -0.01 - - GTC 2027-01-12T15:00:00.000000Z",
    } <= set(of_orders(unfiled, f"{names} transactionTime"))
    delivery = "contractId deliveryPointOrZone deliveryEndDate loadDeliveryStartTime loadDeliveryEndTime"
    span = f"C{rig.hour - 2}-{rig.hour}:NL 10YNL----------L 2027-01-13 21:00:00+01:00 24:00:00+01:00"
    assert span in rows(unfiled, "contract", delivery)


def test_each_side_of_a_trade_is_reported_and_so_is_its_undoing_on_a_later_day(rig):
    rig.sell(B, 2, "50.5", area="DE-TTG")
    rig.buy(A, 2, 51, area="DE-AMP")
    gas = Contract.objects.get(product__name=WITHIN_DAY, state="open").id
    offer = rig.sell(A, "0.5", 20, type="OTC", counterparty="TM003-BG", area="TTF", contract=gas)
    rig.send(C, "accept_offer", id=offer["id"])
    rig.pass_time(hours=9)
    rig.send(OPERATOR, "cancel_trade", id=1)
    first, second, own = content_of(rig), content_of(rig, day="2027-01-13"), content_of(rig, B)

    names = "uniqueTransactionIdentifier idOfMarketParticipant/ace buySellIndicator aggressor "
    names += "otherMarketParticipant/ace linkedOrderId price notionalAmount totalNotionalContractQuantity/value"
    book = [f"1 {ACE[A]} B A - 2 50.5 101.0 2.0", f"1 {ACE[B]} S I - 1 50.5 101.0 2.0"]
    otc = [f"2 {ACE[C]} B - {ACE[A]} 4 20.0 240.0 12.0", f"2 {ACE[A]} S - {ACE[C]} 3 20.0 240.0 12.0"]
    assert rows(first, "TradeReport", f"{names} actionType")[:4] == [f"{row} N" for row in (*book, *otc)]
    undone = rows(second, "TradeReport", f"{names} actionType transactionTime")
    assert undone == [f"{row} C 2027-01-13T00:00:00.000000Z" for row in book]
    assert "NG 2027-01-12,2027-01-13 06:00:00+01:00,00:00:00+01:00 24:00:00+01:00,06:00:00+01:00" in rows(
        first, "contract", "energyCommodity loadDeliveryStartDate loadDeliveryStartTime loadDeliveryEndTime"
    )
    assert own == content_of(rig, query="member=TM002")
    assert rows(own, "TradeReport", names)[0] == book[1]
    for content in (own, content_of(rig, B, "2027-01-13")):
        assert [word for word in (ACE[A], ACE[C], A, C, "TM001", "DE-AMP", "RWENET") if word.encode() in content] == []


def test_an_exclusive_block_has_its_type_and_a_loop_block_names_the_other_of_its_time(rig):
    rig.pass_time(hours=9)
    desk = Desk(rig)
    exclusive, first, second = desk.submit("block", grouped("C04", 1), grouped("C88", 1), grouped("C88", 1, price=9))
    rig.pass_time(seconds=1)
    _, third = desk.submit("block", block(second), grouped("C88", 1, price=8))
    rig.pass_time(seconds=1)
    rig.request(A, "DELETE", f"{desk.path}block-orders/{third}/?confirm=true")
    assert rows(content_of(rig, A, "2027-01-13"), "OrderReport", "uniqueOrderIdentifier orderType linkedOrderId") == [
        f"A{exclusive} EXC -",
        f"A{first} LIN A{second}",
        f"A{second} LIN A{first}",
        f"A{second} BLO -",
        f"A{third} LIN A{first}",
        f"A{first} LIN A{third}",
        f"A{third} LIN A{first}",
    ]


@pytest.mark.usefixtures("at_once")
def test_an_auctions_bid_versions_and_executions(rig):
    rig.pass_time(hours=9)  # The demo's own bids are then on earlier days.
    BiddingLevel.objects.filter(name="LFS").update(delivery_area="GB")
    for number in (1, 2, 3):
        Portfolio.objects.filter(name=f"TM00{number}-T01").update(balancing_group=f"TM00{number}-BG")
    desk = Desk(rig)
    (linear,) = desk.submit("linear", curve("0;5;3;5;3;0;9;0;9;-2;20;-2"))
    desk.submit("linear", curve("0;11;7.18;11;7.18;0;20;0", order=linear))
    (sold,) = desk.submit("block", block(price="2.25", portfolio="TM002-T01"), user=B)
    family = block(1, price=9, portfolio="TM003-T01"), block(2, 1, volumes=";-4", portfolio="TM003-T01")
    parent, child = desk.submit("block", *family, user=C)
    assert rig.request(C, "DELETE", f"{desk.path}block-orders/{child}/").status == 200
    finish(desk)
    content = content_of(rig, day="2027-01-13")

    def of_session(content, kind, names):
        found = rows(content, kind, f"contractId {names}")
        return [row.split(" ", 1)[1] for row in found if row.startswith(f"A{desk.id}:LFS ")]

    names = "uniqueOrderIdentifier orderType buySellIndicator actionType linkedOrderId"
    assert of_session(content, "OrderReport", f"{names} quantity value intervalStartTime") == [
        f"A{linear} STP C N - 5.0,-2.0 3.0,9.0 23:00:00+00:00,23:00:00+00:00",
        f"A{linear} STP B M - 11.0 7.18 23:00:00+00:00",
        f"A{sold} BLO S N - 10.0 2.25 23:00:00+00:00",
        f"A{parent} BLO S N - 10.0 9.0 23:00:00+00:00",
        f"A{child} LIN S N A{parent} 4.0 10.0 03:00:00+00:00",
        f"A{child} LIN S C A{parent} 4.0 10.0 03:00:00+00:00",
        f"A{linear} STP B M - 11.0 7.18 23:00:00+00:00",
        f"A{sold} BLO S M - 10.0 2.25 23:00:00+00:00",
        f"A{parent} BLO S C - 10.0 9.0 23:00:00+00:00",
    ]
    assert of_session(content, "OrderReport", "orderStatus")[-4:] == ["WIT", "PMA", "MAC", "EXP"]
    names = "idOfMarketParticipant/ace buySellIndicator linkedOrderId price quantity/value notionalAmount"
    executions = [f"{ACE[A]} B A{linear} 2.25 10.0 90.0", f"{ACE[B]} S A{sold} 2.25 10.0 90.0"]
    assert of_session(content, "TradeReport", names) == executions
    assert of_session(content, "contract", "contractType deliveryPointOrZone") == ["AU 10YGB----------A"]
    own = content_of(rig, B, "2027-01-13")
    assert (of_session(own, "TradeReport", names), b"TM001" in own, b"no right" in own) == (
        executions[1:],
        False,
        False,
    )

    PortfolioRight.objects.filter(user=B).delete()
    withheld = content_of(rig, B, "2027-01-13")
    assert (b"Report>" in withheld, b"no right" in withheld) == (False, True)
    assert "no right" in rig.get(B, "remit/2027-01-13/")["gaps"][0]


def test_the_day_ahead_auction_and_the_bids_that_it_leaves_out(rig, monkeypatch):
    rig.pass_time(hours=9)
    auction, day = day_ahead.DayAhead(rig), "2027-01-13"
    auction.cross(96, level="DE")
    auction.submit("block", day_ahead.block(5, portfolio="TM003-T01"), user=C)
    auction.submit("block", day_ahead.block(-5, price=3000))
    rig.set_limit(C, 0)
    auction.publish(monkeypatch)
    content = content_of(rig, day=day)

    def of_session(kind, names):
        found = rows(content, kind, f"contractId {names}")
        return [row.removeprefix(f"A{auction.id}:") for row in found if row.startswith(f"A{auction.id}:")]

    assert of_session("OrderReport", "ace orderStatus actionType")[4:] == [
        *(f"DE {ACE[A]} MAC M", f"DE {ACE[B]} PMA M"),
        *(f"NL {ACE[C]} WIT C", f"NL {ACE[A]} EXP C"),
    ]
    names = "buySellIndicator notionalAmount notionalCurrency intervalStartDate intervalStartTime intervalEndTime"
    assert of_session("TradeReport", names) == [
        f"DE {side} 100.0 EUR 2027-01-14 23:45:00+01:00 24:00:00+01:00" for side in "BS"
    ]
    assert of_session("contract", "energyCommodity deliveryPointOrZone") == [
        "DE EL 10YDE-RWENET---I",
        "NL EL 10YNL----------L",
    ]
    assert rig.get(OPERATOR, f"remit/{day}/")["gaps"] == []
    BidVersion.objects.filter(session=auction.id).delete()
    assert "no longer kept" in rig.get(OPERATOR, f"remit/{day}/")["gaps"][0]


def test_a_cancelled_session_withdraws_its_bids_on_that_day(rig):
    auction = day_ahead.DayAhead(rig)
    (bid,) = auction.submit("block", day_ahead.block())
    rig.pass_time(hours=9)
    rig.operate("POST", f"{auction.path}cancel/")

    for day, event in ((DAY, "ACT N"), ("2027-01-13", "WIT C")):
        found = rows(content_of(rig, A, day), "OrderReport", "uniqueOrderIdentifier orderStatus actionType")
        assert [row for row in found if row.startswith(f"A{bid} ")] == [f"A{bid} {event}"]


def test_the_trading_capacity_is_the_type_of_the_orders_account(rig):
    require_accounts(rig)
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50, clearing_account="A-CLIENT", clearing_account_type="A")
    content = content_of(rig)

    assert of_orders(content, "uniqueOrderIdentifier tradingCapacity") == ["1 P", "1 P", "2 A", "2 A"]
    assert rows(content, "TradeReport", "linkedOrderId tradingCapacity")[:2] == ["2 A", "1 P"]


def test_what_has_no_code_is_listed_and_its_records_stay(rig):
    odd = rig.add_user("j.smith--x", Role.TRADER, "TM001")
    rig.sell(B, 1, 50)
    rig.buy(odd, 1, 50)
    rig.buy(C, 1, 40)
    Contract.objects.filter(id=rig.hour).update(name="<b>&\x01]]>")
    Member.objects.filter(code="TM001").update(acer_code=None, lei=None, eic=None)
    Member.objects.filter(code="TM002").update(acer_code=None)
    Member.objects.filter(code="TM003").update(acer_code=None, lei=None)
    DeliveryArea.objects.filter(code="NL").update(eic=None)
    ExchangeIdentity.objects.all().delete()
    content, page = content_of(rig), rig.browser(OPERATOR).get("/remit/").text

    second, third = Member.objects.get(code="TM002").lei, Member.objects.get(code="TM003").eic
    names = "uniqueOrderIdentifier idOfMarketParticipant/* traderIdForOrganisedMarket"
    assert set(of_orders(content, names)) == {f"1 {second} {B}", "2 MISSING_TM001_______ j smith--x", f"3 {third} {C}"}
    assert "Intraday_Hour_Power <b>& ]]>" in rows(content, "contract", "contractName")
    for sentence in ("Member TM001 has no", "area NL has no EIC", "The exchange has no ACER", "has no MIC"):
        assert sentence in content.decode()
        assert sentence in page
    for user, members in ((OPERATOR, ["TM001"]), (A, ["TM001"]), (B, [])):
        missing = rig.get(user, f"remit/{DAY}/")["missing"]
        assert [each["code"] for each in missing if each["kind"] == "member"] == members
        assert {"kind": "bidding_level", "code": "FRA/LFS"} in missing
    assert b"TM001" not in content_of(rig, B)


def test_values_fit_the_schemas_types():
    assert [values.number(n) for n in (1_234_565, -1_234_565, -4)] == ["1.23457", "-1.23457", "0.0"]
    assert [values.currency(code) for code in ("GBP", "JPY")] == ["GBP", "OTH"]
    tokens = {values.token(name, 12) for name in ("A.1", "A_1", "A 1", "x" * 13, "x" * 14)}
    assert (len(tokens), max(map(len, tokens))) == (5, 12)
    assert len(contracts._identifier(f"C{10**13}-{10**13}:", "x" * 32)) == 50  # A restore makes ids this long.


def test_refusals_and_a_history_that_is_gone(rig, monkeypatch):
    for user, path, status, name in (
        (OPERATOR, "2027-01-13/file/", 422, "day"),
        (OPERATOR, "0001-01-01/file/", 400, "day"),
        (OPERATOR, f"{DAY}/file/?member=NOBODY", 404, "member"),
        (A, f"{DAY}/file/?member=TM002", 404, "member"),
        (A, f"{DAY}/?member=TM002", 404, "member"),
    ):
        answer = rig.request(user, "GET", f"remit/{path}")
        assert (answer.status, answer.error["field"]) == (status, name), path
    assert "has not begun" in rig.browser(A).get("/remit/?day=2027-01-13").text
    Head.objects.update(counters=Head.objects.get().counters | {WHOLE_SINCE: microseconds(START)})
    assert b"no longer kept" in content_of(rig)
    assert len(rig.get(OPERATOR, f"remit/{DAY}/")["gaps"]) == 1
    rig.buy(A, 1, 50)
    monkeypatch.setattr(file, "MAX_FILE_BYTES", 100)
    assert rig.request(A, "GET", f"remit/{DAY}/file/").refusal == (413, 91621)


def test_a_server_makes_both_kinds_of_file_in_a_background_process(live, rig):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    session = {"Cookie": f"sessionid={rig.browser(A).cookies['sessionid'].value}", "Accept-Encoding": "identity"}

    packed, plain = live.request(A, "GET", f"remit/{DAY}/file/"), rig.http.get(f"/remit/{DAY}/file/", headers=session)
    schedules = [live.request("GRID", "GET", "nominations/2027-01-13/NL/file/").content for _ in range(2)]

    assert [answer.headers.get("Content-Encoding") for answer in (packed, plain)] == ["gzip", None]
    assert packed.content == plain.content == content_of(rig, A)
    assert plain.headers["Content-Disposition"] == f'attachment; filename="remit_{DAY}_TM001_provisional.xml"'
    assert schedules[0] == schedules[1]
    assert schedules[0].count(b"<quantity>1.0<") == 8
    assert rig.exchange.background.process_ids


def test_each_side_of_a_rounds_trade_delivers_in_its_own_area_and_the_newer_order_is_the_aggressor(rig):
    rig.buy(A, 2, 51, area="DE-AMP")
    rig.sell(B, 2, 49)
    set_capacity(rig, {"NL>DE": 2})

    content = content_of(rig)

    sides = rows(content, "TradeReport", "buySellIndicator aggressor contractId")
    assert sides == [f"B I C{rig.hour}:DE-AMP", f"S A C{rig.hour}:NL"]
    points = rows(content, "contract", "contractId deliveryPointOrZone")
    for area in DeliveryArea.objects.filter(code__in=("DE-AMP", "NL")):
        assert f"C{rig.hour}:{area.code} {area.eic}" in points
