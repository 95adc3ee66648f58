"""The bots make the day-ahead auction clear and publish itself, over the capacities that they publish."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from base.units import ONE
from markets import quarters
from markets.models import Capacity, CapacityChange
from markets.network import queries
from sandbox.bots import grid, joining
from tests.sandbox.bots.support import AFTERNOON, MINUTE, join, rejoin
from tests.sandbox.test_clock import real_clock
from tests.support.network import set_capacity, span_of
from tests.support.rig import A

BEFORE_NOON = datetime(2027, 1, 12, 10, 58, tzinfo=UTC)


def sessions(rig, state):
    found = rig.results(A, f"auction-sessions/?auction=DA&state={state}")
    return sorted(found, key=lambda session: session["periods"][0]["start"])


def result(rig, session):
    return rig.get(A, f"auction-sessions/{session['id']}/results/")


@pytest.mark.parametrize("start", [AFTERNOON])
def test_a_first_start_publishes_the_days_whose_gate_has_closed_and_a_second_adds_nothing(rig):
    join(rig)

    today, tomorrow = sessions(rig, "published")
    assert [each["periods"][0]["start"] for each in (today, tomorrow)] == [
        "2027-01-11T23:00:00Z",
        "2027-01-12T23:00:00Z",
    ]
    for session in (today, tomorrow):
        found = result(rig, session)
        assert [price["price"] is not None for price in found["prices"]] == [True] * 4 * 96
        assert sum(Decimal(flow["flow"]) > 0 for flow in found["flows"]) > 50
    seq = rig.seq
    rig.restart()
    rejoin(rig).moves.scripts[0].move(AFTERNOON, AFTERNOON)
    assert rig.seq == seq


@pytest.mark.parametrize("start", [AFTERNOON])
def test_after_a_downtime_at_real_speed_missed_sessions_are_published_before_the_bots_trade(rig):
    real_clock(rig, to=AFTERNOON, speed=1)
    driver = rig.exchange.driver
    joining.join(driver.moves)
    driver.take_up()

    driver._keep_going()

    assert len(sessions(rig, "published")) == 2


@pytest.mark.parametrize("start", [BEFORE_NOON])
def test_the_result_has_a_users_prices_at_gate_closure_and_a_batterys_bids_trade(rig):
    first = quarters.number_of(datetime(2027, 1, 12, 23, tzinfo=UTC))
    own = {"NL": [-500, 3_999, *range(-20, 74)], "FR": [*range(200, 296)]}
    driver = join(rig, prices={area: {first + n: p * ONE for n, p in enumerate(each)} for area, each in own.items()})
    (session,) = sessions(rig, "open")
    curves = [
        {"period": 3, "points": [["-500", "50"], ["0", "50"], ["0", "0"], ["4000", "0"]]},
        {"period": 96, "points": [["-500", "0"], ["60", "0"], ["60", "-50"], ["4000", "-50"]]},
    ]
    bids = {"orders": [{"portfolio": "TM001-T01", "bidding_level": "NL", "curves": curves}]}
    assert rig.request(A, "POST", f"auction-sessions/{session['id']}/linear-orders/", bids).status == 201

    driver.advance(2 * MINUTE)

    found = result(rig, session)
    for area, prices in own.items():
        assert [Decimal(each["price"]) for each in found["prices"] if each["bidding_level"] == area] == prices
    assert [(each["period"], Decimal(each["volume"])) for each in found["curves"]] == [(3, 50), (96, -50)]
    (following,) = sessions(rig, "open")
    assert len(rig.results("OPERATOR", f"auction-sessions/{following['id']}/submissions/")) == 3


@pytest.mark.parametrize(
    ("start", "periods"), [(datetime(2027, 3, 28, 9, tzinfo=UTC), 92), (datetime(2027, 10, 31, 10, tzinfo=UTC), 100)]
)
def test_a_day_on_which_the_clocks_change_has_a_price_in_every_period(rig, periods):
    join(rig)

    (today,) = sessions(rig, "published")
    assert [price["price"] is not None for price in result(rig, today)["prices"]] == [True] * 4 * periods


def test_the_grid_bot_keeps_three_days_published_and_leaves_what_people_have_set(rig):
    def publish():
        with rig.journal.turn() as turn:
            grid.publish(turn)
        return CapacityChange.objects.count()

    own = span_of(rig)[1:2]
    set_capacity(rig, {"NL>DE": 7}, span=own)

    changes = publish()

    assert Capacity.objects.filter(forward__gt=0, backward__gt=0).count() == 4 * 4 * (8 + 24 + 24) - 1
    assert queries.usages(own)[own.start]["NL-DE"] == (7_000_000, 0, 0)
    assert publish() == changes
    rig.pass_time(hours=8)
    publish()
    assert Capacity.objects.latest("start").start == datetime(2027, 1, 15, 22, 45, tzinfo=UTC)
