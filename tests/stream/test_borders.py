"""The stream shows an order in its home area only, and a trade across a border in both areas."""

import json
from datetime import UTC, datetime

from journal.models import Event
from stream import payloads, wire
from stream.instruments import instrument_id
from tests.stream.support import NL, REFERENCE, VENDOR
from tests.support.network import set_capacity
from tests.support.rig import OPERATOR, A, B
from tests.trading.support import NOON, ONE_PM, block

DE = "energy_power_de"


def stream(topic):
    rows = Event.objects.filter(topic=topic).order_by("seq").values_list("topic_seq", "type", "data")
    sent = map(json.loads, payloads.messages([(*row, 0) for row in rows], topic, wire.FORMATS["json"]))
    return [message["messages"][0] | {"seq": int(message["seq"])} for message in sent]


def gist(topic):
    return [(m["seq"], m.get("TrdID"), m["UpdtAct"].get("Value", "NEW"), int(m["ID"])) for m in stream(topic)]


def test_each_area_numbers_the_trade_and_its_undoing_under_its_own_instrument(rig):
    set_capacity(rig, {"NL>DE": 10})
    rig.sell(A, 10, 50)
    rig.buy(B, 10, 50, area="DE-AMP")
    rig.send(OPERATOR, "cancel_trade", id=1)

    nl, de = (instrument_id(rig.hour, None, area) for area in ("NL", "DE"))
    assert gist(NL) == [(1, None, "NEW", nl), (2, "1", "NEW", nl), (3, None, "DELETE", nl), (4, "1", "DELETE", nl)]
    assert gist(DE) == [(1, "1", "NEW", de), (2, "1", "DELETE", de)]


def test_a_block_that_never_rests_makes_its_span_an_instrument_of_its_area(rig):
    for hour in (NOON, ONE_PM):
        set_capacity(rig, {"NL>DE": 10}, contract=rig.contract(hour))
    rig.sell(A, 10, 50, **block(rig, NOON, ONE_PM))
    rig.buy(B, 10, 50, area="DE-AMP", **block(rig, NOON, ONE_PM))
    rig.pass_time(minutes=1)

    (made,) = stream(DE)
    assert made["ID"] in {message.get("ID") for message in stream(REFERENCE)}


def test_both_areas_are_settled_with_it_and_again_without_it(rig):
    rig.hour = rig.contract("2027-01-12 18:00-19:00")
    set_capacity(rig, {"NL>DE": 10})
    for seller_in, buyer_in, price in (("NL", "DE-AMP", 50), ("NL", "NL", 40), ("DE-AMP", "DE-AMP", 70)):
        rig.sell(A, 1, price, area=seller_in)
        rig.buy(B, 1, price, area=buyer_in)

    def prices():
        return {row["market_area"]: row["price"] for row in rig.results(VENDOR, "settlement-prices/")}

    rig.move_to(datetime(2027, 1, 12, 16, 55, tzinfo=UTC))
    assert prices() == {"NL": "45.00", "DE": "60.00"}
    rig.send(OPERATOR, "cancel_trade", id=1, confirm=True)
    assert prices() == {"NL": "40.00", "DE": "70.00"}
