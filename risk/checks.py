"""The limits that an order must pass, one function for each. A what-if calls the same ones."""

from collections.abc import Iterable, Mapping

from base.errors import Reason, Refusal
from base.units import MAX_CASH, ONE, Cash, Price, Quantity, cash_text, quantity_text, readable_shortfall
from markets.listing import ListedContract
from risk import refusals
from risk.limits import Balance, is_acceptable
from risk.policy import Caps
from risk.positions.holdings import Scope


def cash(balance: Balance, currency: str, *, needed: Cash) -> None:
    """Check the cash limit. `needed` is an order's cash value, or what a change adds to it."""
    if balance.is_breached:
        raise refusals.BREACH_UNDER_WAY(currency=currency)
    if not is_acceptable(before=balance.current, after=balance.current - needed):
        reason = refusals.CASH_LIMIT_EXCEEDED if balance.current >= 0 else refusals.CASH_LIMIT_NEGATIVE
        raise _short_of_cash(reason, needed=needed, free=balance.current, currency=currency)


def _short_of_cash(reason: Reason, *, needed: Cash, free: Cash, field: str | None = None, **slots: object) -> Refusal:
    """Make a refusal whose sentence has the amounts to the cent, and whose fields for scripts have them exactly."""
    needed_text, free_text = readable_shortfall(needed=needed, free=free)
    refusal = reason(field=field, needed=needed_text, free=free_text, **slots)
    refusal.figures = cash_text(needed), cash_text(free)
    return refusal


def gross(currency: str, *, before: Cash, after: Cash) -> None:
    """Check the bound that keeps a member's totals in 64 bits."""
    if after > max(MAX_CASH, before):
        raise refusals.GROSS_CASH_EXCEEDED(currency=currency, bound=f"{MAX_CASH // ONE:,}")


def amount_of(price: Price, quantity: Quantity, minutes: int) -> Cash:
    """Give an order's worth without its sign, rounded up so that it passes a limit only if the exact worth does."""
    return -(-abs(price) * quantity * minutes // (ONE * 60))


def size(
    limits: Iterable[Caps],
    contract: ListedContract,
    *,
    price: Price,
    quantity: Quantity,
    was: tuple[Price, Quantity] = (0, 0),
) -> None:
    """Check an order's quantity and amount. An order that a lowered limit has left too large may still shrink."""
    amount, old_amount = amount_of(price, quantity, contract.minutes), amount_of(*was, contract.minutes)
    product = contract.product
    for caps in limits:
        if caps.max_quantity is not None and quantity > max(caps.max_quantity, was[1]):
            reason = refusals.MEMBER_MAX_QUANTITY if caps.is_members_own else refusals.PRODUCT_MAX_QUANTITY
            figures = {"needed": quantity_text(quantity), "free": quantity_text(caps.max_quantity)}
            raise reason.short_of(field="quantity", product=product.name, **figures)
        if caps.max_amount is not None and amount > max(caps.max_amount, old_amount):
            reason = refusals.MEMBER_MAX_AMOUNT if caps.is_members_own else refusals.PRODUCT_MAX_AMOUNT
            slots = {"product": product.name, "currency": product.currency}
            raise _short_of_cash(reason, needed=amount, free=caps.max_amount, field="quantity", **slots)


def position(
    limits: Mapping[Scope, int], contract: ListedContract, *, side: str, exposures: Mapping[Scope, int], added: Quantity
) -> None:
    """Check the commodity limits, which are in millionths of a MWh, and name the one that leaves the least.

    The exposures are in millionths of MW minutes.
    """
    scope = min(limits, key=lambda scope: limits[scope] * 60 - exposures[scope])
    needed, free = added * contract.minutes, limits[scope] * 60 - exposures[scope]
    if needed > max(0, free):
        raise refusals.COMMODITY_LIMIT_EXCEEDED.short_of(
            field="quantity",
            needed=quantity_text(-(-needed // 60)),
            free=quantity_text(free // 60),
            limit=quantity_text(limits[scope]),
            side=side.lower(),
            product=scope if isinstance(scope, str) else contract.product.name,
        )
