"""`verify` names what is wrong with routes, limits, flows and net positions."""

from datetime import timedelta

import pytest
from django.db.models import F

from auctions.models import BookedFlow, Result, Session
from markets import quarters
from markets.models import Capacity, CapacityChange, Contract
from operations.verification import network
from tests.auctions.day_ahead import DayAhead
from tests.support.network import flows, set_capacity, span_of
from tests.support.rig import OPERATOR, QUARTER, A, B
from tests.trading.support import NOON, TWO_PM, block, set_area
from trading.models import Trade

DE = "DE-AMP"
LAST_QUARTER = "In the quarter hour from 2027-01-13 22:45 UTC,"
FIRST_PERIOD = "In the quarter hour from 2027-01-13 23:00 UTC,"


def trade(rig, quantity, seller, buyer, **more):
    rig.sell(A, quantity, 50, area=seller, **more)
    return rig.buy(B, quantity, 50, area=buyer, **more)["trades"][0]["id"]


def differences():
    return list(network.differences(kept_from=0, trades_whole_from=0))


@pytest.fixture
def traded(rig):
    """Trade 1 sends 30 from NL to DE directly and 10 the long way, trade 2 sends 5 back, and trade 3 stays in DE."""
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 20, "BE>FR": 20, "FR>DE": 20})
    for quantity, seller, buyer in ((40, "NL", DE), (5, DE, "NL"), (1, DE, "DE-TTG")):
        trade(rig, quantity, seller, buyer)
    assert differences() == []


@pytest.mark.corrupts
@pytest.mark.usefixtures("traded")
@pytest.mark.parametrize(
    ("number", "change", "complaint"),
    [
        (1, {"route": None}, "Trade 1 has no route that takes 40.000000 from NL to DE."),
        (1, {"route": "{"}, "Trade 1 has no route that takes 40.000000 from NL to DE."),
        (
            1,
            {"route": '{"NL-DE":30000000,"NL-BE":10000000}'},
            "Trade 1 has no route that takes 40.000000 from NL to DE.",
        ),
        (2, {"route": '{"NL-DE":5000000}'}, "Trade 2 has no route that takes 5.000000 from DE to NL."),
        (2, {"route": '{"DE-NL":5000000}'}, "Trade 2 has no route that takes 5.000000 from DE to NL."),
        (2, {"other_market_area": None}, "Trade 2 does not have the market areas of its orders."),
        (3, {"route": "{}"}, "Trade 3 is stored as crossing a border, but both its orders are in DE."),
    ],
)
def test_a_wrong_route_is_named(rig, number, change, complaint):
    Trade.objects.filter(id=number).update(**change)

    assert complaint in rig.differences()


@pytest.mark.corrupts
@pytest.mark.usefixtures("traded")
@pytest.mark.parametrize(
    ("change", "complaints"),
    [
        ({"forward": 31_000_000}, ["NL-DE has the limit forward 31.000000, not 30.000000"]),
        ({"backward": 1}, ["NL-DE has the limit backward 0.000001, not 0.000000"]),
        (
            {"flow": F("flow") + 1_000_000},
            [
                "NL-DE has the flow 26.000000, not 25.000000",
                "DE has the net position 35.000000, but the net import 36.000000",
                "NL has the net position -35.000000, but the net import -36.000000",
            ],
        ),
    ],
)
def test_a_wrong_figure_is_named_with_its_quarter_hour(rig, change, complaints):
    Capacity.objects.filter(interconnector="NL-DE", start=quarters.start_of(span_of(rig)[-1])).update(**change)

    assert differences() == [f"{LAST_QUARTER} {complaint}." for complaint in complaints]


@pytest.mark.corrupts
@pytest.mark.usefixtures("traded")
@pytest.mark.parametrize(
    ("model", "complaint"),
    [
        (Capacity, "BE-FR has the flow 0.000000, not 10.000000"),
        (CapacityChange, "BE-FR has the limit forward 20.000000, not 0.000000"),
    ],
)
def test_a_lost_row_is_named(model, complaint):
    model.objects.filter(interconnector="BE-FR").delete()

    assert f"{LAST_QUARTER} {complaint}." in differences()


