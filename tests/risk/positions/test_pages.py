"""The page of positions, and the positions on the trading screen."""

import io
import re
from datetime import UTC, datetime

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from journal.database import snapshot
from markets.listing import Listing
from tests.auctions.results.support import step
from tests.risk.positions.support import clear_auction, noon, quarter_past_noon, trade
from tests.support.rig import DAY_AHEAD, HALF_HOUR, OPERATOR, QUARTER, A, B, C
from tests.webgui.support import errors_of, first_cells, link, rows_of, text_of
from webgui.risk.positions import days
from webgui.trading.screen.positions import Positions

DAY = "/positions/?day=2027-01-13"


@pytest.fixture
def gas(rig):
    return {"area": "TTF", "contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD)}


@pytest.fixture
def _traded(rig, gas):
    trade(rig, 10, 50, **noon(rig))
    trade(rig, 5, 56, **noon(rig))
    trade(rig, 4, 60, buyer=B, seller=A, **quarter_past_noon(rig))
    trade(rig, 1, -12, seller=C, area="DE-AMP", **noon(rig))
    trade(rig, 2, "30.125", **gas)


@pytest.mark.usefixtures("_traded")
def test_a_day_has_its_chart_its_sums_and_its_quarter_hours(rig):
    trader = rig.browser(A)
    page = trader.get(link(trader.get("/positions/"), "Next day"))

    for words in (
        "Power of TM001 2027-01-13 00:00:00 CET to 2027-01-14 00:00:00 CET",
        "12:15 CET: bought 16.0, sold 4.0, net 12.0 MW",
        "TM001-BG DE-AMP 1.0 -12.00 0.0 \N{EN DASH} 1.0 12.00 EUR",
        "TM001-BG NL 15.0 52.00 1.0 60.00 14.0 -720.00 EUR",
        "All in EUR 16.0 48.00 1.0 60.00 15.0 -708.00 EUR",
        "Gas of TM001 2027-01-13 06:00:00 CET to 2027-01-14 06:00:00 CET",
        "TM001-BG TTF 48.0 30.125 0.0 \N{EN DASH} 48.0 -1,446.00 EUR",
        "13 Jan 12:15-12:30 CET TM001-BG NL power 15.0 52.00 4.0 60.00 11.0 -135.00 EUR",
        "1 to 50 of 104",
    ):
        assert words in text_of(page)
    assert "TM002" not in page.text
    assert "All in EUR 16.0" in text_of(trader.get(DAY.replace("?", "overview/?")))
    for query, count in {"area=NL": 4, "commodity=power": 8, "balancing_group=TM002-BG": 0, "member=TM002": 50}.items():
        assert len(first_cells(trader.get(f"{DAY}&{query}"))) == count, query
    assert first_cells(trader.get(f"{DAY}&area=NL&sort=net"))[0] == "13 Jan 12:15-12:30 CET"
    assert "gives TM001 a position here on 2027-01-12" in text_of(trader.get("/positions/"))
    for query in ("day=0000-01-01", "day=9999-12-31", "day=x", "area=%00"):
        assert list(errors_of(trader.get(f"/positions/?{query}"))) == [query.partition("=")[0]]


@pytest.mark.usefixtures("_traded")
def test_those_who_see_all_choose_a_member_or_export_everyone(rig, monkeypatch):
    clearing = rig.browser("CLEARING")
    unchosen = clearing.get(DAY)

    assert "Choose a member" in text_of(unchosen)
    assert len(rows_of(clearing.get(link(unchosen, "CSV")))) == 2 * 104
    assert "TM003-BG DE-AMP 0.0 \N{EN DASH} 1.0 -12.00 -1.0 -12.00 EUR" in text_of(clearing.get(f"{DAY}&member=TM003"))
    assert {row["member"] for row in rows_of(rig.browser(C).get(f"{DAY}&member=TM001&export=csv"))} == {"TM003"}
    header, first, *_ = load_workbook(io.BytesIO(rig.browser(C).get(f"{DAY}&export=xlsx").content)).active.values
    assert dict(zip(header, first, strict=True)) == {
        "start": "2027-01-13T12:00:00+01:00",
        "end": "2027-01-13T12:15:00+01:00",
        "member": "TM003",
        "balancing_group": "TM003-BG",
        "area": "DE-AMP",
        "commodity": "power",
        "bought": 0,
        "buy_price": None,
        "sold": 1,
        "sell_price": -12,
        "net": -1,
        "currency": "EUR",
        "cash": -3,
    }

    monkeypatch.setattr(days, "MAX_ROWS", 95)
    crowded = clearing.get(f"{DAY}&member=TM001")
    assert ("too many positions" in text_of(crowded), len(first_cells(crowded))) == (True, 8)
    assert len(rows_of(clearing.get(link(crowded, "CSV")))) == 104
    monkeypatch.setattr("webgui.common.lists.MAX_EXPORT_ROWS", 207)
    assert clearing.get(link(unchosen, "CSV")).status_code == 413


@pytest.mark.usefixtures("_traded")
def test_the_screens_panel_shows_the_contracts_day_to_those_who_may_see_it(rig, gas):
    def panel(user, **query):
        return text_of(rig.browser(user).get("/positions/screen/", {"area": "NL"} | noon(rig) | query))

    assert "Bought 15.0 MWh at 52.00 Sold 1.0 MWh at 60.00 Net 14.0 MWh Cash -720.00 EUR" in panel(A)
    assert panel(OPERATOR, member="TM001") == panel(A)
    assert "Gas in TTF, 13 Jan Details Bought 48.0 MWh at 30.125" in panel(A, **gas)
    assert "Nothing is bought or sold" in panel(A, contract="")
    assert panel(C, member="TM001") == panel(OPERATOR)
    assert "Name a trader" in panel(OPERATOR)
    assert rig.browser(A).get("/positions/screen/?contract=x").status_code == 400


def test_each_contract_on_the_screen_has_the_one_position_of_its_delivery(rig):
    positions, hour = Positions("TM001", "NL"), noon(rig)["contract"]
    spans = ("12:00-12:15", "12:15-12:30", "12:30-12:45", "12:45-13:00")
    quarters = [rig.contract(f"2027-01-13 {span}", QUARTER) for span in spans]
    first, second = (
        rig.contract(f"2027-01-13 {span}", "Intraday_Half_Hour_Power") for span in ("12:00-12:30", "12:30-13:00")
    )

    def shown():
        with snapshot():
            found = positions.read(rig.journal.references[Listing])
            assert found == Positions("TM001", "NL").read(rig.journal.references[Listing])
        return found

    assert shown() == {}
    bought = trade(rig, 10, 50, contract=hour)
    trade(rig, 1, 50, area="DE-AMP", contract=hour)
    assert shown() == dict.fromkeys((hour, first, second, *quarters), "10.0")
    trade(rig, 4, 60, buyer=B, seller=A, contract=quarters[1])
    uneven = {hour: ("9.0", "6.0", "10.0"), first: ("8.0", "6.0", "10.0")}
    assert shown() == dict.fromkeys((second, *quarters), "10.0") | {quarters[1]: "6.0"} | uneven
    rig.send(OPERATOR, "cancel_trade", id=bought)
    assert shown() == {quarters[1]: "-4.0", hour: ("-1.0", "-4.0", "0.0"), first: ("-2.0", "-4.0", "0.0")}


@pytest.mark.usefixtures("at_once")
@pytest.mark.parametrize("start", [datetime(2027, 1, 15, 9, tzinfo=UTC)])
def test_the_page_and_the_screen_follow_an_auction_and_a_trade_in_chromium(rig, desk, visit):
    clear_auction(desk)
    where = {"area": "GB", "contract": rig.contract("2027-01-15 23:00-23:30", HALF_HOUR)}
    screen = visit(A, f"/trading/?area=GB&contract={where['contract']}", width=1280, height=768)
    panel, cell = screen.locator("#positions-panel"), screen.locator("tr.selected .position")
    expect(cell).to_have_text("")
    screen.click("#tab-positions")
    page = visit(A, "/positions/?day=2027-01-16", width=1280, height=768)
    expect(panel).to_contain_text("Nothing is bought or sold")
    expect(page.locator("#overview")).to_contain_text("No trade and no published auction")

    step(desk, "publish")

    expect(cell).to_have_text("+10.0")
    expect(panel).to_contain_text("40.0 MWh at 2.25")
    expect(page.locator("#list")).to_contain_text("1 to 16 of 16")

    trade(rig, 4, 60, buyer=B, seller=A, **where)

    expect(cell).to_have_text("+6.0")
    expect(panel).to_contain_text(re.compile(r"Net\s*38.0 MWh\s*Cash\s*30.00 GBP"))
    expect(page.locator("#overview tbody")).to_contain_text(re.compile(r"38.0\s*30.00 GBP"))
    expect(page.locator("#overview .reading").first).to_have_text("00:00 CET: bought 10.0, sold 4.0, net 6.0 MW")
