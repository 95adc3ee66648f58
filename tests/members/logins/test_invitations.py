"""When an invitation counts as open, and who sees a link or a new token again."""

from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client

from m7site.startup import signing_key
from members.logins import queries
from members.logins.models import Credentials, Session
from members.models import User
from members.roles import Role
from reference import kinds
from tests.members.logins.support import browser, path_in
from tests.support.rig import OPERATOR, A

BULK = "/login-settings/invite/"


@pytest.fixture
def link(rig):
    return rig.operate("POST", f"users/{rig.add_user('NEW', Role.CLEARING)}/invite/")["link"]


def standing(rig, link):
    """Says whether the link works, whether it counts as open, and whether the user is left out of a bulk invitation."""
    return (
        Client().get(path_in(link)).status_code == 200,
        rig.get(OPERATOR, "users/NEW/login/")["invited_until"] is not None,
        not queries.uninvited().filter(code="NEW").exists(),
    )


@pytest.mark.parametrize("way", ["form", "rest", "file"])
def test_a_corrected_address_closes_the_invitation_for_good(rig, link, way):
    rig.change(kinds.USERS, "NEW", name="Renamed", email="NEW@example.com")
    assert standing(rig, link) == (True, True, True)

    if way == "form":
        fields = {"name": "New", "email": "right@example.com", "role": "clearing", "revision": 2}
        assert rig.browser(OPERATOR).post("/users/NEW/edit/", fields).status_code == 302
    elif way == "rest":
        rig.operate("PATCH", "users/NEW/", {"email": "right@example.com"})
    else:
        rig.operate("POST", "files/users/", b"code,email\nNEW,right@example.com")

    assert standing(rig, link) == (False, False, False)
    rig.change(kinds.USERS, "NEW", email="new@example.com")
    assert standing(rig, link) == (False, False, False)


def test_another_secret_key_closes_the_invitation(rig, link, settings):
    for _ in range(2):
        signing_key.adopt()
    assert standing(rig, link) == (True, True, True)

    settings.SECRET_KEY = "another" * 8
    signing_key.adopt()

    assert standing(rig, link) == (False, False, False)


def test_the_upgrade_closes_an_invitation_whose_address_was_corrected(rig, link):
    rig.operate("POST", "users/BOT01/invite/")
    User.objects.filter(code="NEW").update(email="right@example.com")
    Credentials.objects.update(invited_by="")

    import_module("members.logins.migrations.0002_outbox").review_invitations(apps, None)

    assert standing(rig, link) == (False, False, False)
    assert [user.code for user in queries.invited_by(OPERATOR)] == ["BOT01"]


def test_only_the_operator_who_invited_sees_the_link_again(rig, link):
    other = rig.add_user("OTHER", Role.OPERATOR)

    for address in (BULK, "/users/NEW/login/"):
        assert [path_in(link) in rig.browser(user).get(address).text for user in (OPERATOR, other)] == [True, False]


def test_a_new_token_is_shown_again_only_to_its_session_and_for_ten_minutes(rig, wait):
    client = browser(rig, A)
    created = client.post("/account/tokens/", {"name": "Bot", "password": rig.logins[A]["password"]}).context["created"]
    again, token = f"/account/tokens/{created['again']}", created["token"]

    assert [token in each.get(again).text for each in (client, browser(rig, A))] == [True, False]
    assert token not in again + str([client.session.decode(row.session_data) for row in Session.objects.all()])
    assert [client.get(again + end).context["created"] for end in ("00", "x")] == [None, None]
    wait(minutes=10)
    assert token not in client.get(again).text
