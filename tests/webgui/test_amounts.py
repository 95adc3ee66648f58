"""Cash and prices as people read them on pages and in sentences, and the links that carry a currency."""

import pytest

from base.filters import cash, price
from base.units import millionths, readable_shortfall
from tests.support.rig import HALF_HOUR, OPERATOR, A, B
from tests.webgui.crowd import last_open
from tests.webgui.support import link, rows_of, text_of

CASH_PAGE = "/cash/members/TM001/"


def buy_for_a_fraction_of_a_cent(rig):
    """Trade 0.25 MWh for 1,234.565 GBP."""
    where = {"contract": last_open(rig, HALF_HOUR), "area": "GB"}
    rig.sell(B, "0.5", "4938.26", **where)
    assert rig.buy(A, "0.5", "4938.26", **where).fills
    return where


@pytest.mark.parametrize(
    ("exact", "shown"),
    [
        ("990353.701", '<span title="Exactly 990353.701">990,353.70</span>'),
        ("-3093.97025", '<span title="Exactly -3093.97025">-3,093.97</span>'),
        ("-0.001", '<span title="Exactly -0.001">-0.01</span>'),
        ("999.995", '<span title="Exactly 999.995">1,000.00</span>'),
        ("1000000", "1,000,000.00"),
        ("0", "0.00"),
    ],
)
def test_cash_is_grouped_and_to_the_cent_and_only_zero_reads_as_zero(exact, shown):
    assert cash(millionths(exact)) == shown


@pytest.mark.parametrize(
    ("exact", "tick", "shown"),
    [
        ("50.333333", "0.01", '<span title="Exactly 50.333333">50.33</span>'),
        ("-50.6666", "0.001", '<span title="Exactly -50.6666">-50.667</span>'),
        ("31.5", "0.005", "31.500"),
        ("31", "1", "31.00"),
    ],
)
def test_a_price_has_the_decimals_of_its_tick(exact, tick, shown):
    assert price(millionths(exact), millionths(tick)) == shown


@pytest.mark.parametrize(
    ("needed", "free", "shown"),
    [
        ("1200.004", "999.996", ("1,200.01", "999.99")),
        ("100.004", "100.001", ("100.01", "100.00")),
        ("100", "99.999", ("100.00", "99.99")),
        ("0.002", "0.001", ("0.01", "0.00")),
        ("5", "0.001", ("5.00", "0.00")),
        ("5", "-0.001", ("5.00", "-0.01")),
    ],
)
def test_a_refusal_never_understates_what_is_needed_or_overstates_what_is_free(needed, free, shown):
    assert readable_shortfall(needed=millionths(needed), free=millionths(free)) == shown


def test_the_cash_pages_show_cents_and_the_export_and_rest_are_exact(rig):
    where = buy_for_a_fraction_of_a_cent(rig)
    trader = rig.browser(A)

    page = trader.get(f"{CASH_PAGE}?currency=GBP")
    asked = trader.get(f"{CASH_PAGE}what-if/", {"currency": "GBP", "side": "BUY", "quantity": 1, "price": 1} | where)
    trade = trader.get(f"/trades/{rig.results(A, 'trades/')[0]['id']}/")

    assert "Trades since the last reset 1,234.57 GBP = Current limit 998,765.44 GBP" in text_of(page)
    assert "Current limit 1,000,000.00 EUR 998,765.44 GBP" in text_of(page)
    assert 'title="Exactly 998765.435"' in page.text
    assert "Current limit after it 998,764.94 GBP" in text_of(asked)
    assert "Amount 1,234.57 GBP" in text_of(trade)
    assert rows_of(trader.get(f"{CASH_PAGE}?currency=GBP&export=csv"))[0]["value"] == "1234.565"
    assert rig.cash(A, "GBP")["current"] == "998765.435"


def test_a_refusal_has_cents_in_its_sentence_and_exact_fields(rig):
    rig.set_limit(A, "1234.56", "GBP")

    error = rig.buy(A, "0.5", "4938.25", contract=last_open(rig, HALF_HOUR), area="GB").error

    assert error["message"] == "This needs 1,234.57 GBP, and only 1,234.56 GBP of the cash limit is free."
    assert (error["needed"], error["free"]) == ("1234.5625", "1234.56")


def test_a_breach_is_told_to_the_cent_and_links_to_its_own_account(rig):
    buy_for_a_fraction_of_a_cent(rig)
    rig.set_limit(A, "0", "GBP")

    for user in (A, OPERATOR):
        pop_up = rig.browser(user).get("/cash/breaches/")

        assert "fell to -1,234.57 GBP" in text_of(pop_up)
        assert f'<a href="{CASH_PAGE}?currency=GBP">See the cash now</a>' in pop_up.text


def test_links_between_the_cash_pages_keep_the_currency(rig):
    limits = rig.browser(OPERATOR).get("/cash-limits/?member=TM001&currency=GBP")

    assert rig.browser(A).get("/cash/?currency=GBP").url == f"{CASH_PAGE}?currency=GBP"
    assert link(limits, "New cash limit") == "/cash-limits/new/?member=TM001&currency=GBP"


def test_a_credit_for_an_earlier_trade_has_its_own_line_in_the_sum(rig):
    rig.sell(B, 3, 50)
    earlier = rig.buy(A, 2, 50)["trades"][0]["id"]
    rig.operate("POST", "cash-limits/reset/")
    rig.buy(A, 1, 50)
    rig.send(OPERATOR, "cancel_trade", id=earlier)

    text = text_of(rig.browser(A).get(CASH_PAGE))

    assert (
        "Trades since the last reset 50.00 EUR \N{MINUS SIGN} Earlier trades that were recalled or cancelled since "
        "-100.00 EUR = Current limit 1,000,050.00 EUR"
    ) in text
    assert "All trades 50.00" in text
    assert "All credits -100.00" in text


def test_a_settlement_price_is_shown_with_the_products_decimals(rig):
    rig.pass_time(days=2)
    rig.operate("PUT", f"settlement-prices/{rig.hour}/NL/", {"price": "50.333333", "reason": "An average"})
    operator = rig.browser(OPERATOR)

    assert "NL 50.33 EUR" in text_of(operator.get("/settlement-prices/"))
    assert rows_of(operator.get("/settlement-prices/?export=csv"))[0]["price"] == "50.333333"
