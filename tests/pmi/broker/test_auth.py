"""These tests ask the exchange what RabbitMQ would, and need no broker."""

import logging
from datetime import timedelta

import pytest

from base.clock import real_now
from m7site.config import addresses
from m7site.config.redaction import redact
from members.directory import new_token
from members.logins import passwords
from members.logins.counters import ACCOUNT_FAILURES, CLIENT_FAILURES
from members.logins.models import Counter, Credentials
from members.logins.tokens import add_token, revoke_token
from members.models import ApiToken, User
from members.roles import Role
from pmi.broker import passes
from pmi.broker.auth import MAX_QUESTION_BYTES
from reference.kinds.users import USERS
from tests.members.logins.support import change_password, set_policy
from tests.support.rig import A, B
from tests.trading.brokers.setup import FIRM, open_broker

KEY = "a-key-of-the-broker"
RESPONSES, BROADCASTS, REQUESTS = "m7.private.responseQueue.", "m7.broadcastQueue.", "m7.requestExchange."


class Backend:
    def __init__(self, live):
        self.http, self.passes = live.http, []

    async def let_in(self, shown):
        self.passes.append(shown)
        return True

    def allows(self, question, user, **asked):
        answer = self.http.post(f"/amqp/{KEY}/{question}", data={"username": user, "vhost": "m7"} | asked)
        return {"allow": True, "deny": False}[answer.raise_for_status().text]

    def admits(self, user, secret):
        return self.allows("user", user, password=secret)


@pytest.fixture
def backend(live, rig, settings, monkeypatch):
    settings.AMQP_URL, settings.AMQP_AUTH_KEY = "amqp://_m7site:secret@127.0.0.1/m7", KEY
    backend = Backend(live)
    monkeypatch.setattr(rig.exchange.broker, "let_in", backend.let_in)
    return backend


def test_only_the_key_opens_the_back_end_and_it_is_never_logged(backend, settings, caplog):
    post = backend.http.post
    with caplog.at_level(logging.INFO, "m7site.access"):
        wrong = [f"{KEY}x/user", f"{KEY[:-1]}/user", "/user", "%C3%A9/user", f"{KEY}/other", KEY]
        assert {post(f"/amqp/{path}").status_code for path in wrong} == {404}
        assert backend.http.get(f"/amqp/{KEY}/user").status_code == 405
        assert post(f"/amqp/{KEY}/user", content=b"x" * (MAX_QUESTION_BYTES + 1)).status_code == 413
        for body in (b"", b"\xff=%ff&&", b"username=%00&password=%00", f"username={A}&password=%00%ff".encode()):
            assert post(f"/amqp/{KEY}/user", content=body).text == "deny"
    assert "POST /amqp/[hidden]/user 200" in redact(caplog.text)
    assert KEY[:-1] not in redact(caplog.text)

    settings.AMQP_URL = settings.AMQP_AUTH_KEY = ""
    assert {post(f"/amqp/{key}/user").status_code for key in (KEY, "")} == {404}


def test_every_role_that_reads_the_market_may_connect_with_its_own_token(backend, rig):
    member = rig.caller(A).member
    open_broker(rig)
    for role in Role:
        own = member if role.startswith("trader") else FIRM if role == Role.BROKER else None
        user = rig.add_user(f"U.{role}", role, own)
        may = role != Role.GRID_OPERATOR
        assert backend.admits(user, rig.logins[user]["token"]) == may
        assert backend.allows("vhost", user) == may
        assert backend.allows("resource", user, resource="queue", name=BROADCASTS + user, permission="read") == may

    token = rig.logins[A]["token"]
    assert not any(backend.admits(user, token) for user in (B, A.lower(), "NOBODY", "_m7site"))
    ApiToken.objects.filter(user=A).update(is_held=True)
    rig.switch(USERS, B, "suspend")
    assert not backend.admits(A, token)
    assert not any(backend.admits(B, rig.logins[B][secret]) for secret in ("token", "password"))
    assert not backend.allows("vhost", B)


