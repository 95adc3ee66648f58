"""The simulator's answers, against playing the log for every threshold."""

import random
from dataclasses import replace

import pytest

from throttling.rule import MAX_THRESHOLD, Rule
from throttling.simulator.simulation import MAX_ARRIVALS, Arrival, load_steps, simulate, spread
from throttling.throttle import Throttle

RULE = Rule(window=3, bucket=1, l1=5, l2=7, tolerance=3, cooldown=5)
ENTRY = [1_200, 1_600, 2_300, 2_700, 3_200, 3_300, 3_400]
"""DFS230 3.3.5.1.1: warned at 3.2, and restricted at 3.4 until 10."""


def singles(times):
    return [Arrival(at, 1) for at in times]


def play(rule, log):
    """Whether it warns, and whether it refuses."""
    throttle = Throttle()
    throttle.set_rules(0, {"short": rule})
    passed = [throttle.arrive(*arrival) for arrival in log]
    return bool(throttle.changes), not all(passed)


@pytest.mark.parametrize("seed", range(4))
def test_the_lowest_thresholds_are_those_that_trying_every_one_finds(seed):
    draw, seen = random.Random(seed), set()
    for _ in range(250):
        bucket, l1 = draw.choice([1, 1, 2, 3]), draw.randint(1, 10)
        rule = Rule(
            window=bucket * draw.randint(1, 5),
            bucket=bucket,
            l1=l1,
            l2=l1 + draw.randint(0, 10),
            tolerance=draw.randint(0, 7),
            cooldown=bucket * draw.randint(0, 3),
        )
        span = draw.choice([8, 30, 120])
        times = sorted(250 * draw.randrange(4 * span) for _ in range(draw.randint(0, 20)))
        log = [Arrival(at, draw.choice([0, 1, 1, 1, 2, 6])) for at in times]
        values = range(1, sum(omts for _, omts in log) + l1 + 2)

        expected = (
            next(n for n in values if not play(replace(rule, l1=n, l2=max(n, rule.l2)), log)[0]),
            next(n for n in values if not play(replace(rule, l1=n, l2=max(n, rule.l2)), log)[1]),
            next((n for n in values if n >= l1 and not play(replace(rule, l2=n), log)[1]), None),
        )

        assert simulate(rule, log).lowest == expected, (rule, log)
        seen.add("no L2" if expected[2] is None else "higher L2" if expected[2] > l1 else "L1")
    assert seen == {"no L2", "higher L2", "L1"}


def test_each_refusal_has_its_release_and_its_place_in_an_unsorted_log():
    log = singles([5_950, *ENTRY, 4_500, 4_900, 5_800, 5_900])

    refused = simulate(RULE, log).refused

    assert [(r.position, r.at, r.until, r.postpones) for r in refused] == [
        (8, 4_500, 10_000, False),
        (9, 4_900, 11_000, True),
        (10, 5_800, 11_000, False),
        (11, 5_900, 11_000, False),
        (0, 5_950, 12_000, True),
    ]


def test_the_first_refusal_after_the_tolerance_postpones_nothing_by_itself():
    (refused,) = simulate(replace(RULE, tolerance=1), [Arrival(0, 5), Arrival(1_500, 1)]).refused

    assert (refused.until, refused.postpones) == (8_000, False)


def test_no_threshold_is_offered_that_a_rule_cannot_have():
    log = [Arrival(0, MAX_THRESHOLD), Arrival(1, 1)]

    assert simulate(RULE, log).lowest == (None, None, None)


def test_a_bucket_leaves_before_a_message_of_the_same_instant_counts():
    steps = load_steps(RULE, [Arrival(500, 4), Arrival(3_000, 2)])

    assert steps == [(500, 4), (3_000, 0), (3_000, 2), (6_000, 0)]


def test_recorded_seconds_keep_their_omts_and_stay_within_the_limit():
    assert spread([(1_000, 4), (5_000, 1)]) == singles([1_000, 1_250, 1_500, 1_750, 5_000])

    crowded = spread([(second * 1_000, 1_000) for second in range(3_600)])

    assert len(crowded) <= MAX_ARRIVALS
    assert sum(omts for at, omts in crowded if at // 1_000 == 7) == 1_000
