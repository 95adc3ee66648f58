from collections import Counter
from fractions import Fraction

import msgspec
import pytest
from msgspec.structs import replace

from auctions.bids import Book, Capacity
from auctions.clearing import search
from auctions.clearing.checker import violations
from auctions.clearing.solve import clear
from auctions.outcome import Outcome
from auctions.results.payments import executions
from base.units import ONE
from tests.auctions.clearing.books import book, m, shuffled
from tests.auctions.clearing.networks import best_of_whole_blocks, coupled, seeded_network


def cleared(bids):
    outcome = clear(bids)
    assert (violations(bids, outcome), outcome.optimal) == ([], True)
    money = Counter()
    for each in executions(bids, outcome):
        money[each.period] += each.payment
    for each in outcome.flows:
        money[each.period] += each.congestion_income
    assert not any(money.values())
    return outcome


def prices(outcome):
    return [None if each.price is None else each.price / ONE for each in outcome.periods]


def flows(outcome):
    return {each.source + each.target: each.flow / ONE for each in outcome.flows if each.flow}


def ratios(outcome):
    return [each.ratio / ONE for each in outcome.blocks]


TWO = [("A", -100, 2), ("A", 10, 20), ("B", -100, 9), ("B", 50, 20)]


@pytest.mark.parametrize(
    ("limit", "expected", "flow", "income"), [(0, [2, 9], 0, 0), (30, [2, 9], 30, 210), (10**6, [2, 2], 50, 0)]
)
def test_prices_part_only_at_a_full_border(limit, expected, flow, income):
    outcome = cleared(coupled(TWO, [("AB", limit), ("BA", 70)]))
    assert prices(outcome) == expected
    assert [(each.flow, each.congestion_income) for each in outcome.flows] == [(m(flow), m(income)), (0, 0)]
    assert outcome.welfare == m(10 * 18 + 50 * 11 + flow * 7)


def test_a_level_has_a_price_if_power_flows_through_it_and_none_if_it_is_only_joined():
    # T may have any price from A's to B's, since both its borders are full.
    outcome = cleared(coupled(TWO, [("AT", 30), ("TB", 30), ("AU", 5), ("UA", 5)]))
    assert (prices(outcome), flows(outcome)) == ([2, 9, 5.5, None], {"AT": 30, "TB": 30})
    assert [each.volume for each in outcome.periods] == [m(10), m(50), 0, 0]


def test_of_equal_results_the_one_with_the_least_flow_is_taken():
    ring = [("AB", 30), ("BA", 99), ("AC", 99), ("CA", 99), ("CB", 99), ("BC", 99)]
    assert flows(cleared(coupled(TWO, ring))) == {"AB": 30, "AC": 20, "CB": 20}
    assert flows(cleared(coupled([("A", -50, 5), ("B", -8, 5), ("B", 10, 9)], ring))) == {"AB": 2}
    assert prices(cleared(coupled([("A", -50, 5), ("B", 10, 5)], ring[:2]))) == [None, None]
    for home, expected in (("A", [1, 0]), ("B", [0, 1])):
        outcome = cleared(coupled([(home, 10, 9)], ring, [("A", -10, 5), ("B", -10, 5)]))
        assert (ratios(outcome), flows(outcome)) == (expected, {})


def test_a_block_moves_the_price_of_all_levels_that_share_it():
    outcome = cleared(coupled([("B", 10, 20)], [("AB", 50)], [("A", -10, 14)]))
    assert (prices(outcome), outcome.welfare) == ([14, 14], m(60))


def test_a_block_that_would_fill_the_border_and_so_lose_is_rejected_in_the_money():
    steps = [("A", 10, 1), ("B", 50, 20), ("B", -50, 12)]
    outcome = cleared(coupled(steps, [("AB", 9)], [("A", -10, 5)]))
    assert (ratios(outcome), prices(outcome)) == ([0], [None, 16])
    outcome = cleared(coupled([*steps, ("A", -1, 3)], [("AB", 9)], [("A", -10, 5)]))
    assert (outcome.blocks[0].outcome, prices(outcome)) == ("rejected_in_the_money", [12, 12])


