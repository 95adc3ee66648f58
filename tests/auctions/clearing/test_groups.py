"""Exclusive groups and loops in the solver and the checker."""

from collections import Counter
from fractions import Fraction

import pytest

from auctions.clearing import search
from auctions.clearing.checker import violations
from auctions.clearing.solve import clear
from base.units import ONE
from tests.auctions.clearing.books import RULES, book, grouped, m, seeded, shuffled, with_batteries
from tests.auctions.clearing.brute_force import best_welfare
from tests.auctions.clearing.networks import best_of_whole_blocks, seeded_network
from tests.auctions.clearing.test_coupling import cleared, prices, ratios
from tools.benchmarks.support.days import coupled_day

CHEAP_THEN_DEAR = [(-100, 5, 1), (10, 20, 1), (100, 15, 2), (-10, 0, 2)]
"""The prices are 5 and 15, whatever a block of 10 MW does."""


def battery(bid, ask):
    return book("marginal", CHEAP_THEN_DEAR, [((10, 0), bid), ((0, -10), ask)], minutes=(60, 60))


def reasons(outcome):
    return [each.outcome for each in outcome.blocks]


@pytest.mark.parametrize("rule", RULES)
def test_the_block_of_a_group_that_adds_most_is_accepted_and_other_portfolios_have_their_own_numbers(rule):
    bids = grouped(book(rule, [(100, 10)], [(-10, 2), (-30, 6), (-5, 11), (-1, 1)]), exclusive=[1] * 4)
    outcome = cleared(bids._replace(blocks=[*bids.blocks[:3], bids.blocks[3]._replace(portfolio="C")]))
    assert reasons(outcome) == ["other_block_accepted", "accepted", "other_block_accepted", "accepted"]
    assert outcome.welfare == m(30 * 4 + 9)


def test_a_group_with_no_accepted_block_has_the_usual_reasons():
    outcome = cleared(grouped(book("marginal", [(10, 10), (-10, 10)], [(-5, 11), (-50, 1)]), exclusive=[1, 1]))
    assert reasons(outcome) == ["out_of_the_money", "rejected_in_the_money"]


def test_of_equal_blocks_the_lower_id_goes_first_only_within_a_group():
    bids = grouped(book("marginal", [(100, 10)], [(-10, 5), (-20, 1), *[(-10, 5)] * 2]), exclusive=[1, 1, 2, 2])
    assert ratios(cleared(bids)) == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("bid", "ask", "reason", "gain"),
    [(6, 14, "accepted", 20), (1, 8, "accepted", 30), (9, 18, "accepted", 10), (1, 12, "loop_out_of_the_money", 0)],
)
def test_a_loop_trades_if_its_blocks_gain_together(bid, ask, reason, gain):
    outcome = cleared(grouped(battery(bid, ask), loop=[1, 1]))
    assert (reasons(outcome), prices(outcome), outcome.welfare) == ([reason] * 2, [5, 15], m(300 + gain))


def test_a_loop_is_rejected_whole_if_one_block_finds_no_trade():
    bids = book("marginal", CHEAP_THEN_DEAR[:2], [((10, 0), 20), ((0, -10), 0)], minutes=(60, 60))
    assert reasons(cleared(grouped(bids, loop=[1, 1]))) == ["no_price"] * 2


def test_a_loop_that_buys_and_sells_in_one_period_shows_both_volumes():
    outcome = cleared(grouped(book("marginal", [], [(10, 12), (-10, 4)]), loop=[1, 1]))
    assert ([each.volumes for each in outcome.blocks], outcome.welfare) == ([(m(10),), (m(-10),)], m(80))


def test_under_lowest_cost_buyers_pay_just_what_a_loop_asks_together():
    bids = book("lowest_cost", [(10, 4, 1), (10, 20, 2)], [((-10, 0), 6), ((0, -10), 9)], minutes=(60, 60))
    assert prices(cleared(grouped(bids, loop=[1, 1]))) == [4, 11]


def test_demand_at_the_cap_hides_no_block_of_a_group():
    steps = [(100_000, 4000), (-100_000, 0), (10, 1000)]
    blocks = [(-6, 0), (-5, 30), (-5, 30), *[(-1, 3000)] * search.SMALL]
    bids = grouped(book("marginal", steps, blocks, cap=4000), exclusive=[1, 1, *[None] * (search.SMALL + 1)])
    assert ratios(cleared(bids))[:3] == [0, 1, 1]


@pytest.mark.parametrize("small", [search.SMALL, 0])
@pytest.mark.parametrize("rule", [*RULES, "coupled"])
def test_seeded_auctions_with_all_kinds_of_block_match_brute_force(rule, small, monkeypatch):
    monkeypatch.setattr(search, "SMALL", small)
    seen = Counter()
    for seed in range(40) if small else range(40, 60):
        bids = with_batteries(seeded_network(seed) if rule == "coupled" else seeded(seed, rule), seed)
        best = Fraction(best_of_whole_blocks(bids)[0], 60 * ONE) if bids.capacities else best_welfare(bids) * ONE
        outcome = cleared(bids)
        assert outcome.bound >= best - 0.5, seed
        if small:
            # Brute force does not try every ratio of a child.
            is_whole = all(each.ratio in (0, ONE) for each in outcome.blocks)
            assert best - 0.5 <= outcome.welfare <= (best + 0.5 if is_whole else outcome.bound), seed
        if seed % 4 == 0:
            assert clear(shuffled(bids, seed)._replace(capacities=bids.capacities)) == outcome, seed
        seen.update(block.code for block, result in zip(bids.blocks, outcome.blocks, strict=True) if result.ratio)
    assert seen.keys() >= {"C01", "C04", "C88"} | ({"C02"} if small else set())


def test_a_small_day_of_the_benchmark_is_congested_and_valid():
    bids = coupled_day(0, zones=4, periods=8, blocks=40)
    assert {block.code for block in bids.blocks} == {"C01", "C02", "C04", "C88"}
    assert any(each.congestion_income for each in cleared(bids).flows)


@pytest.mark.parametrize(
    ("limits", "groups", "fault"),
    [
        ((6, 14), {"exclusive": [1, 1]}, "The exclusive group 1 of B in L has more than one accepted block."),
        ((6, 16), {"loop": [1, 1]}, "The loop 1 of B in L is not accepted as two blocks together."),
        ((6, 16), {"exclusive": [1, 1]}, "Block 2 is marked out_of_the_money, and should be other_block_accepted."),
        ((4, 16), {"loop": [1, 1]}, "Block 1 is marked out_of_the_money, and should be loop_out_of_the_money."),
    ],
)
def test_the_checker_refuses_a_result_that_ignores_the_groups(limits, groups, fault):
    assert fault in violations(grouped(battery(*limits), **groups), clear(battery(*limits)))


def test_the_checker_refuses_a_loop_that_loses_by_more_than_rounding():
    outcome = clear(grouped(battery(1, 8), loop=[1, 1]))
    fault = "The loop 1 of B in L loses money."
    assert [fault in violations(grouped(battery(1, ask), loop=[1, 1]), outcome) for ask in (11, 11.02)] == [False, True]


def test_a_faulty_group_is_refused():
    with pytest.raises(ValueError, match="does not have two blocks"):
        clear(grouped(battery(1, 8), loop=[1, 2]))
    with pytest.raises(ValueError, match="a parent or a child"):
        clear(grouped(book("marginal", [], [(-1, 1), (-1, 1, 1)]), exclusive=[1, None]))
