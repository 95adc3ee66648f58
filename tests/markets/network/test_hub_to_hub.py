import random
from datetime import timedelta
from itertools import combinations, permutations

import pytest

from markets.network.hub_to_hub import most_between
from markets.network.routing import Router
from reference import kinds
from tests.support.network import set_capacity, span_of
from tests.support.rig import HALF_HOUR, A, B


def figures(rig, contract=None, user=A):
    rows = rig.results(user, f"hub-to-hub/?contract={contract or rig.hour}")
    return {f"{row['from']}>{row['to']}": row["available"] for row in rows}


def positive(rig, contract=None):
    return {pair: most for pair, most in figures(rig, contract).items() if most != "0.0"}


def test_all_paths_add_up():
    available = {"A": {"B": 30, "C": 50}, "B": {"A": 0, "C": 0}, "C": {"A": 0, "B": 20}}

    assert most_between(available) == {("A", "B"): 50, ("A", "C"): 50, ("C", "B"): 20}


@pytest.mark.parametrize("seed", range(40))
def test_every_pair_has_what_the_router_can_send(seed):
    chance = random.Random(seed)
    areas = "ABCDEFGHIJKL"[: chance.randint(2, 12)]
    pairs = list(combinations(areas, 2))
    available = {area: {} for area in areas}
    for pair in chance.sample(pairs, chance.randint(1, min(len(pairs), 3 * len(areas)))):
        for here, there in permutations(pair):
            available[here][there] = chance.choice([-5, 0, 10, chance.randint(1, 20), chance.randint(1, 500)])

    found = most_between(available)

    for pair in permutations(areas, 2):
        assert found.get(pair, 0) == Router(available).route(*pair, 10**6, 1).quantity, pair


def test_each_ordered_pair_is_listed_also_without_capacity(rig):
    pairs = permutations(("BE", "DE", "FR", "NL"), 2)

    assert figures(rig, user="GRID") == {f"{here}>{there}": "0.0" for here, there in pairs}


def test_the_figures_are_whole_lots_and_follow_the_flow(rig):
    set_capacity(rig, {"NL>DE": "30.07", "NL>BE": 50, "BE>FR": 20, "FR>DE": "20.5"})
    assert figures(rig)["NL>DE"] == "50.0"

    rig.sell(A, 10, 40)
    rig.buy(B, 10, 40, area="DE-AMP")

    assert (figures(rig)["NL>DE"], figures(rig)["DE>NL"], figures(rig)["DE>FR"]) == ("40.0", "10.0", "10.0")


def test_an_hour_gets_the_least_of_its_quarter_hours(rig):
    set_capacity(rig, {"NL>DE": 30})
    set_capacity(rig, {"NL>DE": 12}, span=span_of(rig)[2:3])

    assert positive(rig) == {"NL>DE": "12.0"}


def test_only_open_borders_count(rig):
    next_hour = rig.contract("2027-01-12 17:00-18:00")
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 5}, contract=next_hour)

    rig.switch(kinds.INTERCONNECTORS, "NL-DE", "disable")
    assert positive(rig, next_hour) == {"NL>BE": "5.0"}
    rig.move_to(rig.clock.at + timedelta(minutes=30))
    assert positive(rig, next_hour) == {}


def test_nothing_is_available_to_a_local_product_or_a_closed_contract(rig):
    british = rig.contract("2027-01-13 22:00-22:30", HALF_HOUR)
    set_capacity(rig, {"NL>DE": 30})
    assert (positive(rig, british), figures(rig, british)["GB>NL"]) == ({}, "0.0")
    assert positive(rig) == {"NL>DE": "30.0"}

    rig.operate("POST", f"contracts/{rig.hour}/close/")

    assert positive(rig) == {}


def test_the_contract_must_be_named_and_known(rig):
    assert rig.refused("GET", "hub-to-hub/?contract=999999") == (2022, "contract")
    assert {rig.refused("GET", f"hub-to-hub/{query}")[1] for query in ("", "?contract=x")} == {"contract"}