def test_a_child_fills_what_is_left_of_a_border_and_its_flow_is_rounded():
    steps = [("B", 50, 20, 1), ("B", 50, 20, 2)]
    outcome = cleared(coupled(steps, [("AB", 2)], [("A", (-1, 0), 1), ("A", (-3, -1), 8, 1)], minutes=(60, 60)))
    # A third of the child fills period 1. It is at the money, and in period 2 it gets B's price: 3 * 4 + 20 = 4 * 8.
    assert (ratios(outcome), prices(outcome)) == ([1, 0.333333], [4, 20, 20, 20])
    assert [each.flow for each in outcome.flows] == [m(2), m("0.333")]


@pytest.mark.parametrize("small", [search.SMALL, 0])
def test_seeded_networks_match_brute_force_in_any_order(small, monkeypatch):
    monkeypatch.setattr(search, "SMALL", small)
    for seed in range(200) if small else range(200, 260):
        bids = seeded_network(seed)
        outcome, (welfare, flow) = cleared(bids), best_of_whole_blocks(bids)
        above = outcome.welfare - Fraction(welfare, 60 * ONE)
        assert outcome.bound - outcome.welfare + above >= -0.5, seed
        if small and all(each.ratio in (0, ONE) for each in outcome.blocks):
            assert abs(above) <= 0.5, seed
            assert sum(each.flow * bids.terms.minutes[each.period - 1] for each in outcome.flows) == flow, seed
        elif small:
            assert above >= -0.5, seed
        assert clear(shuffled(bids, seed)._replace(capacities=bids.capacities[::-1])) == outcome, seed


def test_wide_borders_give_the_welfare_of_one_level_also_with_part_filled_children():
    for seed in range(1, 160, 2):
        bids = seeded_network(seed)
        wide = bids._replace(capacities=[each._replace(limit=m(1000)) for each in bids.capacities])
        linear = [each._replace(level="L", portfolio=str(each.id)) for each in bids.linear]
        merged = Book(bids.terms, linear, [each._replace(level="L") for each in bids.blocks])
        assert cleared(wide).welfare == clear(merged).welfare, seed


def test_volumes_near_the_rounding_unit_still_balance_in_power_and_money():
    for seed in range(1, 160, 2):
        cleared(seeded_network(seed, levels="ABCDE", unit=m("0.007")))


def test_a_coupled_search_is_not_content_with_a_share_of_the_demand_at_the_cap():
    # Whole blocks of the relaxation sell 6 MW, where the two of 5 MW add 3,700 more. That is 0.001% of the welfare.
    steps = [("B", 100_000, 4000), ("B", -100_000, 0), ("B", 10, 1000)]
    blocks = [("A", -6, 0), ("A", -5, 30), ("A", -5, 30), *[("A", -1, 3000)] * search.SMALL]
    assert ratios(cleared(coupled(steps, [("AB", 10)], blocks, cap=4000)))[:3] == [0, 1, 1]


def test_with_no_time_the_levels_are_still_coupled():
    bids = coupled(TWO, [("AB", 30)], [("B", -5, 1)])
    outcome = clear(bids, time_limit=0)
    assert (violations(bids, outcome), outcome.optimal, flows(outcome)) == ([], False, {"AB": 30})


def test_a_faulty_book_is_refused():
    bids = coupled(TWO, [("AB", 1)])
    for faulty in (("A", "B", 1, 5), ("B", "A", 1, -1), ("A", "A", 1, 1), ("A", "B", 2, 1)):
        with pytest.raises(ValueError, match="invalid or repeated"):
            clear(bids._replace(capacities=[*bids.capacities, Capacity(*faulty)]))
    with pytest.raises(ValueError, match="only under marginal"):
        clear(bids._replace(terms=bids.terms._replace(price_rule="lowest_cost")))
    with pytest.raises(ValueError, match="Block 2 does not descend"):
        clear(coupled(TWO, [("AB", 1)], [("A", -1, 1), ("B", -1, 1, 1)]))


