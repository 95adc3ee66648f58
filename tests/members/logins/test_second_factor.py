from base64 import b32encode
from datetime import UTC, datetime

import pytest
from django.test import Client
from django.utils import timezone

from journal.models import AuditEntry
from members.logins import factor
from members.models import User
from members.roles import Role
from tests.members.logins.support import (
    NEW,
    audited,
    browser,
    change_password,
    code_of,
    enrol,
    errors,
    is_in,
    log_in,
    offered_key,
    set_policy,
    step,
    suspend,
    twice,
)
from tests.support.rig import OPERATOR, A, B


@pytest.fixture
def key(rig, wait):
    """Of the second factor that A set up a while ago."""
    key = enrol(rig, browser(rig, A), A)
    wait(minutes=5)
    return key


@pytest.mark.parametrize(("seconds", "code"), [(59, "287082"), (1111111109, "081804"), (2000000000, "279037")])
def test_the_codes_of_rfc_6238(monkeypatch, seconds, code):
    monkeypatch.setattr(timezone, "now", lambda: datetime.fromtimestamp(seconds, UTC))

    assert factor.step_of(code, b32encode(b"12345678901234567890").decode()) == seconds // 30


def test_the_password_alone_opens_nothing(rig, key, client):
    log_in(rig, client, A, next="/account/")

    assert not is_in(client)
    for wrong in (code_of(key, 2), code_of(key, -2), "abcdef", "²²²²²²"):
        assert list(errors(step(client, code=wrong))) == ["code"]
    assert step(client, code=code_of(key, -1)).redirect_chain[-1][0] == "/account/"
    assert key not in str(list(AuditEntry.objects.values()))


def test_a_code_works_once(rig, key):
    first, second = browser(rig, A), browser(rig, A)

    for client in (first, second):
        step(client, code=code_of(key))

    assert (is_in(first), is_in(second)) == (True, False)


def test_wrong_codes_lock_the_account_though_the_password_was_right_in_between(rig, key):
    for _ in range(5):
        client = browser(rig, A)
        step(client, code="wrong")

    assert "Too many attempts" in step(client, code=code_of(key)).text


@pytest.mark.parametrize("meanwhile", ["time", "suspension", "new password", "reset factor"])
def test_a_half_finished_login_lapses(rig, key, wait, meanwhile):
    owner, client = browser(rig, A), browser(rig, A)
    step(owner, code=code_of(key))

    match meanwhile:
        case "time":
            wait(minutes=15)
        case "suspension":
            suspend(rig, A)
        case "new password":
            change_password(rig, owner, A, NEW)
        case _:
            rig.request(OPERATOR, "DELETE", f"users/{A}/second-factor/")

    assert step(client, code=code_of(key, 1)).request["PATH_INFO"] == "/login/"
    assert not is_in(client)


def test_an_expired_password_is_changed_only_after_the_code(rig, key, wait):
    wait(days=90)
    client = browser(rig, A)

    assert list(errors(step(client, **twice(NEW)))) == ["code"]
    assert "has expired" in step(client, code=code_of(key)).text
    step(client, **twice(NEW))
    assert is_in(client)


def test_setting_it_up_needs_the_password_and_a_code_and_ends_other_sessions(rig, wait):
    here, elsewhere, password = browser(rig, A), browser(rig, A), rig.logins[A]["password"]
    key = offered_key(here.get("/account/second-factor/").text)

    for fields, field in [({"password": "wrong"}, "password"), ({"code": code_of(key, 5)}, "code")]:
        answer = here.post("/account/second-factor/", {"password": password, "code": code_of(key)} | fields)
        assert (list(errors(answer)), offered_key(answer.text)) == ([field], key)
    enrol(rig, here, A)

    assert (is_in(here), is_in(elsewhere)) == (True, False)
    assert "code" in errors(step(browser(rig, A), code=code_of(key)))


def test_requiring_it_ends_the_sessions_that_lack_it(rig):
    viewer = Client()
    viewer.force_login(User.objects.get(code=rig.add_user("VIEWER", Role.OPERATOR_READ_ONLY)))
    clients = [browser(rig, OPERATOR), viewer, browser(rig, B), browser(rig, A)]
    enrol(rig, clients[-1], A)

    set_policy(rig, second_factor="operators")
    assert [is_in(client) for client in clients] == [False, False, True, True]
    set_policy(rig, second_factor="everyone")
    set_policy(rig, second_factor="nobody")
    assert [is_in(client) for client in clients] == [False, False, False, True]


def test_a_session_ends_when_its_user_gets_a_role_that_needs_it(rig):
    set_policy(rig, second_factor="operators")
    client = browser(rig, "CLEARING")

    User.objects.filter(code="CLEARING").update(role=Role.OPERATOR)

    assert not is_in(client)


def test_where_it_is_required_a_login_sets_it_up_and_it_cannot_be_turned_off(rig, wait, client):
    set_policy(rig, second_factor="everyone")
    abandoned = offered_key(log_in(rig, client, B).text)
    key = offered_key(log_in(rig, client, A).text)
    assert (is_in(client), key == abandoned) == (False, False)

    step(client, code=code_of(key))

    answer = client.post("/account/second-factor/", {"password": rig.logins[A]["password"], "code": code_of(key, 1)})
    assert "needs a second factor" in errors(answer)["__all__"]


def test_turning_it_off_needs_a_code(rig, key):
    client, password = browser(rig, A), {"password": rig.logins[A]["password"]}
    step(client, code=code_of(key))

    assert "code" in errors(client.post("/account/second-factor/", password | {"code": code_of(key)}))
    client.post("/account/second-factor/", password | {"code": code_of(key, 1)})

    assert (is_in(client), is_in(browser(rig, A))) == (True, True)
    set_policy(rig, second_factor="everyone")
    assert not is_in(client)


def test_an_operator_resets_it(rig, key):
    client = browser(rig, A)
    step(client, code=code_of(key))

    browser(rig, OPERATOR).post(f"/users/{A}/login/", {"action": "reset-factor"})

    assert (is_in(client), is_in(browser(rig, A))) == (False, True)
    assert audited("user.second_factor_removed") == [(OPERATOR, A, None, None)]
