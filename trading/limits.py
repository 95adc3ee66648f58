"""Holds a revision of an order against the volume, commodity and cash limits, from memory alone."""

from dataclasses import replace

from journal.turn import Turn
from markets.listing import ListedContract, Listing
from risk import checks
from risk.ledger import Ledger
from risk.policy import Caps, RiskPolicy
from trading import cash
from trading.market import Market
from trading.order import ACTIVE, Order
from trading.positions import Positions, exposure


def check(turn: Turn, old: Order | None, new: Order) -> None:
    """Refuse an entry, an activation or a modification. A modification is checked on the difference."""
    contract, policy = turn.reference(Listing).contracts[new.contract_id], turn.reference(RiskPolicy)
    if policy.caps and (caps := policy.caps_of(new.member_id, contract.product.id)):
        _volume(turn, caps, replace(contract, minutes=new.minutes) if new.last_contract_id else contract, old, new)
    key, valuer = cash.terms(turn, new)
    balance = turn.keeper(Ledger).balance(key)
    if contract.product.cash_limit_enabled or balance.is_breached:
        checks.cash(balance, key[1], needed=cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0])


def _volume(turn: Turn, caps: list[Caps], contract: ListedContract, old: Order | None, new: Order) -> None:
    was = (old.price, old.quantity) if old and old.state == new.state else (0, 0)
    checks.size(caps, contract, price=new.price, quantity=new.quantity, was=was)
    if new.state == ACTIVE and (limit := checks.position_limit(caps)) is not None:
        exposed = exposure_of(turn, new.member_id, contract.product.id, new.side)
        checks.position(limit, contract, side=new.side, exposure=exposed, added=new.quantity - was[1])


def exposure_of(turn: Turn, member: str, product: int, side: str) -> int:
    return exposure(
        turn.keeper(Positions).of_member[member].values(),
        turn.keeper(Market).live.energy[member, side],
        contracts=turn.reference(Listing).contracts,
        product=product,
        side=side,
        now=turn.now,
    )
