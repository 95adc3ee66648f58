"""A broker trades for the groups that it serves. The order and the cash are the client's, and the load its own."""

import pytest

from base.wire import encode
from members.connections.actions import hibernate
from reference.kinds import GROUPS, MEMBERS, USERS
from tests.support.rig import HOUR, OPERATOR, START, A, B
from tests.trading.brokers.setup import (
    BROKER,
    DESK,
    FELLOW,
    FIRM,
    HIDDEN,
    INSIDER,
    OTHER_SERVED,
    SERVED,
    end_assignment,
    open_broker,
)
from tests.trading.quotes.support import quote
from tests.trading.support import iceberg, stop
from trading.gateway.gateway import PendingCommand
from trading.orders import order_types


def bid(rig, price=40, group=SERVED, user=BROKER, **more):
    return rig.buy(user, 1, price, balancing_group=group, **more)


def queued(rig, user, op, **fields):
    pending = PendingCommand(rig.caller(user), lambda: None)
    rig.exchange.gateway.submit(pending, op, encode(fields))
    return pending


def test_naming_a_clients_group_makes_the_order_the_cash_and_the_position_the_clients(rig):
    free = rig.cash(A)["current"]
    rig.sell(B, 1, 50)
    order = bid(rig, 50)

    assert (order.status, order["member"], order["user"], order.fills) == (201, "TM001", BROKER, [("1.0", "50.00")])
    assert float(free) - float(rig.cash(A)["current"]) == 50
    assert {row["balancing_group"] for row in rig.results(A, "positions/")} == {SERVED}
    assert rig.results(A, f"orders/{order['id']}/history/")[0]["actor"] == BROKER
    assert any(BROKER in message["text"] for message in rig.results(A, "messages/"))
    assert rig.send(BROKER, "recall", id=1)["buy_member"] == "TM001"
    assert [(row["member"], row["user"]) for row in rig.results(OPERATOR, "recalls/")] == [("TM001", BROKER)]


def test_the_load_is_the_brokers(rig):
    rule = {"window": 10, "l1": 2, "l2": 2, "tolerance": 0, "cooldown": 10}
    rig.set_rules(A, rule)
    assert [bid(rig).status for _ in range(4)] == [201] * 4
    assert rig.buy(A, 1, 40).status == 201
    rig.set_rules(BROKER, rule)
    assert [bid(rig).status for _ in range(4)][-1] == 429


def test_a_broker_reaches_only_its_clients_groups_and_traders(rig):
    open_broker(rig, "RIVAL", ["RIVAL1"])
    theirs, rivals = rig.buy(INSIDER, 1, 40), bid(rig, user="RIVAL1")

    assert bid(rig, group=HIDDEN).refusal == bid(rig, group="NONE").refusal == bid(rig, group="TM002-BG").refusal
    assert {bid(rig, on_behalf_of=user).refusal for user in (B, INSIDER, OPERATOR, "NOBODY")} == {(403, 110)}
    assert bid(rig, on_behalf_of="RIVAL1").refusal == (403, 10036)
    assert rig.send(BROKER, "modify", id=rivals["id"], price="41").refusal == (403, 10036)
    assert rig.buy(BROKER, 1, 40).refusal == (403, 10037)
    rig.change(USERS, A, balancing_groups=[SERVED, HIDDEN])
    for sent in ({}, {"on_behalf_of": A}):
        assert rig.send(BROKER, "delete", id=theirs["id"], **sent).status == 404
        assert bid(rig, group=HIDDEN, **sent).status == 403
        assert rig.send(BROKER, "all", action="delete", balancing_group=HIDDEN, **sent).status == 403
    assert [(o["user"], o["actor"]) for o in (bid(rig, on_behalf_of=A), bid(rig, on_behalf_of=FELLOW))] == [
        (A, BROKER),
        (FELLOW, BROKER),
    ]
    rig.change(USERS, BROKER, own_trading=True)
    assert rig.buy(BROKER, 1, 40, state="HIBE")["member"] == FIRM
    rig.switch(MEMBERS, "TM001", "suspend")
    assert bid(rig).refusal == (403, 2027)
    assert bid(rig, group=OTHER_SERVED).status == 201


