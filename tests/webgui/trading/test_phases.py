"""The trading screen's phases, new types of order and brokers, without a browser."""

import json
from datetime import timedelta

import pytest

from base.clock import to_ms
from markets.listing import Listing
from reference import kinds
from tests.support.network import set_capacity
from tests.support.rig import HOUR, START, A, B, C
from tests.trading.brokers.setup import BROKER, DESK, HIDDEN, INSIDER, OTHER_SERVED, SERVED, end_assignment, open_broker
from tests.trading.engine.test_uncrossing import long_auction  # noqa: F401
from tests.trading.phases.support import AMP, TENNET, allow_balancing, set_phase
from tests.trading.support import set_product
from tests.webgui.trading.test_screen import Screen, _quick_frames, post  # noqa: F401
from webgui.trading.screen import interest, offered


def test_the_screen_follows_a_books_phases_and_what_each_lets_it_see(live, rig):
    set_capacity(rig, {"NL>DE": 30})
    rig.sell(B, 2, 40)
    rig.sell(B, 3, 44, area=TENNET)
    rig.sell(B, 4, 45, area=AMP)
    span = {"type": "BLOCK", "contract": rig.contract("2027-01-13 22:00-23:00"), "last_contract": rig.hour}
    _, near = (rig.sell(B, 1, 70, area=area, **span)["id"] for area in (TENNET, AMP))
    screen = Screen(live, A, area=AMP).settled()
    assert (screen["phases"], len(screen["blocks"]), len(screen.levels("asks"))) == ({}, 2, 3)

    set_phase(rig, "SDAT", "DE")
    assert screen.settled().levels("asks") == [("45.00", "4.0", "4.0", None)]
    assert (screen["quotes"][rig.hour][2:4], list(screen["blocks"])) == (["45.00", "4.0"], [near])

    set_phase(rig, "CONT", "DE")
    ends_at = START + timedelta(minutes=2)
    set_phase(rig, "AUCT", "DE", ends_at=ends_at, cause="volatility")
    auction = {"phase": "AUCT", "cause": "volatility", "ends_at": to_ms(ends_at), "next_phase": "CONT"}
    assert screen.settled()["phases"] == {rig.hour: auction}
    assert [price for price, *_ in screen.levels("asks")] == ["44.00", "45.00"]
    rig.buy(A, 7, 45, area=AMP)
    assert screen.settled()["phases"] == {rig.hour: auction | {"price": "45.00", "volume": "7.0"}}
    assert Screen(live, A)["phases"] == {}

    rig.move_to(ends_at)
    assert (screen.settled()["phases"], screen.levels("asks")) == ({}, [("40.00", "2.0", "2.0", None)])
    assert {(price, taker) for _, price, _, taker in screen["chart"]} == {("45.00", "")}
    assert [trade["recall_until"] for trade in screen["trades"].values()] == [None, None]


@pytest.mark.parametrize("lifts", [False, True])
def test_the_exchange_takes_every_order_that_the_ticket_offers(rig, lifts):
    allow_balancing(rig, A)
    rig.lift_rules(A)
    set_product(rig, allows_quotes=True, allows_indicative=True, hit_and_lift=lifts, cross_border=False)
    first = rig.contract("2027-01-13 22:00-23:00")
    fields = {
        "ICEBERG": {"peak": 2},
        "STOP": {"stop_price": 900},
        "BLOCK": {"contract": first, "last_contract": rig.hour},
        "OTC": {"counterparty": "TM002-BG"},
        "LIFT": {"lifts": rig.sell(B, 100, 5 if lifts else 60)["id"]},
    }
    product = rig.journal.references[Listing].contracts[rig.hour].product
    found = offered.by_phase(product, may_balance=True)

    for phase in ["CONT"] if lifts else found:
        for contract in (first, rig.hour):
            set_phase(rig, phase, contract=contract)
        for kind, restrictions in found[phase].items():
            for restriction in restrictions:
                answer = rig.buy(A, 10, 5, type=kind, restriction=restriction, **fields.get(kind, {}))
                assert answer.status == 201, (phase, kind, restriction, answer)
                rig.send(A, "delete", id=answer["id"])

    assert found["CLSD"] == {}
    assert found["CONT"]["LIMIT"] == (["NON"] if lifts else ["NON", "IOC", "FOK"])
    assert ("LIFT" in found["CONT"], "QUOTE" in found["CONT"], "BALANCE" in found["CONT"]) == (lifts, not lifts, False)
    assert (found["AUCT"]["LIMIT"], "OTC" in found["BALA"], "BALANCE" in found["BALA"]) == (["NON"], False, not lifts)
    assert "BALANCE" not in offered.by_phase(product, may_balance=False)["BALA"]


