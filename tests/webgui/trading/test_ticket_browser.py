"""These tests check in Chromium that the ticket sends what it shows, and says what really happened."""

from playwright.sync_api import expect

from reference import kinds
from tests.support.rig import DAY_AHEAD, HOUR, OPERATOR, QUARTER, A, B
from throttling.models import Settings
from throttling.rulebook import Rulebook

PLAIN = {
    "type": "LIMIT",
    "restriction": "NON",
    "state": "ACTI",
    "text": "",
    **dict.fromkeys(("valid_until", "last_contract", "counterparty", "peak", "peak_price_delta", "stop_price")),
}


def open_screen(visit, rig, user=A, *, area="NL", contract=None, width=1366, **options):
    page = visit(user, f"/trading/?area={area}&contract={contract or rig.hour}", width=width, height=768, **options)
    expect(page.locator("tr.selected")).to_be_in_viewport()
    return page


def fill(page, **fields):
    page.evaluate("document.getElementById('more').open = true")
    for name, value in fields.items():
        control = page.locator(f"#ticket [name={name}]")
        is_list = name in ("type", "restriction", "last_contract", "state", "balancing_group")
        (control.select_option if is_list else control.fill)(str(value))
    page.evaluate("document.getElementById('more').open = false")


def buy(page, **fields):
    fill(page, **fields)
    page.press("#buy", "Enter")


def special_terms(rig, order):
    """Give the terms in which a stored order differs from a plain limit order."""
    stored = rig.stored({"id": order})
    return {name: stored[name] for name, usual in PLAIN.items() if stored[name] != usual}


def test_an_offer_after_a_block_is_for_one_hour_and_the_ticket_says_what_it_sends(visit, rig):
    page = open_screen(visit, rig, contract=rig.contract("2027-01-13 10:00-11:00"))
    summary, done = page.locator("#summary"), page.locator("#ticket-done")

    fill(page, type="BLOCK", last_contract=rig.hour, quantity=10, price=60)
    fill(page, valid_until="2027-01-12T18:30", state="HIBE", text="first")
    expect(summary).to_have_text(
        "13 Jan 10:00-24:00 (14 h) in NL 10.0 MW at 60.00 140.0 MWh, worth 8,400.00 EUR "
        "Good till: 2027-01-12 18:30 · Enter as: Hibernated · Text: first"
    )
    buy(page)
    expect(done).to_contain_text("Order 1,")
    fill(page, type="OTC", counterparty="TM002-BG", quantity=10, price=60)
    expect(summary).to_have_text("13 Jan 10:00-11:00 (1 h) in NL 10.0 MW at 60.00 10.0 MWh, worth 600.00 EUR")
    buy(page)
    expect(done).to_contain_text("Order 2,")
    buy(page, quantity=1, price=5)
    expect(done).to_contain_text("Order 3,")

    assert [special_terms(rig, order) for order in (2, 3)] == [{"type": "OTC", "counterparty": "TM002-BG"}, {}]
    fill(page, type="BLOCK", last_contract=rig.hour)
    fill(page, type="OTC")
    expect(page.locator("#last-contract")).to_have_value("")


