"""A trader switches its member's self-trade prevention here. An operator sets it on the member's record."""

from functools import partial

from django.db.models import F

from base.services import service
from base.wire import Input
from journal.journal import Journal
from journal.turn import Turn
from members.directory import Caller, require
from members.logins.counters import count_member_change
from members.models import Member
from members.requests import Rematch
from members.roles import Right
from throttling.gate.queued_call import QueuedCall
from trading.engine.self_trades import Preventions


class Prevention(Input, frozen=True):
    """While it is on, an order that would meet one of the member's own is refused whole."""

    enabled: bool


def switch(caller: Caller, *, enabled: bool) -> None:
    """Switch self-trade prevention on or off. Only a change counts toward the member's load."""
    if enabled != (caller.member in service(Journal).refresh()[Preventions].members):
        QueuedCall[None](caller).send(partial(set_prevention, actor=caller, enabled=enabled))


def set_prevention(turn: Turn, *, actor: Caller, enabled: bool) -> None:
    member = require(turn, actor, Right.TRADE).member
    rows = Member.objects.filter(code=member, self_trade_prevention=not enabled)
    if rows.update(self_trade_prevention=enabled, revision=F("revision") + 1):
        count_member_change(actor.code, member)
        turn.reference_changed(Preventions)
        turn.ask_afterwards(Rematch(everywhere=True))  # The member's own orders may lie crossed across a border.
        old, new = ({"self_trade_prevention": value} for value in (not enabled, enabled))
        turn.audit("member.changed", actor=actor.code, subject=member, old=old, new=new)
