"""The trading screen's phases, new types of order and brokers in Chromium."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from members.models import User
from tests.support.rig import START, A, B, C
from tests.trading.brokers.setup import BROKER, INSIDER, OTHER_SERVED, SERVED, end_assignment, open_broker
from tests.trading.phases.support import allow_balancing, set_phase
from tests.trading.support import set_product
from tests.webgui.trading.test_screen_browser import open_screen


def send(page, side, quantity, price):
    page.fill("#quantity", quantity)
    page.fill("#price", price)
    page.click(side)


def test_two_traders_go_through_an_opening_auction(visit, rig):
    set_product(rig, phases="AUCT open, CONT open+70")  # The contract opened at 15:00, an hour ago.
    buyer, seller = open_screen(visit, rig, A), open_screen(visit, rig, B)
    row = buyer.locator("tr.selected")
    expect(buyer.locator("#phase-name")).to_have_text("Call auction")
    expect(buyer.locator("#phase-about")).to_contain_text("Continuous trading from 16:10:00")
    expect(buyer.locator("#restriction option")).to_have_text(["None"])
    expect(row.locator(".phase")).to_have_text(re.compile(r"^Auction(10:00|9:\d\d)$"))
    rig.move_to(START + timedelta(minutes=8, seconds=1))

    rig.sell(C, 2, 48)
    send(seller, "#sell", "4", "50")
    expect(seller.locator("#ticket-done")).to_contain_text("0.0 MW traded, 4.0 MW in the book")
    expect(buyer.locator("#phase-price")).to_have_text("No indicative price yet")
    send(buyer, "#buy", "5", "50")
    for page in (buyer, seller):
        expect(page.locator("#phase-price")).to_have_text("Indicative: 5.0 MW at 50.00")
    expect(buyer.locator("#book-panel .spread")).to_have_text("Crossed until the auction ends")
    expect(row.locator("button")).to_have_count(0)
    buyer.check("#one-click")
    buyer.click("#book-panel button:text-is('48.00')")
    expect(buyer.locator("#outcome")).to_contain_text("one-click sends nothing")
    assert len(rig.results(A, "orders/")) == 1

    expect(buyer.locator("#phase-left")).to_have_text(re.compile(r"^1:\d\d$"))

    rig.move_to(START + timedelta(minutes=10))

    expect(buyer.locator("#phase")).to_be_hidden()
    expect(buyer.locator("#one-click")).not_to_be_checked()
    buyer.click("#tab-trades")
    expect(buyer.locator("#trades-panel tbody tr")).to_contain_text(["Buy3.050.00 EUR", "Buy2.050.00 EUR"])
    expect(buyer.locator("#restriction option")).to_have_count(3)
    expect(seller.locator("#book-panel td.own button")).to_have_text(["1.0"])


def test_a_broker_trades_for_a_client_until_the_assignment_ends(visit, rig):
    open_broker(rig)
    User.objects.filter(code=BROKER).update(password=User.objects.get(code=B).password)
    rig.logins[BROKER] |= {"email": f"{BROKER}@example.com", "password": rig.logins[B]["password"]}
    rig.sell(B, 2, 51)
    rig.buy(INSIDER, 7, 40)
    rig.buy(C, 3, 41, text="<b>bold</b>")
    page = open_screen(visit, rig, BROKER)
    expect(page.locator("#ticket-note")).to_have_text("Choose the client that you trade for.")

    page.select_option("#client", SERVED)
    send(page, "#buy", "5", "51")

    expect(page.locator("#ticket-done")).to_have_text(
        "Order 4, BUY: 2.0 MW traded at 51.00, 3.0 MW in the book at 51.00."
    )
    assert [rig.stored({"id": 4})[name] for name in ("member", "balancing_group", "user")] == ["TM001", SERVED, BROKER]
    expect(page.locator("#orders-panel tbody td:nth-child(2)")).to_have_text([SERVED, OTHER_SERVED])
    expect(page.locator("#order-3")).to_contain_text("<b>bold</b>")
    expect(page.locator("#preview-BUY")).to_be_hidden()
    expect(page.locator("tr.selected .position")).to_have_text("+2.0")
    page.click("#tab-clients")
    expect(page.locator("#clients-panel tbody tr")).to_have_text([f"{SERVED}TM001+2.0", f"{OTHER_SERVED}TM0030.0"])
    page.click("#tab-trades")
    expect(page.locator("#trade-1 td").nth(1)).to_have_text(SERVED)

    end_assignment(rig)

    expect(page.locator("#outcome")).to_have_text(f"You cannot trade for {SERVED}.")
    expect(page.locator("#ticket")).to_be_hidden()
    expect(page.locator(".blotters")).not_to_contain_text("TM001")
    expect(page.locator("#client option")).to_have_text(["Choose…", f"{OTHER_SERVED} of TM003"])


def test_the_ticket_quotes_balances_and_lifts(visit, rig):
    allow_balancing(rig, A)
    set_product(rig, allows_quotes=True, allows_indicative=True)
    rig.lift_rules(A)
    page = open_screen(visit, rig, expected_errors=["422"])
    done = page.locator("#ticket-done")
    rig.send(B, "request_quote", id=rig.sell(B, 5, 60)["id"])
    page.click("#tab-requests")
    page.click("#requests-panel button")
    for name, text in (("bid-quantity", "2"), ("bid-price", "52"), ("ask-quantity", "3"), ("ask-price", "51")):
        page.fill(f"#{name}", text)
    page.keyboard.press("Enter")
    expect(page.locator("#ticket-refusal")).to_contain_text("ask must be above its bid")
    for bid in ("49.00", "50.00"):
        page.fill("#bid-price", bid)
        page.keyboard.press("Enter")
        expect(page.locator("#quote-standing")).to_have_text(f"Standing: bid 2.0 MW at {bid}, ask 3.0 MW at 51.00")
    page.click("#quote-withdraw")
    expect(page.locator("#quote-standing")).to_have_text("No quote stands.")

    page.select_option("#type", "INDICATIVE")
    send(page, "#buy", "9", "70")
    expect(done).to_contain_text("9.0 MW shown as indicative")
    expect(page.locator("#tab-indications")).to_have_text("Indicative 1")
    expect(page.locator("#book-panel .spread")).to_have_text("No bids")
    send(page, "#sell", "1", "80")
    page.click("#tab-orders")
    page.click("#edit-5")
    page.click("#edit-ask")
    expect(page.locator("#tab-requests")).to_have_text("Quote requests 2")

    set_phase(rig, "AUCT", ends_at=START + timedelta(minutes=2), cause="volatility")
    expect(page.locator("#interrupted")).to_have_text("Interrupted: 13 Jan 23:00-24:00")
    set_phase(rig, "BALA")
    expect(page.locator("#phase-name")).to_have_text("Balancing")
    page.click("#book-panel button:text-is('60.00')")
    expect(page.locator("#type")).to_have_value("BALANCE")
    page.keyboard.type("2\n")
    expect(done).to_contain_text("2.0 MW traded at 60.00")
    set_phase(rig, "CLSD")
    expect(page.locator("#buy")).to_be_disabled()

    set_phase(rig, "CONT")
    for user in (A, B):
        rig.send(user, "all", action="delete")
    set_product(rig, hit_and_lift=True, cross_border=False)
    rig.sell(B, 4, 55)
    second = rig.sell(C, 6, 55)["id"]
    page.click("#book-panel button:text-is('6.0')")
    expect(page.locator("#lifts")).to_have_value(str(second))
    page.keyboard.type("5\n")
    expect(done).to_contain_text("5.0 MW traded at 55.00")
    page.check("#one-click")
    page.click("#book-panel .bar button:text-is('4.0')")
    expect(page.locator("#book-panel .bar")).to_have_text(["1.0", "3.0"])