def test_no_term_outlasts_the_order_that_it_was_typed_for(visit, rig):
    def act_for(trader):
        page.fill("#on-behalf", trader)
        page.keyboard.press("Enter")
        expect(page.locator("#ticket-title")).to_have_text(f"For {trader}")

    def one_click():
        page.check("#one-click")
        page.click("#book-panel button:text-is('90.00')")
        expect(page.locator("#outcome")).to_contain_text("1.0 MW traded at 90.00")
        page.uncheck("#one-click")
        assert special_terms(rig, 2) == {"restriction": "IOC", "state": "IACT"}

    def go_back():
        page.goto("/account/")
        page.go_back()

    rig.sell(B, 9, 90)
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    rig.change(kinds.USERS, A, on_behalf=True)
    page = open_screen(visit, rig)
    # This field stands for one that is added to the ticket later.
    page.evaluate("""() => {
        const label = document.getElementById("text").parentElement.cloneNode(true);
        Object.assign(label.lastChild, { id: "later", name: "later" });
        label.firstChild.data = "Later";
        document.querySelector("#more .fields").append(label);
    }""")
    fill(page, later="x", restriction="FOK")
    expect(page.locator("#summary")).to_contain_text("Later: x")
    page.click("#book-panel button:text-is('90.00')")
    expect(page.locator("#ticket-cleared")).to_have_text("Cleared: Restriction, Later.")
    expect(page.locator("#later")).to_have_value("")

    changes = {
        "one click": one_click,
        "ladder": lambda: page.click("#book-panel .bar button"),
        "type": lambda: fill(page, type="LIMIT"),
        "contract": lambda: page.press("#contracts-panel", "ArrowUp"),
        "area": lambda: page.select_option("#area", "DE-AMP"),
        "trader": lambda: act_for(colleague),
        "reload": page.reload,
        "back": go_back,
        # Playwright's Chromium keeps no page in memory, so the event of such a return is sent by hand.
        "cached": lambda: page.evaluate("dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))"),
    }
    for order, (name, change) in enumerate(changes.items(), 3):
        fill(page, type="ICEBERG", quantity=9, price=7, peak=2, peak_price_delta=-1)
        fill(page, valid_until="2027-01-12T18:30", state="HIBE", text="old")
        change()
        expect(page.locator("#ticket")).to_be_visible()
        expect(page.locator("#peak")).to_have_value("")
        buy(page, quantity=1, price=5)
        expect(page.locator("#ticket-done")).to_contain_text(f"Order {order},")
        assert special_terms(rig, order) == {}, name
    assert [rig.stored({"id": order})["user"] for order in (7, 8, 9, 10)] == [A, colleague, colleague, colleague]
    expect(page.locator("#on-behalf")).to_have_value(colleague)


def test_an_outcome_names_the_prices_that_traded(visit, rig):
    rig.sell(B, "0.5", 51)
    page = open_screen(visit, rig)
    done, outcome = page.locator("#ticket-done"), page.locator("#outcome")

    buy(page, quantity="0.5", price=200)
    expect(done).to_have_text("Order 2, BUY: 0.5 MW traded at 51.00.")
    for price in (52, 53, 54, 100):
        rig.sell(B, 1, price)
    buy(page, quantity=9, price=100)
    expect(done).to_have_text(
        "Order 7, BUY: 4.0 MW traded at 4 prices from 52.00 to 100.00, 5.0 MW in the book at 100.00."
    )

    rig.sell(B, 1, 101)
    page.click("#edit-7")
    page.fill("#edit [name=price]", "110")
    page.keyboard.press("Enter")
    expect(outcome).to_have_text("Order 7 is changed: 1.0 MW traded at 101.00, 4.0 MW in the book at 110.00.")

    rig.send(A, "hibernate", id=7)
    rig.sell(B, 1, 102)
    rig.sell(B, 2, 103)
    page.press("#switch-7:text-is('Activate')", "Enter")
    expect(outcome).to_have_text(
        "Order 7 is activated: 3.0 MW traded (1.0 at 102.00, 2.0 at 103.00), 1.0 MW in the book at 110.00."
    )

    rig.send(A, "hibernate", id=7)
    rig.sell(B, 1, 104)
    page.click("#show-mass")
    page.select_option("#mass-action", "activate")
    page.click("#mass-send")
    expect(outcome).to_have_text("1 order activated. Order 7, BUY: 1.0 MW traded at 104.00.")

    # The order's own trade sets off a stop, which then sells to the order's rest.
    rig.sell(B, 1, 60)
    rig.sell(B, 1, 10, type="STOP", stop_price=70)
    buy(page, quantity=2, price=65)
    expect(done).to_have_text("Order 14, BUY: 2.0 MW traded (1.0 at 60.00, 1.0 at 65.00).")

    rig.buy(A, 2, 20)
    rig.sell(B, 1, 50)
    rig.sell(B, 1, 10, type="STOP", stop_price=55)
    page.press("#edit-15", "Enter")
    page.fill("#edit [name=price]", "52")
    page.keyboard.press("Enter")
    expect(outcome).to_have_text("Order 15 is changed: 2.0 MW traded (1.0 at 50.00, 1.0 at 52.00).")

    rig.buy(A, 2, 42, state="HIBE")
    rig.sell(B, 1, 40)
    rig.sell(B, 1, 10, type="STOP", stop_price=45)
    page.press("#switch-18:text-is('Activate')", "Enter")
    expect(outcome).to_have_text("Order 18 is activated: 2.0 MW traded (1.0 at 40.00, 1.0 at 42.00).")


