"""Where capacity joins a contract's books, a pattern may span them. It raises one alert."""

from datetime import UTC, datetime

import pytest

from markets.models import Interconnector
from markets.network.borders import Network
from tests.reports.surveillance.support import gist, scanned
from tests.support.network import set_capacity
from tests.support.rig import A, B, C

DE = "DE-AMP"


def trade(rig, seller, seller_in, buyer, buyer_in, price=50):
    rig.sell(seller, 10, price, area=seller_in)
    assert rig.buy(buyer, 10, price, area=buyer_in).fills


def places(alerts):
    return [alert["book"].partition(":00 ")[2] for alert in alerts]


def test_a_self_trade_is_placed_where_it_took_place(rig):
    set_capacity(rig, {"NL>DE": 10})
    trade(rig, A, "NL", A, DE)
    trade(rig, B, "NL", B, "NL")

    alerts = scanned(rig)

    assert gist(alerts) == [("self_trade", ["TM001"], [1]), ("self_trade", ["TM002"], [2])]
    assert places(alerts) == ["across borders", "in NL"]


def test_a_round_trip_is_found_although_its_legs_share_no_area(rig):
    set_capacity(rig, {"NL>DE": 10, "BE>FR": 10})
    trade(rig, A, "NL", B, DE)
    assert scanned(rig) == []
    trade(rig, B, "BE", A, "FR")

    assert gist(scanned(rig)) == [("round_trip", ["TM001", "TM002"], [1, 2])]


@pytest.mark.parametrize(("limits", "expected"), [({"NL>DE": 500}, [("spoofing", ["TM001"], [1])]), ({}, [])])
def test_bids_abroad_spoof_only_where_capacity_shows_them(rig, limits, expected):
    set_capacity(rig, limits)
    bait = rig.buy(A, 100, 45, area=DE)
    trade(rig, A, "NL", B, "NL")
    rig.send(A, "delete", id=bait["id"])

    assert gist(scanned(rig)) == expected


def test_the_close_is_marked_against_the_prices_of_the_trades_own_areas(rig):
    rig.hour = rig.contract("2027-01-12 18:00-19:00")
    with rig.journal.turn() as turn:
        Interconnector.objects.update(closes_minutes_before=0)
        turn.reference_changed(Network)
    set_capacity(rig, {"NL>DE": 20})
    trade(rig, C, "FR", B, "FR", 200)
    trade(rig, B, "NL", C, DE, 50)
    rig.move_to(datetime(2027, 1, 12, 16, 50, tzinfo=UTC))
    trade(rig, C, "FR", B, "FR", 200)
    trade(rig, C, "NL", A, DE, 70)

    alerts = scanned(rig)

    assert (gist(alerts), places(alerts)) == ([("marking_the_close", ["TM001"], [4])], ["in DE"])