def test_a_broker_changes_a_clients_own_order_and_the_client_withdraws_the_brokers(rig):
    own, brokers = rig.buy(A, 1, 40), bid(rig)
    changed = rig.send(BROKER, "modify", id=own["id"], price="41")

    assert (changed["price"], changed["user"], changed["actor"]) == ("41.00", A, BROKER)
    assert [rig.send(BROKER, op, id=own["id"])["state"] for op in ("hibernate", "activate")] == ["HIBE", "ACTI"]
    assert rig.send(A, "delete", id=brokers["id"])["actor"] == A


def test_baskets_and_mass_actions_span_clients_and_spare_their_other_groups(rig):
    rig.change(USERS, A, balancing_groups=[SERVED, HIDDEN])
    rig.buy(A, 1, 40), rig.buy(A, 1, 40, balancing_group=HIDDEN)
    items = [rig.order(price="40", balancing_group=group) for group in (SERVED, OTHER_SERVED)]
    basket = rig.send(BROKER, "basket", execution="VALID", items=items)

    assert [order["member"] for order in basket["results"]] == ["TM001", "TM003"]
    assert rig.send(BROKER, "all", action="hibernate")["count"] == 2
    assert rig.states() == ["ACTI", "ACTI", "HIBE", "HIBE"]
    assert rig.send(BROKER, "all", action="activate")["count"] == 2
    assert rig.send(BROKER, "all", action="hibernate", on_behalf_of=A)["count"] == 1
    assert rig.send(BROKER, "all", action="delete", balancing_group=SERVED)["count"] == 2
    assert rig.states() == ["IACT", "ACTI", "IACT", "ACTI"]
    assert rig.send(OPERATOR, "all", action="delete", user=BROKER)["count"] == 1


def test_a_broker_offers_and_answers_for_its_clients(rig):
    def offer(group):
        return rig.sell(B, 1, 50, type="OTC", counterparty=group)["id"]

    assert rig.send(BROKER, "accept_offer", id=offer(HIDDEN)).status == 404
    assert rig.send(BROKER, "reject_offer", id=offer(SERVED))["state"] == "IACT"
    accepted = [rig.send(BROKER, "accept_offer", id=id_, client_order_id="k") for id_ in [offer(SERVED)] * 2]
    assert [(order["member"], order["id"]) for order in accepted] == [("TM001", 4)] * 2
    assert rig.send(B, "accept_offer", id=bid(rig, type="OTC", counterparty="TM002-BG")["id"]).fills == [
        ("1.0", "40.00")
    ]


def test_a_brokers_keys_meet_neither_the_clients_nor_another_brokers(rig):
    open_broker(rig, "RIVAL", ["RIVAL1"])
    rig.buy(INSIDER, 1, 30, client_order_id="before")
    sent = [bid(rig, client_order_id="before"), bid(rig, client_order_id="k"), rig.buy(A, 1, 30, client_order_id="k")]
    sent += [bid(rig, client_order_id="k", user="RIVAL1"), bid(rig, client_order_id="k", group=OTHER_SERVED)]

    assert [answer.status for answer in sent] == [201] * 5
    assert (bid(rig, client_order_id="k").status, bid(rig, client_order_id="k")["id"]) == (200, sent[1]["id"])
    assert bid(rig, 41, client_order_id="k").status == 409
    basket = {"execution": "NONE", "key": "b", "items": [rig.order(price="40", balancing_group=SERVED)]}
    assert [rig.send(user, "basket", **basket)["is_repeat"] for user in (A, BROKER, BROKER)] == [False, False, True]
    assert not rig.send(BROKER, "basket", **basket | {"key": "c", "on_behalf_of": A})["is_repeat"]
    end_assignment(rig)
    assert "errors" in rig.send(BROKER, "basket", **basket)["results"][0]
    assert bid(rig, client_order_id="k").status == 403


@pytest.mark.parametrize(
    ("limit", "code"),
    [({}, 12105), ({"max_quantity": "7.7"}, 12209), ({"max_amount": "777"}, 12210), ({"max_position": "7.7"}, 12106)],
)
def test_a_refusal_keeps_the_clients_figures(rig, limit, code):
    if limit:
        rig.operate("POST", "volume-limits/", {"member": "TM001", "product": HOUR} | limit)
    else:
        rig.set_limit(A, 777)
    own, brokers = (rig.buy(user, 20, 50, balancing_group=SERVED).error for user in (A, BROKER))

    assert (own["code"], brokers["code"], "7" in own["free"]) == (code, code, True)
    assert "7" not in str(brokers)


