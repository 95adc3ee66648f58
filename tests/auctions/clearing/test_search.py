import time
from itertools import count

import pytest

from auctions.clearing import model, search
from auctions.clearing.checker import violations
from auctions.clearing.prices import Volumes, priced
from auctions.clearing.program import Answer, Program
from auctions.clearing.solve import clear
from base.units import ONE
from tests.auctions.clearing.books import RULES, book, m, seeded, shuffled
from tests.auctions.clearing.brute_force import best_welfare
from tools.benchmarks.support.weeks import week

both_rules = pytest.mark.parametrize("rule", RULES)

LOSING_BLOCK = [(10, 20), (10, 3)], [(-9, 4), (-2, 5)]


@both_rules
def test_with_no_time_the_result_is_valid_and_the_bound_true(rule):
    bids = book(rule, *LOSING_BLOCK)
    outcome = clear(bids, time_limit=0)
    assert (violations(bids, outcome), outcome.optimal) == ([], False)
    assert outcome.bound >= m(144)


@both_rules
def test_a_week_that_is_cut_short_ends_valid(rule):
    bids = week(0, rule)
    outcome = clear(bids, time_limit=1)
    assert violations(bids, outcome) == []


def test_a_search_by_nodes_ends_at_the_same_result_however_fast_time_passes(monkeypatch):
    bids = week(0, "marginal")
    bids = bids._replace(blocks=bids.blocks[:200])
    outcome = clear(bids, time_limit=0.3, by_nodes=True)

    monkeypatch.setattr(time, "monotonic", count(step=3_600).__next__)

    assert clear(bids, time_limit=0.3, by_nodes=True) == outcome
    assert (violations(bids, outcome), outcome.optimal) == ([], False)
    assert clear(bids, time_limit=0.3).welfare < outcome.welfare


@both_rules
def test_the_nodes_of_the_default_time_limit_prove_small_auctions(rule):
    for seed in range(10):
        outcome = clear(bids := seeded(seed, rule), by_nodes=True)
        assert (outcome.optimal, outcome) == (True, clear(bids)), seed


@both_rules
def test_a_solver_that_insists_on_a_losing_block_is_not_believed(rule, monkeypatch):
    solve = Program.solve

    def accept_both(program, **options):
        answer = solve(program, **options)
        return Answer([1, 1, *answer.values[2:]], 157, [])

    monkeypatch.setattr(Program, "solve", accept_both)
    bids = book(rule, *LOSING_BLOCK)
    outcome = clear(bids)
    assert (violations(bids, outcome), outcome.optimal) == ([], False)
    assert outcome.welfare <= m(144) < outcome.bound


@both_rules
def test_a_larger_auction_is_the_same_in_any_order_and_with_other_ids(rule):
    bids = week(1, rule)
    bids = bids._replace(blocks=bids.blocks[:70] + bids.blocks[400:470])
    outcome = clear(bids)
    assert (violations(bids, outcome), outcome.optimal) == ([], True)
    assert clear(shuffled(bids, 0)) == outcome
    renamed = [block._replace(id=999 - block.id, parent=block.parent and 999 - block.parent) for block in bids.blocks]
    assert clear(bids._replace(blocks=renamed)).periods == outcome.periods


@both_rules
def test_the_methods_for_large_auctions_match_brute_force_on_small_ones(rule, monkeypatch):
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(model, "FEW_STEPS", 0)
    for seed in range(300, 380):
        bids = seeded(seed, rule)
        outcome = clear(bids)
        assert (violations(bids, outcome), outcome.optimal) == ([], True), seed
        assert outcome.bound + 1 >= best_welfare(bids) * ONE, seed


def test_a_search_that_ends_with_a_buyer_left_out_reports_the_welfare_that_trades(monkeypatch):
    def stop_early(self, **deadlines):
        volumes = Volumes([1], [self.level.markets[0].down_to(m(20))])
        self.best = priced(self.level, volumes, deadline=deadlines["deadline"])

    monkeypatch.setattr(search.Search, "run", stop_early)
    bids = book("lowest_cost", [(10, 20), (5, 12), (-5, 9)], [(-10, 4)])
    outcome = clear(bids)
    assert (violations(bids, outcome), outcome.welfare, outcome.optimal) == ([], m(160), False)


def test_a_search_that_uses_up_its_time_still_ends_with_the_lowest_cost(monkeypatch):
    run = search.Search.run

    def run_out(self, **deadlines):
        run(self, **deadlines)
        monkeypatch.setattr(time, "monotonic", lambda: deadlines["deadline"] + 3_600)

    monkeypatch.setattr(search.Search, "run", run_out)
    outcome = clear(book("lowest_cost", [(11, "7.18")], [(-10, "2.25")]))
    assert outcome.periods[0].price == m("2.25")
