"""A login that ends or changes under an open page, and pages that are loaded again, in Chromium."""

from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from members import sockets
from members.logins.models import Session
from members.models import Member, User
from members.roles import Role
from tests.members.logins.support import path_in
from tests.support.browser import log_in
from tests.support.rig import OPERATOR, A, B

COVER = "dialog.logged-out"


def second_tab(page):
    with page.expect_popup() as opened:
        page.evaluate("window.open('/login/?next=/account/')")
    return opened.value


def log_in_there(tab, rig, user):
    tab.goto(urljoin(tab.url, "/login/?next=/account/"))
    log_in(tab, rig.logins[user]["email"], rig.logins[user]["password"])
    expect(tab.locator(".who")).to_contain_text(user)


@pytest.fixture
def quick_heartbeats(monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.1)


@pytest.fixture
def colleague(rig):
    """A second operator, with trader B's password."""
    rig.add_user("OTHER", Role.OPERATOR)
    User.objects.filter(code="OTHER").update(password=User.objects.get(code=B).password)
    rig.logins["OTHER"] |= {"email": "other@example.com", "password": rig.logins[B]["password"]}
    return "OTHER"


def test_a_form_outlasts_logins_in_another_tab_and_waits_for_its_own_user(quick_heartbeats, visit, rig, colleague):
    page = visit(OPERATOR, "/members/-/new/")
    page.fill("[name=code]", "M1")
    page.fill("[name=name]", "Typed")
    tab = second_tab(page)

    log_in_there(tab, rig, colleague)
    expect(page.locator(COVER)).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("[name=name]")).to_be_hidden()
    log_in_there(tab, rig, OPERATOR)
    expect(page.locator("[name=name]")).to_be_visible()
    log_in_there(tab, rig, OPERATOR)
    page.wait_for_function("() => pageToken === presentToken()")
    page.click("#save")

    expect(page.locator("main")).to_contain_text("was created")
    assert Member.objects.get(code="M1").name == "Typed"


def test_a_form_that_is_sent_too_late_is_held_for_its_own_user(visit, rig, colleague):
    page = visit(OPERATOR, "/members/-/new/", expected_errors=["403"])
    page.fill("[name=code]", "M1")
    page.fill("[name=name]", "Typed")
    page.evaluate("whenLoggedInAgain = () => new Promise(() => {}); null")  # The page has not noticed yet.
    Session.objects.all().delete()
    page.click("#save")
    expect(page.locator("h1")).to_have_text("Not sent yet")
    tab = second_tab(page)

    log_in_there(tab, rig, colleague)
    page.click("text=Send again")
    expect(page.locator("#not-yet")).to_be_visible()
    assert not Member.objects.filter(code="M1").exists()
    log_in_there(tab, rig, OPERATOR)
    page.get_by_role("button", name="Send again").click()

    expect(page.locator("main")).to_contain_text("was created")
    assert Member.objects.get(code="M1").name == "Typed"


def test_an_upload_outlasts_its_session(visit, rig):
    page = visit(OPERATOR, "/members/-/import/")
    page.set_input_files("[type=file]", {"name": "old.csv", "mimeType": "text/csv", "buffer": b"code,name\nM1,First"})
    expect(page.locator("#preview")).to_contain_text("First")
    Session.objects.all().delete()
    page.set_input_files("[type=file]", {"name": "m.csv", "mimeType": "text/csv", "buffer": b"code,name\nM1,Filed"})
    expect(page.locator(COVER)).to_be_visible()
    tab = second_tab(page)

    log_in_there(tab, rig, OPERATOR)
    expect(page.locator("#preview")).to_contain_text("Filed")
    log_in_there(tab, rig, OPERATOR)
    page.wait_for_function("() => pageToken === presentToken()")
    with page.expect_navigation():
        page.click("#confirm")

    assert Member.objects.get(code="M1").name == "Filed"


def test_the_ticket_outlasts_its_session_and_is_not_sent_as_another_trader(quick_heartbeats, visit, rig):
    page = visit(A, f"/trading/?contract={rig.hour}", expected_errors=["403"])
    ticket = page.locator("#ticket")
    expect(page.locator("tr.selected")).to_be_visible()
    ticket.locator("[name=quantity]").fill("7")
    ticket.locator("[name=price]").fill("46.5")
    Session.objects.all().delete()
    expect(page.locator(COVER)).to_be_visible()
    tab = second_tab(page)

    log_in_there(tab, rig, B)
    order = rig.order() | {"client_order_id": "under-the-cover"}
    sending = "async (order) => (await import('/static/screen/commands.js')).send('enter', order)"
    assert "nothing was done" in page.evaluate(sending, order)["refusal"]
    log_in_there(tab, rig, A)
    expect(page.locator("#connection")).to_have_text("Live")
    ticket.locator("button[value=BUY]").click()

    expect(page.get_by_role("tabpanel")).to_contain_text("46.50")
    assert [(o["user"], o["quantity"], o["price"]) for o in rig.results(OPERATOR, "orders/")] == [(A, "7.0", "46.50")]


def test_a_login_page_works_after_a_login_in_another_tab(visit, rig):
    page = visit(None, "/account/")
    log_in_there(second_tab(page), rig, A)

    log_in(page, rig.logins[A]["email"], rig.logins[A]["password"])

    expect(page.locator("h1")).to_contain_text("account")


@pytest.mark.logs_errors
def test_reload_and_back_keep_links_and_tokens_and_mail_nothing_twice(smtp, visit, rig, colleague):
    smtp.unknown_addresses = {"bot02@example.com"}
    smtp.may_answer.clear()
    page = visit(OPERATOR, "/login-settings/")
    page.get_by_role("button", name="Invite everyone").click()
    expect(page.locator("tbody .badge").last).to_have_text("Waiting")
    links = page.locator("tbody code").all_inner_texts()
    smtp.may_answer.set()
    expect(page.locator("tbody .badge")).to_have_text(["Sent", "Failed", "Sent", "Sent"])
    expect(page.locator("tbody")).to_contain_text("550 No such mailbox")
    expect(page.get_by_role("button", name="Mail the failed ones again")).to_be_visible()

    page.reload()
    page.goto("/users/BOT02/")
    expect(page.locator("#invitation-link")).to_have_text(links[1])
    page.go_back()
    expect(page.locator("tbody code")).to_have_text(links)
    assert [path_in(text) for _, text in smtp.received] == [path_in(links[n]) for n in (0, 2, 3)]

    page.goto("/account/tokens/")
    page.fill("[name=name]", "Bot")
    page.get_by_label("Your password").fill(rig.logins[OPERATOR]["password"])
    page.click("text=Create a token")
    page.wait_for_url("**/?created=*")
    token = page.inner_text("#new-token")
    page.reload()
    page.goto(links[1])
    expect(page.locator("[name=new_password]")).to_be_visible()
    page.go_back()
    expect(page.locator("#new-token")).to_have_text(token)

    page.fill("[name=name]", "Next")
    page.get_by_label("Your password").fill("typed-password")
    log_in_there(second_tab(page), rig, colleague)
    expect(page.locator(COVER)).to_be_visible()
    assert (token in page.content(), page.input_value("[type=password]")) == (False, "")
