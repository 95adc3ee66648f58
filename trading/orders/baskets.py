"""A basket is several commands in one message, which are carried out in the order given."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import msgspec
from msgspec.structs import asdict, replace

from base.clock import instant_text
from base.errors import INVALID_FIELD, MISSING_FIELD, Errors, Refusal
from base.units import Cash
from base.wire import plain
from journal.turn import Reported, Turn
from markets.listing import Listing
from members.directory import Caller
from risk.refusals import GROSS_CASH_EXCEEDED
from trading import models, refusals
from trading.acting_for import ActingFor, acting_for
from trading.book.order import ACTIVE, Order
from trading.book.refusals import LIFT_MISFITS, NOTHING_TO_LIFT
from trading.brokers.refusals import CLIENTS_SLICES, CLIENTS_STOPS
from trading.commands import Basket, Item, ModifyItem, NewOrder
from trading.engine import borders, cash, in_phase, limits, matching
from trading.engine.idempotency_keys import HASHED_IF_SET, IdempotencyKeys, digest, fingerprint
from trading.engine.order_store import OrderStore
from trading.orders import actions, drafts, order_types
from trading.orders.actions import Result

T = TypeVar("T")
Outcome: TypeAlias = Result | Errors

MAX_ITEMS = 100
_ACTIONS: dict[str, Callable[..., Result]] = {
    "enter": actions.enter,
    "modify": actions.modify,
    "hibernate": actions.hibernate,
    "activate": actions.activate,
    "delete": actions.delete,
}
_TOO_MANY = {
    "activate": refusals.TOO_MANY_ACTIVATIONS,
    "delete": refusals.TOO_MANY_DELETIONS,
    "hibernate": refusals.TOO_MANY_HIBERNATIONS,
}
_DEPEND_ON_TRADES = (
    GROSS_CASH_EXCEEDED,
    refusals.ORDER_NOT_ACTIVE,
    refusals.STALE_REVISION,
    refusals.TOO_MANY_ORDERS,
    refusals.BUY_STOP_REACHED,
    refusals.SELL_STOP_REACHED,
    refusals.LAST_SLICE_TOO_HIGH,
    refusals.LAST_SLICE_TOO_LOW,
    refusals.TOO_MANY_SLICES,
    refusals.TOO_MANY_STOPS,
    CLIENTS_SLICES,
    CLIENTS_STOPS,
    refusals.LINKED_ORDER_UNFILLED,
    NOTHING_TO_LIFT,
    LIFT_MISFITS,
)
"""A dry run trades nothing, so a basket may pass although its dry run is refused for one of these reasons."""


class Outcomes(NamedTuple):
    """Each item has one outcome. A repeated basket gets its orders as they now stand, and its original refusals."""

    results: list[Outcome]
    is_repeat: bool = False
    refusals: Sequence[Refusal] = ()
    """The `Errors` among new results were made from these."""


class Reservation(NamedTuple):
    currency: str
    value: Cash


class BasketRefused(Refusal):
    """This refuses a whole VALID or LNKD basket, and carries the refusal of each item that failed."""

    def __init__(self, failures: Sequence[Refusal]) -> None:
        super().__init__(failures[0].reason, failures[0].message, failures[0].field)
        self.index, self.figures, self.further = failures[0].index, failures[0].figures, list(failures[1:])
        self.slots = failures[0].slots

    @property
    def status(self) -> int:
        return 422


def incompleteness(basket: Basket) -> Refusal | None:
    """Give the refusal of the whole message, if an item lacks a field that another of its fields makes necessary."""
    for index, item in enumerate(basket.items):
        try:
            if isinstance(item, NewOrder):
                order_types.check_complete(item)
            elif item.id is None:
                raise MISSING_FIELD(field="id")
        except Refusal as refusal:
            refusal.index = index
            return refusal
    return None


def run(turn: Turn, *, actor: Caller, command: Basket, max_items: int = MAX_ITEMS) -> Outcomes:
    acting = _acting_for(turn, actor, command)
    member, keys = acting.key_owner, turn.live_state(IdempotencyKeys)
    asked = _fingerprint(command) if command.key else 0
    if command.key and (earlier := keys.basket_of(turn, member, command.key)):
        if earlier.fingerprint != asked:
            raise refusals.BASKET_KEY_REUSED(field="key", at=instant_text(earlier.at))
        return Outcomes([_as_it_stands(turn, acting, outcome) for outcome in earlier.outcomes], is_repeat=True)
    check_size(command, max_items)

    def carry_out(item: Item) -> Result:
        check_linked(item)
        turn.may_undo_batch = is_whole and len(done) + 1 < len(command.items)
        result = _ACTIONS[_action_of(item)](turn, actor=actor, command=item)
        if command.execution == "LNKD" and result.order.quantity:
            raise refusals.LINKED_ORDER_UNFILLED()
        return result

    is_whole = command.execution != "NONE"
    find_faults = partial(faults, turn, actor=actor, command=command, max_items=max_items)
    foreseen = find_faults() if is_whole and len(command.items) > 1 else None
    if foreseen and _is_sure_to_fail(command, foreseen):
        raise BasketRefused(foreseen)
    start, check_linked, done, failure = turn.savepoint(), _linked_check(turn, command), list[Result | Refusal](), None
    with matching.batch(turn, orders=len(command.items)):
        for outcome in _each(turn, member, command, carry_out):
            if is_whole and isinstance(outcome, Refusal):
                failure = outcome
                break
            done.append(outcome)
    if failure:
        turn.undo(start)
        raise BasketRefused(
            (find_faults() if foreseen is None else foreseen) or [_safe_to_report(command, done, failure)]
        )
    store = turn.live_state(OrderStore)  # A later item may have changed an earlier one's order.
    results = [o.body if isinstance(o, Refusal) else o._replace(order=store.get(o.order.id)) for o in done]
    if command.key:
        kept = [outcome.order.id if isinstance(outcome, Result) else plain(outcome) for outcome in results]
        keys.remember_basket(
            turn, models.BasketKey(member_id=member, key=command.key, fingerprint=asked, outcomes=kept, at=turn.now)
        )
    return Outcomes(results, refusals=[outcome for outcome in done if isinstance(outcome, Refusal)])


def faults(turn: Turn, *, actor: Caller, command: Basket, max_items: int = MAX_ITEMS) -> list[Refusal]:
    """Find what is wrong with a basket, judging by the public book alone.

    Refusals that follow from trades which are then undone would tell of hidden quantity and stops, at no risk.
    """
    outcomes = dry_run(turn, actor=actor, command=command, max_items=max_items)
    found = [outcome for outcome in outcomes if isinstance(outcome, Refusal)]
    if found or command.execution != "LNKD":
        return found
    for index, (item, outcome) in enumerate(zip(command.items, outcomes, strict=True)):
        if outcome and isinstance(item, NewOrder) and not _is_on_show(turn, item):
            found.append(refusals.LINKED_ORDER_UNFILLED())
            found[-1].index = index
    return found


def _is_sure_to_fail(basket: Basket, foreseen: Sequence[Refusal]) -> bool:
    """Say whether one of a dry run's refusals is sure to come, whatever the items before it trade.

    An item on an existing order may have been refused only because an earlier one was, so only the first counts.
    """
    return any(
        refusal.reason not in _DEPEND_ON_TRADES
        and refusal.figures == (None, None)  # The refusals of cash and position limits have figures.
        and (refusal is foreseen[0] or isinstance(basket.items[refusal.index or 0], NewOrder))
        for refusal in foreseen
    )


def _is_on_show(turn: Turn, item: NewOrder) -> bool:
    """Say whether the public book has enough for an entry that has passed its checks."""
    listing, price, quantity = turn.reference(Listing), item.price.millionths, item.quantity.millionths
    assert price is not None
    assert quantity
    contract, home = listing.contracts[item.contract], listing.areas[item.area].market_area
    every = turn.live_state(OrderStore).live.books.get(contract.id, {})
    books = in_phase.books_from(turn, every, [contract], home=home, area=item.area, kind=item.type)
    book = borders.book_for(turn, books, contract, home=home, minutes=contract.minutes, side=item.side, price=price)
    return book.shows(item.side, price, quantity)


def _safe_to_report(basket: Basket, before: Sequence[Result | Refusal], failure: Refusal) -> Refusal:
    """Give the failure that matching has found, or a general refusal if that failure could reveal what is hidden."""
    if failure.reason is refusals.TOO_MUCH_AT_ONCE:
        return refusals.TOO_MUCH_AT_ONCE()
    if basket.execution == "LNKD" and len(basket.items) > 1:
        return refusals.LINKED_ORDER_UNFILLED()
    if any(isinstance(done, Result) and (done.trades or done.order.restriction == "FOK") for done in before):
        return refusals.FAILED_AFTER_TRADING()
    return failure


def dry_run(
    turn: Turn, *, actor: Caller, command: Basket, max_items: int = MAX_ITEMS
) -> list[Reservation | Refusal | None]:
    """Say what each item would reserve or free after those before it, or None for a repeat. Nothing is changed.

    Nothing is matched, or the dry run would reveal hidden quantity and stops.
    """

    def reserve(item: Item) -> Reservation | None:
        check_linked(item)
        if isinstance(item, NewOrder):
            acting, asked = actions.acting_for_entry(turn, actor, item), fingerprint(item)
            if actions.repeated(turn, acting, item.balancing_group, item.client_order_id, asked):
                return None
            order_types.check_complete(item)
            old, order = None, drafts.new_order(turn, acting, item, fingerprint=asked)
            turn.live_state(IdempotencyKeys).remember(turn, order)
        else:
            acting, old = actions.open_order(turn, actor, item, item.action)
            if isinstance(item, ModifyItem):
                order = drafts.modified(turn, acting, old, item)
            elif item.action == "activate" and old.state != ACTIVE:
                order = drafts.activated(turn, acting, old)
            else:  # It takes the order out or is refused, and so matches nothing.
                return _reserved(turn, old, _ACTIONS[item.action](turn, actor=actor, command=item).order)
        limits.check(turn, old, order)
        turn.live_state(OrderStore).store(turn, old, order)
        matching.settle(turn)
        return _reserved(turn, old, order)

    member = _acting_for(turn, actor, command).key_owner
    check_size(command, max_items)
    start, check_linked = turn.savepoint(), _linked_check(turn, command)
    outcomes = list(_each(turn, member, command, reserve))
    turn.undo(start)
    return outcomes


def _reserved(turn: Turn, old: Order | None, new: Order) -> Reservation:
    (_, currency), valuer = cash.terms(turn, new)
    return Reservation(currency, cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0])


def _acting_for(turn: Turn, actor: Caller, basket: Basket) -> ActingFor:
    return acting_for(turn, actor, basket.on_behalf_of, refusals.READ_ONLY_ENTERS)


def _each(turn: Turn, member: str, basket: Basket, work: Callable[[Item], T]) -> Iterator[T | Refusal]:
    """An item that is refused leaves nothing behind, and the next is tried."""
    for item in basket.items:
        if isinstance(item, NewOrder) and item.client_order_id:
            turn.live_state(IdempotencyKeys).expect(member, item.client_order_id)
    for index, item in enumerate(basket.items):
        savepoint = turn.savepoint()
        outcome: T | Refusal
        try:
            matching.check_work(turn)
            outcome = work(item if item.on_behalf_of else replace(item, on_behalf_of=basket.on_behalf_of))
        except Refusal as refusal:
            turn.undo(savepoint)
            if isinstance(refusal, Reported):
                refusal.report(turn)
            refusal.index = index
            outcome = refusal.with_traceback(None)
        yield outcome


def _action_of(item: Item) -> str:
    return "enter" if isinstance(item, NewOrder) else item.action


def check_size(basket: Basket, limit: int) -> None:
    if not basket.items:
        raise refusals.EMPTY_BASKET(field="items")
    if len(basket.items) > limit:
        first, *others = {_action_of(item) for item in basket.items}
        reason = refusals.BASKET_TOO_LARGE if others else _TOO_MANY.get(first, refusals.BASKET_TOO_LARGE)
        raise reason(field="items", count=len(basket.items), limit=limit)


def _linked_check(turn: Turn, basket: Basket) -> Callable[[Item], None]:
    """Make the check of a linked basket's rules, which must be called with each item in turn."""
    seen: set[str] = set()

    def check(item: Item) -> None:
        if basket.execution != "LNKD":
            return
        if not isinstance(item, NewOrder) or item.restriction != "FOK":
            raise refusals.LINKED_BUT_NOT_FOK(field="restriction")
        contract = turn.reference(Listing).contracts.get(item.contract)
        if contract and not contract.product.allows_linked:
            raise refusals.NO_LINKED_BASKETS(field="contract", product=contract.product.name)
        if item.client_order_id in seen:  # As a repeat it would pass for filled.
            raise INVALID_FIELD(field="client_order_id", cause="is that of an earlier item of this linked basket")
        if item.client_order_id:
            seen.add(item.client_order_id)

    return check


def _fingerprint(basket: Basket) -> int:
    return digest((basket.execution, basket.on_behalf_of, [_hashed_part(item) for item in basket.items]))


def _hashed_part(item: Item) -> object:
    if isinstance(item, NewOrder):
        return fingerprint(item), item.client_order_id
    sent = asdict(item) | {"correlation_id": None}
    return {name: v for name, v in sent.items() if v is not msgspec.UNSET and (v or name not in HASHED_IF_SET)}


def _as_it_stands(turn: Turn, acting: ActingFor, kept: Any) -> Outcome:
    if not isinstance(kept, int):
        return msgspec.convert(kept, Errors)
    order = turn.live_state(OrderStore).find(kept)  # Housekeeping may have deleted it while another held the key.
    is_seen = order and acting.reaches(order.member_id, order.group_id)
    return Result(order, []) if order and is_seen else refusals.UNKNOWN_ORDER(order=kept).body
