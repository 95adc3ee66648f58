"""Nominations, and the grid operator who reads them."""

import json
import os
import subprocess
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.test import Client
from lxml import etree

from clearinghouse.nominations import actions
from clearinghouse.nominations.models import Revision
from clearinghouse.nominations.queries import Key
from journal.models import Head
from markets.models import Contract, DeliveryArea
from members.models import BalancingGroup, ExchangeIdentity
from members.roles import Role
from operations.housekeeping import keep_house
from tests.auctions.day_ahead import DayAhead
from tests.support.network import set_capacity
from tests.support.outside import needed
from tests.support.rig import HOUR, OPERATOR, QUARTER, WITHIN_DAY, A, B, C

GRID = "GRID"
DAY = "2027-01-13"
"""The rig's contract delivers from 23:00 to 24:00 on this day, which are the positions 93 to 96."""
READER = """
import json, sys
from entsoe.xml_models.iec62325_451_2_schedule_v5_2 import ScheduleMarketDocument
from xsdata_pydantic.bindings import XmlParser

document = XmlParser().from_bytes(sys.stdin.buffer.read(), ScheduleMarketDocument)
codes = [document.type_value, document.process_process_type, document.sender_market_participant_market_role_type]
series = [
    [s.in_market_participant_m_rid.value, s.business_type.value, [str(point.quantity) for point in s.period[0].point]]
    for s in document.time_series
]
json.dump([document.revision_number, [code.value for code in codes], series], sys.stdout)
"""


def file_of(rig, day=DAY, area="NL", query=""):
    response = Client().get(f"/api/v1/nominations/{day}/{area}/file/?{query}", headers=rig.headers(GRID))
    assert (response.status_code, response["Content-Type"]) == (200, "application/xml")
    return response.content


def field(content, name):
    return etree.fromstring(content).findtext("/".join(f"{{*}}{part}" for part in name.split("/")))


def nets(content):
    """Read what each party takes, by position, from the parties of each series. Zeros are left out."""
    exchange, found = field(content, "sender_MarketParticipant.mRID"), {}
    for series in etree.fromstring(content).iterfind("{*}TimeSeries"):
        to, source = (series.findtext(f"{{*}}{way}_MarketParticipant.mRID") for way in ("in", "out"))
        own = found.setdefault(source if to == exchange else to, {})
        for position, quantity in ((int(p[0].text), Decimal(p[1].text)) for p in series.iter("{*}Point")):
            assert quantity >= 0
            if quantity:
                assert position not in own
                own[position] = -quantity if to == exchange else quantity
    return found


def eic(number):
    return BalancingGroup.objects.get(code=f"TM00{number}-BG").eic


def trade(rig, quantity, *, buyer=A, seller=B, sell_area=None, **more):
    rig.sell(seller, quantity, "47.11", **(more | ({"area": sell_area} if sell_area else {})))
    (made,) = rig.buy(buyer, quantity, "47.11", **more)["trades"]
    return made["id"]


def test_a_schedule_nets_all_products_and_a_market_area_adds_up_to_zero(rig):
    trade(rig, 10, area="DE-AMP", sell_area="DE-TTG")
    trade(rig, "12.5", buyer=C, seller=A, area="DE-AMP", contract=rig.contract(f"{DAY} 23:15-23:30", QUARTER))
    rig.send(OPERATOR, "cancel_trade", id=trade(rig, 7, area="DE-AMP"))
    amprion, tennet = (file_of(rig, area=area) for area in ("DE-AMP", "DE-TTG"))

    assert nets(amprion) == {eic(1): {93: 10, 94: -2.5, 95: 10, 96: 10}, eic(2): {}, eic(3): {94: 12.5}}
    assert nets(tennet) == {eic(2): dict.fromkeys(range(93, 97), -10)}
    assert nets(file_of(rig)) == nets(file_of(rig, "2027-01-14", "DE-AMP")) == {}
    assert field(amprion, "domain.mRID") == "10YDE-RWENET---I"
    totals = [rig.get(GRID, f"nominations/{DAY}/{area}/")["total"] for area in ("DE-AMP", "DE-TTG")]
    assert totals == [["0.0"] * 92 + [total] * 4 for total in ("10.0", "-10.0")]
    assert field(file_of(rig, area="GB"), "schedule_Time_Period.timeInterval/start") == "2027-01-13T00:00Z"


def test_a_published_auction_is_nominated_in_its_levels_area(rig, monkeypatch):
    auction, day = DayAhead(rig), "2027-01-14"
    auction.cross(1, 96, level="DE")
    assert nets(file_of(rig, day, "DE-AMP")) == {}

    auction.publish(monkeypatch)

    assert nets(file_of(rig, day, "DE-AMP")) == {eic(1): {1: 10, 96: 10}, eic(2): {1: -10, 96: -10}}
    assert nets(file_of(rig, day, "DE-TTG")) == nets(file_of(rig, day)) == {}


