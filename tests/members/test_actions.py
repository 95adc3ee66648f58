import json

import pytest
from django.core import serializers

from base.errors import Refusal
from journal.models import AuditEntry, Event
from members.logins.tokens import add_token, revoke_tokens
from members.models import ApiToken, User
from tests.support.rig import START, A, B


def test_no_table_holds_a_token_or_a_password(rig):
    rows = [row for model in (ApiToken, User, AuditEntry, Event) for row in model.objects.all()]
    stored = serializers.serialize("json", rows)

    assert [login for login in rig.logins.values() if login["token"] in stored or login["password"] in stored] == []
    assert "md5$" not in json.dumps(list(AuditEntry.objects.values("old", "new")))


def test_a_revoked_token_stops_working_in_every_process(rig):
    other = rig.twin()

    other.act(revoke_tokens, user=A, real_time=START)

    assert rig.request(A, "GET", "cash/").status == 401


def test_a_trader_manages_no_one_elses_tokens(rig):
    with pytest.raises(Refusal, match="role does not allow"):
        rig.act(add_token, actor=rig.caller(A), user=B, name="mine", token="t", real_time=START)
