from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.test import Client

from base.errors import UNAVAILABLE
from journal.models import AuditEntry
from journal.sessions import SessionStore
from members.logins import actions, passwords
from members.logins.models import Session
from members.models import User
from tests.members.logins.support import POLL, audited, browser, is_in, log_in, set_policy, suspend
from tests.support.rig import OPERATOR, A, B


def test_each_role_lands_on_its_own_page_and_the_login_is_audited(rig, client):
    assert log_in(rig, client, OPERATOR).redirect_chain[-1][0] == "/dashboard/"
    assert log_in(rig, client, A, username="Trader01@Example.com").redirect_chain[-1][0] == "/trading/"
    assert {entry.actor for entry in AuditEntry.objects.filter(action="user.logged_in")} == {OPERATOR, A}


def test_a_failed_login_does_not_tell_why(rig, client):
    suspend(rig, B)

    for user, instead in (
        (A, {"password": "x"}),
        (A, {"username": "x@example.com"}),
        (A, {"username": "bot01@example.com"}),
        (B, {}),
    ):
        assert "the password is wrong" in log_in(rig, client, user, **instead).text


def test_a_login_does_not_lead_to_another_site(rig, client):
    for wanted in ("https://example.org/", "//example.org/", "/\\example.org/", "/\t/example.org/", "logout"):
        assert log_in(rig, client, A, next=wanted).redirect_chain[0][0] == "/"
    assert log_in(rig, client, A, next="/account/?x=1").redirect_chain[0][0] == "/account/?x=1"


def test_logging_out_ends_the_session(rig, client):
    log_in(rig, client, A)

    assert "You are logged out" in client.post("/logout/", follow=True).text

    assert (Session.objects.count(), audited("user.logged_out")) == (0, [(A, A, None, None)])
    assert client.get("/trading/").url == "/login/?next=/trading/"
    assert client.get("/messages/panel/", headers={"HX-Request": "true"})["HX-Refresh"] == "true"


def test_a_page_takes_no_order_without_its_csrf_token_and_the_api_takes_no_session(rig, client):
    log_in(rig, client, A)
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = client.cookies

    assert (
        strict.post("/trading/commands/enter/", rig.order(client_order_id="1"), "application/json").status_code == 403
    )
    assert strict.get("/api/v1/orders/").status_code == 401
    assert rig.results(A, "orders/") == []


@pytest.mark.logs_errors
def test_a_login_that_finds_another_being_checked_waits_and_then_gives_up(rig, client, monkeypatch):
    monkeypatch.setattr(passwords, "PATIENCE_SECONDS", 0)
    with ThreadPoolExecutor(1) as other:
        held = passwords._hashing.held(timeout=0)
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


def test_an_unknown_address_costs_a_hash_too_and_the_form_keeps_it(rig, client, monkeypatch):
    hashed = []
    monkeypatch.setattr("django.contrib.auth.hashers.make_password", hashed.append)

    answer = log_in(rig, client, A, username="nobody@example.com")

    assert (len(hashed), 'value="nobody@example.com"' in answer.text) == (1, True)
    assert rig.logins[A]["password"] not in answer.text


def test_a_nul_in_the_address_marks_the_field(rig, client):
    assert list(log_in(rig, client, A, username="\0").context["form"].errors) == ["username"]


def test_only_a_users_own_activity_puts_off_the_idle_time_out(rig, wait):
    set_policy(rig, idle_minutes=10)
    watching, clicking, posting = (browser(rig, A) for _ in range(3))

    wait(minutes=9)
    assert is_in(watching)
    clicking.get("/trading/")
    posting.post("/account/tokens/", headers=POLL)
    wait(minutes=1)
    assert [is_in(client) for client in (watching, clicking, posting)] == [False, True, True]
    wait(minutes=9)
    assert not is_in(clicking)


def test_a_shorter_idle_time_holds_for_open_sessions_and_a_longer_one_revives_none(rig, wait):
    client = browser(rig, A)
    wait(minutes=6)

    set_policy(rig, idle_minutes=5)
    set_policy(rig, idle_minutes=60)

    assert not is_in(client)


def test_quick_clicks_do_not_write_the_session(rig, wait):
    client = browser(rig, A)
    before = Session.objects.values().get()

    wait(seconds=5)
    client.get("/trading/")

    assert Session.objects.values().get() == before


def test_the_sandboxs_clock_ages_neither_a_session_nor_a_password(rig, client):
    client.force_login(User.objects.get(code=A))

    rig.clock.at += timedelta(days=100)

    assert is_in(client)
    assert is_in(browser(rig, B))


def test_a_login_drops_ended_sessions_and_the_oldest_beyond_the_limit(rig, wait, monkeypatch):
    monkeypatch.setattr(actions, "MAX_SESSIONS", 2)
    browser(rig, B)
    wait(hours=2)
    clients = []
    for _ in range(3):
        clients.append(browser(rig, A))
        wait(seconds=1)

    assert ([is_in(client) for client in clients], Session.objects.count()) == ([False, True, True], 2)


def test_pages_carry_a_strict_content_security_policy(rig, client):
    for address in ("/login/", "/nothing/", "/api/v1/docs/"):
        assert set(client.get(address)["Content-Security-Policy"].split("; ")) == {
            "default-src 'self'",
            "img-src 'self' data:",
            "object-src 'none'",
            "base-uri 'none'",
            "frame-ancestors 'none'",
            "form-action 'self'",
        }
