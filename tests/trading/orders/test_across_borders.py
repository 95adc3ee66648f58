"""Trades outside the book need a route, and undoing a trade across a border may need confirming."""

from datetime import timedelta

import pytest

from journal.models import AuditEntry
from markets.listing import Listing
from markets.models import BorderHalt, Capacity, Contract, Interconnector
from markets.network.borders import Network
from members.roles import Role
from reference import kinds
from tests.support.network import flows, set_capacity
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.support import NOON, ONE_PM, TWO_PM, block, offer, public_events, set_product, told_since
from tests.webgui.support import text_of
from tests.webgui.trading.test_market import press
from webgui.trading.screen import blotters

DE = "DE-AMP"


def border(rig, one="NL", other="DE"):
    return rig.journal.refresh()[Network].between[one, other].code


def change_network(rig, change):
    with rig.journal.turn() as turn:
        change(turn)
        turn.reference_changed(Network)


def set_border(rig, **fields):
    rows = Interconnector.objects.filter(code=border(rig))
    change_network(rig, lambda turn: rows.update(**fields))


def close_border(rig):
    """Have the border close at this very instant."""
    left = Contract.objects.get(id=rig.hour).delivery_start - rig.clock.at
    set_border(rig, closes_minutes_before=left // timedelta(minutes=1))


def disable_all(rig):
    change_network(rig, lambda turn: BorderHalt.objects.create(at=turn.now, actor=OPERATOR))


def export(rig, quantity=10):
    """A sells from NL to B in DE."""
    rig.sell(A, quantity, 50)
    return rig.buy(B, quantity, 50, area=DE)["trades"][0]["id"]


def codes(answer):
    return answer.status, [error["code"] for error in answer["errors"]]


def test_an_offer_is_accepted_abroad_once_a_route_carries_all_of_it(rig):
    set_capacity(rig, {"NL>DE": 6, "NL>BE": 9, "BE>FR": 9, "FR>DE": "3.95", "DE>NL": 50})
    rig.sell(A, 10, 50, **offer())
    seq = rig.seq

    error = rig.send(B, "accept_offer", id=1, area=DE).error
    assert [error[name] for name in ("code", "field", "needed", "free")] == [1079, "area", "10.0", "9.9"]
    assert (rig.seq, flows(rig), rig.cash(B)["consumption"]) == (seq, {}, "0.00")

    set_capacity(rig, {"FR>DE": 4})
    assert rig.send(B, "accept_offer", id=1, area=DE).fills == [("10.0", "50.00")]
    assert flows(rig) == {"NL>DE": "6.0", "NL>BE": "4.0", "BE>FR": "4.0", "FR>DE": "4.0"}
    (made,) = rig.results(A, "trades/")
    assert (made["market_area"], made["sell_area"], made["buy_area"], public_events(rig, seq)) == ("NL", "NL", DE, [])
    route = "Route 4.0 MW from NL to BE, 4.0 MW from BE to FR, 4.0 MW from FR to DE, 6.0 MW from NL to DE"
    assert route in text_of(rig.browser(OPERATOR).get("/trades/1/"))
    assert "Route" not in text_of(rig.browser(A).get("/trades/1/"))


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        (close_border, 1077, "has closed for this delivery"),
        (lambda rig: set_border(rig, state="disabled"), 1077, "is disabled"),
        (lambda rig: set_border(rig, state="deleted"), 1077, "no interconnectors join them"),
        (disable_all, 2034, "All borders are disabled"),
    ],
)
def test_an_acceptance_is_told_why_no_border_is_open(rig, change, code, cause):
    set_capacity(rig, {"NL>DE": 10})
    rig.switch(kinds.INTERCONNECTORS, border(rig, "BE", "FR"), "delete")
    rig.buy(A, 10, 50, area=DE, **offer())
    change(rig)

    error = rig.send(B, "accept_offer", id=1, area="NL").error

    assert (error["code"], cause in error["message"], "from NL to DE" in error["message"]) == (code, True, True)
    assert rig.send(B, "accept_offer", id=1).status == 200


def test_a_group_that_trades_only_abroad_gets_offers_if_the_product_crosses_borders(rig):
    rig.create(kinds.GROUPS, code="FRENCH", name="French", member="TM002", products=[HOUR], areas=["FR"])
    french = rig.add_user("FRENCH01", Role.TRADER, "TM002", ["FRENCH"])
    rig.sell(A, 1, 50, type="OTC", counterparty="FRENCH")
    rig.sell(A, 1, 50, area=DE, **offer())

    def areas():
        found = blotters.offers(rig.journal.refresh()[Listing], rig.caller(french).visible)
        return [found[key].areas for key in sorted(found)]

    assert areas() == [["FR"], ["BE", DE, "DE-TTG", "FR", "NL"]]
    set_product(rig, cross_border=False)
    rig.send(A, "activate", id=2)
    assert areas() == [[DE, "DE-TTG"]]
    assert rig.sell(A, 1, 50, type="OTC", counterparty="FRENCH").refusal == (422, 1080)


def test_a_colleague_who_could_accept_only_abroad_may_also_reject(rig):
    rig.sell(A, 1, 50, **offer())
    colleague = rig.add_user("FRENCH01", Role.TRADER, "TM002")
    rig.change(kinds.USERS, colleague, on_behalf=True, areas=["FR"])

    assert rig.send(colleague, "accept_offer", id=1, on_behalf_of=B).refusal == (403, 10004)
    assert rig.send(colleague, "reject_offer", id=1, on_behalf_of=B).status == 200


