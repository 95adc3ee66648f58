"""The bots' prices behave as a power market's do."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise, permutations
from statistics import correlation, mean, pstdev

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctions.bids import Terms
from base.units import CENT, ONE
from markets import quarters
from sandbox.bots.model import curves
from sandbox.bots.model.coupling import coupled
from sandbox.bots.model.fundamentals import AREAS, power_price
from sandbox.bots.model.ladder import power_ladder
from sandbox.bots.model.news import forecast_errors, outage_premium
from sandbox.scenarios.scenario import Outage, Scenario, Weather

CONTINENT = ["NL", "DE", "BE", "FR"]
MIDNIGHT = datetime(2027, 1, 12, 23, tzinfo=UTC)
FIRST = quarters.number_of(MIDNIGHT)


def hours(scenario, area, first=FIRST):
    return [mean(power_price(scenario, area, first + 4 * hour + n) for n in range(4)) / ONE for hour in range(24)]


@pytest.mark.parametrize("area", AREAS)
@pytest.mark.parametrize("seed", range(3))
def test_a_day_has_a_morning_peak_and_a_higher_one_in_the_evening(area, seed):
    by_hour = hours(Scenario(seed, Weather(sun=0.3, wind=0.3)), area)

    night, morning, noon, evening = min(by_hour[2:6]), max(by_hour[7:10]), min(by_hour[12:15]), max(by_hour[17:21])
    assert 20 < night < morning - 20 < 200
    assert noon + 10 < morning < evening < 250


@pytest.mark.parametrize("month", [1, 6])
@pytest.mark.parametrize("area", CONTINENT)
def test_midday_is_negative_under_a_clear_sky_and_not_under_clouds(area, month):
    first = quarters.number_of(datetime(2027, month, 16, tzinfo=UTC))

    assert hours(Scenario(1, Weather(sun=1, wind=0.1)), area, first)[11] < 0
    assert min(hours(Scenario(1, Weather(sun=0, wind=0.1)), area, first)) > 0


def test_the_drawn_weather_makes_some_summer_days_negative_and_wind_lowers_prices():
    june = quarters.number_of(datetime(2027, 6, 1, 11, tzinfo=UTC))

    assert 3 <= sum(power_price(Scenario(1), "DE", june + 96 * day) < 0 for day in range(30)) <= 20
    assert mean(hours(Scenario(1, Weather(wind=1)), "DE")) < mean(hours(Scenario(1, Weather(wind=0)), "DE")) - 30


def test_a_users_price_holds_where_it_is_given_and_takes_the_neighbours_along():
    own, plain = Scenario(prices={"NL": {FIRST: 900 * ONE}}), Scenario()

    assert power_price(own, "NL", FIRST) == 900 * ONE
    assert 800 * ONE < power_price(own, "BE", FIRST) < 1_000 * ONE
    for area, quarter in (("NL", FIRST + 1), ("GB", FIRST)):
        assert power_price(own, area, quarter) == power_price(plain, area, quarter)


def errors(lead_hours, area="NL", later=0, volatility=1.0):
    minute = FIRST * 15 - int(lead_hours * 60)
    scenarios = (Scenario(seed, Weather(volatility=volatility)) for seed in range(60))
    return [forecast_errors(scenario, [area], FIRST + later, minute)[0] / ONE for scenario in scenarios]


def test_forecast_errors_add_up_toward_delivery_and_are_partly_shared():
    spreads = [pstdev(errors(lead_hours)) for lead_hours in (42, 24, 6, 0)]

    assert spreads[0] == 0
    assert all(early < late for early, late in pairwise(spreads))
    assert 5 < spreads[-1] < 20
    assert 0.3 < correlation(errors(1), errors(1, area="DE")) < 0.95
    assert correlation(errors(1), errors(1, later=1)) > 0.8
    assert errors(1, volatility=3) == pytest.approx([3 * error for error in errors(1)])
    assert set(errors(1, volatility=0)) == {0}


def test_spreads_widen_on_a_volatile_day_but_do_not_vanish_on_a_still_one():
    still, usual, wild = (power_ladder(60, volatility)[0].distance for volatility in (0, 1, 3))

    assert 0 < still == usual == wild / 3


def test_an_outage_counts_from_its_instant_in_its_area_and_until_its_end():
    at = MIDNIGHT - timedelta(hours=2)
    scenario = Scenario(outages=(Outage(at, MIDNIGHT + timedelta(minutes=15), "DE", 1_000),))

    assert outage_premium(scenario, "DE", FIRST, at) == 40 * ONE
    for other in (("DE", FIRST, at - timedelta(seconds=1)), ("DE", FIRST + 1, at), ("NL", FIRST, at)):
        assert outage_premium(scenario, *other) == 0


@given(st.lists(st.integers(-99, 99), min_size=4, max_size=4), st.sets(st.sampled_from([*permutations(CONTINENT, 2)])))
def test_no_spare_capacity_leads_to_a_dearer_area(prices, links):
    own = dict(zip(CONTINENT, prices, strict=True))

    fair = coupled(own, sorted(links))

    assert all(fair[target] <= fair[source] for source, target in links)
    assert 0 <= sum(prices) - sum(fair.values()) < 4
    assert all(fair[area] == own[area] for area in own if not any(area in link for link in links))


@pytest.mark.parametrize(
    ("steps", "points"),
    [
        ([(50, 10), (70, -5)], [(-500, 10), (50, 10), (50, 0), (70, 0), (70, -5), (4_000, -5)]),
        ([(-600, -5), (4_300, 10)], [(-500, 5), (4_000, 5)]),
        ([(4_000, -5)], [(-500, 0), (3_999.99, 0), (3_999.99, -5), (4_000, -5)]),
    ],
)
def test_a_curve_keeps_to_the_auctions_range(steps, points):
    terms = Terms(-500 * ONE, 4_000 * ONE, CENT, ONE // 10, "marginal", (15,))

    found = curves.curve(terms, [(price * ONE, megawatts) for price, megawatts in steps])

    assert found == tuple((round(price * ONE), megawatts * ONE) for price, megawatts in points)
