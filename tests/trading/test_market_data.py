"""Candles, the filters of trades and contracts, contracts' events, and the header for an unknown filter."""

import json
import re
from datetime import timedelta

from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from journal.models import Event
from reference import kinds
from tests.m7site.test_access import API, nowhere
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, START, A, B

VENDOR = "VENDOR01"
CANDLE = ("start", "open", "high", "low", "close", "volume")


def trade(rig, price, quantity=1, seller=B, **more):
    rig.sell(seller, quantity, price, **more)
    return rig.buy(A, quantity, price, **more)["trades"][0]["id"]


def block(rig, first, last):
    span = {"contract": rig.contract(f"2027-01-13 {first}"), "last_contract": rig.contract(f"2027-01-13 {last}")}
    return trade(rig, 900, type="BLOCK", restriction="AON", **span)


def pages(rig, path):
    found = []
    while path:
        page = rig.get(VENDOR, path)
        found.append([tuple(row[name].removeprefix("2027-01-12T") for name in CANDLE) for row in page["results"]])
        path = page["next"]
    return found


def test_candles_hold_the_trades_that_set_a_price(rig, monkeypatch):
    rig.lift_rules(A, B)
    for price, quantity in ((50, 1), (70, 2), (-5, "0.5")):
        trade(rig, price, quantity)
    trade(rig, 900, seller=A)
    trade(rig, 900, area="DE-AMP")
    rig.send(OPERATOR, "cancel_trade", id=trade(rig, 901))
    rig.send(B, "accept_offer", id=rig.buy(A, 1, 902, type="OTC", counterparty="TM002-BG")["id"])
    rig.move_to(START + timedelta(minutes=15, microseconds=-1))
    trade(rig, 60)
    rig.move_to(START + timedelta(minutes=15))
    trade(rig, 61, 3)
    rig.move_to(START + timedelta(minutes=50))
    trade(rig, 40)
    block(rig, "10:00-11:00", "11:00-12:00")
    first = ("15:00:00Z", "50.00", "70.00", "-5.00", "60.00", "4.5")
    second, third = ("15:15:00Z", *["61.00"] * 4, "3.0"), ("15:45:00Z", *["40.00"] * 4, "1.0")
    path = f"candles/?contract={rig.hour}&area=NL"

    assert len(rig.results(OPERATOR, "trades/")) == 11
    assert pages(rig, path) == [[first, second, third]]
    assert pages(rig, f"{path}&minutes=60") == [[("15:00:00Z", "50.00", "70.00", "-5.00", "40.00", "8.5")]]
    assert pages(rig, f"{path}&page_size=2") == [[first, second], [third]]
    assert pages(rig, f"{path}&start=2027-01-12T15:14:00Z&end=2027-01-12T15:45:00Z") == [[first, second]]
    assert pages(rig, f"candles/?contract={rig.contract('2027-01-13 10:00-11:00')}&area=NL") == [[]]
    monkeypatch.setattr("trading.api.candles.MAX_TRADES_IN_CANDLES", 2)
    assert pages(rig, path) == [[first], [second, third]]


def test_a_faulty_filter_is_refused_by_its_name(rig):
    book, noon = f"contract={rig.hour}&area=NL", "2027-01-12T12:00:00Z"

    for path, field in {
        "candles/?area=NL": "contract",
        "candles/?contract=999999&area=NL": "contract",
        f"candles/?contract={rig.hour}&area=GB": "area",
        f"candles/?{book}&minutes=0": "minutes",
        f"candles/?{book}&minutes=1441": "minutes",
        f"candles/?{book}&cursor=x": "cursor",
        f"candles/?{book}&end=9999-12-31T23:59:59Z": "end",
        f"trades/?start={noon}&end={noon}": "end",
        "trades/?self_trade=perhaps": "self_trade",
        "trades/?product=Nothing": "product",
        "public-trades/?delivery_start=2027-01-12": "delivery_start",
        "contracts/?start=0001-01-01T00:00:00%2B01:00": "start",
        f"contracts/?delivery_start={noon}&delivery_end=2027-01-01T00:00:00Z": "delivery_end",
    }.items():
        assert rig.refused("GET", path)[1] == field, path


