import pytest

from base.units import millionths
from risk.cash_value import PREDEFINED, Parameters, Valuer, weaker_than_trades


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


@pytest.mark.parametrize(("section", "hours", "contracts"), [("10.2.1", 1, 1), ("10.2.2", 1, 4), ("10.2.3", 24, 2)])
def test_the_formulas_of_dfs170_10_2(section, hours, contracts):
    parameters = Parameters(
        a_order_buy_positive=120, alpha_order_buy=300, a_trade_buy_positive=110, alpha_trade_buy=200
    )

    order, trade = values(parameters, "buy", 50, minutes=60 * hours * contracts)

    assert order == millionths((600 + 30) * hours * contracts), section  # 1.2 * 10 * 50 + 3 * 10
    assert trade == millionths((550 + 20) * hours * contracts), section


def test_an_order_parameter_that_reserves_less_than_its_trade_goes_against_dfs170_3_3_2():
    weak = PREDEFINED._replace(a_trade_buy_positive=101, a_order_sell_negative=-99, alpha_trade_sell=1)

    assert weaker_than_trades(PREDEFINED) == []
    assert weaker_than_trades(weak) == ["a_order_buy_positive", "a_order_sell_negative", "alpha_order_sell"]
