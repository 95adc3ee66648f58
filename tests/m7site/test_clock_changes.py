"""Trading through both clock changes of 2027, in Berlin and in London."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from tests.support import processes
from tests.support.live import eventually
from tests.support.processes import RunningExchange, call
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B

SPRING, AUTUMN = "2027-03-28", "2027-10-31"
EVE = {SPRING: datetime(2027, 3, 27, 16, tzinfo=UTC), AUTUMN: datetime(2027, 10, 30, 16, tzinfo=UTC)}
WHERE = {HOUR: ("NL", "EUR"), QUARTER: ("DE-AMP", "EUR"), HALF_HOUR: ("GB", "GBP")}


def contracts_of(rig, product, day):
    rows = rig.results(A, f"contracts/?product={product}&state=open&page_size=1000")
    return {row["name"].removeprefix(f"{day} "): row for row in rows if row["name"].startswith(day)}


def trade(rig, **terms):
    """A buys 10 MW at 50 from B."""
    assert rig.sell(B, 10, 50, **terms).status == 201
    assert rig.buy(A, 10, 50, **terms).fills == [("10.0", "50.00")]


@pytest.mark.parametrize(
    ("start", "day", "product", "count", "hours", "around_the_change"),
    [
        (EVE[SPRING], SPRING, HOUR, 23, 23, "01:00-02:00, 03:00-04:00"),
        (EVE[SPRING], SPRING, QUARTER, 92, 23, "01:45-02:00, 03:00-03:15"),
        (EVE[SPRING], SPRING, HALF_HOUR, 46, 23, "00:30-01:00, 02:00-02:30"),
        (EVE[AUTUMN], AUTUMN, HOUR, 25, 25, "01:00-02:00, 02:00-03:00 A, 02:00-03:00 B, 03:00-04:00"),
        (EVE[AUTUMN], AUTUMN, QUARTER, 100, 25, "02:30-02:45 A, 02:45-03:00 A, 02:00-02:15 B, 02:15-02:30 B"),
        (EVE[AUTUMN], AUTUMN, HALF_HOUR, 50, 25, "01:30-02:00 A, 01:00-01:30 B, 01:30-02:00 B, 02:00-02:30"),
    ],
)
def test_a_whole_day_trades_for_its_real_hours_singly_and_as_a_block(
    rig, day, product, count, hours, around_the_change
):
    rig.lift_rules(A, B)
    contracts, (area, currency) = contracts_of(rig, product, day), WHERE[product]
    rows = list(contracts.values())
    assert len(rows) == count
    assert around_the_change in ", ".join(contracts)
    assert all(earlier["delivery_end"] == later["delivery_start"] for earlier, later in pairwise(rows))

    for user, side in ((B, "SELL"), (A, "BUY")):
        items = [rig.order(side, 10, 50, contract=row["id"], area=area) for row in rows]
        assert rig.send(user, "basket", execution="VALID", items=items).status == 200
    assert [Decimal(rig.cash(user, currency)["consumption"]) for user in (A, B)] == [500 * hours, -500 * hours]

    trade(rig, type="BLOCK", contract=rows[0]["id"], last_contract=rows[-1]["id"], area=area)
    assert [Decimal(rig.cash(user, currency)["consumption"]) for user in (A, B)] == [1_000 * hours, -1_000 * hours]


@pytest.mark.parametrize(("start", "day", "cash"), [(EVE[AUTUMN], AUTUMN, "2500.00"), (EVE[SPRING], SPRING, "1500.00")])
def test_a_block_from_eleven_to_three_in_london_costs_its_real_hours(rig, day, cash):
    first = rig.contract(f"{rig.clock.at.date()} 23:00-23:30", HALF_HOUR)
    last = rig.contract(f"{day} 02:30-03:00", HALF_HOUR)

    trade(rig, type="BLOCK", contract=first, last_contract=last, area="GB")

    assert rig.cash(A, "GBP")["consumption"] == cash


@pytest.mark.parametrize("start", [EVE[AUTUMN]])
def test_the_repeated_hours_are_two_books(rig):
    first, second = (rig.contract(f"{AUTUMN} 02:00-03:00 {letter}") for letter in "AB")
    rig.sell(B, 10, 50, contract=first)

    assert rig.buy(A, 10, 50, contract=second).fills == []
    assert rig.buy(A, 10, 50, contract=first).fills == [("10.0", "50.00")]


@pytest.mark.parametrize("start", [EVE[AUTUMN]])
def test_what_ends_at_one_in_summer_time_and_at_one_in_winter_time_ends_at_its_own_instant(rig):
    """Nothing here runs the scheduler."""
    ones = {"A": datetime.fromisoformat(f"{AUTUMN}T01:00+01:00"), "B": datetime.fromisoformat(f"{AUTUMN}T01:00+00:00")}
    late = rig.contract(f"{AUTUMN} 12:00-12:30", HALF_HOUR)
    contracts = {letter: rig.contract(f"{AUTUMN} 01:00-01:30 {letter}", HALF_HOUR) for letter in ones}
    orders = {}
    for letter, one in ones.items():
        rig.operate("PATCH", f"contracts/{contracts[letter]}/", {"closes_at": one})
        orders[letter] = rig.buy(A, 1, 50, contract=late, area="GB", valid_until=one)

    for letter, one in ones.items():
        rig.clock.at = one.astimezone(UTC) - timedelta(seconds=1)
        assert rig.buy(A, 1, 50, contract=contracts[letter], area="GB").status == 201
        assert rig.stored(orders[letter])["state"] == "ACTI"
        rig.clock.at += timedelta(seconds=2)
        assert rig.buy(A, 1, 50, contract=contracts[letter], area="GB").refusal == (422, 12500)
        assert rig.stored(orders[letter])["last_action"] == "SDEL"

    texts = [data["text"] for _, data in rig.events(type="message")]
    assert [texts.count(f"{HALF_HOUR} {AUTUMN} 01:00-01:30 {letter} has closed.") for letter in ones] == [1, 1]


@pytest.mark.processes
def test_the_demo_trades_through_the_repeated_hour(tmp_path):
    def open_contracts(exchange, product):
        rows = call(exchange, A, "GET", f"contracts/?product={product}&state=open&page_size=1000")["results"]
        return {row["name"].removeprefix(f"{AUTUMN} "): row["id"] for row in rows if row["name"].startswith(AUTUMN)}

    def order(exchange, user, side, **terms):
        return call(exchange, user, "POST", "orders/", {"side": side, "price": 50, "quantity": 10, **terms})

    with RunningExchange(tmp_path, "demo", "--no-bots", "--at", "2027-10-30T18:00+02:00") as eve:
        hours, quarters, halves = (open_contracts(eve, product) for product in WHERE)
        assert list(map(len, (hours, quarters, halves))) == [25, 100, 50]
        for area, ids, last in (("NL", hours, "03:00-04:00"), ("GB", halves, "03:30-04:00")):
            block = {"type": "BLOCK", "area": area, "contract": next(iter(ids.values())), "last_contract": ids[last]}
            order(eve, B, "SELL", **block)
            order(eve, A, "BUY", **block)
        assert [row["consumption"] for row in call(eve, A, "GET", "cash/")["results"]] == ["2500.00", "2500.00"]
        first, second = (order(eve, B, "SELL", area="NL", contract=hours[f"02:00-03:00 {each}"]) for each in "AB")

    with RunningExchange(tmp_path, "demo", "--no-bots", "--at", "2027-10-31T02:30+02:00") as night:
        eventually(lambda: call(night, OPERATOR, "GET", f"orders/{first['id']}/")["last_action"] == "SDEL")
        assert next(iter(open_contracts(night, HOUR))) == "02:00-03:00 B"
        assert len(order(night, A, "BUY", area="NL", contract=second["contract"])["trades"]) == 1
        processes.assert_verified(night)