def test_a_prevented_self_trade_does_not_name_another_groups_order(rig):
    rig.change(MEMBERS, "TM001", self_trade_prevention=True)
    rig.sell(INSIDER, 1, 50)
    error = bid(rig, 50).error

    assert (error["code"], any(map(str.isdigit, error["message"]))) == (1149, False)


@pytest.mark.parametrize(
    ("event", "states"),
    [
        (lambda rig: rig.act(lambda turn, actor: hibernate(turn, rig.caller(BROKER), [])), "AHAH"),
        (lambda rig: rig.act(lambda turn, actor: hibernate(turn, rig.caller(BROKER), [SERVED])), "AHHH"),
        (lambda rig: rig.switch(USERS, FELLOW, "suspend"), "AAHA"),
        (lambda rig: rig.switch(MEMBERS, FIRM, "suspend"), "AHHH"),
        (lambda rig: rig.switch(GROUPS, DESK, "suspend"), "AHHH"),
        (end_assignment, "AHHA"),
    ],
)
def test_what_stops_a_broker_hibernates_its_orders_and_never_the_clients_own(rig, event, states):
    rig.buy(A, 1, 40), bid(rig), bid(rig, user=FELLOW), bid(rig, group=OTHER_SERVED)
    event(rig)

    assert "".join(state[0] for state in rig.states()) == states


def test_a_queued_command_is_refused_once_the_assignment_has_ended(rig):
    pending = queued(rig, BROKER, "enter", **rig.order(balancing_group=SERVED))
    end_assignment(rig)
    rig.exchange.sequencer.drain()

    assert (pending.status, rig.states()) == (403, [])


def test_a_clients_withdrawal_is_not_overtaken_by_the_brokers_earlier_commands(rig):
    earlier = [queued(rig, BROKER, "enter", **rig.order(balancing_group=group)) for group in (SERVED, OTHER_SERVED)]
    queued(rig, A, "all", action="delete", balancing_group=SERVED)
    rig.exchange.sequencer._waiting.rotate()  # A broker that sits out a turn is passed like this.
    rig.exchange.sequencer.drain()

    assert (earlier[0].refusal.reason.code, earlier[1].status) == (92350, 201)
    assert bid(rig).status == 201


def test_a_file_enters_and_changes_clients_orders_without_showing_their_cash(rig):
    theirs = rig.buy(INSIDER, 1, 30)["id"]
    rows = [f"{rig.hour},NL,BUY,1,40,{SERVED},", f"{rig.hour},NL,BUY,1,30,,{theirs}"]
    content = "\n".join(["contract,area,side,quantity,price,balancing_group,id", *rows]).encode()
    preview = rig.request(BROKER, "POST", "order-files/?execution=NONE&preview=true", content)
    receipt = rig.request(BROKER, "POST", "order-files/?execution=NONE", content)

    assert preview["cash"] == []
    assert [row["outcome"] for row in receipt["results"]] == ["entered", "refused"]
    assert SERVED in rig.browser(BROKER).get("/api/v1/order-files/export/", headers=rig.headers(BROKER)).text
    assert rig.results(A, "order-files/") == []
    end_assignment(rig)
    assert rig.request(BROKER, "GET", f"order-files/{receipt['id']}/").status == 404


def test_a_traders_default_group_counts_only_if_the_broker_serves_it(rig):
    rig.change(USERS, A, balancing_groups=[SERVED, HIDDEN], default_group=HIDDEN)

    assert rig.buy(BROKER, 1, 40, on_behalf_of=A)["balancing_group"] == SERVED


def test_a_broker_quotes_on_its_clients_cash(rig):
    assert quote(rig, BROKER, "1@40", "1@60", balancing_group=SERVED).status == 200
    assert [row["bid"]["member"] for row in rig.results(BROKER, "quotes/")] == ["TM001"]
    assert quote(rig, BROKER, "1@40", balancing_group=HIDDEN).error["code"] == bid(rig, group=HIDDEN).error["code"]
    rig.set_limit(A, 777)
    error = quote(rig, BROKER, "20@50", balancing_group=SERVED).error
    assert (error["code"], "7" in str(error)) == (12105, False)
    assert rig.send(BROKER, "withdraw_quotes")["count"] == 2