def test_a_user_reaches_only_its_own_exchange_and_queues(backend, rig):
    longer = rig.add_user(f"{A}.X", Role.MARKET_DATA)
    names = [f"{RESPONSES}{user}.queue1" for user in (A, B, longer)] + [f"{RESPONSES}{A}", f"{RESPONSES}{A}.é"]
    names += [prefix + user for prefix in (BROADCASTS, REQUESTS, "m7site.requests.") for user in (A, B, longer)]
    names += ["", "amq.default", "amq.rabbitmq.event", "amq.gen-1", "m7site.active", "m7site.passes"]

    allowed = {
        (kind, name, permission)
        for kind in ("queue", "exchange", "topic")
        for name in names
        for permission in ("configure", "read", "write")
        if backend.allows("resource", A, resource=kind, name=name, permission=permission)
    }

    queues = f"{RESPONSES}{A}.queue1", BROADCASTS + A
    assert allowed == {("exchange", REQUESTS + A, "write")} | {
        ("queue", name, permission) for name in queues for permission in ("configure", "read")
    }
    own = {"resource": "exchange", "name": REQUESTS + A, "permission": "write"}
    assert not backend.allows("topic", A, **own)
    assert not any(backend.allows(question, A, vhost="/", **own) for question in ("vhost", "resource"))


def test_wrong_passwords_lock_the_account_but_not_its_tokens_or_the_broker(backend, rig):
    login = rig.logins[A]
    assert not any(backend.admits(A, new_token()) for _ in range(ACCOUNT_FAILURES.most))
    assert backend.admits(A, login["password"])

    assert not any(backend.admits(A, "wrong") for _ in range(ACCOUNT_FAILURES.most))

    assert not backend.admits(A, login["password"])
    assert ACCOUNT_FAILURES.locked_until(login["email"])
    assert not Counter.objects.filter(key__startswith=CLIENT_FAILURES.name).exists()
    assert backend.admits(B, rig.logins[B]["password"])
    with passwords._hashing.held(timeout=1):
        assert backend.admits(A, login["token"])


def test_a_password_does_not_do_once_it_has_expired_or_a_second_factor_is_needed(backend, rig):
    def admits(user):
        return [backend.admits(user, rig.logins[user][secret]) for secret in ("password", "token")]

    assert admits(A) == admits(B) == [True, True]
    Credentials.objects.filter(user=A).update(password_set_at=real_now() - timedelta(days=90))
    assert admits(A) == [False, True]
    Credentials.objects.filter(user=A).update(password_set_at=real_now(), factor_key="A" * 32)
    assert admits(A) == [False, True]
    set_policy(rig, second_factor="everyone")
    assert admits(B) == [False, True]


def test_a_pass_ends_with_what_it_was_issued_for(backend, rig):
    other = new_token()
    other_id = rig.act(add_token, user=A, name="other", token=other, real_time=real_now()).id
    for secret in (rig.logins[A]["password"], rig.logins[A]["token"], other):
        assert backend.admits(A, secret)

    def faults():
        return list(map(passes.faults_of(backend.passes).get, backend.passes))

    assert faults() == [None] * 3
    rig.act(revoke_token, user=A, token_id=other_id, real_time=real_now())
    assert faults() == [None, None, passes.TOKEN_REVOKED]
    Credentials.objects.filter(user=A).update(factor_key="A" * 32)
    assert faults() == [passes.NEEDS_TOKEN, None, passes.TOKEN_REVOKED]
    Credentials.objects.filter(user=A).update(factor_key="")
    change_password(rig, rig.browser(A), A, "Another one 2!")
    assert faults() == ["PWD_CHANGE"] * 3
    rig.switch(USERS, A, "suspend")
    assert faults() == [passes.NO_ACCESS] * 3
    rig.change(USERS, A, role=Role.TRADER_READ_ONLY)
    rig.switch(USERS, A, "activate")
    assert faults() == [passes.ROLE_CHANGED] * 3
    assert User.objects.get(code=A).password[-16:] not in str(backend.passes)


def test_the_settings_are_checked_and_no_complaint_quotes_them():
    assert addresses.amqp("", "x", "y") == ("", "", "")
    assert addresses.amqp("amqp://u:p@host/m7", "", KEY)[1] == "http://host:15672"
    assert addresses.amqp("amqps://u:p@[::1]:1/%2F", "", KEY)[1] == "https://[::1]:15671"
    for name, values in [
        ("AMQP_URL", ("amqp://host/m7", "", KEY)),
        ("AMQP_URL", ("amqp://u:hush/hush@host/m7", "", KEY)),
        ("AMQP_URL", ("http://u:hush@host", "", KEY)),
        ("AMQP_MANAGEMENT_URL", ("amqp://u:p@host", "http://u:hush@host", KEY)),
        ("AMQP_AUTH_KEY", ("amqp://u:p@host", "", "hush")),
    ]:
        with pytest.raises(SystemExit, match=f"{name} must") as raised:
            addresses.amqp(*values)
        assert "hush" not in str(raised.value)
