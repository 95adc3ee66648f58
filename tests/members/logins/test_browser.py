"""This app's pages in Chromium, where any console error fails the test."""

import pytest
from playwright.sync_api import expect

from members import sockets
from members.roles import Role
from tests.members.logins.support import NEW, code_of, offered_key, set_policy
from tests.support.browser import log_in
from tests.support.rig import OPERATOR, A


@pytest.fixture
def page(visit):
    return visit(None, "/login/", width=1100, height=760)


def test_from_an_invitation_to_a_token(page, rig):
    rig.add_user("NEW", Role.TRADER, "TM001")
    page.goto("/login-settings/")
    log_in(page, rig.logins[OPERATOR]["email"], "wrong")
    expect(page.get_by_role("alert")).to_contain_text("is wrong")
    log_in(page, rig.logins[OPERATOR]["email"], rig.logins[OPERATOR]["password"])
    expect(page.locator("#connection")).to_have_text("Live")
    page.evaluate("htmx.ajax('GET', '/users/NEW/login/', 'main .card')")
    page.click("#user-login >> text=Revoke")
    expect(page.locator("#user-login")).to_contain_text("Token test is revoked")
    page.get_by_role("button", name="Invite", exact=True).click()
    link = page.inner_text("#invitation-link")
    page.get_by_role("button", name="Invite everyone").click()
    expect(page.locator("h1")).to_have_text("5 open invitations of yours")

    page.goto(link)
    set_policy(rig, second_factor="everyone")
    for password in ("weak", NEW):
        page.fill("[name=new_password]", password)
        page.fill("[name=again]", password)
        page.click("text=Set the password")
    log_in(page, "new@example.com", NEW)
    expect(page.get_by_alt_text("QR code")).to_be_visible()
    page.get_by_label("Code", exact=True).fill(code_of(offered_key(page.content())))
    page.click("text=Continue")
    expect(page.locator("#connection")).to_have_text("Live")

    page.goto("/account/")
    page.click("text=Create and revoke")
    page.fill("[name=name]", "<img src=x onerror=alert(1)>")
    page.get_by_label("Your password").fill(NEW)
    page.click("text=Create a token")
    expect(page.locator("#new-token")).to_contain_text("m7_")
    page.get_by_role("button", name="Revoke").click()
    expect(page.locator("main")).to_contain_text("You have no tokens")


def test_an_idle_page_goes_to_the_login_by_itself(page, rig, wait, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.1)
    page.goto("/account/")
    log_in(page, rig.logins[A]["email"], rig.logins[A]["password"])
    expect(page.locator("#connection")).to_have_text("Live")

    wait(hours=1)

    expect(page.locator("#email")).to_be_visible()


def test_the_api_reference_works_under_the_content_security_policy(page, rig):
    page.goto("/api/v1/docs/")

    page.get_by_role("button", name="Authorize").click()
    page.fill("#auth-bearer-value", rig.logins[OPERATOR]["token"])
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close", exact=True).last.click()
    page.click("#operations-tag-Login")
    page.click("text=Change the login settings")
    page.click("text=Try it out")
    page.click("button.execute")

    expect(page.locator(".live-responses-table")).to_contain_text('"idle_minutes": 30')
