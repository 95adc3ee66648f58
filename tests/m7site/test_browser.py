"""The pages in Chromium."""

import pytest
from django.db import connections
from playwright.sync_api import expect, sync_playwright

from members import actions as members
from members.models import State
from tests.support.live import PATIENCE_SECONDS
from tests.support.outside import chromium
from tests.support.rig import OPERATOR, QUARTER, A, B

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(live, rig, monkeypatch):
    """Logs a user in, in a browser of its own."""
    path, complaints = chromium(), []
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")  # Playwright keeps an event loop in this thread.
    expect.set_options(timeout=PATIENCE_SECONDS * 1_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:

        def visit(user, address="/"):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.on("pageerror", complaints.append)
            page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else complaints.append(dialog))
            page.on("request", lambda r: r.url.startswith((live.url, "data:")) or complaints.append(r.url))
            page.goto(live.url + address)
            if user:
                page.fill("#email", rig.logins[user]["email"])
                page.fill("#password", rig.logins[user]["password"])
                page.click("text=Log in")
                expect(page.locator("#connection")).to_have_text("Live")
            return page

        yield visit
        connections.close_all()  # Those opened under Playwright's loop are not the ones that Django closes.
    assert complaints == []


def test_the_dashboard_follows_trades_cash_throttling_and_messages(visit, rig):
    page = visit(OPERATOR)
    member = page.locator("#members-panel tr", has_text="TM001")
    expect(page.locator("#trades-panel")).to_contain_text("No trades yet")
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})

    rig.sell(B, 2, "45.50")
    rig.buy(A, 2, 50)
    rig.act(members.create_member, code="EVIL", name=MARKUP)

    expect(page.locator("#trades-panel tbody tr")).to_contain_text(["45.50"])
    expect(member).to_contain_text("999,909.00")
    expect(member).to_contain_text("RESTRICTED")
    expect(page.locator("#messages-panel")).to_contain_text("TM001 is restricted")
    expect(page.locator("#members-panel")).to_contain_text(MARKUP)
    rig.pass_time(seconds=11)
    expect(member).to_contain_text("No restriction")


def test_a_trader_enters_follows_and_withdraws_an_order(visit, rig):
    page = visit(A, f"/trading/?area=NL&contract={rig.hour}")
    orders, book = page.locator("#orders-panel"), page.locator("#book-panel")
    expect(book).to_contain_text("This book is empty")

    page.fill("#quantity", "5")
    page.fill("#price", "45.505")
    page.fill("#text", MARKUP)
    page.click("#buy")
    expect(page.locator("#ticket [role=alert]")).to_contain_text("not a multiple of the tick")
    expect(page.locator("#quantity")).to_have_value("5")
    page.fill("#price", "45.50")
    page.click("#buy")
    expect(orders).to_contain_text(MARKUP)
    expect(book).to_contain_text("45.50")
    expect(page.locator("#standing-panel")).to_contain_text("999,772.50")

    rig.sell(B, 2, 45)
    expect(book).to_contain_text("Last trades")
    expect(orders).to_contain_text("3.0")

    page.click("#switch-1")
    expect(orders).to_contain_text("Hibernated")
    page.click("text=Activate all mine")
    expect(orders).to_contain_text("Active")
    page.click("text=Delete all mine")
    expect(orders).to_contain_text("No open orders")
    assert [order["revision"] for order in rig.results(A, "orders/")] == [5]


def test_a_double_click_acts_once(visit, rig):
    def double_click(selector, then_shown):
        box = page.locator(selector).bounding_box()
        spot = box["x"] + 10, box["y"] + 10
        page.mouse.click(*spot)
        expect(page.locator(then_shown)).to_be_visible()
        page.mouse.click(*spot)

    rig.buy(A, 1, 1)
    page = visit(A, f"/trading/?area=NL&contract={rig.hour}")
    page.evaluate("Object.defineProperty(Event.prototype, 'timeStamp', { value: 0 })")  # However slow this machine is.
    page.fill("#quantity", "5")
    page.fill("#price", "45")

    double_click("#buy", "#delete-2")
    double_click("#delete-2", "#orders-panel tbody tr:only-child")
    page.click("#switch-1")

    expect(page.locator("#orders-panel")).to_contain_text("Hibernated")
    assert [order["state"] for order in rig.results(A, "orders/")] == ["HIBE", "IACT"]


def test_the_chosen_contract_stays_in_view_and_takes_no_order_once_it_has_closed(visit, rig):
    page = visit(A, f"/trading/?contract={rig.contract('2027-01-13 12:00-12:15', QUARTER)}")
    expect(page.locator("tr.selected")).to_be_in_viewport()
    expect(page.locator("#buy")).to_be_visible()

    rig.pass_time(hours=20)

    for _ in ("live", "after a reload"):
        expect(page.locator("#book-panel")).to_contain_text("This contract is not open")
        expect(page.locator("#buy")).to_be_hidden()
        page.reload()


def test_a_page_shows_when_it_is_no_longer_live(visit, live, rig):
    suspended, other = visit(A), visit(B)

    rig.act(members.set_user_state, code=A, state=State.SUSPENDED)
    expect(suspended.locator("#password")).to_be_visible()
    live.stop()
    expect(other.locator("#connection")).to_have_text("Disconnected")


def test_the_api_reference_needs_nothing_from_outside(visit):
    page = visit(None, "/api/v1/docs/")

    expect(page.locator("#swagger-ui")).to_contain_text("Enter an order")
