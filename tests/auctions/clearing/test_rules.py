from fractions import Fraction

import pytest

from auctions.bids import Linear
from auctions.clearing.checker import violations
from auctions.clearing.solve import clear
from auctions.clearing.steps import curve_steps
from base.units import ONE
from tests.auctions.clearing.books import RULES, book, m, points, seeded, shuffled
from tests.auctions.clearing.brute_force import best_welfare

both_rules = pytest.mark.parametrize("rule", RULES)


def cleared(bids):
    outcome = clear(bids)
    assert violations(bids, outcome) == []
    assert (outcome.optimal, outcome.bound) == (True, outcome.welfare)
    assert clear(bids._replace(linear=bids.linear[::-1], blocks=bids.blocks[::-1])) == outcome
    return outcome


def prices(outcome):
    return [None if period.price is None else period.price / ONE for period in outcome.periods]


def ratios(outcome):
    return [block.ratio / ONE for block in outcome.blocks]


def volumes(outcome):
    return [curve.volume / ONE for curve in outcome.curves]


# Steps, blocks, and then welfare, price and ratios under marginal and under lowest_cost.
CASES = {
    "more is wanted than the block has": ([(11, 7.18)], [(-10, 2.25)], (49.3, 7.18, [1]), (49.3, 2.25, [1])),
    "the lower id goes first": ([(15, 12)], [(-10, 7), (-10, 7)], (50, 12, [1, 0]), (50, 7, [1, 0])),
    "no crumb sets the price": ([(0.1, 20), (0.2, 20), (-0.3, 10), (-5, 18)], [], (3, 14, []), (3, 10, [])),
    "the good block stays": ([(10, 10)], [(-10, 4), (-10, 6)], (60, 5, [1, 0]), (60, 4, [1, 0])),
    "no block loses": ([(10, 20), (10, 3)], [(-9, 4), (-2, 5)], (144, 20, [1, 0]), (144, 4, [1, 0])),
    "a child carries": ([(30, 10)], [(-10, 10.5), (-2, 2, 1)], (11, 10, [1, 1]), (11, 9.08, [1, 1])),
    "a grandchild carries": (
        [(30, 10)], [(-5, 11), (-5, 11, 1), (-5, 1, 2)], (35, 10, [1, 1, 1]), (35, 7.67, [1, 1, 1]),
    ),
    "no family loses": ([(5, 20), (20, 5)], [(-1, 6), (-10, 5, 1)], (14, 20, [1, 0]), (74, 5.2, [1, 0.4])),
    "a parent does not carry": ([(30, 10)], [(-10, 1), (-2, 11, 1)], (90, 10, [1, 0]), (90, 1, [1, 0])),
    "a part-filled child sets the price": ([(4, 10)], [(-3, 1), (-3, 6, 1)], *[(31, 6, [1, 0.333333])] * 2),
    "twin children fill in turn": ([(4, 10)], [(-1, 1), (-2, 6, 1), (-2, 6, 1)], *[(21, 6, [1, 1, 0.5])] * 2),
    "half a tick goes up": ([(2, 20)], [(-1, 20), (-1, 0.01, 1)], *[(19.99, 10.01, [1, 1])] * 2),
    "steps at one price meet": ([(4, 8), (-5, 8)], [], (0, 8, []), (0, 8, [])),
    "nothing trades": ([(4, 7), (-5, 8)], [(-5, 1)], (0, None, [0]), (0, None, [0])),
}  # fmt: skip


@both_rules
@pytest.mark.parametrize("case", CASES)
def test_one_period(case, rule):
    steps, blocks, *expected = CASES[case]
    welfare, price, accepted = expected[RULES.index(rule)]
    outcome = cleared(book(rule, steps, blocks))
    assert (outcome.welfare, prices(outcome), ratios(outcome)) == (m(welfare), [price], accepted)


@both_rules
def test_no_crumb_is_traded(rule):
    assert volumes(cleared(book(rule, CASES["no crumb sets the price"][0]))) == [0.1, 0.2, -0.3, 0]


@both_rules
def test_steps_at_the_price_share_pro_rata_and_balance(rule):
    outcome = cleared(book(rule, [(10, 9), (-10, 5), (-10, 5), (-10, 5)]))
    assert volumes(outcome) == [10, -3.334, -3.333, -3.333]


def test_steps_that_only_meet_each_other_trade_if_the_price_is_theirs():
    steps = [(10, 20), (5, 8), (-10, 2), (-5, 8)]
    marginal, lowest_cost = (cleared(book(rule, steps)) for rule in RULES)
    assert (prices(marginal), volumes(marginal)) == ([8], [10, 5, -10, -5])
    assert (prices(lowest_cost), volumes(lowest_cost)) == ([2], [10, 0, -10, 0])