def test_trades_are_filtered_by_time_delivery_and_product(rig):
    rig.lift_rules(A, B)
    ten = rig.contract("2027-01-13 10:00-11:00")  # The names are in Berlin's time, an hour ahead of UTC.
    hour = trade(rig, 50, contract=ten)
    rig.pass_time(minutes=1)
    quarter = trade(rig, 50, contract=rig.contract("2027-01-13 11:15-11:30", QUARTER))
    long, short = block(rig, "10:00-11:00", "12:00-13:00"), block(rig, "10:00-11:00", "11:00-12:00")
    rig.pass_time(minutes=1)
    own = trade(rig, 50, seller=A, area="DE-AMP")

    for query, expected in {
        "start=2027-01-12T15:01:00Z": [quarter, long, short, own],
        "start=2027-01-12T16:00:00%2B01:00&end=2027-01-12T15:01:00Z": [hour],
        "end=2027-01-12T15:00:00Z": [],
        "start=2027-01-12T15:02:01Z": [],
        f"product={QUARTER}": [quarter],
        f"product={HALF_HOUR}": [],
        f"product={HOUR}&first=newest&end=2027-01-12T15:02:00Z": [short, long, hour],
        "delivery_end=2027-01-13T10:00:00Z": [hour, long, short],
        "delivery_start=2027-01-13T10:00:00Z&delivery_end=2027-01-13T11:00:00Z": [quarter, long, short],
        "delivery_start=2027-01-13T11:00:00Z": [long, own],
        f"delivery_start=2027-01-13T10:00:00Z&product={QUARTER}": [quarter],
        "delivery_start=2030-01-01T00:00:00Z": [],
        "self_trade=true": [own],
        f"self_trade=false&contract={ten}": [hour, long, short],
        "area=DE-TTG": [own],
    }.items():
        for user, route in ((A, "trades"), (VENDOR, "public-trades")):
            assert [row["id"] for row in rig.results(user, f"{route}/?{query}")] == expected, (route, query)
    assert rig.results("TRADER03", f"trades/?product={HOUR}") == []


def test_contracts_are_filtered_by_their_trading_and_their_delivery(rig):
    def names(query):
        return [row["name"] for row in rig.results(VENDOR, f"contracts/?product={HOUR}&{query}")]

    morning = "delivery_start=2027-01-13T09:30:00Z&delivery_end=2027-01-13T11:00:00Z"
    assert names(morning) == ["2027-01-13 10:00-11:00", "2027-01-13 11:00-12:00"]
    # The 14th opens at 14:00 UTC on the 13th, and each hour closes five minutes before its delivery.
    assert names("start=2027-01-13T13:55:00Z&end=2027-01-13T14:00:00Z") == [
        f"2027-01-13 {hour}:00-{hour + 1}:00" for hour in range(16, 24)
    ]


def test_a_trade_names_its_product_and_delivery_everywhere(rig):
    def named(shown):
        return shown["product"], shown["delivery_start"], shown["delivery_end"]

    seq, expected = rig.seq, (HOUR, "2027-01-13T09:00:00Z", "2027-01-13T12:00:00Z")
    number = block(rig, "10:00-11:00", "12:00-13:00")
    rig.operate("POST", f"contracts/{rig.contract('2027-01-13 10:00-11:00')}/close/")
    shown = [rig.send(OPERATOR, "cancel_trade", id=number).body, rig.get(A, f"trades/{number}/")]
    shown += [*rig.results(A, "trades/"), *rig.results(VENDOR, "public-trades/")]
    shown += [data for _, data in rig.events(after=seq, type__in=("trade", "public_trade"))]

    assert list(map(named, shown)) == [expected] * 10


def test_naming_them_costs_an_order_no_query_and_a_list_none_for_each_row(rig):
    for contract in range(rig.hour - 3, rig.hour):
        trade(rig, 50, contract=contract)
    rig.sell(B, 1, 50)

    with CaptureQueriesContext(connection) as queries:
        rig.buy(A, 1, 50)
        rig.results(A, "trades/")

    assert sum('FROM "markets_' in query["sql"] for query in queries) == 2


