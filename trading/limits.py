"""Holds a revision of an order against the volume, commodity and cash limits, from memory alone."""

from collections import Counter
from dataclasses import dataclass, field, replace

from msgspec import structs

from journal.turn import Turn
from markets.listing import ListedContract, Listing
from risk import checks
from risk.ledger import Ledger
from risk.policy import Caps, RiskPolicy
from trading import cash
from trading.market import Market
from trading.order import ACTIVE, Order
from trading.positions import Positions, exposure


@dataclass
class Earlier:
    """What the orders that were checked before, and are not stored, would add to their member's cash and energy."""

    cash: Counter[str] = field(default_factory=Counter)
    energy: Counter[tuple[int, str]] = field(default_factory=Counter)

    def copy(self) -> "Earlier":
        return Earlier(self.cash.copy(), self.energy.copy())


def check(turn: Turn, old: Order | None, new: Order, *, earlier: Earlier | None = None) -> None:
    """Refuse an entry, an activation or a modification. A modification is checked on the difference.

    With `earlier`, the order is checked on top of that, and then added to it.
    """
    contract, policy = turn.reference(Listing).contracts[new.contract_id], turn.reference(RiskPolicy)
    if policy.caps and (caps := policy.caps_of(new.member_id, contract.product.id)):
        spanned = replace(contract, minutes=new.minutes) if new.last_contract_id else contract
        _volume(turn, caps, spanned, old, new, earlier)
    key, valuer = cash.terms(turn, new)
    balance, needed = turn.keeper(Ledger).balance(key), cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0]
    if earlier:
        balance = structs.replace(balance, orders=balance.orders + earlier.cash[key[1]])
        earlier.cash[key[1]] += needed
    if contract.product.cash_limit_enabled or balance.is_breached:
        checks.cash(balance, key[1], needed=needed)


def _volume(
    turn: Turn, caps: list[Caps], contract: ListedContract, old: Order | None, new: Order, earlier: Earlier | None
) -> None:
    was = (old.price, old.quantity) if old and old.state == new.state else (0, 0)
    checks.size(caps, contract, price=new.price, quantity=new.quantity, was=was)
    if new.state == ACTIVE and (limit := checks.position_limit(caps)) is not None:
        key, added = (contract.product.id, new.side), new.quantity - was[1]
        exposed = exposure_of(turn, new.member_id, *key) + (earlier.energy[key] if earlier else 0)
        checks.position(limit, contract, side=new.side, exposure=exposed, added=added)
        if earlier:
            earlier.energy[key] += added * contract.minutes


def exposure_of(turn: Turn, member: str, product: int, side: str) -> int:
    return exposure(
        turn.keeper(Positions).of_member[member].values(),
        turn.keeper(Market).live.energy[member, side],
        contracts=turn.reference(Listing).contracts,
        product=product,
        side=side,
        now=turn.now,
    )
