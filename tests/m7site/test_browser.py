"""The pages in Chromium."""

import pytest
from playwright.sync_api import expect

from reference import kinds
from tests.support.rig import OPERATOR, QUARTER, A, B

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_dashboard_follows_trades_cash_throttling_and_messages(visit, rig):
    page = visit(OPERATOR)
    member = page.locator("#members-panel tr", has_text="TM001")
    expect(page.locator("#trades-panel")).to_contain_text("No trades yet")
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})

    rig.sell(B, 2, "45.50")
    rig.buy(A, 2, 50)
    rig.create(kinds.MEMBERS, code="EVIL", name=MARKUP)

    expect(page.locator("#trades-panel tbody tr")).to_contain_text(["45.50"])
    expect(member).to_contain_text("999,909.00")
    expect(member).to_contain_text("RESTRICTED")
    expect(page.locator("#messages-panel")).to_contain_text("TM001 is RESTRICTED")
    expect(page.locator("#members-panel")).to_contain_text(MARKUP)
    rig.pass_time(seconds=11)
    expect(member).to_contain_text("No restriction")


def test_a_trader_enters_follows_and_withdraws_an_order(visit, rig):
    page = visit(A, f"/trading/?area=NL&contract={rig.hour}", expected_errors=["422"])
    orders, book = page.locator("#orders-panel"), page.locator("#book-panel")
    expect(book).to_contain_text("This book is empty")

    page.fill("#quantity", "5")
    page.fill("#price", "45.505")
    page.click("#more summary")
    page.fill("#text", MARKUP)
    page.click("#buy")
    expect(page.locator("#ticket [role=alert]")).to_contain_text("not a multiple of the tick")
    expect(page.locator("#quantity")).to_have_value("5")
    page.fill("#price", "45.50")
    page.click("#buy")
    expect(orders).to_contain_text(MARKUP)
    expect(book).to_contain_text("45.50")
    expect(page.locator("#status-bar")).to_contain_text("999,772.50")

    rig.sell(B, 2, 45)
    expect(page.locator("#tape")).to_contain_text("Sell2.045.50")
    expect(orders).to_contain_text("3.0")

    page.click("#switch-1")
    expect(orders).to_contain_text("Hibernated")
    for action, outcome in (("activate", "1 order activated."), ("delete", "1 order deleted.")):
        page.click("#show-mass")
        page.select_option("#mass-action", action)
        page.click("#mass-send")
        expect(page.locator("#outcome")).to_have_text(outcome)
    expect(orders.locator("text=No open orders")).to_be_visible()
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


def test_a_button_works_from_the_instant_that_it_is_drawn(visit, rig):
    rig.buy(A, 3, 50)
    page = visit(A, "/cash/")
    page.evaluate("""() => {
        const box = document.getElementById("breaches");
        new MutationObserver(() => box.querySelector("button")?.click()).observe(box, { childList: true });
    }""")

    with page.expect_request(lambda request: "seq=" in request.url + (request.post_data or "")) as dismissal:
        rig.set_limit(A, 40)

    assert dismissal.value.method == "POST"


@pytest.mark.parametrize("device", ["mouse", "keyboard"])
def test_a_click_that_straddles_a_redraw_counts(visit, rig, device):
    page = visit(OPERATOR, f"/users/{A}/")
    button = page.locator("#user-login button[value=revoke]")
    if device == "mouse":
        button.hover()
        page.mouse.down()
    else:
        button.focus()
        page.keyboard.down(" ")

    page.evaluate("""() => new Promise((answered) => {
        const panel = document.getElementById("user-login");
        panel.addEventListener("htmx:beforeSend", ({ detail }) => detail.xhr.addEventListener("loadend", answered));
        htmx.ajax("GET", panel.querySelector("[hx-post]").getAttribute("hx-post"), { source: panel, target: panel });
    }).then(() => {})""")
    page.mouse.up() if device == "mouse" else page.keyboard.up(" ")

    expect(button).to_have_count(0)
    assert rig.request(A, "GET", "orders/").status == 401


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
    # Chromium and htmx each log a request that finds no server.
    suspended, other = visit(A), visit(B, expected_errors=["net::ERR_", "htmx:sendError", "htmx:afterRequest"])
    expect(other.locator("tr.selected")).to_be_visible()

    rig.switch(kinds.USERS, A, "suspend")
    expect(suspended.locator("#password")).to_be_visible()
    suspended.close()
    live.stop()

    expect(other.locator("#connection")).to_have_text("Disconnected")
    expect(other.locator("#stale")).to_contain_text("Stale: as of 12 Jan")


def test_the_api_reference_needs_nothing_from_outside(visit):
    page = visit(None, "/api/v1/docs/")

    page.click("#operations-tag-Orders")

    expect(page.locator("#swagger-ui")).to_contain_text("Enter an order")