@pytest.mark.corrupts
@pytest.mark.usefixtures("traded")
def test_a_trade_that_passed_a_limit_is_named_although_the_flow_fits_by_now():
    Capacity.objects.filter(interconnector="NL-DE").update(forward=28_000_000)
    CapacityChange.objects.filter(interconnector="NL-DE").update(capacity=28_000_000)

    found = differences()

    assert (len(found), found[0]) == (4, f"{LAST_QUARTER} trade 1 took the flow of NL-DE past its limit by 2.000000.")


@pytest.mark.corrupts
def test_a_limit_does_not_count_for_the_trades_before_it(rig):
    set_capacity(rig, {"DE>NL": 5})
    trade(rig, 5, DE, "NL")

    CapacityChange.objects.update(seq=Trade.objects.get().seq + 1)

    assert differences()[0] == f"{LAST_QUARTER} trade 1 took the flow of NL-DE past its limit by 5.000000."


@pytest.mark.usefixtures("traded")
def test_a_cut_and_an_undone_trade_may_leave_a_flow_past_its_limit(rig):
    set_capacity(rig, {"NL>DE": 10})
    trade(rig, 2, DE, "NL")
    rig.send(OPERATOR, "cancel_trade", id=2, confirm=True)

    assert (flows(rig)["NL>DE"], differences()) == ("28.0", [])


def test_deliveries_of_different_lengths_add_up_in_each_quarter_hour(rig):
    first, last = span_of(rig, rig.contract(NOON)), span_of(rig, rig.contract(TWO_PM))
    quarter = Contract.objects.get(product__name=QUARTER, delivery_start=quarters.start_of(first[2])).id
    set_capacity(rig, {"NL>DE": 10}, span=range(first.start - 1, last.stop))
    trade(rig, 10, "NL", DE, **block(rig))
    trade(rig, 4, DE, "NL", contract=rig.contract(NOON))
    trade(rig, 3, "NL", DE, contract=quarter)

    assert (flows(rig, quarter), differences()) == ({"NL>DE": "9.0"}, [])


@pytest.mark.usefixtures("traded")
def test_a_delivery_area_that_has_moved_leaves_its_trades_where_they_were_made(rig):
    set_area(rig, DE, market_area="GB")

    assert rig.get(OPERATOR, f"delivery-areas/{DE}/")["market_area"] == "GB"
    assert rig.differences() == []


@pytest.fixture
def session(rig, monkeypatch):
    """A coupled session has sent 30 from NL to DE in its first period, and 50 through BE and FR in its second."""
    desk = DayAhead(rig)
    desk.bid_apart(1, 2)
    desk.set_capacity({"NL>DE": 30})
    desk.set_capacity({"NL>BE": 80, "BE>FR": 80, "FR>DE": 80}, 2)
    desk.publish(monkeypatch)
    assert (BookedFlow.objects.count(), differences()) == (4, [])
    return Session.objects.get(id=desk.id)


@pytest.mark.corrupts
def test_an_auctions_wrong_flow_is_named(session):
    BookedFlow.objects.filter(interconnector="NL-DE").update(flow=31_000_000)

    assert differences() == [
        f"{FIRST_PERIOD} auction session {session.id} took the flow of NL-DE past its limit by 1.000000.",
        f"{FIRST_PERIOD} NL-DE has the flow 30.000000, not 31.000000.",
    ]


@pytest.mark.corrupts
def test_executions_that_no_flow_carries_are_named(session):
    BookedFlow.objects.filter(interconnector="NL-DE").delete()
    Capacity.objects.filter(interconnector="NL-DE").update(flow=0)

    assert differences() == [
        f"{FIRST_PERIOD} DE has the net position 30.000000, but the net import 0.000000.",
        f"{FIRST_PERIOD} NL has the net position -30.000000, but the net import 0.000000.",
    ]


@pytest.mark.corrupts
def test_sessions_that_overlap_are_added_up_in_each_quarter_hour(session):
    """A copy of the result delivers one period later, and has booked nothing."""
    result, shift = Result.objects.get(session=session), timedelta(minutes=15)
    session.id = None
    for name in ("auction_at", "delivery_start", "delivery_end"):
        setattr(session, name, getattr(session, name) + shift)
    session.save()
    result.session = session
    result.save()

    assert [text.partition("2027-01-13 ")[2] for text in differences() if " DE " in text] == [
        "23:30 UTC, DE has the net position 50.000000, but the net import 0.000000.",
        "23:15 UTC, DE has the net position 80.000000, but the net import 50.000000.",
    ]
