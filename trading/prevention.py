"""A member's own switch for self-trade prevention. An operator sets it on the member's record."""

from functools import partial

from django.db.models import F

from base.services import service
from base.wire import Input
from journal.journal import Journal
from journal.turn import Turn
from logins.counters import count_own_change
from members.directory import Caller, Directory, require
from members.models import Member
from members.roles import Right
from throttling.errands import Errand


class Prevention(Input, frozen=True):
    """While it is on, an order that would meet one of the member's own is refused whole."""

    enabled: bool


def switch(caller: Caller, *, enabled: bool) -> None:
    """A change has every process reload its reference data, so it counts toward the member's load."""
    if enabled != (caller.member in service(Journal).refresh()[Directory].prevents_self_trades):
        Errand[None](caller).send(partial(set_prevention, actor=caller, enabled=enabled))


def set_prevention(turn: Turn, *, actor: Caller, enabled: bool) -> None:
    member = require(turn, actor, Right.TRADE).member
    rows = Member.objects.filter(code=member, self_trade_prevention=not enabled)
    if rows.update(self_trade_prevention=enabled, revision=F("revision") + 1):
        count_own_change(actor.code)
        turn.reference_changed(Directory)
        old, new = ({"self_trade_prevention": value} for value in (not enabled, enabled))
        turn.audit("member.changed", actor=actor.code, subject=member, old=old, new=new)