def test_an_older_event_without_them_is_still_read(live, rig):
    start = rig.seq
    trade(rig, 50)
    stored = Event.objects.get(type="public_trade", seq__gt=start)
    old = {
        name: value
        for name, value in json.loads(stored.data).items()
        if not re.match("product|delivery|buy_|sell_", name)
    }
    Event.objects.filter(seq=stored.seq).update(data=json.dumps(old))
    socket = live.socket("TRADER03")

    socket.ask("subscribe", channel="private", since=start, routine=True)

    assert socket.next("message")["data"]["text"].startswith(f"Trade in {HOUR}")


def test_each_opening_and_close_is_one_event(rig):
    def events(change):
        seq = rig.seq
        change()
        return [data for _, data in rig.events(after=seq, type="contract") if data["product"] == "Day"]

    def gist(change):
        return [(data["delivery_start"][8:10], data["state"]) for data in events(change)]

    def add(day, opens_at):
        delivery = {"delivery_start": f"2027-01-{day}T00:00:00Z", "delivery_end": f"2027-01-{day}T06:00:00Z"}
        times = delivery | {"opens_at": opens_at, "closes_at": "2027-01-19T00:00:00Z"}
        return rig.create(kinds.CONTRACTS, product="Day", name=f"Night {day}", **times).id

    terms = {"currency": "EUR", "areas": ["NL"], "time_zone": "UTC", "period_minutes": 1_440, "tick": "1", "lot": "1"}
    terms |= {"min_price": "0", "max_price": "9", "max_quantity": "9"}

    (made,) = events(lambda: rig.create(kinds.PRODUCTS, name="Day", **terms))
    assert (made, made["state"]) == (rig.get(A, f"contracts/{made['id']}/"), "open")
    assert gist(lambda: rig.pass_time(days=1)) == [("13", "closed"), ("14", "open")]
    assert gist(lambda: add(20, "2027-01-12T00:00:00Z")) == [("20", "open")]
    later = add(21, "2027-01-18T00:00:00Z")
    assert gist(lambda: rig.change(kinds.CONTRACTS, later, opens_at="2027-01-13T00:00:00Z")) == [("21", "open")]
    assert gist(lambda: rig.change(kinds.CONTRACTS, later, name="Renamed")) == []
    assert gist(lambda: rig.switch(kinds.CONTRACTS, later, "close")) == [("21", "closed")]
    rig.switch(kinds.PRODUCTS, "Day", "deactivate")
    assert gist(lambda: rig.switch(kinds.PRODUCTS, "Day", "delete")) == [(day, "closed") for day in ("14", "15", "20")]


def test_only_the_contracts_channel_brings_those_events(live, rig):
    vendor = live.socket(VENDOR)
    start = vendor.ask("subscribe", channel="contracts")["seq"]
    rig.buy(A, 1, 50)

    closed = rig.operate("POST", f"contracts/{rig.hour}/close/")

    frame = vendor.next()
    assert (frame["type"], frame["data"]) == ("contract", closed)
    again = live.socket(A)
    again.ask("subscribe", channel="contracts", since=start)
    assert again.next() == frame
    assert again.ask("subscribe", channel="contracts", snapshot=True)["status"] == 400
    private, last = live.socket(A), rig.buy(A, 1, 50, contract=rig.hour - 1)["id"]
    private.ask("subscribe", channel="private", since=frame["seq"] - 1)
    while (event := private.next())["data"].get("id") != last or event["type"] != "order":
        assert event["type"] != "contract"


def test_every_read_names_the_parameters_that_it_ignores(rig):
    def ignored(path, user=OPERATOR):
        return Client().get(f"/api/v1/{path}", headers=rig.headers(user)).get("X-Ignored-Parameters")

    for route, methods in API.items():
        if "GET" in methods and route != "docs/":
            user = next(user for user in (OPERATOR, A) if user in methods["GET"])
            assert ignored(f"{nowhere(route)}?stray=1", user) == "stray", route
    assert ignored("trades/?self_trade=true&page_size=1&cursor=") is None
    assert (
        ignored("orders/?self_trade=true&state=ACTI&a%0D%0Ab:%20c,%FF=1") == "self_trade, a%0D%0Ab%3A%20c%2C%EF%BF%BD"
    )
    assert ignored(f"trades/?{'é' * 5_000}=1") == "%C3%A9" * 10 + "%C3"
    assert ignored("trades/?" + "&".join("abcdefghijk")) == "a, b, c, d, e, f, g, h, i, j, ..."
    assert rig.refused("GET", "trades/?" + "a&" * 1_001) == (102, None)
