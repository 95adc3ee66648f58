"""What the limits would say to an order, from the tables and without entering it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from typing import Annotated

import msgspec
from django.db.models import Sum

from base.errors import Error, Refusal
from base.units import Price, Quantity, cash_text, quantity_text
from base.wire import Amount, Id, Input, Label
from journal.journal import Journal
from journal.memory import References
from markets.listing import ListedContract, Listing
from markets.phases import CLOSED
from members.directory import Caller, Directory
from risk import checks as limits
from risk.cash_value import Valuer
from risk.policy import RiskPolicy
from risk.positions import queries as positions
from risk.positions.exposure import exposure
from risk.queries import balance, member_asked_for
from trading import book_view, queries
from trading.book.order import BUY
from trading.book.reach import BookKey
from trading.commands import Side
from trading.engine import blocks
from trading.explanations.explanation import formula
from trading.orders import checks
from trading.phases.refusals import CLOSED_PHASE


class Question(Input, frozen=True):
    contract: Id
    area: Label
    side: Side
    price: Amount
    quantity: Amount
    last_contract: Annotated[Id | None, msgspec.Meta(description="For a block.")] = None
    member: Annotated[Label | None, msgspec.Meta(description="For those who see every member's cash.")] = None


class WhatIf(msgspec.Struct):
    """Only the limits are asked: halts, assignments and the throttler may still refuse the order."""

    member: str
    currency: str
    risk_set: Annotated[str | None, msgspec.Meta(description="Null if the product has no cash check.")]
    formula: str
    cash_value: Annotated[str, msgspec.Meta(description="What it reserves while it is active.")]
    trade_value: Annotated[str, msgspec.Meta(description="What it is charged if it trades in full at its price.")]
    current: str
    current_after: str
    passes: bool
    errors: Annotated[list[Error], msgspec.Meta(description="One for each limit that would refuse it.")]
    max_quantity: Annotated[str, msgspec.Meta(description="The largest that would pass at this price; 0.0 if none.")]
    limited_by: Annotated[
        Error | None, msgspec.Meta(description="What refuses one lot more, short of the product's range.")
    ]


def what_if(journal: Journal, *, caller: Caller, question: Question) -> WhatIf:
    with journal.reading() as references:
        member, now = member_asked_for(references[Directory], caller, question.member), journal.clock.now()
        contract = blocks.open_span(references[Listing], question.contract, question.last_contract, now=now)
        product, area = contract.product, checks.product_area(references[Listing], contract.product, question.area).code
        _check_phase(book_view.Reaches(references, now), question, contract)
        price, quantity = checks.price(product, question.price), checks.quantity(product, question.quantity)
        held, policy, is_buy = balance((member, product.currency)), references[RiskPolicy], question.side == BUY
        volume = _volume_checks(references, member, contract, question.side, price, now)
    valuer = Valuer(policy.parameters(product, area), contract.minutes)

    def cash(asked: Quantity) -> None:
        if product.cash_limit_enabled or held.is_breached:
            limits.cash(held, product.currency, needed=valuer.held(is_buy=is_buy, price=price, quantity=asked)[0])

    def gross(asked: Quantity) -> None:
        added = valuer.held(is_buy=is_buy, price=price, quantity=asked)[1]
        limits.gross(product.currency, before=held.gross, after=held.gross + added)

    quantities, limited_by = range(product.min_quantity, product.max_quantity + 1, product.lot), None
    # Cash comes last. Below zero it may refuse a small order and pass a large one, so it must meet the largest.
    for check in (*volume, gross, cash):
        if quantities and _error(check, quantities[-1]):
            refused = bisect_left(quantities, True, key=lambda asked: bool(_error(check, asked)))
            quantities, limited_by = quantities[:refused], _error(check, quantities[refused])
    errors = [error for check in (*volume, cash, gross) if (error := _error(check, quantity))]
    value, traded = (
        valuer.value(is_trade=flag, is_buy=is_buy, price=price, quantity=quantity) for flag in (False, True)
    )
    return WhatIf(
        member=member,
        currency=product.currency,
        risk_set=policy.risk_set(product.id, area).name if product.cash_limit_enabled else None,
        formula=formula(
            valuer.parameters, is_trade=False, is_buy=is_buy, price=price, quantity=quantity, minutes=contract.minutes
        ),
        cash_value=cash_text(value),
        trade_value=cash_text(traded),
        current=cash_text(held.current),
        current_after=cash_text(held.current - value),
        passes=not errors,
        errors=errors,
        max_quantity=quantity_text(quantities[-1] if quantities else 0),
        limited_by=limited_by,
    )


def _check_phase(reaches: book_view.Reaches, question: Question, contract: ListedContract) -> None:
    """A closed phase is refused as a closed contract is. Every other phase takes a limit order."""
    phases = reaches.phases_of(BookKey(question.contract, question.last_contract))
    if phases.get(reaches.listing.areas[question.area].market_area) == CLOSED:
        raise CLOSED_PHASE["enter"](contract=contract.name, area=question.area)


def _volume_checks(
    references: References, member: str, contract: ListedContract, side: str, price: Price, now: datetime
) -> list[Callable[[Quantity], None]]:
    policy, contracts = references[RiskPolicy], references[Listing].contracts
    caps = policy.caps_of(member, contract.product.id)
    found = [lambda asked: limits.size(caps, contract, price=price, quantity=asked)]
    if allowed := policy.position_limits(member, contract.product):
        orders = queries.firm_orders().filter(member=member, side=side)
        active = Counter[int]()
        for contract_id, minutes, quantity in orders.values_list("contract", "minutes").annotate(Sum("quantity")):
            active[contract_id] += quantity * minutes
        exposures = {
            scope: exposure(positions.net(member, scope, now=now), active, contracts=contracts, scope=scope, side=side)
            for scope in allowed
        }
        found.append(lambda asked: limits.position(allowed, contract, side=side, exposures=exposures, added=asked))
    return found


def _error(check: Callable[[Quantity], None], quantity: Quantity) -> Error | None:
    try:
        check(quantity)
    except Refusal as refusal:
        return refusal.body.errors[0]
    return None
