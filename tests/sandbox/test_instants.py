"""One advance carries out everything that falls due at its own instant, and in the order of those instants."""

import json
from datetime import UTC, datetime, timedelta

from auctions.models import Result, Session
from base.clock import TICK
from base.wire import Amount
from journal.models import Event
from markets.models import Contract
from reports.models import Report
from risk.models import LimitReset
from sandbox.clock.actors import BotCommand
from tests.sandbox.test_clock import MINUTE, SECOND, instants
from tests.support.network import set_capacity
from tests.support.rig import START, A
from tests.throttling.support import STRICT
from trading.commands import NewOrder
from trading.models import Trade

MIDNIGHT = datetime(2027, 1, 12, 23, tzinfo=UTC)


def told(type_, after):
    """Give the instant at which each record was announced in each state."""
    events = [(json.loads(event.data), event.at) for event in Event.objects.filter(type=type_, seq__gt=after)]
    return {(data["id"], data["state"]): at for data, at in events}


def scheduled(rows, end):
    """Give the instants at which these contracts or sessions open and close, after the start and up to the end."""
    times = ((row.id, state, at) for row in rows for state, at in (("open", row.opens_at), ("closed", row.closes_at)))
    return {(row, state): at for row, state, at in times if START < at <= end}


def test_a_whole_day_in_one_advance(rig):
    after, end = rig.seq, START + timedelta(days=1)

    rig.exchange.driver.advance(end)

    contracts = scheduled(Contract.objects.all(), end)
    assert told("contract", after) == contracts
    assert {state for _, state in contracts} == {"open", "closed"}
    sessions = scheduled(Session.objects.all(), end)
    assert {key: at for key, at in told("auction_session", after).items() if key[1] in ("open", "closed")} == sessions
    cleared = Result.objects.filter(cleared_at__gt=START).values_list("session", "cleared_at")
    assert dict(cleared) == {session: at for (session, state), at in sessions.items() if state == "closed"} != {}
    assert list(LimitReset.objects.filter(at__gt=START).values_list("at", flat=True)) == [MIDNIGHT]
    assert set(Report.objects.filter(made_at__gt=START).values_list("made_at", flat=True)) == {MIDNIGHT}
    log = list(Event.objects.filter(seq__gt=after).order_by("seq").values_list("at", flat=True))
    assert log == sorted(log)


def test_a_scheduled_halt_and_its_end_and_an_expiry_between_them(rig):
    for action, seconds in (("resume", 300.5), ("halt", 100.25)):
        rig.operate("POST", "halts/pending/", {"scope": "market", "action": action, "at": START + seconds * SECOND})
    rig.buy(A, 1, 50, valid_until=START + 200 * SECOND)
    after = rig.seq

    rig.exchange.driver.advance(9 * MINUTE)

    assert instants("order", seq__gt=after) == [START + 100.25 * SECOND, START + 200 * SECOND]
    assert instants("message", seq__gt=after)[-1] == START + 300.5 * SECOND


def test_a_warning_becomes_a_restriction_and_that_ends_each_at_its_instant(rig):
    rig.set_rules(A, STRICT | {"l2": 50, "tolerance": 3, "cooldown": 4})
    after = rig.seq
    for _ in range(STRICT["l1"]):
        rig.buy(A, 1, 1)

    rig.exchange.driver.advance(MINUTE)

    statuses = [event["status"] for _, event in rig.events(after=after, type="throttling")]
    assert statuses == ["WARNING", "RESTRICTED", "NO_RESTRICTION"]
    # The tolerance ends after 3 s. The load leaves the window after 10 s, and the cooldown follows.
    assert instants("throttling", seq__gt=after) == [START, START + 3 * SECOND, START + 14 * SECOND]


class BuyerAbroad:
    members = ("BOT01", "BOT02")

    def __init__(self, contract, moves):
        self.contract, self.moves = contract, moves

    def next_move(self, after):
        return next((at for at in self.moves if at > after), None)

    def commands(self, turn, at):
        for user, side, area in (("BOT01", "SELL", "NL"), ("BOT02", "BUY", "DE-AMP")):
            terms = {"side": side, "price": Amount("50"), "quantity": Amount("1")}
            yield BotCommand(user, "enter", NewOrder(contract=self.contract, area=area, **terms))


def test_a_border_closes_at_its_instant_even_within_a_commit(rig):
    contract, closure = rig.contract("2027-01-12 17:00-18:00"), START + 30 * MINUTE
    set_capacity(rig, {"NL>DE": 50}, contract=contract)
    rig.exchange.driver.moves.traders = BuyerAbroad(contract, [closure - SECOND, closure - TICK, closure])

    rig.exchange.driver.advance(31 * MINUTE)

    assert list(Trade.objects.order_by("id").values_list("executed_at", flat=True)) == [
        closure - SECOND,
        closure - TICK,
    ]
    assert [len(side) for side in rig.book("NL", contract)] == [0, 1]