def test_a_registered_block_needs_the_route_in_each_of_its_hours(rig):
    orders = [{"side": "SELL", "user": B, "area": DE}, {"side": "BUY", "user": A, "area": "NL"}]
    registration = block(rig) | {"type": "PNC", "price": "50", "quantity": "10", "orders": orders}
    hours = [rig.contract(name) for name in (NOON, ONE_PM, TWO_PM)]
    for hour, limit in zip(hours, (10, 10, 7), strict=True):
        set_capacity(rig, {"DE>NL": limit}, contract=hour)

    error = rig.send(OPERATOR, "register_trade", **registration).error
    assert (error["code"], error["field"], error["free"], rig.states()) == (1079, "orders", "7.0", [])

    set_capacity(rig, {"DE>NL": 10}, contract=hours[2])
    assert rig.send(OPERATOR, "register_trade", **registration).status == 201
    assert [flows(rig, hour) for hour in hours] == [{"DE>NL": "10.0"}] * 3


def test_a_flow_that_fits_is_returned_without_a_question(rig):
    set_capacity(rig, {"NL>DE": 10})
    made, seq = export(rig), rig.seq

    rig.send(A, "recall", id=made)
    assert rig.send(OPERATOR, "grant_recall", id=made).status == 200

    assert (flows(rig), told_since(rig, seq, OPERATOR)) == ({}, [62, 65, 56, 59, 72])
    assert told_since(rig, seq, A) == [54, 56, 57, 72]
    assert AuditEntry.objects.get(action="trade.recall_granted").new == {"state": "RGRA"}


@pytest.mark.parametrize(
    ("change", "code", "notice"),
    [
        (close_border, 3014, 67),
        (lambda rig: set_border(rig, state="disabled"), 3015, 66),
        (lambda rig: set_border(rig, state="deleted"), 3015, 66),
        (disable_all, 3015, 66),
    ],
)
def test_a_flow_is_returned_over_a_border_that_is_not_open_only_once_confirmed(rig, change, code, notice):
    set_capacity(rig, {"NL>DE": 10})
    made = export(rig)
    change(rig)
    rig.send(A, "recall", id=made)
    seq = rig.seq

    for op in ("grant_recall", "cancel_trade"):
        answer = rig.send(OPERATOR, op, id=made)
        assert (answer.refusal, "10.0 MW from DE to NL" in answer.error["message"], rig.seq) == ((409, code), True, seq)
    assert rig.send(OPERATOR, "grant_recall", id=made, confirm=True).status == 200

    assert (notice in rig.told(OPERATOR), set(Capacity.objects.values_list("flow", flat=True))) == (True, {0})


def test_a_recall_is_rejected_whatever_the_border(rig):
    set_capacity(rig, {"NL>DE": 10})
    rig.send(A, "recall", id=export(rig))
    close_border(rig)

    assert (rig.send(OPERATOR, "reject_recall", id=1).status, flows(rig)) == (200, {"NL>DE": "10.0"})


def net_and_spend(rig):
    """Trade 1 lets 8 MW flow back where the limit is 5, and its seller spends what it has earned."""
    set_capacity(rig, {"NL>DE": 10, "DE>NL": 5})
    rig.set_limit(A, 100)
    export(rig)
    rig.sell(B, 8, 50, area=DE)
    assert rig.buy(C, 8, 50).fills
    rig.buy(A, 10, 40)


def test_one_refusal_names_the_excess_and_the_breach_and_the_audit_trail_keeps_both(rig):
    net_and_spend(rig)
    seq = rig.seq

    answer = rig.send(OPERATOR, "cancel_trade", id=1)
    assert (codes(answer), rig.seq, flows(rig)) == ((409, [3016, 3019]), seq, {"NL>DE": "2.0"})
    assert "pass its limit by 3.0 MW" in answer["errors"][0]["message"]

    assert rig.send(OPERATOR, "cancel_trade", id=1, confirm=True).status == 200
    excess, breach = AuditEntry.objects.get(action="trade.cancelled").new["confirmed"]
    assert (excess.endswith("by 3.0 MW."), "TM001 at -300.00 EUR" in breach) == (True, True)
    assert (flows(rig), 64 in told_since(rig, seq, OPERATOR), 64 in rig.told(A)) == ({"DE>NL": "8.0"}, True, False)


def test_the_page_asks_about_everything_at_once_and_again_if_more_has_come(rig):
    net_and_spend(rig)
    operator, url = rig.browser(OPERATOR), "/trades/1/cancel/"

    asked = press(operator, url)
    for said in ("from NL to DE. It traded", "pass its limit by 3.0 MW", "TM001 at -300.00 EUR, a breach"):
        assert said in text_of(asked)
    close_border(rig)
    again = press(operator, url, asked, breach="on")
    assert ("which closed for this delivery" in text_of(again), flows(rig)) == (True, {"NL>DE": "2.0"})

    assert "Trade 1 is cancelled" in text_of(press(operator, url, again, breach="on"))
    assert flows(rig) == {"DE>NL": "8.0"}
