"""The limits that an order must pass, one function for each. A what-if calls the same ones."""

from collections.abc import Iterable

from base.units import MAX_CASH, ONE, Cash, Price, Quantity, cash_text, quantity_text
from markets.listing import ListedContract
from messages import refusals
from risk.limits import Balance, is_acceptable
from risk.policy import Caps


def cash(balance: Balance, currency: str, *, needed: Cash) -> None:
    """`needed` is an order's cash value, or what a change adds to it."""
    if balance.is_breached:
        raise refusals.BREACH_UNDER_WAY(currency=currency)
    if not is_acceptable(before=balance.current, after=balance.current - needed):
        reason = refusals.CASH_LIMIT_EXCEEDED if balance.current >= 0 else refusals.CASH_LIMIT_NEGATIVE
        raise reason.short_of(needed=cash_text(needed), free=cash_text(balance.current), currency=currency)


def gross(currency: str, *, before: Cash, after: Cash) -> None:
    """The bound that keeps a member's totals in 64 bits."""
    if after > max(MAX_CASH, before):
        raise refusals.GROSS_CASH_EXCEEDED(currency=currency, bound=f"{MAX_CASH // ONE:,}")


def amount_of(price: Price, quantity: Quantity, minutes: int) -> Cash:
    """An order's worth whatever its sign, rounded up so that it passes a limit only if the exact worth does."""
    return -(-abs(price) * quantity * minutes // (ONE * 60))


def size(
    limits: Iterable[Caps],
    contract: ListedContract,
    *,
    price: Price,
    quantity: Quantity,
    was: tuple[Price, Quantity] = (0, 0),
) -> None:
    """An order that a lowered limit has left too large may still be made smaller."""
    amount, old_amount = amount_of(price, quantity, contract.minutes), amount_of(*was, contract.minutes)
    product = contract.product
    for caps in limits:
        if caps.max_quantity is not None and quantity > max(caps.max_quantity, was[1]):
            reason = refusals.MEMBER_MAX_QUANTITY if caps.is_members_own else refusals.PRODUCT_MAX_QUANTITY
            figures = {"needed": quantity_text(quantity), "free": quantity_text(caps.max_quantity)}
            raise reason.short_of(field="quantity", product=product.name, **figures)
        if caps.max_amount is not None and amount > max(caps.max_amount, old_amount):
            reason = refusals.MEMBER_MAX_AMOUNT if caps.is_members_own else refusals.PRODUCT_MAX_AMOUNT
            figures = {"needed": cash_text(amount), "free": cash_text(caps.max_amount)}
            raise reason.short_of(field="quantity", product=product.name, currency=product.currency, **figures)


def position_limit(limits: Iterable[Caps]) -> int | None:
    return min((caps.max_position for caps in limits if caps.max_position is not None), default=None)


def position(limit: int, contract: ListedContract, *, side: str, exposure: int, added: Quantity) -> None:
    """The commodity limit, in millionths of a MWh. `exposure` is in millionths of a MW for one minute."""
    needed, free = added * contract.minutes, limit * 60 - exposure
    if needed > max(0, free):
        raise refusals.COMMODITY_LIMIT_EXCEEDED.short_of(
            field="quantity",
            needed=quantity_text(-(-needed // 60)),
            free=quantity_text(free // 60),
            limit=quantity_text(limit),
            side=side.lower(),
            product=contract.product.name,
        )
