"""Trading for someone else."""

import pytest

from members.roles import Role
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from tests.trading.support import told_since


@pytest.fixture
def head(rig):
    """A trader of the first member with the right to act for the others."""
    rig.add_user("HEAD", Role.TRADER, "TM001")
    rig.change(kinds.USERS, "HEAD", on_behalf=True)
    return "HEAD"


@pytest.mark.parametrize(("actor", "mark", "load"), [(OPERATOR, "A", 0), ("HEAD", "U", 5)])
def test_each_act_is_the_traders_order_and_names_who_did_it(rig, head, actor, mark, load):
    seq = rig.seq
    answers = [rig.buy(actor, 10, 50, on_behalf_of=A)]
    assert rig.cash(A)["consumption"] == "500.00"
    for op, fields in (("modify", {"price": "49"}), ("hibernate", {}), ("activate", {}), ("delete", {})):
        answers.append(rig.send(actor, op, id=1, on_behalf_of=A, **fields))

    assert [(a["user"], a["actor"], a["last_action"]) for a in answers] == [
        (A, actor, mark + verb) for verb in ("ADD", "MOD", "HIB", "ADD", "DEL")
    ]
    assert [told_since(rig, seq, user) for user in (A, OPERATOR, B)] == [[13, 16, 23, 13, 20], [12, 15, 22, 12, 19], []]
    assert all(actor in message["text"] for message in rig.results(OPERATOR, "messages/")[:5])
    assert [(row["actor"], row["action"]) for row in rig.results(OPERATOR, f"audit/?subject={A}")[:2]] == [
        (actor, "user.orders_deleted_on_behalf"),
        (actor, "user.orders_activated_on_behalf"),
    ]
    assert rig.get(A, "throttling/")["short"]["load"] == load


def test_a_basket_on_behalf_passes_the_traders_cash_limit(rig):
    rig.set_limit(A, 50)
    results = rig.send(OPERATOR, "basket", execution="NONE", items=[rig.order()] * 2, on_behalf_of=A)["results"]

    assert (results[0]["user"], results[1]["errors"][0]["code"]) == (A, 12105)
    assert rig.send(A, "modify", id=1, price="49")["actor"] is None


def test_who_may_act_for_whom(rig, head):
    reader, viewer = (
        rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001"),
        rig.add_user("VIEWER", Role.OPERATOR_READ_ONLY),
    )
    rig.create(kinds.GROUPS, code="SECOND", name="Second", member="TM001", products=[HOUR], areas=["NL"])
    apart = rig.add_user("APART", Role.TRADER, "TM001", ["SECOND"])
    rig.buy(apart, 1, 50)
    rig.switch(kinds.MEMBERS, "TM002", "suspend")
    seq = rig.seq

    for user, fields, expected in [
        (A, {"on_behalf_of": head}, (403, 2000)),
        (head, {"on_behalf_of": B}, (403, 10028)),
        (head, {"on_behalf_of": "NOBODY"}, (403, 10028)),
        (head, {"on_behalf_of": apart}, (403, 10030)),
        (head, {"on_behalf_of": reader}, (403, 10014)),
        (OPERATOR, {}, (403, 100)),
        (OPERATOR, {"on_behalf_of": OPERATOR}, (403, 100)),
        (OPERATOR, {"balancing_group": "TM001-BG"}, (403, 1011)),
        (OPERATOR, {"on_behalf_of": "NOBODY"}, (404, 2006)),
        (OPERATOR, {"on_behalf_of": B}, (403, 2027)),
        (viewer, {"on_behalf_of": A}, (403, 100)),
        ("CLEARING", {"on_behalf_of": A}, (403, 100)),
    ]:
        assert rig.buy(user, 1, 50, **fields).refusal == expected, (user, fields)
    assert rig.send(head, "delete", id=1, on_behalf_of=apart).refusal == (403, 10030)
    assert rig.send(head, "all", action="delete", on_behalf_of=apart).refusal == (403, 10030)
    assert rig.send(reader, "modify", id=1, price="1").refusal == (403, 10015)
    assert rig.send(reader, "all", action="delete").refusal == (403, 10012)
    assert rig.send(reader, "request_quote", id=1).refusal == (403, 10018)
    assert rig.seq == seq
    rig.change(kinds.USERS, head, products=[QUARTER])
    assert rig.buy(head, 1, 50, on_behalf_of=A).refusal == (403, 10004)


def test_a_colleague_may_take_an_order_out_but_not_change_it(rig, head):
    rig.buy(A, 1, 50)

    assert rig.send(head, "modify", id=1, price="51").refusal == (403, 10039)
    assert rig.send(OPERATOR, "delete", id=1, on_behalf_of=head).refusal == (403, 10039)
    assert rig.send(head, "hibernate", id=1)["actor"] == head
    assert rig.send(head, "activate", id=1).refusal == (403, 10039)
