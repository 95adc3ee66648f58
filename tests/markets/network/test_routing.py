from datetime import UTC, datetime, timedelta

import pytest

from markets.network.borders import Border, Network, available_in
from markets.network.routing import Router
from markets.quarters import Usage, covering, start_of

NOON = datetime(2027, 1, 13, 12, tzinfo=UTC)


def router(**limits):
    """`AB=30` is a limit of 30 from A to B, with none back."""
    borders = [Border(code, *code, timedelta(0), is_enabled=True) for code in limits]
    return Router(available_in(borders, [{code: Usage(limit) for code, limit in limits.items()}]))


def flows(route):
    return {"".join(link): flow for link, flow in route.flows.items()}


def test_a_flow_uses_its_own_direction_and_frees_the_other():
    assert Usage(forward=100, backward=100, flow=70).spare == (30, 170)


def test_a_sale_goes_over_the_fewest_borders_first():
    assert flows(router(AB=30, AC=50, CB=20).route("A", "B", 40, 1)) == {"AB": 30, "AC": 10, "CB": 10}


def test_equally_long_ways_go_by_the_areas_codes():
    assert flows(router(AD=9, DZ=9, AC=9, CZ=9).route("A", "Z", 10, 1)) == {"AC": 9, "CZ": 9, "AD": 1, "DZ": 1}


def test_the_whole_flow_is_rounded_down_to_the_lot_and_not_each_way():
    route = router(AB=7, AC=7, CB=7).route("A", "B", 20, 10)

    assert (route.quantity, flows(route)) == (10, {"AB": 7, "AC": 3, "CB": 3})
    assert router(AB=9).route("A", "B", 20, 10).quantity == 0


def test_a_short_way_is_given_up_where_it_blocks_two_longer_ones():
    route = router(SA=1, AB=1, BT=1, AC=1, CD=1, DT=1, SE=1, EF=1, FB=1).route("S", "T", 5, 1)

    assert flows(route) == dict.fromkeys(("SA", "AC", "CD", "DT", "SE", "EF", "FB", "BT"), 1)


def test_what_is_sent_opens_the_way_back():
    plan = router(AB=30)

    sent = [plan.send(*ends, 50, 1) for ends in ("BA", "AB", "AB", "BA")]

    assert sent == [0, 30, 0, 30]


def test_after_a_cut_below_the_flow_a_flow_back_must_first_make_up_for_it():
    border = Border("AB", "A", "B", timedelta(0), is_enabled=True)
    plan = Router(available_in([border], [{"AB": Usage(forward=50, backward=0, flow=70)}]))

    sent = [plan.send(*ends, wanted, 1) for ends, wanted in (("AB", 9), ("BA", 15), ("AB", 9), ("BA", 10), ("AB", 9))]

    assert sent == [0, 15, 0, 10, 5]


def test_a_longer_delivery_gets_the_least_of_its_quarter_hours():
    border = Border("AB", "A", "B", timedelta(0), is_enabled=True)

    available = available_in([border], [{"AB": Usage(30, 5)}, {"AB": Usage(20, 8)}])

    assert available == {"A": {"B": 20}, "B": {"A": 5}}
    assert available_in([border], [{"AB": Usage(30, 5)}, {}]) == {"A": {"B": 0}, "B": {"A": 0}}


def test_a_delivery_covers_its_quarter_hours():
    assert [start_of(quarter).minute for quarter in covering(NOON, 60)] == [0, 15, 30, 45]


@pytest.mark.parametrize(("seconds_left", "codes"), [(3_601, "xy"), (3_600, "x"), (1_801, "x"), (1_800, "")])
def test_a_border_closes_its_minutes_before_a_delivery(seconds_left, codes):
    terms = {"x": (30, True), "y": (60, True), "z": (0, False)}
    borders = {code: Border(code, "A", code, timedelta(minutes=m), is_on) for code, (m, is_on) in terms.items()}
    now = NOON - timedelta(seconds=seconds_left)

    assert "".join(border.code for border in Network(borders, is_enabled=True).open_for(NOON, now)) == codes
    assert not Network(borders, is_enabled=False).open_for(NOON, now)