def test_an_outcome_with_no_flows_is_stored_as_it_always_was():
    stored = b'{"welfare":0,"bound":0,"optimal":true,"periods":[["L",1,null,0]],"curves":[["P1","L",1,0]],"blocks":[]}'
    outcome = clear(book("marginal", [(1, 5)]))
    assert (msgspec.json.encode(outcome), msgspec.json.decode(stored, type=Outcome)) == (stored, outcome)


ROUND_ABOUT = [("AB", 60), ("AT", 60), ("TB", 60)]


@pytest.mark.parametrize(
    ("fault", "solved", "checked", "changes"),
    [
        ("not between 0 and the capacity", [("AB", 30)], [("AB", 29)], {}),
        ("not between 0 and the capacity", [("AB", 30), ("BA", 5)], None, {"BA": {"flow": m(-1)}}),
        ("finer than 0.001 MW", [("AB", 60)], None, {"AB": {"flow": m("50.0005")}}),
        ("A, period 1: purchases do not equal sales plus", [("AB", 60)], None, {"AB": {"flow": m(49)}}),
        ("the border is not full", [("AB", 30)], [("AB", 31)], {}),
        ("from the dearer level to the cheaper", [("AB", 50)], None, {"A": {"price": m(8)}}),
        ("congestion income", [("AB", 30)], None, {"AB": {"congestion_income": m(210) - 1}}),
        ("congestion income", [("AB", 0)], None, {"AB": {"congestion_income": 1}}),
        ("power flows, but there is no price", [("AT", 30), ("TB", 30)], None, {"T": {"price": None}}),
        ("a price but no trade", ROUND_ABOUT, None, {"T": {"price": m(2)}}),
        (
            "the price of T is not the one",
            [("AT", 30), ("TB", 30)],
            None,
            {"T": {"price": m(6)}, "AT": {"congestion_income": m(120)}, "TB": {"congestion_income": m(90)}},
        ),
        ("by way of a level that has no price", [("AT", 0), ("TB", 0)], [("AT", 5), ("TB", 5)], {}),
        ("with less flow", [("AB", 0), *ROUND_ABOUT[1:]], ROUND_ABOUT, {}),
        ("with less flow", [("AB", 60), ("BA", 5)], None, {"AB": {"flow": m(51)}, "BA": {"flow": m(1)}}),
        ("The flows are not those", [("AB", 30)], [("BA", 30)], {}),
    ],
)
def test_the_checker_names_a_wrong_flow_or_price(fault, solved, checked, changes):
    outcome = cleared(coupled(TWO, solved))
    periods = [replace(each, **changes.get(each.level, {})) for each in outcome.periods]
    crossings = [replace(each, **changes.get(each.source + each.target, {})) for each in outcome.flows]
    wrong = replace(outcome, periods=periods, flows=crossings)
    assert fault in " ".join(violations(coupled(TWO, checked or solved), wrong))


def test_the_checker_wants_steps_at_home_used_before_equal_ones_abroad():
    steps = [("A", -50, 5), ("B", 10, 9)]
    outcome = clear(coupled([*steps, ("B", -8, 6)], [("AB", 20)]))
    faults = violations(coupled([*steps, ("B", -8, 5)], [("AB", 20)]), outcome)
    assert faults == ["Period 1: the same welfare is possible with less flow."]


def test_the_checker_counts_congestion_income_as_welfare():
    bids = coupled(TWO, [("AB", 30)])
    assert violations(bids, replace(clear(bids), welfare=m(730), bound=m(730))) == [
        "The welfare is not that of the volumes."
    ]
