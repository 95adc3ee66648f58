"""The operator's pages in Chromium."""

import pytest
from django.contrib.auth.hashers import make_password
from playwright.sync_api import expect

from base.services import service
from journal.journal import Journal
from operations.new_exchange import found
from tests.support.browser import log_in, windows
from tests.support.live import Live
from tests.support.rig import OPERATOR, A

PASSWORD = "Correct-horse-7"
NAME = '<script>O\'Brien; "x"</script>'


def save(page, **fields):
    for name, value in fields.items():
        page.fill(f"#id_{name}", value)
    page.click("#save")


@pytest.mark.browser
def test_from_an_empty_exchange_to_a_first_trade_and_a_suspension(transactional_db, empty, monkeypatch):
    with service(Journal).turn() as turn:
        found(turn, email="ops@example.com", name="Ops", password_hash=make_password(PASSWORD))
    with Live(empty) as live, windows(live.url, monkeypatch) as window:
        operator, trader = window(), window()
        operator.goto("/")
        log_in(operator, "ops@example.com", PASSWORD)
        expect(operator.locator("#checklist")).to_contain_text("Enter its first cash limit")

        for fields in (
            {"code": "NL", "name": "Netherlands"},
            {"code": "NL-1", "name": "Mainland"},
            {"name": "Hours"},
            {"code": "ACME", "name": NAME},
            {"code": "ACME-BG", "name": NAME},
            {"amount": "1000"},
            {"code": "ADA", "name": "Ada", "email": "ada@example.com"},
        ):
            operator.click("#next-step")
            save(operator, **fields)
        trader.goto(operator.inner_text("#invitation-link"))
        for field in trader.locator("input[type=password]").all():
            field.fill(PASSWORD)
        trader.click("main button")
        log_in(trader, "ada@example.com", PASSWORD)
        operator.goto("/dashboard/")
        expect(operator.locator("#checklist .done")).to_have_count(9)

        for side, quantity in (("sell", "5"), ("buy", "2")):
            trader.fill("#quantity", quantity)
            trader.fill("#price", "45.50")
            trader.click(f"#{side}")
            expect(trader.locator("#ticket-done")).to_contain_text(side.upper())
        expect(operator.locator("#trades-panel")).to_contain_text("45.50")
        expect(operator.locator("#checklist")).to_be_hidden()
        expect(operator.locator("#members-panel")).to_contain_text(NAME)
        expect(trader.locator("#orders-panel")).to_contain_text("Active")

        operator.click("#members-panel >> text=ACME")
        operator.click("a:text-is('Suspend')")
        expect(operator.locator("main")).to_contain_text("This hibernates 1 active order.")
        operator.click("#confirm")

        expect(trader.locator("#orders-panel")).to_contain_text("Hibernated")
        expect(trader.locator("#messages-panel")).to_contain_text("Member ACME is suspended")
        expect(operator.locator("#related-orders")).to_contain_text("Hibernated")
    assert empty.differences() == []


def test_the_dashboards_switch_halts_every_screen_and_a_list_follows_live(visit, rig):
    rig.buy(A, 1, 50)
    operator, trader = visit(OPERATOR), visit(A, "/orders/")
    trader.focus("#list tbody a")

    operator.click("text=Halt the market")
    operator.click("#confirm")

    expect(trader.locator("#market-state")).to_have_text("Market halted")
    expect(trader.locator("#list")).to_contain_text("Hibernated")
    expect(trader.locator("#list tbody a").first).to_be_focused()
    operator.click("text=Resume the market")
    operator.click("#confirm")
    expect(trader.locator("#market-state")).to_have_text("Trading")


def test_the_message_panel_keeps_its_filter_as_messages_arrive(visit, rig):
    page = visit(OPERATOR)
    panel = page.locator("#messages-panel")
    page.select_option("#message-filters [name=severity]", "warning")
    expect(panel).to_contain_text("No message matches")

    rig.operate("POST", "messages/", {"text": "Routine"})
    rig.operate("POST", "messages/", {"text": NAME, "severity": "warning"})

    expect(panel.locator("tr")).to_contain_text([NAME])
    expect(panel.locator("tr")).to_have_count(1)


def test_a_file_is_previewed_corrected_and_imported(visit, rig, tmp_path):
    def choose(content):
        page.set_input_files("#file", {"name": "members.csv", "mimeType": "text/csv", "buffer": content})

    page = visit(OPERATOR, "/members/-/import/")
    too_large = tmp_path / "members.csv"  # Playwright takes ten seconds to pass this much as a buffer.
    too_large.write_bytes(b"x" * (20 * 2**20 + 1))
    page.set_input_files("#file", too_large)
    expect(page.locator("#trouble")).to_contain_text("larger than the limit of 20 MB")
    choose(b"code;name\nM1;One\nM 2;Two")
    expect(page.locator("#preview tbody td")).to_contain_text(["3", "code", "letters, digits"])
    choose(b"code;name\nM1;One\nM2;=1+1")
    expect(page.locator("#preview")).to_contain_text("2 to create")
    assert rig.request(OPERATOR, "GET", "members/M1/").status == 404

    page.click("#confirm")

    expect(page.locator("#list")).to_contain_text("=1+1")


def test_choosing_a_member_offers_its_groups(visit):
    page = visit(OPERATOR, "/users/-/new/?member=TM001")

    page.select_option("#id_member", "TM002")

    expect(page.locator("#field-balancing_groups label")).to_have_text(["TM002-BG · Birch Power"])
    page.select_option("#id_role", "clearing")
    expect(page.locator("#id_member")).to_be_hidden()


def test_the_shell_by_keyboard_on_a_tablet_in_the_dark(visit):
    page = visit(OPERATOR, width=820, height=1180)
    page.press("#theme-switch", "Enter")
    page.keyboard.press("/")
    page.keyboard.type("birch\n")
    expect(page.locator("main")).to_contain_text("TM002")
    expect(page.locator("html")).to_have_attribute("data-bs-theme", "dark")
    expect(page.locator("#menu")).to_be_hidden()

    page.press("#menu-switch", "Enter")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)

    expect(page.locator("h1")).to_have_text("Orders")
    for address in page.locator("#menu a:not([href^='/api'])").evaluate_all("links => links.map(link => link.href)"):
        page.goto(address)
        expect(page.locator("#connection")).to_have_text("Live")
        assert page.evaluate("document.documentElement.scrollWidth") <= 820, address


def test_rows_hold_still_under_a_pointer_that_is_aiming(visit, rig):
    rig.buy(A, 1, 50)
    page = visit(OPERATOR, "/orders/")
    page.evaluate("performance.now = () => 0")  # However slow this machine is.
    page.hover("#list tbody tr")

    rig.buy(A, 1, 50)
    for _ in ("the news", "and asking again"):
        page.wait_for_event("requestfinished", lambda request: request.url.endswith("/orders/"))

    assert page.locator("#list tbody tr").count() == 1
    page.hover("h1")
    expect(page.locator("#list tbody tr")).to_have_count(2)