def test_lowest_cost_leaves_a_step_in_the_money_unfilled_to_pay_a_block():
    bids = book("lowest_cost", [(10, 20), (10, 5), (-1, 3)], [(-10, 8)])
    outcome = cleared(bids)
    assert (outcome.welfare, prices(outcome), volumes(outcome)) == (m(120), [8], [10, 0, 0])


def test_a_half_tick_below_zero_goes_up_too():
    assert prices(cleared(book("marginal", [(1, -5), (-1, -5.01)], floor=-10))) == [-5]


def test_prices_that_a_block_ties_together():
    # The block needs p1 + 3 * p2 >= 56, and each range is 0 to 20.
    bids = [(10, 20, 1), (10, 20, 2)], [((-10, -10), 14)]
    assert prices(cleared(book("marginal", *bids, minutes=(60, 180)))) == [11.6, 14.8]
    outcome = cleared(book("lowest_cost", *bids, minutes=(60, 180)))
    assert (outcome.welfare, prices(outcome)) == (m(240), [5.6, 16.8])


def test_the_lowest_payment_comes_before_even_prices():
    bids = book("lowest_cost", [(10, 20, 1), (30, 20, 2)], [((-10, -10), 8), ((0, -20), 1)], minutes=(60, 60))
    assert prices(cleared(bids)) == [15, 1]


def test_a_family_may_buy_and_sell_but_not_under_lowest_cost():
    bids = [(-10, 3, 1), (10, 15, 2)], [((10, 0), 2), ((0, -10), 5, 1)]
    outcome = cleared(book("marginal", *bids, minutes=(60, 60)))
    # From the middles 11.5 and 7.5, the prices move equally until the second is 3 above the first.
    assert (outcome.welfare, prices(outcome), ratios(outcome)) == (m(90), [8, 11], [1, 1])
    with pytest.raises(ValueError, match="Block 1 buys"):
        clear(book("lowest_cost", *bids, minutes=(60, 60)))


def test_a_missing_parent_is_named():
    with pytest.raises(ValueError, match="Block 1 does not descend"):
        clear(book("marginal", [], [(-1, 1, 7)]))


def test_each_block_has_its_reason():
    blocks = [((-10, 0), 4), ((-1, 0), 13), ((-20, 0), 1), ((-1, 0), 1, 3), ((-1, -1), 1)]
    outcome = cleared(book("marginal", [(15, 12)], blocks, minutes=(60, 60)))
    reasons = ["accepted", "out_of_the_money", "rejected_in_the_money", "parent_rejected", "no_price"]
    assert [block.outcome for block in outcome.blocks] == reasons


@both_rules
def test_the_last_of_fifty_generations_carries_a_family_of_two_hundred(rule):
    line = [(-1, 11), *((-1, 11, parent) for parent in range(1, 49)), (-100, 1, 49)]
    outcome = cleared(book(rule, [(500, 10)], [*line, *((-1, 12, 1 + n % 49) for n in range(150))]))
    assert (outcome.welfare, ratios(outcome)) == (m(851), [1] * 50 + [0] * 150)


def test_curves_become_steps():
    assert curve_steps(((0, 5), (7, 5), (7, 3), (9, 3), (9, -2), (20, -2))) == ([(9, 3), (7, 2)], [(9, 2)])
    assert curve_steps(((0, 4), (20, 4))) == ([(20, 4)], [])
    assert curve_steps(((0, -4), (20, -4), (20, -6))) == ([], [(0, 4), (20, 2)])


def test_a_curve_that_turns_at_the_price_trades_with_itself():
    turning = Linear(1, "P1", "L", {1: points([(m(5), m(8)), (m(-3), m(8))], 0, m(20))})
    outcome = cleared(book("marginal")._replace(linear=[turning]))
    assert (prices(outcome), outcome.periods[0].volume, volumes(outcome)) == ([8], m(3), [0])


@both_rules
def test_long_curves(rule):
    bids = book(rule, [], [(-100, 1), (-50, 4, 1), (-300, 12)])
    linear = [
        Linear(n, f"P{n}", "L", {1: points([(sign * m(0.1), m(0.02) * k) for k in range(1000)], 0, m(20))})
        for n, sign in enumerate([1, -1] * 10)
    ]
    # 1 MW a step on each side, so 150 MW of blocks move the crossing from 10 down by 75 steps.
    outcome = cleared(bids._replace(linear=linear))
    assert (ratios(outcome), prices(outcome)) == ([1, 1, 0], [8.49 if rule == "marginal" else 8.48])


@both_rules
@pytest.mark.parametrize("first", range(0, 300, 100))
def test_seeded_auctions_match_brute_force_in_any_order(rule, first):
    for seed in range(first, first + 100):
        bids = seeded(seed, rule)
        outcome = clear(bids)
        assert violations(bids, outcome) == [], seed
        assert outcome.optimal, seed
        assert outcome.welfare + Fraction(1, 2) >= best_welfare(bids) * ONE, seed
        assert clear(shuffled(bids, seed)) == outcome, seed