def test_find_takes_a_start_a_day_and_what_the_screen_shows(visit, rig):
    page = open_screen(visit, rig)
    for typed, name, listed in (
        ("20:00", "12 Jan 20:00-21:00", 6),
        ("13 Jan", "13 Jan 00:00-01:00", 24 + 48 + 96),
        ("13 Jan 20:00", "13 Jan 20:00-21:00", 3),
        ("13.01.", "13 Jan 00:00-01:00", 24 + 48 + 96),
        ("13.1.2027 8:00", "13 Jan 08:00-09:00", 3),
        ("2027-01-13", "13 Jan 00:00-01:00", 24 + 48 + 96),
        ("2027-01-13 20:00-20:15", "13 Jan 20:00-20:15", 1),
        ("13 Jan 21:00-22:00 · NL", "13 Jan 21:00-22:00", 1),
        (f"{QUARTER} · 2027-01-13 · Europe/Berlin · EUR/MWh", "13 Jan 00:00-00:15", 96),
        ("12 Jan 22:00-13 Jan 02:00", "12 Jan 22:00-23:00", 3),
        ("13 Ja", "13 Jan 00:00-01:00", 24 + 48 + 96),
        ("quarter 13\N{NO-BREAK SPACE}january 7", "13 Jan 07:00-07:15", 4),
        ("14 Jan", "13 Jan 07:00-07:15", 0),
    ):
        page.fill("#find", typed)
        page.keyboard.press("Enter")
        expect(page.locator("#contracts-panel tr[id]"), typed).to_have_count(listed)
        expect(page.locator("#ticket-name"), typed).to_have_text(f"{name} · NL")


def test_own_blocks_are_not_offered_and_own_rows_open_their_own_area(visit, rig):
    block = {"type": "BLOCK", "contract": rig.contract("2027-01-13 21:00-22:00"), "last_contract": rig.hour}
    gas = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    for user in (A, rig.add_user("COLLEAGUE", "trader", "TM001"), B):
        rig.sell(user, 1, 70, **block)
    rig.buy(A, 1, 33, area="DE-AMP")
    rig.sell(B, 1, 30, **gas)
    rig.buy(A, 1, 30, **gas)
    page = open_screen(visit, rig)

    page.click("#order-4 [data-act=choose]")
    expect(page.locator("#ticket-name")).to_have_text("13 Jan 23:00-24:00 · DE-AMP")
    expect(page.locator("#book-panel .price")).to_have_text(["33.00"])
    page.click("#tab-trades")
    page.click("#trade-1 [data-act=choose]")
    expect(page.locator("#ticket-name")).to_have_text("13 Jan Day-ahead · TTF")

    page.select_option("#area", "NL")
    page.click("#tab-orders")
    page.select_option("#orders-scope", "contract")
    expect(page.locator("#orders-panel tbody tr")).to_have_count(0)
    page.click("#tab-blocks")
    expect(page.locator("#blocks-panel td.actions")).to_have_text(["Own block is ahead", "Own", "Own"])

    rig.sell(B, 2, 72, **block)
    rig.sell(B, 1, 69, **block)
    expect(page.locator("#blocks-panel td.actions")).to_have_text(["Buy…", "Buy…", "Buy…", "Own", "Own"])
    page.press("#take-8", "Enter")
    page.keyboard.press("Enter")
    expect(page.locator("#ticket-done")).to_have_text("Order 9, BUY: 1.0 MW traded at 69.00.")
    expect(page.locator("#block-3 td.actions")).to_have_text("Own block is ahead")
    assert page.evaluate(CUT_SHORT, "#blocks-panel td.actions") == []
    buy(page, type="BLOCK", last_contract=rig.hour, quantity=1, price=72)
    expect(page.locator("#ticket-done")).to_contain_text("traded at 70.00 as a self-trade with your own member.")


