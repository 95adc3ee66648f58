"""In Chromium, an operator publishes a coupled auction, and a trader trades across what it leaves of a border."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from auctions.results import process, solver
from tests.auctions.day_ahead import DayAhead
from tests.support.network import flows
from tests.support.rig import OPERATOR, QUARTER, START, A, B
from tests.webgui.trading.test_ticket_browser import buy, open_screen


@pytest.fixture
def auction(rig, monkeypatch):
    """The session has closed, and its day trades continuously. DE wants 50 MW from NL, and the border takes 80."""
    monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
    auction = DayAhead(rig)
    auction.bid_apart(1, 2)
    auction.set_capacity({"NL>DE": 80})
    auction.set_capacity({"NL>DE": 30}, 2)
    rig.move_to(START + timedelta(days=1))
    return auction


def test_a_trader_gets_the_capacity_that_a_published_auction_leaves(auction, visit, rig):
    def border_in(period):
        """Give both prices, the flow each way, what is left each way, and the income."""
        return operator.locator("#flows tbody tr").nth(period - 1).locator("td:nth-child(n+3)")

    contract = rig.contract("2027-01-14 00:00-00:15", QUARTER)
    rig.operate("POST", f"{auction.path}clear/")
    operator = visit(OPERATOR, f"/{auction.path}", width=1280)
    operator.get_by_role("link", name="Publish").click()
    operator.get_by_role("button", name="Publish").click()
    expect(operator.locator("h1")).to_contain_text("Published")
    operator.locator("#session").get_by_role("link", name="Market results").click()

    expect(operator.locator("#flows h2")).to_contain_text("Flows between NL and DE")
    expect(border_in(1)).to_have_text(["10.00", "10.00", "50.0", "0.0", "30.0", "50.0", "0.00"])
    expect(border_in(2)).to_have_text(["10.00", "300.00", "30.0", "0.0", "0.0", "30.0", "2,175.00"])

    assert rig.request(B, "POST", "orders/", rig.order("SELL", "45", "20", contract=contract)).status == 201
    trader = open_screen(visit, rig, A, area="DE-AMP", contract=contract)
    buy(trader, quantity=45, price=25)

    expect(trader.locator("#ticket-done")).to_contain_text("30.0 MW traded")
    assert flows(rig, contract) == {"NL>DE": "80.0"}
    operator.reload()
    expect(border_in(1)).to_have_text(["10.00", "10.00", "50.0", "0.0", "0.0", "80.0", "0.00"])
    operator.goto(f"/network/?contract={contract}")
    expect(operator.locator("#borders tbody tr", has_text="NL-DE").locator("td")).to_have_text(
        ["NL-DE", "Full", "NL → DE", "80.0", "0.0", "80.0"]
    )
