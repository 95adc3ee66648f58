"""While a round of matching across borders takes several turns, the commands that could disturb it wait."""

from functools import cache, partial

from journal.turn import Turn
from markets.listing import Listing
from members.directory import Directory
from trading.commands import Basket, Command, MassAction, NewOrder, OnOrder, RecallRequest, Registration
from trading.engine.order_store import OrderStore
from trading.engine.rounds import is_pending_for
from trading.quotes.commands import Quotes


def is_held_by_round(turn: Turn, command: Command, member: str) -> bool:
    """Say whether a command may be about the delivery of a pending round. An operator's `member` is empty."""
    if isinstance(command, Basket):
        return any(is_held_by_round(turn, item, member) for item in command.items)
    if isinstance(command, NewOrder | Registration):
        return is_pending_for(turn, command.contract, command.last_contract)
    if isinstance(command, Quotes):
        return any(is_pending_for(turn, quote.contract, None) for quote in command.quotes)
    if isinstance(command, MassAction):
        if member:
            return _meets_round(turn, command, member)
        return command.contract is None or is_pending_for(turn, command.contract, None)
    if isinstance(command, OnOrder) and not isinstance(command, RecallRequest):
        order = turn.live_state(OrderStore).live.by_id.get(command.id or 0)
        return order is not None and is_pending_for(turn, order.contract_id, order.last_contract_id)
    return not isinstance(command, RecallRequest)  # A decision on a trade may return its flow.


def _meets_round(turn: Turn, command: MassAction, member: str) -> bool:
    live, contracts = turn.live_state(OrderStore).live, turn.reference(Listing).contracts
    is_pending = cache(partial(is_pending_for, turn))
    members = {member, *(client for client, _ in turn.reference(Directory).clients_of.get(member, ()))}
    return any(
        is_pending(order.contract_id, order.last_contract_id)
        and command.contract in (None, order.contract_id)
        and command.product in (None, contracts[order.contract_id].product.name)
        for owner in members
        for order in map(live.by_id.__getitem__, live.of_member[owner])
    )
