"""While a round of matching across borders takes several turns, the commands that could disturb it wait."""

from journal.turn import Turn
from markets import quarters
from markets.listing import Listing
from trading.commands import Basket, Command, MassAction, NewOrder, OnOrder, RecallRequest, Registration
from trading.engine.order_store import OrderStore
from trading.engine.rounds import Rounds


def is_held_by_round(turn: Turn, command: Command) -> bool:
    """Say whether a command is about a delivery that shares a quarter hour, and so capacity, with a pending round."""
    if isinstance(command, Basket):
        return any(is_held_by_round(turn, item) for item in command.items)
    if isinstance(command, NewOrder | Registration):
        return _is_pending(turn, command.contract, command.last_contract)
    if isinstance(command, MassAction):
        return command.contract is None or _is_pending(turn, command.contract, None)
    if isinstance(command, OnOrder) and not isinstance(command, RecallRequest):
        order = turn.live_state(OrderStore).live.by_id.get(command.id or 0)
        return order is not None and _is_pending(turn, order.contract_id, order.last_contract_id)
    return not isinstance(command, RecallRequest)  # A decision on a trade may return its flow.


def _is_pending(turn: Turn, first_id: int, last_id: int | None) -> bool:
    contracts = turn.reference(Listing).contracts
    first, last = contracts.get(first_id), contracts.get(last_id or first_id)
    if not (first and last and first.product.cross_border):
        return False
    span = range(quarters.number_of(first.delivery_start), quarters.covering(last.delivery_start, last.minutes).stop)
    return turn.live_state(Rounds).is_pending_in(span)
