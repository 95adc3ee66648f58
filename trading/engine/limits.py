"""This module checks a revision of an order against the volume, commodity and cash limits, from memory alone."""

from collections import Counter
from dataclasses import dataclass, field, replace

from msgspec import structs

from base.errors import Refusal
from journal.turn import Turn
from markets.listing import ListedContract, ListedProduct, Listing
from risk import checks
from risk.ledger import Ledger
from risk.policy import RiskPolicy
from risk.positions.exposure import exposure
from risk.positions.holdings import Scope
from risk.positions.store import Positions
from trading.book.order import ACTIVE, INDICATIVE, Order
from trading.brokers import discretion
from trading.engine import cash
from trading.engine.order_store import OrderStore


@dataclass
class Earlier:
    """This sums the cash and the energy of a mass activation's earlier orders, which are checked but not yet stored."""

    cash: Counter[tuple[str, str]] = field(default_factory=Counter)
    energy: Counter[tuple[str, Scope, str]] = field(default_factory=Counter)

    def copy(self) -> "Earlier":
        return Earlier(self.cash.copy(), self.energy.copy())


def check(turn: Turn, old: Order | None, new: Order, *, earlier: Earlier | None = None, with_cash: bool = True) -> None:
    """Refuse an entry, an activation or a modification. A modification is checked on the difference.

    With `earlier`, the order is checked on top of that, and then added to it. A quote's sides come without
    `with_cash`, because their cash is checked together.
    """
    contract, policy = turn.reference(Listing).contracts[new.contract_id], turn.reference(RiskPolicy)
    if policy.caps:
        spanned = replace(contract, minutes=new.minutes) if new.last_contract_id else contract
        try:
            _check_volume(turn, policy, spanned, old, new, earlier)
        except Refusal as refusal:
            raise discretion.of_limit(turn, new, refusal) from None
    key, valuer = cash.terms(turn, new)
    balance, needed = turn.live_state(Ledger).balance(key), cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0]
    if earlier:
        balance = structs.replace(balance, orders=balance.orders + earlier.cash[key])
        earlier.cash[key] += needed
    if with_cash and (contract.product.cash_limit_enabled or balance.is_breached):
        try:
            checks.cash(balance, key[1], needed=needed)
        except Refusal as refusal:
            raise discretion.of_limit(turn, new, refusal) from None


def _check_volume(
    turn: Turn, policy: RiskPolicy, contract: ListedContract, old: Order | None, new: Order, earlier: Earlier | None
) -> None:
    member, side = new.member_id, new.side
    was = (old.price, old.quantity) if old and old.state == new.state else (0, 0)
    if caps := policy.caps_of(member, contract.product.id):
        checks.size(caps, contract, price=new.price, quantity=new.quantity, was=was)
    if new.state == ACTIVE and new.type != INDICATIVE and (limits := policy.position_limits(member, contract.product)):
        added = new.quantity - was[1]
        exposures = {
            scope: exposure_of(turn, member, scope, side) + (earlier.energy[member, scope, side] if earlier else 0)
            for scope in limits
        }
        checks.position(limits, contract, side=side, exposures=exposures, added=added)
        if earlier:
            earlier.energy.update({(member, scope, side): added * contract.minutes for scope in limits})


def is_past_commodity_limit(turn: Turn, member: str, product: ListedProduct, side: str) -> bool:
    limits = turn.reference(RiskPolicy).position_limits(member, product)
    return any(exposure_of(turn, member, scope, side) > limit * 60 for scope, limit in limits.items())


def exposure_of(turn: Turn, member: str, scope: Scope, side: str) -> int:
    """Say how long or short a member would be if its active orders of one side traded, in millionths of MW minutes."""
    return exposure(
        turn.live_state(Positions).net(member, scope, now=turn.now),
        turn.live_state(OrderStore).live.energy[member, side],
        contracts=turn.reference(Listing).contracts,
        scope=scope,
        side=side,
    )
