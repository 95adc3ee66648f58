"""An order's id in M7's API, its label and its first quantity are stored with it."""

from tests.support.rig import OPERATOR, A, B
from trading import models
from trading.engine.order_store import OrderStore


def own_ids(rig):
    with rig.journal.turn() as turn:
        return dict(turn.live_state(OrderStore).live.id_of_m7_id)


def test_only_a_change_that_loses_priority_renews_the_id_in_every_process(rig):
    order, other = rig.buy(A, "5", "50"), rig.twin()
    assert own_ids(other) == {}
    assert {"m7", "label", "placed_at", "first_quantity"}.isdisjoint(order.body)
    reduced = rig.send(A, "modify", id=order["id"], quantity="4")
    assert ("m7" in reduced.body, reduced["first_quantity"]) == (False, "5.0")
    first = rig.send(A, "modify", id=order["id"], price="51")["m7"]
    assert (first["parent_id"], first["parent_revision"], first["parent_first_quantity"]) == (order["id"], 3, "5.0")
    assert own_ids(other) == {first["id"]: order["id"]}

    second = other.send(A, "modify", id=order["id"], quantity="6")["m7"]
    assert (second["parent_id"], second["parent_revision"], second["first_revision"]) == (first["id"], 2, 4)
    assert own_ids(rig) == {second["id"]: order["id"]}
    rig.restart()
    assert own_ids(rig) == {second["id"]: order["id"]}
    assert rig.stored(order)["m7"] == second

    rig.sell(B, "6", "51")
    assert list(models.Trade.objects.values_list("buy_m7_id", "sell_m7_id")) == [(second["id"], None)]
    assert own_ids(rig) == own_ids(other) == {}


def test_a_basket_that_fails_after_a_renewal_leaves_the_id_as_it_was(rig):
    order = rig.buy(A, "1", "50")
    before = rig.send(A, "modify", id=order["id"], price="51")["m7"]
    rig.sell(B, "1", "52")
    items = [{"action": "modify", "id": order["id"], "price": "52"}, {"action": "hibernate", "id": order["id"]}]
    assert rig.send(A, "basket", execution="VALID", items=items).refusal == (422, 90019)
    assert (own_ids(rig), rig.stored(order)["m7"]) == ({before["id"]: order["id"]}, before)


def test_a_label_may_repeat_and_change_and_finds_its_order(rig):
    first, second = (rig.buy(A, "1", "50", label="twin") for _ in range(2))
    assert (first.status, second.status, second["label"]) == (201, 201, "twin")
    changed = rig.send(A, "modify", id=first["id"], label="single")
    assert (changed["label"], "m7" in changed.body) == ("single", False)
    rig.buy(A, "1", "50", client_order_id="key", label="one")
    assert rig.buy(A, "1", "50", client_order_id="key", label="another").refusal == (409, 90010)

    m7_id = rig.send(A, "modify", id=first["id"], price="51")["m7"]["id"]
    link = f'/orders/{first["id"]}/"'
    for path in ("/search/?q=single", f"/search/?q={m7_id}", "/orders/?client_order_id=single"):
        assert link in rig.browser(OPERATOR).get(path).text
        assert link not in rig.browser(B).get(path).text
    assert str(m7_id) in rig.browser(A).get(f"/orders/{first['id']}/").text
