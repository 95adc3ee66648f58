import random

import pytest

from throttling.rule import Rule, Status
from throttling.throttle import Throttle

FREE, WARNING, RESTRICTED = Status
VALID = {"window": 10, "bucket": 2, "l1": 5, "l2": 10, "tolerance": 3, "cooldown": 4}


def throttle_with(**rules):
    throttle = Throttle()
    throttle.set_rules(0, {name: Rule(**VALID | rule) for name, rule in rules.items()})
    return throttle


def changes(throttle):
    return [(change.at, change.status) for change in throttle.changes]


@pytest.mark.parametrize(
    ("field", "value"),
    [("bucket", 0), ("window", 9), ("window", 0), ("l1", 0), ("l2", 4), ("tolerance", -1), ("cooldown", 3)],
)
def test_an_invalid_rule_names_its_field(field, value):
    assert Rule(**VALID).fault() is None
    assert Rule(**VALID | {field: value}).fault()[0] == field


def test_the_message_that_crosses_a_threshold_passes_whole():
    throttle = throttle_with(short={})

    assert [throttle.arrive(0, omts) for omts in (9, 30, 1)] == [True, True, False]


def test_headroom_is_the_lower_of_the_two_rules_and_never_negative():
    throttle = throttle_with(short={"l1": 20, "l2": 20}, long={"l1": 30, "l2": 30})
    throttle.arrive(0, 7)
    assert throttle.headroom == 12  # DFS230 4.1.1.1

    throttle.arrive(0, 20)
    assert throttle.headroom == 0


def test_a_long_rules_warning_goes_on_under_a_short_rules_restriction():
    """As in DFS230 6.4."""
    short = {"window": 2, "bucket": 1, "l1": 6, "l2": 6, "cooldown": 2}
    throttle = throttle_with(short=short, long={"window": 10, "bucket": 1, "l1": 7, "l2": 99, "tolerance": 60})
    for at, omts in ((1_000, 2), (3_000, 5), (5_000, 6)):
        throttle.arrive(at, omts)

    throttle.advance(60_000)

    assert changes(throttle) == [(3_000, WARNING), (5_000, RESTRICTED), (9_000, WARNING), (13_000, FREE)]


def test_changing_a_rule_keeps_the_counts_and_removing_it_lifts_its_restriction():
    throttle = throttle_with(short={})
    throttle.arrive(0, 4)

    throttle.set_rules(1_000, {"short": Rule(**VALID | {"l1": 2, "l2": 4})})
    throttle.set_rules(1_500, {})

    assert changes(throttle) == [(1_000, RESTRICTED), (1_500, FREE)]
    assert throttle.arrive(1_500, 1)


@pytest.mark.parametrize(("tolerance", "restricted_at"), [(0, 2_000), (5, 5_000)])
def test_a_changed_tolerance_counts_from_the_start_of_the_warning(tolerance, restricted_at):
    throttle = throttle_with(short={})
    throttle.arrive(500, 5)

    throttle.set_rules(2_000, {"short": Rule(**VALID | {"tolerance": tolerance})})
    throttle.advance(9_000)

    assert changes(throttle) == [(500, WARNING), (restricted_at, RESTRICTED)]


def brute_force(rule, arrivals, *, end):
    """Steps through every quarter second, and counts the window anew each time."""
    size, counted, found, passed = rule.bucket * 1_000, [], [], []
    status, until = FREE, None

    def load(at):
        return sum(omts for sent, omts in counted if sent // size > at // size - rule.window // rule.bucket)

    def release(at):
        boundary = (at // size + 1) * size
        while load(boundary) >= rule.l1:
            boundary += size
        return boundary + rule.cooldown * 1_000

    def judge(at):
        nonlocal status, until
        old = status
        if status is RESTRICTED and at >= until:
            status = FREE
        if status is not RESTRICTED:
            if load(at) < rule.l1:
                status = FREE
            elif status is FREE:
                status, until = WARNING, (at + rule.tolerance * 1_000) // 1_000 * 1_000
            if status is WARNING and (load(at) >= rule.l2 or at >= until):
                status, until = RESTRICTED, release(at)
        if status is not old:
            found.append((at, status))

    for at in range(0, end, 250):
        judge(at)
        for omts in (omts for sent, omts in arrivals if sent == at):
            passed.append(status is not RESTRICTED)
            counted.append((at, omts))
            if status is RESTRICTED and load((at // size + 1) * size) >= rule.l1:
                until = max(until, release(at))
            judge(at)
    return found, passed


def test_the_rule_agrees_with_counting_everything_at_every_instant():
    for seed in range(300):
        chance = random.Random(seed)
        bucket, l1 = chance.randint(1, 3), chance.randint(1, 8)
        rule = Rule(
            window=bucket * chance.randint(1, 5),
            bucket=bucket,
            l1=l1,
            l2=l1 + chance.randint(0, 6),
            tolerance=chance.randint(0, 6),
            cooldown=bucket * chance.randint(0, 3),
        )
        arrivals = sorted(
            (chance.randrange(160) * 250, chance.choice((1, 1, 1, 4))) for _ in range(chance.randint(5, 40))
        )
        throttle = Throttle()
        throttle.set_rules(0, {"short": rule})

        passed = [throttle.arrive(at, omts) for at, omts in arrivals]
        throttle.advance(80_000)

        assert (changes(throttle), passed) == brute_force(rule, arrivals, end=80_000), seed