def test_a_brokers_throttling_action_hibernates_its_orders_for_all_clients(rig):
    rig.request(BROKER, "PUT", "throttling/actions/", {"member_action": "HIBE_MBR_ORDERS"})
    rig.buy(A, 1, 40), bid(rig, user=FELLOW), bid(rig, group=OTHER_SERVED)
    rig.set_rules(BROKER, {"window": 10, "l1": 2, "l2": 2, "tolerance": 0, "cooldown": 10})
    assert [bid(rig).status for _ in range(4)][-1] == 429
    rig.exchange.sequencer.drain()

    assert (rig.states()[0], set(rig.states()[1:])) == ("ACTI", {"HIBE"})


def test_the_clients_remit_file_names_the_broker(rig):
    rig.sell(B, 1, 50), bid(rig, 50)
    path = f"/api/v1/remit/{START:%Y-%m-%d}/file/"
    content = rig.browser(None).get(path, headers=rig.headers(A)).getvalue().decode()

    assert content.count(f">{BROKER}<") >= 2


@pytest.mark.parametrize(("bound", "code"), [("MAX_SLICES", 90014), ("MAX_STOPS", 90027)])
def test_a_refusal_does_not_count_the_clients_slices_or_stops(rig, monkeypatch, bound, code):
    monkeypatch.setattr(order_types, bound, 2 if bound == "MAX_SLICES" else 1)
    terms = iceberg("5") if bound == "MAX_SLICES" else stop("90")
    assert rig.buy(INSIDER, 10, 40, **terms).status == 201
    own, brokers = (rig.buy(user, 10, 40, balancing_group=SERVED, **terms).error for user in (A, BROKER))

    assert (own["code"], any(map(str.isdigit, own["message"]))) == (code, True)
    assert (brokers["code"], any(map(str.isdigit, brokers["message"]))) == (code, False)


def test_a_brokers_requests_for_a_quote_are_its_own_whomever_it_acts_for(rig):
    """A refusal's time would pick out the trader's anonymous request for another group."""
    rig.change(USERS, A, balancing_groups=[SERVED, HIDDEN])
    served, hidden = (rig.buy(A, 1, 40, balancing_group=group)["id"] for group in (SERVED, HIDDEN))
    assert rig.send(A, "request_quote", id=hidden).status == 200

    assert rig.send(BROKER, "request_quote", id=served, on_behalf_of=A).status == 200
    assert rig.send(BROKER, "request_quote", id=served).refusal == (422, 12103)


def test_an_overtaken_retry_finds_the_order_that_was_entered(rig):
    """Told that it was not run, the broker would enter the order a second time."""
    first, other = bid(rig, client_order_id="k"), rig.buy(A, 1, 30)
    sent = rig.order(price="40", quantity="1", balancing_group=SERVED, client_order_id="k")
    retry = queued(rig, BROKER, "enter", **sent)
    queued(rig, A, "delete", id=other["id"])
    rig.exchange.sequencer._waiting.rotate()
    rig.exchange.sequencer.drain()

    assert (retry.status, rig.states()) == (200, ["ACTI", "IACT"])
    assert retry.body.id == first["id"]


def test_a_clients_withdrawal_that_is_undone_overtakes_nothing(rig):
    items = [{"action": "delete", "id": order} for order in (rig.buy(A, 1, 30)["id"], 99)]
    earlier = queued(rig, BROKER, "enter", **rig.order(balancing_group=SERVED))
    basket = queued(rig, A, "basket", execution="VALID", items=items)
    rig.exchange.sequencer._waiting.rotate()
    rig.exchange.sequencer.drain()

    assert (basket.status, earlier.status, rig.states()) == (422, 201, ["ACTI", "ACTI"])


def test_a_repeated_file_gives_no_receipt_once_the_assignment_has_ended(rig):
    content = f"contract,area,side,quantity,price,balancing_group\n{rig.hour},NL,BUY,1,40,{SERVED}".encode()

    def send():
        headers = rig.headers(BROKER) | {"Idempotency-Key": "k"}
        return rig.browser(None).post("/api/v1/order-files/?execution=NONE", content, "text/csv", headers=headers)

    assert [send().status_code for _ in range(2)] == [201, 200]
    end_assignment(rig)
    assert (send().status_code, rig.states()) == (404, ["HIBE"])
