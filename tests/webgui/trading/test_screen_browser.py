"""The trading screen in Chromium."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from reference import kinds
from tests.support.network import set_capacity
from tests.support.rig import DAY_AHEAD, OPERATOR, A, B, C


def open_screen(visit, rig, user=A, **options):
    page = visit(user, f"/trading/?area=NL&contract={rig.hour}", width=1366, height=768, **options)
    expect(page.locator("tr.selected")).to_be_in_viewport()
    return page


def terms(rig, order, *names):
    stored = rig.stored({"id": order})
    return tuple(stored[name] for name in names)


def test_clicks_and_keys_trade_and_one_key_hibernates_everything(visit, rig):
    rig.sell(B, 2, 51)
    rig.sell(B, 3, 52)
    rig.buy(B, 9, 49)
    rig.buy(A, 1, 5, area="DE-AMP")
    page = open_screen(visit, rig)
    row = page.locator("tr.selected")

    page.click("#book-panel button:text-is('52.00')")
    expect(page.locator("#preview-BUY dd")).to_have_text(["260.00", "260.00", "999,735.00"])
    expect(page.locator("#headroom")).to_contain_text("98 OMTs")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#ticket-done")).to_have_text("Order 5, BUY: 4.9 MW traded (2.0 at 51.00, 2.9 at 52.00).")
    expect(row.locator("td")).to_have_text(
        ["23:00-24:00", "30h 55", "", "+4.9", "9.0", "49.00", "52.00", "0.1", "52.00", "52.00", "51.00", "4.9"]
    )

    page.check("#one-click")
    row.locator("button:text-is('49.00')").click()
    expect(page.locator("#outcome")).to_have_text("Order 6, SELL: 1.0 MW traded at 49.00.")
    # The price that was pressed counts, though a worse one takes its place before the release.
    page.hover("#book-panel button:text-is('52.00')")
    page.mouse.down()
    rig.send(B, "modify", id=2, price=90)
    expect(row).to_contain_text("90.00")
    page.mouse.up()
    expect(page.locator("#outcome")).to_have_text("Order 7, BUY at 52.00: 0.0 MW traded, 1.0 MW cancelled.")
    page.keyboard.press("Escape")
    page.keyboard.type("b2")
    page.fill("#price", "48")
    page.keyboard.press("Enter")
    expect(page.locator("#book-panel td.own button")).to_have_text(["2.0"])

    page.keyboard.press("Shift+H")
    expect(page.locator("#outcome")).to_have_text("2 orders hibernated.")
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#ticket-name")).to_have_text("13 Jan 22:00-23:00 · NL")
    expect(page.locator("#price")).to_have_value("")
    page.keyboard.press("?")
    expect(page.locator("#help")).to_be_visible()
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1366, 768]


def test_the_ticket_enters_every_type_of_order(visit, rig):
    def enter(order, kind, **fields):
        page.select_option("#type", kind)
        for name, value in ({"quantity": "10", "price": "50"} | fields).items():
            (page.select_option if name == "last_contract" else page.fill)(f"#ticket [name={name}]", value)
        page.click("#buy", position={"x": 10 * order, "y": 10})  # In one spot, they could be a double click.
        expect(page.locator("#ticket-done")).to_contain_text(f"Order {order},")

    page = open_screen(visit, rig)
    page.click(f"#contract-{rig.contract('2027-01-13 21:00-22:00')}", position={"x": 20, "y": 10})

    enter(1, "ICEBERG", peak="2", peak_price_delta="-0.10")
    enter(2, "STOP", stop_price="49")
    enter(3, "BLOCK", last_contract=str(rig.hour))
    page.select_option("#type", "OTC")
    page.select_option("#last-contract", "")
    enter(4, "OTC", counterparty="TM002-BG")
    page.click("#more summary")
    enter(5, "LIMIT", valid_until="2027-01-12T18:30")

    names = "type", "restriction", "peak", "peak_price_delta", "stop_price", "last_contract", "counterparty"
    assert [terms(rig, order, *names, "valid_until") for order in range(1, 6)] == [
        ("ICEBERG", "NON", "2.0", "-0.10", None, None, None, None),
        ("STOP", "NON", None, None, "49.00", None, None, None),
        ("BLOCK", "AON", None, None, None, rig.hour, None, None),
        ("OTC", "NON", None, None, None, None, "TM002-BG", None),
        ("LIMIT", "NON", None, None, None, None, None, "2027-01-12T17:30:00Z"),
    ]
    expect(page.locator("#order-3")).to_contain_text("13 Jan 21:00-24:00")


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 15, tzinfo=UTC)])
def test_a_block_into_the_repeated_hour_shows_its_end(visit, rig):
    first, last = (rig.contract(f"2027-10-31 {period}") for period in ("01:00-02:00", "02:00-03:00 B"))
    rig.buy(A, 1, 50, type="BLOCK", contract=first, last_contract=last)

    expect(open_screen(visit, rig).locator("#order-1")).to_contain_text("31 Oct 01:00-03:00 B")


def test_the_chart_and_its_tape_keep_a_gas_prices_third_decimal(visit, rig):
    book = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    page = visit(A, f"/trading/?area=TTF&contract={book['contract']}", width=1920, height=1200)
    page.evaluate("() => { window.labels = []; CanvasRenderingContext2D.prototype.fillText = (t) => labels.push(t); }")
    for price in ("30.1", "30.29"):
        rig.sell(B, 1, price, **book)
        rig.buy(A, 1, price, **book)

    expect(page.locator("#tape td:last-child")).to_have_text(["30.290", "30.100"])
    expect(page.locator("#chart-reading")).to_have_text("30.100 to 30.290")
    assert "30.125" in page.evaluate("labels")


def test_own_orders_and_trades_keep_a_gas_prices_third_decimal_in_any_area(visit, rig):
    book = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    rig.sell(B, 1, "30.1", **book)
    rig.buy(A, 2, "30.1", **book)
    page = open_screen(visit, rig)

    expect(page.locator("#order-2")).to_contain_text("30.100 EUR")
    page.keyboard.press("2")
    expect(page.locator("#trade-1")).to_contain_text("30.100 EUR")


def test_the_statistics_show_their_volume_in_a_laptops_window(visit, rig):
    quarter = rig.contract("2027-01-13 10:00-10:15", "Intraday_Quarter_Hour_Power")
    rig.sell(B, 999, "-100.25", contract=quarter)
    rig.buy(A, 999, "-100.25", contract=quarter)
    page = visit(A, "/statistics/", width=1366, height=768)

    expect(page.locator("#list tbody td").last).to_be_in_viewport(ratio=1)


def test_an_edit_survives_updates_and_never_overwrites_a_fill_unseen(visit, rig):
    rig.buy(A, 5, 50)
    page = open_screen(visit, rig, expected_errors=["409"])
    page.click("#order-1 [data-act=quantity]")
    page.mouse.move(0, 0)
    page.keyboard.type("4.")

    rig.buy(A, 1, 40)
    rig.sell(B, 2, 50)
    expect(page.locator("#order-2")).to_be_visible()
    expect(page.locator("#edit-note")).to_contain_text("has changed since you began: it has 3.0 MW open")
    page.keyboard.type("5")
    page.keyboard.press("Enter")
    expect(page.locator("#edit-note")).to_contain_text("Not saved")
    assert terms(rig, 1, "quantity") == ("3.0",)

    page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_have_text("Order 1 is changed.")
    assert terms(rig, 1, "quantity", "price") == ("4.5", "50.00")


def test_offers_blocks_recall_and_prevention(visit, rig):
    for price in (60, 61):
        rig.sell(B, 1, price, type="OTC", counterparty="TM001-BG")
    rig.sell(B, 4, 70, type="BLOCK", contract=rig.contract("2027-01-13 21:00-22:00"), last_contract=rig.hour)
    page = open_screen(visit, rig)
    outcome = page.locator("#outcome")

    page.click("#tab-offers")
    page.click("#reject-2")
    expect(outcome).to_have_text("Offer 2 is rejected.")
    page.click("#accept-1")
    expect(page.locator("#accept-cash")).to_contain_text("60.00 EUR")
    page.click("#accept-send")
    expect(outcome).to_have_text("Offer 1 is accepted: 1.0 MW traded at 60.00.")

    page.click("#tab-blocks")
    page.click("#take-3")
    expect(page.locator("#preview-BUY")).to_contain_text("840.00")
    page.keyboard.press("Enter")
    expect(page.locator("#ticket-done")).to_contain_text("4.0 MW traded")

    page.click("#tab-trades")
    page.click("#recall-2")
    page.fill("#recall-reason", "Wrong day")
    page.click("#recall-send")
    expect(page.locator("#trade-2")).to_contain_text("Recall requested")
    expect(page.locator("#trades-panel button")).to_have_count(0)
    assert [recall["reason"] for recall in rig.results(OPERATOR, "recalls/")] == ["Wrong day"]

    page.check("#prevention")
    expect(outcome).to_contain_text("prevention is on")
    assert [rig.buy(A, 1, 50).status, rig.sell(A, 1, 50).status] == [201, 422]


def test_an_operator_acts_on_behalf_and_other_roles_get_no_controls(visit, rig):
    rig.buy(B, 1, 40)
    page = open_screen(visit, rig, OPERATOR)
    expect(page.locator("#order-1")).to_contain_text(B)
    expect(page.locator("#buy")).to_be_hidden()
    page.click("#show-mass")
    page.select_option("#mass-scope", "balancing_group")
    page.fill("#mass-code", "TM002-BG")
    page.click("#mass-send")
    expect(page.locator("#order-1")).to_contain_text("Hibernated")

    page.fill("#on-behalf", "nobody")
    page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_have_text("You cannot act for nobody.")
    page.fill("#on-behalf", A.lower())
    page.keyboard.press("Enter")
    expect(page.locator("#ticket-title")).to_have_text(f"For {A}")
    page.fill("#quantity", "2")
    page.fill("#price", "45")
    page.click("#sell")
    expect(page.locator("#orders-panel tbody tr")).to_contain_text([A])
    assert terms(rig, 2, "user", "actor") == (A, OPERATOR)

    rig.switch(kinds.USERS, C, "suspend")
    rig.change(kinds.USERS, C, role="trader_read_only")
    rig.switch(kinds.USERS, C, "activate")
    for user, tabs in ((C, 7), ("CLEARING", 5), ("VENDOR01", 3)):  # Blocks, indicative orders and requests are public.
        page = open_screen(visit, rig, user)
        page.click("#book-panel button:text-is('45.00')")
        page.keyboard.type("bsHe")
        expect(page.locator("[role=tab]")).to_have_count(tabs)
        expect(page.locator("#ticket, #hibernate-all, #show-mass, .blotter .btn")).to_have_count(0)
        page.close()


def test_a_stale_screen_says_so_trades_no_click_and_catches_up_by_itself(visit, rig):
    sockets, is_cut = [], False

    def relay(browsers):
        if not is_cut:
            sockets.append(browsers)
            browsers.connect_to_server()
        else:
            browsers.on_message(lambda _: browsers.close())

    rig.sell(B, 1, 60)
    rig.buy(A, 1, 40)
    page = visit(A, "/account/", expected_errors=["net::ERR_"])
    page.route_web_socket("**/ws/screen/", relay)
    page.goto(f"/trading/?area=NL&contract={rig.hour}")
    expect(page.locator("#order-2")).to_be_visible()
    page.check("#one-click")

    is_cut = True
    sockets[0].close()
    expect(page.locator("#stale")).to_be_visible()
    page.click("#book-panel button:text-is('60.00')")
    expect(page.locator("#outcome")).to_contain_text("stale, so nothing was sent")
    rig.sell(B, 1, 40)
    is_cut = False

    expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator("#order-2")).to_have_count(0)
    expect(page.locator("tr.selected .position")).to_have_text("+1.0")

    # An entry whose answer is lost is entered once, however often it is sent.
    page.route("**/commands/enter/", lambda route: (route.fetch(), route.abort()), times=1)
    page.fill("#quantity", "1")
    page.fill("#price", "30")
    page.press("#buy", "Enter")
    expect(page.locator("#ticket-refusal")).to_contain_text("Sending it again is safe")
    page.press("#buy", "Enter")
    expect(page.locator("#ticket-done")).to_contain_text("Order 4,")
    assert len(rig.results(A, "orders/")) == 2


def test_a_click_on_a_foreign_price_trades_across_the_border(visit, rig):
    rig.sell(B, 50, 40, area="DE-AMP")
    rig.buy(A, 3, 30, area="DE-AMP")
    page = open_screen(visit, rig)
    expect(page.locator("#borders-panel")).to_be_hidden()

    set_capacity(rig, {"DE>NL": 30, "NL>DE": 10})
    border = page.locator("#borders-panel tr:has(td:text-is('DE')) td")
    expect(border).to_have_text(["DE", "30.0", "10.0", "30h 30"])
    expect(page.locator("#book-panel td.own .abroad")).to_have_text("3.0")
    page.check("#one-click")
    page.click("#book-panel button:text-is('40.00')")

    expect(page.locator("#outcome")).to_have_text("Order 3, BUY: 1.0 MW traded at 40.00.")
    expect(border).to_have_text(["DE", "29.0", "11.0", "30h 30"])