@pytest.mark.parametrize(
    ("start", "count", "power", "gas"),
    [
        (datetime(2027, 3, 27, 15, tzinfo=UTC), 92, ("03-27T23", "03-28T22"), ("03-27T05", "03-28T04")),
        (datetime(2027, 10, 30, 15, tzinfo=UTC), 100, ("10-30T22", "10-31T23"), ("10-30T04", "10-31T05")),
    ],
)
def test_the_days_of_a_clock_change_for_power_and_gas(rig, start, count, power, gas):
    hours = Contract.objects.filter(product__name=HOUR, delivery_start__gte=f"2027-{power[0]}:00Z")
    trade(rig, 3, contract=hours.order_by("delivery_start")[3].id)
    trade(rig, 4)
    for area, product in (("TTF", WITHIN_DAY), ("NBP", f"NBP_{WITHIN_DAY}")):
        trade(rig, 5, area=area, contract=Contract.objects.get(product__name=product, state="open").id)
    bought = dict.fromkeys(range(13, 17), 3) | dict.fromkeys(range(count - 3, count + 1), 4)
    all_day = dict.fromkeys(range(1, count + 1), 5)

    for day, area, bounds, taken in (
        (f"2027-{power[1][:5]}", "NL", power, bought),
        (start.date(), "TTF", gas, all_day),
        (start.date(), "NBP", gas, all_day),
    ):
        content = file_of(rig, day, area)
        interval = [field(content, f"schedule_Time_Period.timeInterval/{end}") for end in ("start", "end")]
        assert interval == [f"2027-{bound}:00Z" for bound in bounds]
        assert content.count(b"<Point>") == 4 * count
        assert nets(content) == {eic(1): taken, eic(2): {position: -mw for position, mw in taken.items()}}
    assert nets(file_of(rig, start.date(), "TTF", "commodity=power")) == {}


def test_only_a_change_makes_a_revision_and_a_revision_keeps_its_bytes(rig):
    empty = file_of(rig)
    undone = trade(rig, 1)
    traded = file_of(rig)
    rig.pass_time(minutes=1)
    trade(rig, 2, area="DE-AMP")
    trade(rig, 3)
    trade(rig, 3, buyer=B, seller=A)
    rig.restart()
    assert file_of(rig) == traded

    rig.send(OPERATOR, "cancel_trade", id=undone)
    zeros = file_of(rig)
    assert [field(content, "revisionNumber") for content in (empty, traded, zeros)] == ["1", "2", "3"]
    assert len({field(content, "mRID") for content in (empty, traded, zeros)}) == 1
    assert (nets(zeros), field(zeros, "createdDateTime")) == ({eic(1): {}, eic(2): {}}, "2027-01-12T15:01:00Z")
    assert [file_of(rig, query=f"revision={number}") for number in (1, 2, 3)] == [empty, traded, zeros]
    assert rig.request(GRID, "GET", f"nominations/{DAY}/NL/?revision=4").refusal == (404, 91601)


def test_no_revision_is_given_out_twice(rig, monkeypatch, settings):
    def heading():
        content = file_of(rig)
        return field(content, "mRID"), field(content, "revisionNumber")

    key = Key(date(2027, 1, 13), "NL", "power")
    overtaken, first = actions.draft(key, rig.clock.now()), heading()
    with rig.journal.turn() as turn:
        assert not actions.store(turn, key, overtaken)
    Revision.objects.update(number=999)
    trade(rig, 1)
    wrapped = heading()
    Head.objects.update(epoch="after a restore")
    monkeypatch.setattr(actions, "MAX_REVISIONS_KEPT", 2)
    restored = heading()

    assert [number for _, number in (first, wrapped, restored)] == ["1"] * 3
    assert len({first, wrapped, restored}) == 3
    assert Revision.objects.count() == 2
    settings.REPORT_RETENTION_DAYS = 0
    rig.pass_time(seconds=1)
    keep_house(rig.journal)
    assert (Revision.objects.count(), heading()) == (1, restored)


def test_whatever_lacks_an_eic_is_named_and_still_counts(rig):
    trade(rig, 1)
    BalancingGroup.objects.filter(code="TM002-BG").update(eic=None)
    DeliveryArea.objects.filter(code="NL").update(eic=None)
    ExchangeIdentity.objects.update(eic=None)
    content, page = file_of(rig), rig.browser(GRID).get(f"/nominations/?day={DAY}&area=NL").text
    assert "Next day" in page

    assert nets(content)["TM002-BG"] == dict.fromkeys(range(93, 97), -1)
    assert rig.get(GRID, f"nominations/{DAY}/NL/")["missing"] == [
        {"kind": "exchange", "code": "EXCHANGE"},
        {"kind": "delivery_area", "code": "NL"},
        {"kind": "balancing_group", "code": "TM002-BG"},
    ]
    for subject in ("The exchange", "area NL", "group TM002-BG"):
        assert f"{subject} has no EIC" in content.decode()
        assert f"{subject} has no EIC" in page


