"""The work that one command can cause is bounded, where it is set up if that is possible."""

import pytest

from tests.support.rig import A, B, C
from tests.trading.support import iceberg, stop
from trading.engine import matching
from trading.orders import order_types


@pytest.fixture
def trades_made(monkeypatch):
    """Every trade that matching makes, also those that are undone."""
    made, trade = [], matching._make_trade
    monkeypatch.setattr(matching, "_make_trade", lambda turn, **sides: made.append(sides) or trade(turn, **sides))
    return made


def test_a_members_icebergs_on_one_side_of_a_book_share_their_slices(rig):
    first = rig.sell(A, 30, 60, **iceberg("0.1"))
    rig.sell(A, 20, 61, state="HIBE", **iceberg("0.1"))

    assert rig.sell(A, 1, 62, **iceberg("1")).refusal == (422, 90014)
    assert rig.send(A, "modify", id=first["id"], quantity="30.1").refusal == (422, 90014)
    elsewhere = [{"side": "BUY"}, {"area": "DE-AMP"}, {"contract": rig.hour - 1}]
    for fields in elsewhere:
        assert rig.send(A, "enter", **rig.order("SELL", 50, 10) | iceberg("0.1") | fields).status == 201
    assert rig.sell(B, 50, 70, **iceberg("0.1")).status == 201

    rig.buy(C, "0.1", 60)
    rig.restart()
    assert [rig.sell(A, 1, 62, **iceberg("1")).status for _ in range(2)] == [201, 422]


def test_orders_from_before_a_lower_bound_stay_valid(rig, monkeypatch):
    orders = [rig.sell(A, 10, 60, **iceberg("1")) for _ in range(2)]
    monkeypatch.setattr(order_types, "MAX_SLICES", 5)

    assert rig.send(A, "modify", id=orders[0]["id"], price="59", quantity="9").status == 200
    assert [rig.send(A, "all", action=action)["count"] for action in ("hibernate", "activate")] == [2, 2]
    assert len(rig.buy(B, 19, 60).fills) == 19


def test_a_members_stops_on_one_side_of_a_book_are_bounded(rig, monkeypatch):
    monkeypatch.setattr(order_types, "MAX_STOPS", 2)
    assert [rig.buy(A, 1, 40, **stop("50")).status for _ in range(2)] == [201, 201]

    assert rig.buy(A, 1, 40, **stop("51")).refusal == (422, 90027)

    rig.sell(B, 1, 50)
    rig.buy(C, 1, 50)
    assert rig.buy(A, 1, 40, **stop("51")).status == 201


def test_one_members_stops_cannot_use_up_the_chain_for_anothers(rig, monkeypatch):
    monkeypatch.setattr(matching, "MAX_CHAIN_WORK_PER_MEMBER", 3)
    rig.sell(B, 10, 50)
    stops = [rig.buy(user, 1, 50, **stop("50")) for user in (A, A, C)]

    rig.buy("TRADER04", 1, 50)

    assert [rig.stored(order)["state"] for order in stops] == ["IACT", "HIBE", "IACT"]


def test_an_order_makes_only_so_many_trades_with_its_own_member(rig, monkeypatch):
    monkeypatch.setattr(matching, "MAX_SELF_TRADES", 2)
    rig.sell(A, 10, 50, **iceberg("1"))

    assert rig.buy(A, 3, 50).refusal == (422, 90025)
    assert [len(rig.buy(user, quantity, 50).fills) for user, quantity in ((A, 2), (B, 8))] == [2, 8]


@pytest.mark.parametrize(
    ("fault", "code"), [({"price": "50.001"}, 1125), ({"area": "GB"}, None), ({"action": "delete", "id": 99}, None)]
)
@pytest.mark.parametrize("execution", ["VALID", "LNKD"])
def test_a_basket_with_a_fault_that_no_trade_can_mend_matches_nothing(rig, trades_made, execution, fault, code):
    rig.sell(B, 10, 50, **iceberg("1"))
    good = rig.order(quantity=10, restriction="FOK")

    answer = rig.send(A, "basket", execution=execution, items=[good, fault if "id" in fault else good | fault])

    assert (answer.status, answer.error["index"], trades_made) == (422, 1, [])
    assert code in (None, answer.error["code"])


def test_a_basket_may_still_spend_what_its_own_trades_earn(rig):
    rig.set_limit(A, "10")
    rig.buy(B, 1, 100)

    answer = rig.send(A, "basket", execution="VALID", items=[rig.order("SELL", 1, 100), rig.order("BUY", 1, 90)])

    assert [result["state"] for result in answer["results"]] == ["IACT", "ACTI"]


def test_a_baskets_work_is_bounded(rig, trades_made):
    """Three orders may cause 2,509: 3 for themselves, and 835 trades. The second is refused before it trades."""
    for user in (B, C):
        rig.sell(user, 50, 50, **iceberg("0.1"))

    def send(second):
        items = [rig.order(quantity=50), rig.order(quantity=second), rig.order(price=1)]
        return rig.send(A, "basket", execution="VALID", items=items)

    assert (send("33.6").refusal, len(trades_made)) == ((422, 90018), 500)
    assert [len(result["trades"]) for result in send("33.5")["results"]] == [500, 335, 0]


@pytest.mark.parametrize(("execution", "place"), [("NONE", 0), ("VALID", 1)])
def test_an_order_that_no_later_one_can_undo_is_not_refused_for_what_it_meets(rig, monkeypatch, execution, place):
    monkeypatch.setattr(matching, "MAX_BATCH_WORK", 20)
    rig.sell(B, 20, 50, **iceberg("1"))
    items = [rig.order(price=1)]
    items.insert(place, rig.order(quantity=20))

    assert len(rig.send(A, "basket", execution=execution, items=items)["results"][place]["trades"]) == 20


@pytest.mark.parametrize(("owner", "status", "state"), [(A, 422, "ACTI"), (C, 200, "IACT")])
def test_the_stops_that_a_basket_triggers_count_toward_its_bound_only_if_they_are_its_members(
    rig, monkeypatch, owner, status, state
):
    monkeypatch.setattr(matching, "MAX_BATCH_WORK", 20)
    rig.sell(B, 12, 50, **iceberg("1"))
    waiting = rig.buy(owner, 10, 50, **stop("50"))

    answer = rig.send(A, "basket", execution="VALID", items=[rig.order()] * 2)

    assert (answer.status, rig.stored(waiting)["state"]) == (status, state)


def test_a_mass_activation_checks_every_order_before_one_matches(rig, trades_made):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50, state="HIBE")
    rig.buy(A, 1, 50, state="HIBE", area="DE-AMP", **stop("40"))
    rig.sell(B, 1, 45, area="DE-AMP")
    rig.buy(C, 1, 45, area="DE-AMP")
    trades_made.clear()

    answer = rig.send(A, "all", action="activate")

    assert (answer.status, answer.error["field"], trades_made) == (422, "stop_price", [])
