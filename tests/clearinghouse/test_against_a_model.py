"""Seeded runs across a month's end. After each step, positions, cash and statements are added up from nothing."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pytest

from tests.auctions.results.conftest import at_once  # noqa: F401
from tests.clearinghouse.machine import BERLIN, MARKET_AREAS, ORDER_KINDS, Machine
from tests.clearinghouse.record import CENT, QUARTER_HOUR, rounded
from tests.support.rig import OPERATOR

SCRIPTS = {
    "2027-01-30 16:00": "bid cancel_session replace_session recall bid bid grant_recall withdraw_bid close publish",
    "2027-01-31 23:58": "bid recall bid cut_limit bid close restore_limits recall",
    "2027-02-01 00:00": "grant_recall reopen issue bid reject_recall close publish",
    "2027-02-01 16:00": "bid close reset cancel_session",
}
"""At each of these times in Berlin, these steps come in their order, with all of `ANY_TIME` shuffled in between."""
ANY_TIME = "trade trade trade amend refused_basket cancel_trade fee override monthly_fee restart other_process"
MUST_HAPPEN = (
    *ORDER_KINDS,
    *("self-trade in a group", "self-trade between groups", "trade at a negative price", "refused basket"),
    *(f"{op} in {when} month" for op in ("grant_recall", "cancel_trade") for when in ("the same", "a later")),
    *("credit after a reset", "bid changed", "bid refused", "bid left out", "session cancelled with bids"),
    *("curve executed", "block bid executed", "execution at a negative price", "fee replaced", "override charged"),
    *("monthly fee issued", "correction issued", "total rounded"),
)


def in_berlin(text):
    return datetime.fromisoformat(text).replace(tzinfo=BERLIN).astimezone(UTC)


@pytest.fixture
def start():
    return in_berlin(min(SCRIPTS))


def shuffled_into(script, chance):
    plan = script.split()
    for step in ANY_TIME.split():
        plan.insert(chance.randint(0, len(plan)), step)
    return plan


def exact(row, *names):
    return [None if row[name] is None else Fraction(row[name]) for name in names]


def check_positions(machine, positions):
    found = {}
    for row in machine.rig.results(
        OPERATOR, "positions/?start=2027-01-01T00:00:00Z&end=2027-04-01T00:00:00Z&page_size=1000"
    ):
        start, end = (datetime.fromisoformat(row[edge]) for edge in ("start", "end"))
        bought, sold, net, cash = exact(row, "bought", "sold", "net", "cash")
        key = row["member"], row["balancing_group"], row["area"], row["currency"], start
        assert (key not in found, end - start, net) == (True, QUARTER_HOUR, bought - sold)
        found[key] = {"bought": bought, "sold": sold, "cash": cash}
    assert found == positions


def check_nominations(machine, positions, day, market_area):
    midnight = in_berlin(str(day)) + timedelta(hours=market_area == "GB")
    areas, found, sums = MARKET_AREAS[market_area], {}, Counter()
    for area in areas:
        for group in machine.rig.get("GRID", f"nominations/{day}/{area}/")["groups"]:
            for number, net in enumerate(map(Fraction, group["net"])):
                if net:
                    found[group["balancing_group"], area, midnight + number * QUARTER_HOUR] = net
                    sums[number] += net
    assert not any(sums.values())
    assert found == {
        (group, area, start): row["bought"] - row["sold"]
        for (_, group, area, _, start), row in positions.items()
        if area in areas and start.date() == day and row["bought"] != row["sold"]
    }


def check_cash(machine):
    used = machine.record.consumption()
    rows = {(row["member"], row["currency"]): row for row in machine.rig.results(OPERATOR, "cash/")}
    found = {key: exact(rows[key], "consumption", "current") for key in machine.limits}
    assert found == {key: [used[key], limit - used[key]] for key, limit in machine.limits.items()}


def check_statements(machine, month):
    expected, is_issued = machine.record.lines(month), month in machine.issued
    statements = machine.rig.results(OPERATOR, f"statements/?month={month}")
    owners = [(member, currency) for member in sorted(machine.record.members) for currency in ("EUR", "GBP")]
    assert [(each["member"], each["currency"]) for each in statements] == owners
    for owner, statement in zip(owners, statements, strict=True):
        lines = [
            (line["kind"], line["product"] or line["auction"], line["corrects"], rate, line["trades"], mwh, amount)
            for line in statement["lines"]
            for rate, mwh, amount in [exact(line, "rate", "mwh", "amount")]
        ]
        assert Counter(lines) == Counter(expected[owner]), owner
        mwhs, amounts = Counter(), Counter()
        for kind, _, corrects, _, _, mwh, amount in expected[owner]:
            mwhs[kind] += mwh or 0
            amounts[kind] += amount
            machine.seen["correction issued"] += is_issued and bool(corrects)
        energy, fees = amounts["bought"] + amounts["sold"], amounts["fee"] + amounts["monthly_fee"]
        total = rounded(energy + fees, CENT)
        figures = exact(statement, "bought_mwh", "sold_mwh", "energy", "fees", "rounding", "total")
        assert figures == [mwhs["bought"], mwhs["sold"], energy, fees, total - energy - fees, total], owner
        assert statement["is_provisional"] is not is_issued
        machine.seen["monthly fee issued"] += is_issued and bool(amounts["monthly_fee"])
        machine.seen["total rounded"] += total != energy + fees
    for currency in ("EUR", "GBP"):
        assert sum(Fraction(each["energy"]) for each in statements if each["currency"] == currency) == 0


def check(machine):
    machine.note_active_orders()
    positions = machine.record.positions()
    check_positions(machine, positions)
    check_cash(machine)
    for month in machine.months:
        check_statements(machine, month)
    if days := sorted({start.date() for *_, start in positions}):
        check_nominations(machine, positions, machine.chance.choice(days), machine.chance.choice(list(MARKET_AREAS)))


@pytest.mark.usefixtures("at_once")
@pytest.mark.parametrize("seed", [1, 2])
def test_after_every_step_positions_cash_and_statements_equal_a_recomputation(rig, seed):
    chance = random.Random(seed)
    machine = Machine(rig, chance)

    for at, script in SCRIPTS.items():
        machine.move_to(in_berlin(at))
        check(machine)
        for step in shuffled_into(script, chance):
            print(at, step)  # A failure then shows the steps that led to it.
            getattr(machine, step)()
            check(machine)
        assert rig.differences() == []

    machine.move_to(in_berlin("2027-03-01 00:00"))
    check(machine)
    machine.issue()
    check(machine)
    assert [case for case in MUST_HAPPEN if not machine.seen[case]] == []
