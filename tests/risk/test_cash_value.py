import pytest

from base.units import millionths
from risk.cash_value import PREDEFINED, Parameters, Valuer


def values(parameters, side, price, quantity="10", minutes=60):
    valuer = Valuer(parameters, minutes)
    terms = {"is_buy": side == "buy", "price": millionths(price), "quantity": millionths(quantity)}
    return valuer.value(is_trade=False, **terms), valuer.value(is_trade=True, **terms)


@pytest.mark.parametrize(
    ("side", "price", "order", "trade"),
    [("buy", 50, 500, 500), ("sell", 50, 0, -500), ("buy", -50, 0, -500), ("sell", -50, 500, 500)],
)
def test_the_predefined_set_is_that_of_dfs170_3_3_3(side, price, order, trade):
    assert values(PREDEFINED, side, price) == (millionths(order), millionths(trade))


@pytest.mark.parametrize(
    ("parameters", "price", "value"),
    [
        (Parameters(a_order_buy_positive=100), 10, 100),
        (Parameters(a_order_buy_positive=100), 20, 200),
        (Parameters(alpha_order_buy=100), 10, 10),
        (Parameters(alpha_order_buy=100), 20, 10),
    ],
)
def test_the_examples_of_dfs170_3_3_1(parameters, price, value):
    assert values(parameters, "buy", price)[0] == millionths(value)


@pytest.mark.parametrize("name", Parameters._fields)
def test_each_of_the_twelve_parameters_weighs_only_its_own_case(name):
    factor, kind, own_side, *sign = name.split("_")
    for side in ("buy", "sell"):
        for price, price_sign in ((7, "positive"), (-7, "negative")):
            applies = side == own_side and sign in ([], [price_sign])
            value = millionths(15 * (price if factor == "a" else 1)) if applies else 0
            assert values(Parameters(**{name: 150}), side, price) == ((value, 0) if kind == "order" else (0, value))


@pytest.mark.parametrize(("minutes", "value"), [(15, 125), (23 * 60, 11_500), (25 * 60, 12_500)])
def test_delivery_units_are_real_hours(minutes, value):
    assert values(PREDEFINED, "buy", 50, minutes=minutes)[0] == millionths(value)


def test_a_value_is_rounded_once_and_the_two_sides_mirror_each_other():
    small = Parameters(a_trade_buy_positive=1, a_trade_sell_positive=-1)  # 0.01 * 0.01 * 0.1 * 0.25 = 0.0000025

    assert [values(small, side, "0.01", "0.1", minutes=15)[1] for side in ("buy", "sell")] == [3, -3]
