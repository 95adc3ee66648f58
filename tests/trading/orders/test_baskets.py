"""Baskets and mass actions."""

import pytest

from base.wire import encode
from members.roles import Role
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.support import iceberg, set_product, stop, told_since


def basket(rig, execution, *items, user=A, **more):
    return rig.send(user, "basket", execution=execution, items=items, **more)


def faults(answer):
    return answer.status, [(error.get("index"), error["code"]) for error in answer["errors"]]


def load(rig, user=A):
    return rig.get(user, "throttling/")["short"]["load"]


def test_under_none_each_item_stands_alone_in_the_order_given(rig):
    rig.sell(B, 1, 50)
    items = [
        rig.order(quantity=3),
        rig.order(price="0.001"),
        {"action": "modify", "id": 2, "price": "49"},
        {"action": "hibernate", "id": 2},
        {"action": "activate", "id": 2},
        {"action": "delete", "id": 1},
    ]

    answer = basket(rig, "NONE", *items, correlation_id="c")

    entered, off_tick, *_, foreign = answer["results"]
    assert (answer.status, answer["correlation_id"], load(rig)) == (200, "c", 6)
    assert (len(entered["trades"]), entered["price"], entered["state"]) == (1, "49.00", "ACTI")
    assert [(r["errors"][0]["index"], r["errors"][0]["code"]) for r in (off_tick, foreign)] == [(1, 1125), (5, 2014)]


def test_a_refused_valid_basket_names_every_fault_and_leaves_no_trace(rig):
    rig.set_limit(A, 1_000)
    rig.sell(B, 5, 50)
    rig.buy(C, 1, 60, **stop("50"))
    before = rig.seq, rig.book(), rig.cash(A), rig.cash(B)
    items = [rig.order(quantity=10, client_order_id="k"), rig.order(quantity="10.1"), {"action": "delete", "id": 1}]

    assert faults(basket(rig, "VALID", *items, key="b")) == (422, [(1, 12105), (2, 2014)])

    assert (rig.seq, rig.book(), rig.cash(A), rig.cash(B), rig.results(A, "statistics/")) == (*before, [])
    assert basket(rig, "VALID", items[0], key="b")["results"][0]["id"] == 3
    assert rig.stored({"id": 2})["type"] == "LIMIT"


def test_linked_orders_all_fill_or_none_does(rig):
    rig.sell(B, 5, 50)
    rig.buy(B, 5, 60, area="DE-AMP")
    legs = [rig.order("BUY", 5, 50, restriction="FOK"), rig.order("SELL", 5, 60, area="DE-TTG", restriction="FOK")]
    seq = rig.seq

    assert faults(basket(rig, "LNKD", legs[0], legs[1] | {"quantity": 6})) == (422, [(1, 90013)])
    assert faults(basket(rig, "LNKD", legs[0], rig.order(), {"action": "delete", "id": 1})) == (
        422,
        [(1, 1016), (2, 1016)],
    )
    assert rig.seq == seq
    assert [order["filled"] for order in basket(rig, "LNKD", *legs)["results"]] == ["5.0", "5.0"]
    set_product(rig, allows_linked=False)
    assert faults(basket(rig, "LNKD", legs[0])) == (422, [(0, 1015)])


@pytest.mark.parametrize("execution", ["VALID", "LNKD"])
@pytest.mark.parametrize("last", [{"quantity": 999, "price": 9_000}, {"area": "DE-AMP"}])
def test_a_refused_basket_reads_the_same_whatever_is_hidden(rig, execution, last):
    """The last item fails for cash, or on the member's own order."""
    rig.change(kinds.MEMBERS, "TM001", self_trade_prevention=True)
    rig.sell(A, 1, 50, area="DE-AMP")
    probes = [rig.order(quantity=quantity, restriction="FOK") for quantity in (2, 4, 8)]
    answers = []
    for hidden in (0, 5, 20):
        order = rig.sell(B, 1 + hidden, 50, **iceberg("1"))
        answers.append(basket(rig, execution, *probes, rig.order(restriction="FOK") | last))
        rig.send(B, "delete", id=order["id"])

    assert answers[0].status == 422
    assert answers[0] == answers[1] == answers[2]


def test_what_only_matching_brings_out_is_named_unless_a_trade_came_before_it(rig):
    rig.change(kinds.MEMBERS, "TM001", self_trade_prevention=True)
    rig.sell(A, 1, 50, area="DE-AMP")
    rig.sell(B, 1, 50)
    own, fok = rig.order(area="DE-AMP"), rig.order(restriction="FOK")

    assert faults(basket(rig, "VALID", rig.order(price=40), own)) == (
        422,
        [(1, rig.send(A, "enter", **own).error["code"])],
    )
    assert faults(basket(rig, "VALID", rig.order(), own)) == (422, [(None, 90019)])
    assert faults(basket(rig, "LNKD", fok, fok)) == (422, [(None, 90013)])


