"""What a completed reset ends, and what happens with no mail server."""

from io import StringIO

import pytest
from django.core.management import call_command
from django.test import Client
from websockets.exceptions import ConnectionClosed

from base.errors import Refusal
from members.logins.tokens import add_token
from members.roles import Role
from tests.members.logins.support import (
    NEW,
    audited,
    browser,
    change_password,
    path_in,
    status_with,
    stream_token,
    twice,
)
from tests.stream.support import VENDOR, Reader
from tests.support.live import open_socket
from tests.support.rig import OPERATOR, START, A, B


def recovery_link(user):
    call_command("recover", user, stdout=(said := StringIO()))
    return said.getvalue()


def complete(text):
    assert Client().post(path_in(text), twice(NEW)).status_code == 302


@pytest.mark.parametrize("way", ["asked", "operator", "recover"])
def test_a_reset_revokes_the_users_tokens_once_it_is_completed(rig, sent, way):
    if way == "asked":
        Client().post("/password/reset/", {"email": rig.logins[A]["email"]})
    if way == "operator":
        rig.operate("POST", f"users/{A}/invite/")
    link = recovery_link(A) if way == "recover" else sent()[0].body
    assert status_with(rig, rig.logins[A]["token"]) == 200

    complete(link)

    assert [status_with(rig, rig.logins[user]["token"]) for user in (A, B)] == [401, 200]
    assert audited("user.token_revoked") == [("(system)", A, {"name": "demo"}, None)]
    assert status_with(rig, rig.operate("POST", f"users/{A}/tokens/", {"name": "after"})["token"]) == 200


def test_a_change_and_a_first_password_keep_the_tokens(rig):
    rig.add_user("NEW", Role.CLEARING)

    complete(rig.operate("POST", "users/NEW/invite/")["link"])
    assert change_password(rig, browser(rig, A), A, NEW).status_code == 302

    assert [status_with(rig, rig.logins[user]["token"]) for user in ("NEW", A)] == [200, 200]


def test_a_request_that_began_before_a_reset_makes_no_token_after_it(rig):
    caller = rig.caller(A)
    complete(recovery_link(A))

    with pytest.raises(Refusal, match="password has been reset"):
        rig.act(add_token, actor=caller, user=A, name="late", token="m7_late", real_time=START)


def test_a_reset_closes_the_sockets_of_tokens_and_of_stream_logins(live, rig):
    trader = open_socket(live, live.url, rig.headers(A))
    readers = [Reader(live), Reader(live, headers={"Authorization": f"Bearer {stream_token(rig, VENDOR)}"})]

    for user in (A, VENDOR):
        complete(recovery_link(user))

    assert [reader.closing()[0] for reader in readers] == [4403, 4403]
    with pytest.raises(ConnectionClosed, match="4403"):
        trader.until(lambda _: False)


def test_with_no_mail_server_the_pages_say_how_to_get_a_link(rig, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    asked = Client().post("/password/reset/", {"email": rig.logins[A]["email"]})
    panel = browser(rig, OPERATOR).post(f"/users/{A}/login/", {"action": "invite"})

    assert ("manage.py recover" in asked.text, "<form" in asked.text) == (True, False)
    assert (f"manage.py recover {A}" in panel.text, audited("user.reset_sent")) == (True, [])
