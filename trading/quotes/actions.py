"""These are a trader's actions on quotes: a message of them, and a withdrawal of many."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from base.clock import instant_text
from base.errors import MISSING_FIELD, Errors, Refusal
from base.wire import plain
from journal.job import Unfinished
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller
from trading import models, queries
from trading.acting_for import ActingFor, acting_for
from trading.brokers import overtaking
from trading.engine import matching
from trading.engine.idempotency_keys import IdempotencyKeys, digest
from trading.engine.order_store import OrderStore
from trading.orders import checks, mass_actions
from trading.orders.actions import Changed, Result
from trading.orders.baskets import BasketRefused
from trading.quotes import refusals
from trading.quotes.commands import Quotes, QuoteWithdrawal
from trading.quotes.replacement import FIELDS, Quoted, Replacement
from trading.refusals import BASKET_KEY_REUSED, FAILED_AFTER_TRADING, READ_ONLY_ENTERS, TOO_MUCH_AT_ONCE

MAX_QUOTES = 100


class Outcomes(NamedTuple):
    """Each quote has one outcome. A repeated message gets its orders as they now stand, and its original refusals."""

    results: list[Quoted | Errors]
    is_repeat: bool = False


def fault_of(command: Quotes) -> Refusal | None:
    """Give the refusal of a message that is wrong whatever the market holds."""
    if not 0 < len(command.quotes) <= MAX_QUOTES:
        return refusals.QUOTE_COUNT(field="quotes", limit=MAX_QUOTES, count=len(command.quotes))
    for index, sent in enumerate(command.quotes):
        for side, quoted in sent.sides.items():
            if quoted.price is None:
                return _at(index, MISSING_FIELD(field=f"{FIELDS[side]}.price"))
    return None


def quote(turn: Turn, *, actor: Caller, command: Quotes) -> Outcomes:
    acting, keys = acting_for(turn, actor, command.on_behalf_of, READ_ONLY_ENTERS), turn.live_state(IdempotencyKeys)
    if fault := fault_of(command):
        raise fault
    member = acting.key_owner
    asked = (
        digest((command.quotes, command.balancing_group, command.execution, acting.trader.code)) if command.key else 0
    )
    if command.key and (earlier := keys.basket_of(turn, member, command.key)):
        if earlier.fingerprint != asked:
            raise BASKET_KEY_REUSED(field="key", at=instant_text(earlier.at))
        return Outcomes(_as_they_stand(turn, acting, earlier.outcomes), is_repeat=True)
    _check_books(turn.reference(Listing), command)

    start, done = turn.savepoint(), list[Quoted | Refusal]()
    with matching.batch(turn, orders=2 * len(command.quotes)):
        for outcome in _each(turn, acting, command, matches=True):
            if isinstance(outcome, Refusal) and command.execution == "VALID":
                break
            done.append(outcome)
    if isinstance(outcome, Refusal) and command.execution == "VALID":
        turn.undo(start)
        raise _safe_to_report(turn, acting, command, done, outcome)
    if command.withdraws and not acting.broker and any(isinstance(each, Quoted) for each in done):
        overtaking.note_withdrawal(turn, acting.trader.member, [command.balancing_group or acting.trader.default_group])
    if command.key:
        kept = [each for outcome in done for each in _to_keep(outcome)]
        row = models.BasketKey(member_id=member, key=command.key, fingerprint=asked, outcomes=kept, at=turn.now)
        keys.remember_basket(turn, row)
    return Outcomes([each.body if isinstance(each, Refusal) else _at_the_end(turn, each) for each in done])


def withdraw(turn: Turn, *, actor: Caller, command: QuoteWithdrawal) -> Changed | Unfinished:
    for product, contract in command.named_contracts:
        checks.place(turn, product=product, contract=contract, area=None)
        if queries.contract_of(turn.reference(Listing), contract).product.name != product:
            raise refusals.CONTRACT_OF_OTHER_PRODUCT(field="contract", contract=contract, product=product)
    return mass_actions.change_all(turn, actor=actor, command=command)


def _check_books(listing: Listing, command: Quotes) -> None:
    """Refuse a message with two products, or with one book twice. What is not listed is refused with its own quote."""
    product, books = None, set()
    for index, sent in enumerate(command.quotes):
        if (contract := listing.contracts.get(sent.contract)) and (area := listing.areas.get(sent.area)):
            product = product or contract.product.name
            if contract.product.name != product:
                raise _at(
                    index, refusals.SEVERAL_PRODUCTS(field="contract", product=product, other=contract.product.name)
                )
            if (contract.id, area.market_area) in books:
                slots = {"contract": contract.name, "market_area": area.market_area}
                raise _at(index, refusals.BOOK_QUOTED_TWICE(field="contract", **slots))
            books.add((contract.id, area.market_area))


def _each(turn: Turn, acting: ActingFor, command: Quotes, *, matches: bool) -> Iterator[Quoted | Refusal]:
    """A quote that is refused leaves the old one whole, and the next is tried."""
    group = command.balancing_group or acting.trader.default_group
    for index, sent in enumerate(command.quotes):
        savepoint = turn.savepoint()
        later = command.quotes[index + 1 :] if command.execution == "VALID" else []
        turn.may_undo_batch = matches and bool(later)
        outcome: Quoted | Refusal
        try:
            matching.check_work(turn)
            outcome = Replacement(turn, acting, group, sent, matches=matches).run(later)
        except Refusal as refusal:
            turn.undo(savepoint)
            outcome = _at(index, refusal.with_traceback(None))
        yield outcome


def _safe_to_report(
    turn: Turn, acting: ActingFor, command: Quotes, done: list[Quoted | Refusal], failure: Refusal
) -> Refusal:
    """Give every fault that the message has without trading. One that follows from undone trades could reveal them."""
    if failure.reason is TOO_MUCH_AT_ONCE:
        return TOO_MUCH_AT_ONCE()
    if len(command.quotes) == 1:
        return failure
    start = turn.savepoint()
    foreseen = [each for each in _each(turn, acting, command, matches=False) if isinstance(each, Refusal)]
    turn.undo(start)
    has_traded = any(side and side.trades for each in done if isinstance(each, Quoted) for side in each)
    return BasketRefused(foreseen or [FAILED_AFTER_TRADING() if has_traded else failure])


def _at(index: int, refusal: Refusal) -> Refusal:
    refusal.index = index
    return refusal


def _at_the_end(turn: Turn, quoted: Quoted) -> Quoted:
    """Give the sides as the whole message leaves them, because a later quote may have changed them."""
    store = turn.live_state(OrderStore)
    return Quoted(*(side and side._replace(order=store.get(side.order.id)) for side in quoted))


def _to_keep(outcome: Quoted | Refusal) -> list[Any]:
    """A key's row has two entries for each quote: its orders' ids, or its errors and nothing."""
    return [plain(outcome.body), None] if isinstance(outcome, Refusal) else [s and s.order.id for s in outcome]


def _as_they_stand(turn: Turn, acting: ActingFor, kept: list[Any]) -> list[Quoted | Errors]:
    def result(order_id: int | None) -> Result | None:
        order = turn.live_state(OrderStore).find(order_id) if order_id else None
        return Result(order, []) if order and acting.reaches(order.member_id, order.group_id) else None

    return [
        msgspec.convert(bid, Errors) if isinstance(bid, dict) else Quoted(result(bid), result(ask))
        for bid, ask in zip(kept[::2], kept[1::2], strict=True)
    ]
