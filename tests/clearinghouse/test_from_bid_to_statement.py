"""One member's way through the pages in Chromium: a bid, an intraday trade, its position and its statement."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.auctions.results.conftest import at_once  # noqa: F401
from tests.auctions.support import curve, file_of
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B

SESSION = "DA 2027-01-31 12:00 CET"
NOON = range(49, 53)
"""These periods deliver from 12:00 to 13:00 on 1 February."""


@pytest.fixture
def start():
    """It is the month's last day, an hour before the auction closes."""
    return datetime(2027, 1, 31, 10, tzinfo=UTC)


@pytest.fixture
def _quick_timer(settings):
    settings.STATEMENTS_SECONDS, settings.REPORTS_SECONDS = 0.5, 3_600


def open_menu(page, group, entry):
    if page.is_visible("#menu-switch"):  # The trading screen folds the menu away.
        page.click("#menu-switch")
    page.click(f"#menu summary:text-is('{group}')")
    page.click(f"#menu a:text-is('{entry}')")
    expect(page.locator("#menu [aria-current]")).to_have_text(entry)


def bid(page, portfolio, points):
    open_menu(page, "Auctions", "Global view")
    page.locator("#list tr", has_text=SESSION).get_by_text("Show Linear Order").click()
    page.get_by_role("link", name="Upload", exact=True).click()
    expect(page.locator("#drop-zone")).to_be_visible()
    page.wait_for_load_state()
    content = file_of("linear", *(curve(points, period=period, portfolio=portfolio, level="NL") for period in NOON))
    page.set_input_files("#file", {"name": "bid.csv", "mimeType": "text/csv", "buffer": content})
    page.click("#preview:not(.htmx-settling) #confirm")  # Until then htmx has not wired the button.
    expect(page.locator(".receipt")).to_contain_text("1 created")


def take_step(page, step):
    page.locator("#session").get_by_role("link", name=step, exact=True).click()
    page.get_by_role("button", name=step, exact=True).click()


def enter_order(page, contract, button):
    page.goto(f"/trading/?area=NL&contract={contract}")
    expect(page.locator("#ticket-name")).to_contain_text("1 Feb 12:00-13:00 · NL")
    page.fill("#quantity", "4.5")
    page.fill("#price", "55.50")
    page.click(button)


def cells(page, rows):
    return page.locator(rows).locator("th, td")


@pytest.mark.usefixtures("_quick_timer", "at_once")
def test_a_bid_and_an_intraday_trade_become_one_position_and_one_statement(visit, rig):
    alder, birch, operator = visit(A), visit(B), visit(OPERATOR)

    # Alder bids up to 60 for 10 MW in one hour, which reserves 600. Birch offers 20 MW from 40, and sets the price.
    bid(alder, "TM001-T01", "-500;10;60;10;60;0;4000;0")
    bid(birch, "TM002-T01", "-500;0;40;0;40;-20;4000;-20")
    expect(alder.locator("#status-bar")).to_contain_text("999,400.00")
    open_menu(operator, "Auctions", "Sessions")
    operator.click(f"#list a:text-is('{SESSION}')")
    take_step(operator, "Close")
    take_step(operator, "Publish")
    expect(alder.locator("#status-bar")).to_contain_text("999,600.00")
    operator.close()

    # In the afternoon, Alder sells 4.5 MW of it back at 55.50, for 249.75.
    rig.move_to(datetime(2027, 1, 31, 15, tzinfo=UTC))
    hour = rig.contract("2027-02-01 12:00-13:00")
    enter_order(birch, hour, "#buy")
    expect(birch.locator("#book-panel")).to_contain_text("55.50")
    birch.close()
    enter_order(alder, hour, "#sell")
    expect(alder.locator("#ticket-done")).to_contain_text("4.5 MW traded at 55.50")
    expect(alder.locator("tr.selected td").nth(3)).to_have_text("+5.5")
    expect(alder.locator("#status-bar")).to_contain_text("999,849.75")

    open_menu(alder, "After the trade", "Positions")
    alder.click("text=Next day")
    day = ["TM001-BG", "NL", "10.0", "40.00", "4.5", "55.50", "5.5", "-150.25 EUR"]
    expect(cells(alder, ".position-day tbody tr")).to_have_text(day)
    expect(alder.locator("#list tbody tr")).to_contain_text(
        ["12:00-12:15", "12:15-12:30", "12:30-12:45", "12:45-13:00"]
    )

    # The fees are 10 MWh at 0.03 and 4.5 MWh at 0.05. So Alder owes 400 - 249.75 + 0.525, or 150.775.
    alder.click("#menu a:text-is('Statements')")
    alder.click("text=2027-01-TM001-EUR")
    rows = [
        ["Bought in auction DA", "4", "10.0", "", "-400.00"],
        ["Sold in Intraday_Hour_Power", "1", "4.5", "", "249.75"],
        ["Energy", "-150.25"],
        ["Fee in auction DA", "4", "10.0", "0.03", "-0.30"],
        ["Fee in Intraday_Hour_Power", "1", "4.5", "0.05", "-0.225"],
        ["Fees", "-0.525"],
        ["Rounding to the cent", "-0.005"],
        ["Total", "-150.78"],
    ]
    statement = [cell for row in rows for cell in row]
    expect(cells(alder, ".statement tbody tr")).to_have_text(statement)
    expect(alder.locator(".due")).to_have_text("Alder Energy pays 150.78 EUR so far.")

    # The server's timer issues the month at midnight. It is the month of trading, and not that of delivery.
    rig.move_to(datetime(2027, 1, 31, 23, tzinfo=UTC))
    eventually(lambda: not rig.get(A, "statements/2027-01/TM001/EUR/")["is_provisional"])
    alder.reload()
    expect(cells(alder, ".statement tbody tr")).to_have_text(statement)
    expect(alder.locator(".due")).to_have_text("Alder Energy pays 150.78 EUR.")
    alder.click("text=Bought in auction DA")
    expect(alder.locator("main tbody td:last-child")).to_have_text(["-100.00"] * 4)
