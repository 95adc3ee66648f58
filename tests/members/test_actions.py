import json

import pytest
from django.core import serializers

from base.errors import Refusal
from base.wire import encode
from journal.models import AuditEntry, Event
from logins.actions import add_token, revoke_tokens
from members import actions
from members.models import ApiToken, State, User
from members.roles import Role
from tests.support.rig import OPERATOR, START, A, B
from trading.gateway import Ticket

NEW_USER = {
    "code": "NEW",
    "email": "new@example.com",
    "name": "New",
    "role": Role.TRADER,
    "member": "TM001",
    "groups": ["TM001-BG"],
}


def test_no_table_holds_a_token_or_a_password(rig):
    rows = [row for model in (ApiToken, User, AuditEntry, Event) for row in model.objects.all()]
    stored = serializers.serialize("json", rows)

    assert [login for login in rig.logins.values() if login["token"] in stored or login["password"] in stored] == []
    assert "md5$" not in json.dumps(list(AuditEntry.objects.values("old", "new")))


def test_a_revoked_token_stops_working_in_every_process(rig):
    other = rig.twin()

    assert other.act(revoke_tokens, actor=other.caller(A), user=A, name="demo", real_time=START) == 1

    assert rig.request(A, "GET", "cash/").status == 401


def test_a_trader_manages_no_one_elses_tokens(rig):
    with pytest.raises(Refusal, match="role does not allow"):
        rig.act(add_token, actor=rig.caller(A), user=B, name="mine", token="t", real_time=START)


def test_an_invalid_user_names_its_field(rig):
    for fields, field in [
        ({"code": A}, "code"),
        ({"code": "(system)"}, "code"),
        ({"email": "TRADER01@example.com"}, "email"),
        ({"email": "nobody"}, "email"),
        ({"name": "two\nlines"}, "name"),
        ({"name": "nul\0"}, "name"),
        ({"member": None}, "member"),
        ({"groups": []}, "groups"),
        ({"groups": ["TM002-BG"]}, "groups"),
        ({"role": Role.OPERATOR}, "member"),
    ]:
        with pytest.raises(Refusal) as raised:
            rig.act(actions.create_user, **NEW_USER | fields)
        assert raised.value.field == field, fields


def test_suspending_a_user_hibernates_its_orders_and_refuses_what_it_has_queued(rig):
    rig.buy(A, 1, 50)
    rig.buy(rig.add_user("COLLEAGUE", Role.TRADER, "TM001"), 1, 50)
    queued = Ticket(rig.caller(A), lambda: None)
    rig.exchange.gateway.submit(queued, "enter", encode(rig.order()))

    rig.act(actions.set_user_state, code=A, state=State.SUSPENDED)
    rig.exchange.sequencer.drain()

    assert queued.status == rig.request(A, "GET", "orders/").status == 403
    assert [order["state"] for order in rig.results(OPERATOR, "orders/")] == ["HIBE", "ACTI"]


def test_a_suspended_member_cannot_trade_and_its_orders_stay_hibernated_afterwards(rig):
    rig.buy(A, 1, 50)

    rig.act(actions.set_member_state, code="TM001", state=State.SUSPENDED)
    assert rig.buy(A, 1, 50).refusal == (403, 2027)
    rig.act(actions.set_member_state, code="TM001", state=State.ACTIVE)

    assert (rig.results(A, "orders/")[0]["state"], rig.buy(A, 1, 50).status) == ("HIBE", 201)