def test_a_choice_that_is_withdrawn_is_never_replaced(visit, rig):
    page = open_screen(visit, rig, contract=rig.contract("2027-01-13 14:00-15:00"))
    refusal = page.locator("#ticket-refusal")

    def withdraw(**flags):
        rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
        rig.change(kinds.PRODUCTS, HOUR, **flags)
        rig.switch(kinds.PRODUCTS, HOUR, "activate")

    def is_refused(label):
        words = f"“{label}” is no longer offered as chosen. Choose another."
        expect(page.locator("#summary-span")).to_contain_text(words)
        buy(page)
        expect(refusal).to_contain_text("Nothing was sent.")
        expect(refusal).to_contain_text(words)

    for kind, hours in (("BLOCK", "18:00-19:00"), ("OTC", "17:00-18:00")):
        last = rig.contract(f"2027-01-13 {hours}")
        fill(page, type=kind, last_contract=last, quantity=1, price=50)
        assert rig.operate("POST", f"contracts/{last}/close/")
        is_refused("Last contract")
        expect(page.locator("#last-contract option:checked")).to_have_text(f"No longer offered: 2027-01-13 {hours}")
    fill(page, last_contract=rig.contract("2027-01-13 16:00-17:00"))
    expect(page.locator("#summary-span")).to_have_text("13 Jan 14:00-17:00 (3 h) in NL")

    withdraw(allows_block=False)
    is_refused("Last contract")
    fill(page, type="ICEBERG", peak=1)
    withdraw(allows_iceberg=False)
    is_refused("Type")
    assert rig.results(A, "orders/") == []


def test_the_ticket_says_what_it_has_cleared_and_what_is_still_in_doubt(visit, rig):
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    rig.change(kinds.USERS, A, on_behalf=True)
    page = open_screen(visit, rig, expected_errors=["net::ERR_"])
    done, cleared, doubt = (page.locator(f"#ticket-{name}") for name in ("done", "cleared", "unanswered"))

    buy(page, quantity=1, price=50, restriction="IOC")
    expect(done).to_contain_text("Order 1,")
    fill(page, quantity=2)
    expect(cleared).to_have_text("Cleared: Restriction.")

    page.fill("#on-behalf", "NOBODY")
    page.hover("#buy")
    page.mouse.down()
    expect(page.locator("#outcome")).to_have_text("You cannot act for NOBODY.")
    expect(page.locator("#buy")).to_be_visible()
    page.mouse.up()
    expect(page.locator("#ticket-refusal")).to_have_text("“On behalf of” has changed, so nothing was sent.")

    page.route("**/commands/enter/", lambda route: (route.fetch(), route.abort()), times=1)
    buy(page, quantity=1, price=41)
    expect(page.locator("#ticket-refusal")).to_contain_text("did not answer")
    page.fill("#on-behalf", colleague)
    page.click("#buy")
    expect(cleared).to_have_text(
        f"This is a new ticket for {colleague}, and it has sent nothing. Cleared: Quantity, Price."
    )
    expect(page.locator("#outcome")).to_be_empty()
    expect(doubt).to_have_text(f"BUY 1 MW at 41 for {A} got no answer, and may have been entered.")
    buy(page, quantity=1, price=41)
    expect(done).to_contain_text(f"The earlier order for {A} that got no answer was entered: Order 2, BUY at 41.00")
    expect(done).to_contain_text("Order 3,")
    expect(doubt).to_be_empty()
    expect(cleared).to_be_empty()

    with rig.journal.turn() as turn:
        Settings.objects.update_or_create(id=1, defaults={"pass_through": True})
        turn.reference_changed(Rulebook)
    expect(page.locator("#headroom")).to_contain_text("Headroom: no limit during pass-through.")