def test_an_independent_reader_parses_the_schedule(rig):
    python = needed(os.environ.get("M7_TEST_ENTSOE"), "needs a Python with entsoe-apy in M7_TEST_ENTSOE")
    trade(rig, "2.5")
    set_capacity(rig, {"DE>NL": 5})
    trade(rig, 5, buyer=C, sell_area="DE-AMP")
    BalancingGroup.objects.filter(code="TM002-BG").update(eic=None)

    read = subprocess.run([python, "-c", READER], input=file_of(rig), stdout=subprocess.PIPE, check=True)

    exchange, nothing, traded = ExchangeIdentity.current().eic, ["0.0"] * 96, ["0.0"] * 92 + ["2.5"] * 4
    imported = ["0.0"] * 92 + ["5.0"] * 4
    series = [
        [eic(1), "A02", traded],
        [exchange, "A02", nothing],
        ["TM002-BG", "A02", nothing],
        [exchange, "A02", traded],
    ]
    series += [
        [eic(3), "A02", imported],
        [exchange, "A02", nothing],
        [exchange, "A06", imported],
        [exchange, "A06", nothing],
    ]
    assert json.loads(read.stdout) == ["1", ["A01", "A17", "A08"], series]


def test_bad_requests_name_their_field_and_store_nothing(rig):
    for path, status, name in (
        ("2027-02-30/NL/", 400, "day"),
        ("20270113/NL/file/", 400, "day"),
        ("2028-02-17/NL/", 422, "day"),  # This is 401 days ahead.
        ("2022-01-07/NL/", 422, "day"),  # This is 1,831 days back.
        (f"{DAY}/DE/", 404, "area"),
        (f"{DAY}/%00/", 404, "area"),
        (f"{DAY}/NL/?commodity=oil", 400, "commodity"),
        (f"{DAY}/NL/?revision=0", 400, "revision"),
        (f"{DAY}/NL/?revision=2", 404, "revision"),
    ):
        answer = rig.request(OPERATOR, "GET", f"nominations/{path}")
        assert (answer.status, answer.error["field"]) == (status, name), path
    assert "are made for the days from" in rig.browser(GRID).get("/nominations/?day=2030-01-01").text
    assert rig.browser(GRID).get("/nominations/?day=9999-12-31").status_code == 200
    assert not Revision.objects.exists()


def test_a_grid_operator_has_only_its_own_areas_and_with_none_it_has_none(rig):
    user = rig.add_user("TSO", Role.GRID_OPERATOR)
    browser, operator = rig.browser(user), rig.browser(OPERATOR)
    assert rig.results(user, "nominations/") == []
    assert rig.request(user, "GET", f"nominations/{DAY}/NL/").status == 404
    assert "You have no delivery area yet" in browser.get("/", follow=True).text

    revision = rig.get(OPERATOR, "users/TSO/")["revision"]
    form = {"name": "TSO", "email": "tso@example.com", "areas": ["DE-AMP", "TTF"], "revision": revision}
    assert operator.post("/users/TSO/edit/", form).status_code == 302
    assert "/delivery-areas/TTF/" in operator.get("/users/TSO/").text

    own = [(area["code"], area["commodities"]) for area in rig.results(user, "nominations/")]
    assert own == [("DE-AMP", ["power"]), ("TTF", ["gas"])]
    for area, status in (("DE-AMP", 200), ("DE-TTG", 404)):
        assert rig.request(user, "GET", f"nominations/{DAY}/{area}/").status == status
        assert browser.get(f"/nominations/{DAY}/{area}/file/").status_code == status
    assert "Download" not in browser.get("/nominations/?area=DE-TTG").text
    found = browser.get("/search/?q=germany").text
    assert ("DE-AMP" in found, "DE-TTG" in found) == (True, False)
    assert rig.refused("PATCH", "users/TSO/", {"products": [HOUR]}) == (12578, "products")
    assert rig.refused("PATCH", "users/CLEARING/", {"areas": ["NL"]}) == (12578, "areas")


def test_a_grid_operator_keeps_its_own_tokens_and_is_shown_no_price(rig):
    trade(rig, 1)
    rig.operate("POST", "messages/", {"text": "The price is 47.11."})
    browser = rig.browser(GRID)
    made = browser.post("/account/tokens/", {"name": "mine", "password": rig.logins[GRID]["password"]}, follow=True)
    token = next(row for row in rig.results(OPERATOR, f"users/{GRID}/tokens/") if row["name"] == "mine")
    browser.post(f"/account/tokens/{token['id']}/revoke/")
    paths = ("/", "/account/", f"/nominations/?day={DAY}&area=NL", "/search/?q=1", "/search/?q=Power", "/state/")
    shown = [browser.get(path, follow=True).text for path in paths]
    shown += [made.text, file_of(rig).decode()]
    shown += [json.dumps(rig.get(GRID, path)) for path in (f"nominations/{DAY}/NL/", "users/me/", "exchange/")]

    assert [row["name"] for row in rig.results(OPERATOR, f"users/{GRID}/tokens/")] == ["demo"]
    assert [word for word in ("47.11", "EUR", HOUR) if word in "".join(shown)] == []
    assert rig.caller(GRID).audiences == []
    others = ("users/TRADER01/", "members/TM001/", "balancing-groups/TM001-BG/")
    assert {rig.request(GRID, "GET", path).status for path in others} == {403}
