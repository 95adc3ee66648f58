"""A button acts on what the drop-downs and filters of its page show, in Chromium."""

from playwright.sync_api import expect

from tests.support.rig import OPERATOR, QUARTER, A, B

# Chromium keeps no page with an open socket in its back-forward cache, so the test sends what such a page would get.
RETURN_FROM_CACHE = "dispatchEvent(new PageTransitionEvent('pageshow', {persisted: true}))"
FITS = "grid => grid.scrollWidth <= grid.clientWidth"


def choose(page, name, value):
    with page.expect_navigation():
        page.select_option(f"#id_{name}", value)


def test_back_shows_the_choice_that_the_buttons_act_on(visit, rig):
    page = visit(OPERATOR, "/halts/halt/?scope=area")
    choose(page, "area", "GB")
    choose(page, "area", "NL")
    expect(page.locator("main")).to_contain_text("This halts delivery area NL")
    page.go_back()
    expect(page.locator("main")).to_contain_text("This halts delivery area GB")
    expect(page.locator("#id_area")).to_have_value("GB")

    # An answer with no content leaves the old page in place, as a slow one does.
    page.route("**/*area=NL", lambda route: route.fulfill(status=204))
    page.select_option("#id_area", "NL")
    with page.expect_request("**/*area=NL"):
        page.click("#confirm")
    assert rig.results(A, "halts/") == []
    page.evaluate(RETURN_FROM_CACHE)
    expect(page.locator("#id_area")).to_have_value("GB")
    page.press("#confirm", "Enter")  # A second click so soon would count as a double click.
    expect(page.locator("main")).to_contain_text("You have halted delivery area GB")

    page.goto("/orders/?member=TM001")
    choose(page, "member", "TM002")
    page.go_back()
    expect(page.locator("#id_member")).to_have_value("TM001")
    page.fill("#id_user", A)
    expect(page.get_by_text("Not applied yet.")).to_be_visible()
    with page.expect_navigation(url=f"**/orders/?*user={A}*"):
        page.click("text=Delete these orders")
    page.click("text=Delete these orders")
    expect(page.locator("main")).to_contain_text(f"of member TM001: user {A}.")

    page.goto("/orders/?member=GONE")
    expect(page.locator("#id_member")).to_have_value("GONE")

    page.goto("/members/TM001/edit/")
    page.fill("#id_name", "Typed over an older revision")
    page.click("text=Cancel")
    rig.operate("PATCH", "members/TM001/", {"name": "Newer"})
    page.go_back()
    expect(page.locator("#id_name")).to_have_value("Newer")


def test_orders_and_settlement_prices_fit_a_small_screen(visit, rig):
    soon = rig.contract("2027-01-12 17:00-17:15", QUARTER)
    rig.sell(B, 1, "50.00", contract=soon)
    rig.sell(B, 2, "50.01", contract=soon)
    rig.buy(A, 3, "50.01", contract=soon)
    rig.buy(A, 1, 40, area="DE-AMP", state="HIBE")
    rig.buy(A, 500, "-1040.25", type="ICEBERG", peak="100", peak_price_delta="-0.25")
    page = visit(OPERATOR, "/orders/", width=1280)

    expect(page.get_by_text("delta -0.25")).to_be_visible()
    assert page.eval_on_selector("#list .scroller", FITS)

    rig.pass_time(hours=2)
    page.goto(f"/settlement-prices/?product={QUARTER}")
    expect(page.locator("tbody")).to_contain_text("50.01 EUR")
    assert page.eval_on_selector("#list .scroller", FITS)
