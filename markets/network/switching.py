"""Operators can disable all borders at once. That leaves each interconnector's own state as it is."""

from functools import partial

from base.errors import Refusal
from journal import audiences
from journal.turn import Reported, Turn
from markets.models import BorderHalt
from markets.network import notices
from markets.network.borders import Network
from members.directory import Caller, require
from members.requests import Rematch
from members.roles import Right
from messages.actions import announce
from messages.refusals import ALREADY_IN_STATE


def check_switch(network: Network, *, enable: bool) -> None:
    if network.is_enabled == enable:
        raise ALREADY_IN_STATE(record="Trading across borders", state="enabled" if enable else "disabled")


def switch_borders(turn: Turn, *, actor: Caller, enable: bool) -> Network:
    require(turn, actor, Right.OPERATE)
    try:
        check_switch(turn.reference(Network), enable=enable)
    except Refusal as refusal:
        repeated = notices.ALL_ENABLED_ALREADY if enable else notices.ALL_DISABLED_ALREADY
        report = partial(announce, kind=repeated, audience=audiences.OPERATORS, actor=actor.code)
        raise Reported(refusal, report) from None
    if enable:
        BorderHalt.objects.all().delete()
        turn.ask_afterwards(Rematch(everywhere=True))
    else:
        BorderHalt.objects.create(at=turn.now, actor=actor.code)
    turn.reference_changed(Network)
    turn.audit("borders.enabled" if enable else "borders.disabled", actor=actor.code, subject="network")
    announce(turn, notices.ALL_ENABLED_BY if enable else notices.ALL_DISABLED_BY, audiences.OPERATORS, actor=actor.code)
    announce(turn, notices.ALL_ENABLED if enable else notices.ALL_DISABLED, audiences.EVERYONE)
    return turn.reference(Network)