def test_quotes_requests_and_indicative_orders_name_nobody(live, rig):
    set_product(rig, allows_quotes=True, allows_indicative=True)
    client, screen = rig.browser(A), Screen(live, A)

    def quote(bid, **more):
        sides = {"bid": {"quantity": "2,5", "price": bid}, "ask": {"quantity": "3", "price": "51"}}
        return post(client, "commands/quote", quotes=[{"contract": rig.hour, "area": "NL", **sides}], **more)

    assert quote("49")[1]["errors"][0]["field"] == "key"
    (error,) = quote("1,250", key="one")[1]["errors"]
    assert (error["field"], error["message"].startswith("Bid price ")) == ("bid.price", True)
    assert quote("49,5", key="one")[0] == 200
    hint = rig.sell(B, 9, 48, type="INDICATIVE")["id"]
    rig.send(C, "request_quote", id=rig.buy(C, 4, 40)["id"])

    screen.settled()

    assert [(o["side"], o["quantity"], o["price"]) for o in screen["own_quotes"]] == [
        ("BUY", "2.5", "49.50"),
        ("SELL", "3.0", "51.00"),
    ]
    assert (list(screen["indications"]), screen.levels("asks")) == ([hint], [("51.00", "3.0", "3.0", "3.0")])
    request = {"contract": rig.hour, "last_contract": None, "side": "BUY", "price": "40.00", "quantity": "4.0"}
    assert list(screen["quote_requests"].values()) == [request | {"until": to_ms(START + timedelta(minutes=5))}]
    assert [word for word in ("TM002", "TM003", B, C) if word in screen.heard] == []
    assert Screen(live, B).settled()["own_quotes"] == []


def test_a_broker_sees_its_clients_groups_and_loses_one_with_its_assignment(live, rig):
    open_broker(rig)
    rig.change(kinds.GROUPS, OTHER_SERVED, products=[HOUR], areas=["NL"])
    rig.sell(INSIDER, 2, 50, text="secret")
    rig.buy(A, 2, 50)
    rig.buy(INSIDER, 7, 40, text="secret")
    served, other = rig.buy(A, 1, 40)["id"], rig.buy(C, 3, 40)["id"]
    offer = rig.sell(B, 1, 60, type="OTC", counterparty=SERVED)["id"]
    rig.sell(B, 1, 60, type="OTC", counterparty=HIDDEN)
    screen = Screen(live, BROKER, group=SERVED).settled()

    assert (screen["setup"]["group"], screen["setup"]["groups"]) == (SERVED, [SERVED, OTHER_SERVED])
    assert (set(screen["orders"]), list(screen["offers"])) == ({served, other}, [offer])
    assert [(trade["groups"], trade["sell_order"]) for trade in screen["trades"].values()] == [({"buy": SERVED}, None)]
    assert (screen["positions"][rig.hour], screen["client_positions"]["groups"]) == ("2.0", {SERVED: "2.0"})
    assert screen.levels("bids") == [("40.00", "11.0", "11.0", "1.0")]
    set_capacity(rig, {"DE>NL": 30})
    assert ("borders" in screen.settled()["depth"], screen.levels("bids")) == (True, [("40.00", "11.0", "11.0", "1.0")])
    assert [word for word in (HIDDEN, INSIDER, "secret") if word in screen.heard] == []
    fills = rig.browser(BROKER).get("/trading/traded/?after=0&member=TM001").json()["fills"]
    assert list(fills) == ["2"]

    narrow = Screen(live, BROKER, group=OTHER_SERVED, area=AMP)["setup"]
    assert (narrow["area"], list(narrow["areas"]), [p["name"] for p in narrow["products"]]) == ("NL", ["NL"], [HOUR])
    assert {contract["product"] for contract in narrow["contracts"]} == {HOUR}
    assert [Screen(live, BROKER, group=group)["setup"]["group"] for group in (HIDDEN, DESK)] == [None, None]
    assert Screen(live, A, group=SERVED)["setup"]["group"] is None

    end_assignment(rig)

    screen.settled()
    assert (screen["setup"]["group"], list(screen["orders"]), screen["positions"]) == (None, [other], {})
    assert "TM001" not in json.dumps(screen)


def test_a_book_is_not_shown_as_continuous_until_its_auctions_trades_are_stored(rig, long_auction):  # noqa: F811
    listing = rig.journal.references[Listing]
    assert interest.phases(listing, "NL") == {rig.hour: {"phase": "AUCT", "cause": "uncrossing"}}
    assert interest.phases(listing, "DE") == {}
    rig.pass_time(seconds=1)
    assert interest.phases(listing, "NL") == {}
