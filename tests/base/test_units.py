from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from base import filters
from base.units import MAX_CASH, cash_text, millionths, price_text, quantity_text


@pytest.mark.parametrize(
    ("number", "expected"),
    [("0.1", 100_000), ("-45.50", -45_500_000), (7, 7_000_000), ("1e-6", 1), ("999999999999.999999", 10**18 - 1)],
)
def test_numbers_convert_exactly(number, expected):
    assert millionths(number) == expected


def test_a_seventh_decimal_is_not_rounded_away():
    with pytest.raises(ValueError, match="six decimals"):
        millionths("0.0000001")


def test_texts_have_the_usual_decimals_and_keep_their_sign():
    assert (price_text(-500_000), quantity_text(10_000_000), cash_text(1)) == ("-0.50", "10.0", "0.000001")


@given(st.integers(-MAX_CASH, MAX_CASH))
def test_a_text_loses_no_digit(amount):
    assert Decimal(cash_text(amount)).scaleb(6) == amount


def test_a_page_shows_cents_and_keeps_the_exact_amount_at_hand():
    assert filters.cash(1_234_567_890_000) == "1,234,567.89"
    assert filters.cash(-2_505_000) == '<span title="Exactly -2.505">-2.51</span>'
