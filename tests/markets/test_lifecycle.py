"""Contracts are made ahead, open and close by themselves."""

from datetime import UTC, datetime, timedelta

import pytest

from markets.models import Contract
from tests.support.rig import HALF_HOUR, HOUR, A, B


def names(rig, state):
    return [row["name"] for row in rig.results(A, f"contracts/?product={HOUR}&state={state}")]


def test_a_day_is_listed_before_it_opens_and_opens_on_time(rig):
    assert (names(rig, "open")[0], names(rig, "open")[-1]) == ("2027-01-12 17:00-18:00", "2027-01-13 23:00-24:00")
    pending = rig.contract("2027-01-14 00:00-01:00")
    rig.move_to(datetime(2027, 1, 13, 13, 59, 59, tzinfo=UTC))
    refused = rig.buy(A, 1, 50, contract=pending)
    assert (refused.refusal, "opens at 2027-01-13 15:00:00 CET" in refused.error["message"]) == ((422, 12500), True)

    rig.pass_time(seconds=1)

    assert names(rig, "open")[-1] == "2027-01-14 23:00-24:00"
    assert names(rig, "pending")[-1] == "2027-01-15 23:00-24:00"
    assert rig.buy(A, 1, 50, contract=pending).status == 201


def test_the_close_deletes_active_and_hibernated_orders_and_frees_their_cash(rig):
    contract = rig.contract("2027-01-12 17:00-18:00")
    rig.buy(A, 1, 50, contract=contract)
    rig.buy(A, 1, 50, contract=contract, state="HIBE")
    rig.buy(A, 1, 7)

    rig.pass_time(minutes=55)

    ends = [(order["state"], order["last_action"]) for order in rig.results(A, "orders/")]
    assert ends == [("IACT", "SDEL"), ("IACT", "SDEL"), ("ACTI", "UADD")]
    assert (rig.cash(A)["consumption"], names(rig, "closed")) == ("7.00", ["2027-01-12 17:00-18:00"])


def test_nothing_matches_at_the_closing_instant_however_late_the_timer_is(rig):
    rig.sell(A, 2, 50)
    closes_at = Contract.objects.get(id=rig.hour).closes_at

    rig.move_to(closes_at - timedelta(microseconds=1))  # A command would expire while a busy machine caught up.
    assert rig.buy(B, 1, 50).fills == [("1.0", "50.00")]
    rig.clock.at = closes_at
    assert rig.buy(B, 1, 50).refusal == (422, 12500)


def test_after_a_long_stop_the_market_is_open_again_with_no_contracts_of_the_past(rig):
    rig.buy(A, 1, 50)

    rig.pass_time(days=40)

    assert names(rig, "open")[0] == "2027-02-21 17:00-18:00"
    assert not Contract.objects.filter(name__startswith="2027-02-01").exists()


@pytest.mark.parametrize(
    ("start", "first", "last", "energy", "cash"),
    [
        (datetime(2027, 10, 30, 15, tzinfo=UTC), "2027-10-30 23:00", "2027-10-31 02:30", 50, "2500.00"),
        (datetime(2027, 3, 27, 15, tzinfo=UTC), "2027-03-27 23:00", "2027-03-28 02:30", 30, "1500.00"),
    ],
)
def test_a_night_with_a_clock_change_costs_its_real_hours(rig, first, last, energy, cash):
    contracts = rig.results(A, f"contracts/?product={HALF_HOUR}&state=open")
    night = [contract for contract in contracts if first <= contract["name"][:16] <= last]

    for contract in night:
        rig.buy(A, 10, 50, contract=contract["id"], area="GB")

    assert (len(night) * 5, rig.cash(A, "GBP")["consumption"]) == (energy, cash)


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 15, tzinfo=UTC)])
def test_each_contract_of_the_repeated_hour_closes_once_with_the_scheduler_stopped(rig):
    for letter, hour in (("A", 0), ("B", 1)):
        contract = rig.contract(f"2027-10-31 01:30-02:00 {letter}", HALF_HOUR)
        rig.clock.at = datetime(2027, 10, 31, hour, 24, 59, tzinfo=UTC)
        assert rig.buy(A, 1, 50, contract=contract, area="GB").status == 201
        rig.clock.at += timedelta(seconds=1)
        assert rig.buy(A, 1, 50, contract=contract, area="GB").refusal == (422, 12500)

    named = f"{HALF_HOUR} 2027-10-31 01:30-02:00 "
    texts = [data["text"] for _, data in rig.events(type="message") if named in data["text"]]
    assert texts == [f"{HALF_HOUR} 2027-10-31 01:30-02:00 {letter} has closed." for letter in "AB"]