def test_a_linked_basket_cannot_have_one_order_as_two_legs(rig):
    rig.sell(B, 2, 50)
    leg = rig.order(restriction="FOK", client_order_id="k")

    assert faults(basket(rig, "LNKD", leg, leg)) == (422, [(1, 102)])


def test_a_refused_mass_activation_names_the_order_and_tells_nothing_of_its_undone_trades(rig):
    for _ in range(2):
        rig.buy(A, 10, 50, state="HIBE")
    rig.set_limit(A, 600)

    refused = rig.send(A, "all", action="activate")
    assert (refused.refusal, refused.error["message"][:8]) == ((422, 12105), "Order 2 ")

    rig.sell(B, 5, 49, **iceberg("1"))
    assert rig.send(A, "all", action="activate").error == refused.error

    rig.set_limit(A, 10_000)
    rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True})
    rig.sell(B, 5, 49)
    rig.sell(A, 1, 50)
    assert rig.send(A, "all", action="activate").refusal == (422, 90019)
    assert rig.states() == ["HIBE", "HIBE", "ACTI", "ACTI", "ACTI"]


def test_a_key_stands_in_for_a_missing_client_order_id(live, rig):
    headers = rig.headers(A) | {"Idempotency-Key": "k"}

    first, again = (live.http.post("/api/v1/orders/", json=rig.order(), headers=headers) for _ in range(2))

    assert (first.status_code, again.status_code, again.json()["client_order_id"]) == (201, 200, "k")
    assert live.socket(A).ask("enter", key="k", data=rig.order())["status"] == 200
    assert rig.states() == ["ACTI"]


def test_a_basket_that_is_refused_whole_counts_as_the_rule_says(rig):
    rig.set_rules(A, {"window": 10, "l1": 1_000, "l2": 1_000, "tolerance": 0, "cooldown": 1})
    good = rig.order()
    for sent, expected, counted in [
        ({"items": [good]}, (400, [(None, 1143)]), 0),
        ({"execution": "ALL", "items": [good]}, (400, [(None, 1143)]), 0),
        ({"execution": "NONE", "items": [good, good | {"price": []}]}, (400, [(1, 102)]), 0),
        ({"execution": "NONE", "items": [good, 7]}, (400, [(1, 102)]), 0),
        ({"execution": "NONE", "items": [good, {"action": "modify", "id": 1}]}, (400, [(1, 102)]), 0),
        ({"execution": "NONE", "items": [good, good, good | {"type": "STOP"}]}, (422, [(2, 1064)]), 1),
        ({"execution": "NONE", "items": [good, {"action": "delete"}]}, (400, [(1, 2031)]), 1),
        ({"execution": "NONE", "items": []}, (422, [(None, 1137)]), 1),
        ({"execution": "NONE", "items": [good] * 101}, (422, [(None, 12104)]), 101),
        ({"execution": "NONE", "items": [{"action": "activate", "id": 1}] * 101}, (422, [(None, 12100)]), 101),
        ({"execution": "NONE", "items": [{"action": "delete", "id": 1}] * 101}, (422, [(None, 12101)]), 101),
        ({"execution": "NONE", "items": [{"action": "hibernate", "id": 1}] * 101}, (422, [(None, 12102)]), 101),
    ]:
        before = load(rig)
        assert (faults(rig.send(A, "basket", **sent)), load(rig) - before) == (expected, counted), sent
    assert rig.states() == []
    assert len(basket(rig, "VALID", *[good | {"text": "\N{EURO SIGN}" * 250}] * 100)["results"]) == 100


def test_the_basket_that_crosses_a_threshold_passes_whole(rig):
    rig.set_rules(A, {"window": 10, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1})
    for _ in range(3):
        rig.buy(A, 1, 50)

    assert basket(rig, "VALID", *[rig.order()] * 3).status == 200

    refused = rig.buy(A, 1, 50)
    assert (refused.status, len(rig.states())) == (429, 6)
    assert "load is 7 " in refused.error["message"]


def test_baskets_are_no_way_round_the_ceiling_of_exempt_traffic(rig):
    def by_hand(count):
        body = encode({"execution": "NONE", "items": [rig.order()] * count})
        return rig.exchange.gateway.call(rig.caller(A), "basket", body, by_hand=True).status

    assert [by_hand(19), by_hand(5), by_hand(1)] == [200, 200, 429]


