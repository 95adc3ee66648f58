"""Indicative orders cost no cash, so their number is bounded instead. A hibernated one counts too."""

from collections import Counter

from journal.turn import Turn
from trading.book.order import Order
from trading.book.refusals import INDICATIVE_LIST_FULL, TOO_MANY_INDICATIVE
from trading.engine.order_store import OrderStore

MAX_INDICATIVE_PER_MEMBER = 20
"""A member may have this many in the list of one contract and market area."""
MAX_INDICATIVE_PER_LIST = 1_000


def check_room(turn: Turn, new: Order) -> None:
    of_member = turn.live_state(OrderStore).live.indicative.get((new.contract_id, new.market_area_id), Counter())
    if of_member[new.member_id] >= MAX_INDICATIVE_PER_MEMBER:
        raise TOO_MANY_INDICATIVE(field="type", limit=MAX_INDICATIVE_PER_MEMBER)
    if of_member.total() >= MAX_INDICATIVE_PER_LIST:
        raise INDICATIVE_LIST_FULL(field="type", limit=MAX_INDICATIVE_PER_LIST)