def test_after_a_lost_answer_the_same_order_is_safe_and_another_is_entered(visit, rig):
    def lose_answer(*, arrives=True):
        page.route("**/commands/enter/", lambda route: (arrives and route.fetch(), route.abort()), times=1)

    rig.sell(B, 1, 51)
    rig.sell(B, 9, 300)
    page = open_screen(visit, rig, expected_errors=["net::ERR_", "409", "400"])
    done, refusal = page.locator("#ticket-done"), page.locator("#ticket-refusal")

    lose_answer()
    buy(page, quantity=1, price=200)
    expect(refusal).to_contain_text("Sending it again is safe")
    buy(page, price="x")
    expect(refusal).to_contain_text("is not a number")
    buy(page, price="200,00")
    expect(done).to_have_text(
        "Order 3, BUY: 1.0 MW traded at 51.00. It had got through before, and was not entered again."
    )

    lose_answer()
    buy(page, quantity=1, price=30)
    expect(refusal).to_contain_text("Sending it again is safe")
    buy(page, quantity=2, price=31)
    expect(done).to_have_text(
        "Order 5, BUY at 31.00: 0.0 MW traded, 2.0 MW in the book. The earlier order that got no answer was entered: "
        "Order 4, BUY at 30.00: 0.0 MW traded, 1.0 MW in the book."
    )

    lose_answer(arrives=False)
    buy(page, quantity=1, price=32)
    expect(refusal).to_contain_text("Sending it again is safe")
    buy(page, price=33)
    expect(done).to_contain_text("The earlier order that got no answer was not entered.")

    lose_answer()
    page.check("#one-click")
    page.click("#book-panel button:text-is('300.00')")
    expect(page.locator("#outcome")).to_contain_text("Sending it again is safe")
    page.click("#book-panel .ask .bar button")
    expect(page.locator("#outcome")).to_contain_text("Order 7, BUY: 1.0 MW traded at 300.00. It had got through")
    assert [order["price"] for order in rig.results(A, "orders/")] == ["200.00", "30.00", "31.00", "33.00", "300.00"]


