"""This module feeds a session's executions into the positions, as the session is published."""

import msgspec

from auctions.models import Portfolio, Result, Session
from auctions.results.payments import Execution
from journal.turn import Turn
from risk.positions.holdings import AUCTIONS, Account, Delivery, Holding, Totals
from risk.positions.store import Positions


def add(turn: Turn, session: Session) -> None:
    """Freeze each level's area and each portfolio's group on the result, and add the executions that have an area.

    The rules of `auctions.setup.delivery` have kept a group on each portfolio that has a bid in such a level.
    """
    result, auction = Result.objects.defer("outcome", "curves").get(session=session), session.auction
    grouped = Portfolio.objects.exclude(balancing_group=None).values_list("name", "balancing_group")
    result.groups = {name: group for name, group in grouped if name in result.members}
    result.areas = dict(auction.levels.exclude(delivery_area=None).values_list("name", "delivery_area"))
    result.commodity = auction.commodity
    result.save(update_fields=["groups", "areas", "commodity"])
    periods = [
        Delivery(AUCTIONS, end, minutes) for (_, end), minutes in zip(session.periods, session.minutes, strict=True)
    ]
    holdings = []
    for each in msgspec.json.decode(result.executions, type=list[Execution]) if result.areas else ():
        if area := result.areas.get(each.level):
            owner = result.members[each.portfolio], result.groups[each.portfolio]
            account = Account(*owner, area, result.commodity, session.currency)
            totals = Totals(each.bought, each.sold, each.bought_amount, each.sold_amount)
            holdings.append(Holding(account, periods[each.period - 1], totals))
    turn.live_state(Positions).add_all(turn, holdings)
