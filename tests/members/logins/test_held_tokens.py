"""Tokens and links after a restore. `tests/operations/test_restore.py` runs the command itself."""

import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse
from websockets.exceptions import InvalidStatus

from members.directory import Directory
from members.logins import actions, queries
from members.logins.views import operators
from members.roles import Role
from tests.members.logins.support import audited, browser, path_in, stream_token
from tests.stream.support import VENDOR, Reader
from tests.support.live import open_socket
from tests.support.rig import OPERATOR, A, B, C

PAGE = "/login-settings/held-tokens/"
HELD = (401, 90122)


def restore(rig, *, keep_tokens=False):
    with rig.journal.turn() as turn:
        actions.distrust_restored(keep_tokens=keep_tokens)
        turn.reference_changed(Directory)


def working(rig):
    return [user for user in (OPERATOR, A, B, C) if rig.request(user, "GET", "cash/").status == 200]


def refused_socket(live, headers, path):
    with pytest.raises(InvalidStatus) as refused:
        open_socket(live, live.url, headers, path)
    return refused.value.response.status_code, json.loads(refused.value.response.body)["errors"][0]["code"]


def release(*arguments):
    call_command("release_tokens", *arguments, stdout=(said := StringIO()))
    return said.getvalue()


def test_a_held_token_is_refused_with_the_cause_at_every_way_in(live, rig):
    restore(rig)

    assert rig.request(A, "GET", "cash/").refusal == HELD
    assert rig.request(A, "POST", "orders/", rig.order()).refusal == HELD
    assert refused_socket(live, rig.headers(A), "/ws/v1/") == HELD
    assert refused_socket(live, {"X-API-Key": rig.logins[VENDOR]["token"]}, "/stream") == HELD


def test_an_operator_with_only_a_token_releases_its_own_by_command_and_the_rest_by_rest(rig):
    restore(rig)
    assert rig.request(OPERATOR, "POST", "tokens/release/").refusal == HELD

    assert release(OPERATOR) == "Tokens released: 1. Still held: 8.\n"
    (token,) = rig.results(OPERATOR, f"users/{C}/tokens/")
    rig.operate("DELETE", f"users/{C}/tokens/{token['id']}/")
    assert (token["held"], rig.operate("POST", f"users/{A}/tokens/release/")) == (True, {"released": 1})
    assert working(rig) == [OPERATOR, A]
    assert [rig.operate("POST", "tokens/release/")["released"] for _ in range(2)] == [6, 0]

    assert working(rig) == [OPERATOR, A, B]
    assert audited("user.tokens_released")[:2] == [
        ("(system)", OPERATOR, None, {"names": ["demo"]}),
        (OPERATOR, A, None, {"names": ["demo"]}),
    ]


def test_the_command_releases_all_only_if_told_to(rig):
    restore(rig)

    for arguments, complaint in [((), "is required"), (("NOBODY",), "NOBODY"), (("",), "")]:
        with pytest.raises(CommandError, match=complaint or None):
            release(*arguments)

    assert (working(rig), release("--all"), working(rig)) == (
        [],
        "Tokens released: 9. Still held: 0.\n",
        [OPERATOR, A, B, C],
    )


def test_an_operator_revokes_and_releases_on_the_pages(rig, monkeypatch):
    monkeypatch.setattr(operators, "TOKENS_A_PAGE", 5)
    restore(rig)
    client = browser(rig, OPERATOR)
    assert PAGE in client.get("/login-settings/").text
    assert [len(client.get(PAGE, {"page": number}).context["tokens"]) for number in (1, 2, "x")] == [5, 4, 5]
    assert "Held until" in browser(rig, A).get("/account/tokens/").text

    client.post(PAGE, {"action": "revoke", "user": C, "token": queries.tokens_of(C).get().id})
    client.post(PAGE, {"action": "release", "user": A})
    client.post(PAGE, {"action": "release"})
    client.post(f"/users/{B}/login/", {"action": "release"})
    assert working(rig) == [A, B]
    client.post(PAGE, {"action": "release-all"})

    assert (working(rig), "No token is held" in client.get(PAGE).text) == ([OPERATOR, A, B], True)


def test_links_and_stream_logins_end_even_if_tokens_are_kept(live, rig, sent):
    rig.add_user("NEW", Role.CLEARING)
    for user in ("NEW", A):
        rig.operate("POST", f"users/{user}/invite/")
    links, login = [path_in(mail.body) for mail in sent()], stream_token(rig, VENDOR)

    restore(rig, keep_tokens=True)

    assert [Client().get(link).status_code for link in links] == [302, 302]
    assert refused_socket(live, {"Authorization": f"Bearer {login}"}, "/stream") == (401, 90702)
    assert working(rig) == [OPERATOR, A, B, C]
    Reader(live, headers={"Authorization": f"Bearer {stream_token(rig, VENDOR)}"}).assert_quiet()
    (again,) = (row for row in rig.operate("POST", "invitations/")["results"] if row["user"] == "NEW")
    assert Client().get(path_in(again["link"])).status_code == 200


def test_the_dashboard_leads_to_the_held_tokens_only_while_there_are_some(rig):
    def is_shown():
        return PAGE in rig.browser(OPERATOR).get(reverse("switch-panel")).text

    assert not is_shown()
    restore(rig)
    assert is_shown()