def test_every_amount_takes_a_decimal_comma_and_refuses_two_readings(visit, rig):
    gas = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    rig.sell(B, 9, "25.25", **gas)
    page = open_screen(visit, rig, expected_errors=["400", "422"])
    done, refusal, outcome = (page.locator(name) for name in ("#ticket-done", "#ticket-refusal", "#outcome"))

    for typed in ("1,250", "1.250"):
        words = f"Price '{typed}' may have a thousands separator. Write 1250 or {typed[:-1]}, whichever is meant."
        fill(page, quantity=1, price=typed)
        expect(page.locator("#preview-note")).to_have_text(words)
        page.press("#price", "ArrowUp")
        expect(refusal).to_have_text(words)
        expect(page.locator("#price")).to_have_value(typed)
        buy(page, quantity=2)
        expect(refusal).to_have_text(words)

    buy(page, type="ICEBERG", quantity="2,5\N{NO-BREAK SPACE}", price="46,50", peak="0,5", peak_price_delta="0,1")
    expect(refusal).to_contain_text("a buy's “Peak price delta” is 0 or negative")
    expect(page.locator("#preview-BUY dd").first).to_have_text("116.25")
    fill(page, peak_price_delta="\N{MINUS SIGN}0,1")
    page.focus("#price")
    for key in ("b", "Tab", "ArrowUp", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(done).to_have_text("Order 2, BUY at 46.52: 0.0 MW traded, 2.5 MW in the book.")
    assert special_terms(rig, 2) == {"type": "ICEBERG", "peak": "0.5", "peak_price_delta": "-0.10"}

    page.select_option("#area", "TTF")
    page.click("#order-2 [data-act=edit]")
    page.fill("#edit [name=price]", "1.250")
    page.keyboard.press("Enter")
    expect(page.locator("#edit-note")).to_contain_text("Price '1.250' may have a thousands separator")
    page.fill("#edit [name=price]", "\N{MINUS SIGN}4,5")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#order-2")).to_contain_text("-4.51 EUR")

    page.click(f"#contract-{gas['contract']} [data-act=buy]")
    expect(page.locator("#price")).to_have_value("25.250")
    buy(page, quantity="1.000")
    expect(refusal).to_contain_text("Quantity '1.000' may have a thousands separator")
    buy(page, quantity=1)
    expect(done).to_have_text("Order 3, BUY: 1.0 MW traded at 25.250.")
    page.check("#one-click")
    page.fill("#one-click-quantity", "0,5")
    page.click("#book-panel button:text-is('25.250')")
    expect(outcome).to_have_text("Order 4, BUY: 0.5 MW traded at 25.250.")


CUT_SHORT = """(selector) => [...document.querySelectorAll(selector)]
    .filter((one) => one.scrollWidth > one.clientWidth + 1 || one.scrollHeight > one.clientHeight + 2)
    .map((one) => one.textContent)"""


def test_the_screen_and_the_trades_page_read_well_in_a_small_window(visit, rig):
    gas = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    span = {"contract": rig.contract("2027-01-12 22:00-23:00"), "last_contract": rig.hour}
    quarter = {"contract": rig.contract("2027-01-13 10:00-10:15", QUARTER), "area": "DE-AMP"}
    for user, enter in ((B, rig.sell), (A, rig.buy)):
        enter(user, 10, 60, type="BLOCK", restriction="AON", **span)
        enter(user, 999, "-100.25", **quarter)
    rig.buy(A, 999, "-999.99", type="ICEBERG", peak="100.5", peak_price_delta="-10.25", area="DE-AMP")
    rig.sell(A, 9, 30, type="ICEBERG", peak=1, peak_price_delta="0.1", **gas)
    rig.buy(B, 1, 30, **gas)
    rig.sell(A, 1, 60, type="OTC", counterparty="TM002-BG", **span)
    rig.sell(B, "99.9", "-100.25", contract=span["contract"])
    rig.buy(A, "99.9", "-100.25", contract=span["contract"])
    rig.send(A, "recall", id=4)
    page = open_screen(visit, rig, contract=span["contract"])
    fill(page, type="BLOCK", last_contract=rig.hour, quantity=10, price=60, state="HIBE")
    expect(page.locator("#summary")).to_contain_text("260.0 MWh")
    expect(page.locator("#order-6 .terms")).to_have_text("Iceberg, peak 1.0, delta 0.100")

    for width in (1366, 1280):
        page.set_viewport_size({"width": width, "height": 768})
        assert page.evaluate(CUT_SHORT, "#orders-panel td, #ticket, #tape") == [], width
        assert page.evaluate("document.documentElement.scrollWidth") == width
        expect(page.locator("#delete-5")).to_be_in_viewport(ratio=1)

    page.goto("/trades/")
    side = page.locator("#list th").all_inner_texts().index("Side") + 1
    expect(page.locator(f"#list tbody td:nth-child({side})")).to_have_text(["BUY", "SELL", "BUY", "BUY"])
    expect(page.locator("#list tbody td").last).to_be_in_viewport(ratio=1)
    page = visit(OPERATOR, "/trades/", width=1280, height=768)
    expect(page.locator("#list tbody td").last).to_be_in_viewport(ratio=1)
