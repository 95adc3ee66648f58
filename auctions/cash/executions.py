"""This module charges a published session's executions as trades."""

from collections import Counter, defaultdict

import msgspec

from auctions.cash import reservations
from auctions.models import Result, Session
from base.units import Price, Quantity
from journal.preparing import giving_way
from journal.turn import Turn
from risk.auction_cash.lines import ChargedLine, pack_lines
from risk.cash_value import Parameters, valuer_of
from risk.ledger import Ledger
from risk.models import ExecutionCharge


class _Executed(msgspec.Struct, array_like=True, gc=False):
    """These are the first fields of a stored `Execution`. Importing that would be circular."""

    portfolio: str
    level: str
    period: int
    price: Price
    bought: Quantity
    sold: Quantity


def settle(turn: Turn, session: Session) -> None:
    """Swap the reservations of a session that is being published for its executions. A breach does not stop that."""
    reservations.release_session(turn, session)
    if parameters := reservations.parameters_of(session.auction):
        reservations.count(session, parameters)
        replace_charges(turn, session, charges_of(session, parameters))
    turn.live_state(Ledger).enforce_change(turn, confirm=True)


def charges_of(session: Session, parameters: Parameters) -> list[ExecutionCharge]:
    """Value what each member bought and sold in each level and period, with its portfolios together."""
    members, text = Result.objects.values_list("members", "executions").get(session=session)
    traded = defaultdict[str, Counter[tuple[str, int, Price, bool]]](Counter)
    for each in giving_way(msgspec.json.decode(text, type=list[_Executed])):
        for is_buy, quantity in ((True, each.bought), (False, each.sold)):
            if quantity:
                traded[members[each.portfolio]][each.level, each.period, each.price, is_buy] += quantity
    valuers, charges = [valuer_of(parameters, minutes) for minutes in session.minutes], []
    for member, own in giving_way(sorted(traded.items())):
        lines = []
        for (level, period, price, is_buy), quantity in own.items():
            value = valuers[period - 1].value(is_trade=True, is_buy=is_buy, price=price, quantity=quantity)
            lines.append(ChargedLine(level, period, is_buy, price, quantity, session.minutes[period - 1], value))
        totals = {"value": sum(line.value for line in lines), "gross": sum(abs(line.value) for line in lines)}
        charges.append(ExecutionCharge(session_id=session.id, member_id=member, lines=pack_lines(lines), **totals))
    return charges


def replace_charges(turn: Turn, session: Session, charges: list[ExecutionCharge]) -> None:
    ledger, stored = turn.live_state(Ledger), ExecutionCharge.objects.filter(session=session.id)
    for member, value, gross in stored.order_by("member").values_list("member", "value", "gross"):
        ledger.add_trades(turn, (member, session.currency), value=-value, gross=-gross)
    for charge in charges:
        ledger.add_trades(turn, (charge.member_id, session.currency), value=charge.value, gross=charge.gross)
    ledger.check_gross()
    stored.delete()
    ExecutionCharge.objects.bulk_create(charges)