def test_a_key_makes_a_basket_safe_to_repeat(live, rig):
    sent = {"execution": "NONE", "items": [rig.order(), rig.order(price="0.001")]}

    def post(body, key="k"):
        return live.http.post("/api/v1/baskets/", json=body, headers=rig.headers(A) | {"Idempotency-Key": key})

    first = post(sent).json()
    rig.operate("POST", "halts/", {"scope": "market"})
    again = post(sent | {"items": [rig.order(quantity="1.0"), sent["items"][1]]}).json()
    on_socket = live.socket(A).ask("basket", key="k", data=sent)["data"]

    assert (first["is_repeat"], again["is_repeat"], on_socket) == (False, True, again)
    assert (again["results"][0]["state"], again["results"][1]) == ("HIBE", first["results"][1])
    assert post(sent | {"execution": "VALID"}).json()["errors"][0]["code"] == 90015
    assert [post(sent, "k" * 65).status_code, post(sent | {"key": "other"}).status_code] == [400, 400]
    assert rig.states() == ["HIBE"]


def test_a_baskets_key_is_kept_for_seven_days_after_its_last_order_ends(rig):
    assert basket(rig, "NONE", rig.order(), key="k")["is_repeat"] is False
    assert basket(rig, "NONE", rig.order(), key="k", user=B)["is_repeat"] is False
    rig.pass_time(days=1)
    rig.send(A, "delete", id=1)

    rig.pass_time(days=7)
    assert basket(rig, "NONE", rig.order(), key="k")["is_repeat"] is True
    rig.pass_time(seconds=1)
    assert basket(rig, "NONE", rig.order(), key="k")["is_repeat"] is False


@pytest.fixture
def desk(rig):
    """Two traders of one member, in a shared group and in one of the second's own. Each has an order in each."""
    rig.create(kinds.GROUPS, code="SECOND", name="Second", member="TM001", products=[HOUR], areas=["NL"])
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001", ["TM001-BG", "SECOND"])
    for user, group in ((A, "TM001-BG"), (colleague, "TM001-BG"), (colleague, "SECOND")):
        rig.buy(user, 1, 50, balancing_group=group)
    rig.buy(B, 1, 50)
    return colleague


def test_a_trader_acts_on_its_own_orders_or_on_a_whole_group_of_its_own(rig, desk):
    seq = rig.seq
    assert rig.send(A, "all", action="hibernate", balancing_group="TM001-BG")["count"] == 2
    assert (rig.states(), rig.stored({"id": 2})["actor"]) == (["HIBE", "HIBE", "ACTI", "ACTI"], A)
    assert told_since(rig, seq, desk) == [23, 9]

    assert rig.send(A, "all", action="activate", balancing_group="TM001-BG")["count"] == 1
    assert rig.send(desk, "all", action="delete", user=desk)["count"] == 2
    assert rig.states() == ["ACTI", "IACT", "IACT", "ACTI"]


def test_an_operator_acts_on_a_user_a_group_or_a_member(rig, desk):
    seq = rig.seq
    assert rig.send(OPERATOR, "all", action="hibernate", balancing_group="SECOND")["count"] == 1
    assert [told_since(rig, seq, user) for user in (A, desk, OPERATOR)] == [[9030], [9030, 9], [9030, 10]]
    assert rig.send(OPERATOR, "all", action="hibernate", user=A, area="NL")["count"] == 1
    assert rig.send(OPERATOR, "all", action="activate", on_behalf_of=desk)["results"][0]["last_action"] == "AADD"
    assert rig.send(OPERATOR, "all", action="delete", member="TM001")["count"] == 3
    assert rig.states() == ["IACT", "IACT", "IACT", "ACTI"]


def test_a_mass_action_with_the_wrong_scope_has_its_code(rig, desk):
    seq = rig.seq
    for user, fields, expected in [
        (A, {"user": A, "balancing_group": "TM001-BG"}, (422, 2041)),
        (A, {"member": "TM001"}, (403, 10027)),
        (A, {"user": desk}, (403, 12535)),
        (A, {"balancing_group": "SECOND"}, (403, 10022)),
        (A, {"balancing_group": "TM001-BG", "area": "NL"}, (422, 2075)),
        (A, {"action": "activate", "area": "NL"}, (422, 1148)),
        (OPERATOR, {}, (403, 2074)),
        (OPERATOR, {"on_behalf_of": A, "user": B}, (422, 1096)),
        (OPERATOR, {"user": "VENDOR01"}, (404, 2006)),
        (OPERATOR, {"balancing_group": "NONE"}, (404, 2025)),
        (OPERATOR, {"member": "NONE"}, (404, 2024)),
        (OPERATOR, {"action": "activate", "user": A}, (422, 10024)),
        (OPERATOR, {"action": "activate", "balancing_group": "SECOND"}, (422, 10025)),
        (OPERATOR, {"action": "activate", "member": "TM001"}, (422, 10026)),
    ]:
        assert rig.send(user, "all", **{"action": "delete"} | fields).refusal == expected, fields
    assert rig.seq == seq
