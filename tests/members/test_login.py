from concurrent.futures import ThreadPoolExecutor

import pytest
from django.test import Client

from base.errors import UNAVAILABLE
from journal.models import AuditEntry
from journal.sessions import SessionStore
from members import actions, views
from members.models import State
from tests.support.rig import OPERATOR, A, B


def log_in(rig, client, user, **instead):
    login = rig.logins[user]
    return client.post("/login/", {"username": login["email"], "password": login["password"]} | instead, follow=True)


def test_each_role_lands_on_its_own_page_and_the_login_is_audited(rig, client):
    assert log_in(rig, client, OPERATOR).redirect_chain[-1][0] == "/dashboard/"
    assert log_in(rig, client, A, username="Trader01@Example.com").redirect_chain[-1][0] == "/trading/"
    assert {entry.actor for entry in AuditEntry.objects.filter(action="user.logged_in")} == {OPERATOR, A}


def test_a_failed_login_does_not_tell_why(rig, client):
    rig.act(actions.set_user_state, code=B, state=State.SUSPENDED)

    for user, instead in ((A, {"password": "x"}), (A, {"username": "x@example.com"}), (A, {"username": "\0"}), (B, {})):
        assert "the password is wrong" in log_in(rig, client, user, **instead).text


def test_a_login_does_not_lead_to_another_site(rig, client):
    assert log_in(rig, client, A, next="https://example.org/").redirect_chain[0][0] == "/"


def test_logging_out_ends_the_session(rig, client):
    log_in(rig, client, A)

    client.post("/logout/")

    assert client.get("/trading/").url == "/login/?next=/trading/"
    assert client.get("/trading/orders/", headers={"HX-Request": "true"})["HX-Refresh"] == "true"


def test_a_page_takes_no_order_without_its_csrf_token_and_the_api_takes_no_session(rig, client):
    log_in(rig, client, A)
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = client.cookies

    assert strict.post("/trading/enter/", rig.order()).status_code == 403
    assert strict.get("/api/v1/orders/").status_code == 401
    assert rig.results(A, "orders/") == []


@pytest.mark.logs_errors
def test_a_login_that_finds_another_being_checked_waits_and_then_gives_up(rig, client, monkeypatch):
    monkeypatch.setattr(views, "PATIENCE_SECONDS", 0)
    with ThreadPoolExecutor(1) as other:
        held = views._hashing.held(timeout=0)
        other.submit(held.__enter__).result()
        status = log_in(rig, client, A).status_code
        other.submit(held.__exit__, None, None, None)

    assert (status, log_in(rig, client, A).status_code) == (503, 200)


@pytest.mark.logs_errors
def test_a_session_that_a_busy_exchange_cannot_save_is_a_503(rig, client, monkeypatch):
    save = SessionStore.save

    def busy_once_logged_in(store, must_create=False):
        if "_auth_user_id" in store:
            raise UNAVAILABLE(cause="the exchange is too busy")
        save(store, must_create)

    monkeypatch.setattr(SessionStore, "save", busy_once_logged_in)

    assert log_in(rig, client, A).status_code == 503
