"""Holds a revision of an order against the volume, commodity and cash limits, from memory alone."""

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
        _volume(turn, caps, contract, old, new)
    key, valuer = cash.terms(turn, new)
    balance = turn.keeper(Ledger).balance(key)
    if contract.product.cash_limit_enabled or balance.is_breached:
        checks.cash(balance, key[1], needed=cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0])


def _volume(turn: Turn, caps: list[Caps], contract: ListedContract, old: Order | None, new: Order) -> None:
    was = (old.price, old.quantity) if old and old.state == new.state else (0, 0)
    checks.size(caps, contract, price=new.price, quantity=new.quantity, was=was)
    if new.state == ACTIVE and (limit := checks.position_limit(caps)) is not None:
        exposed = exposure(
            turn.keeper(Positions).of_member[new.member_id].values(),
            turn.keeper(Market).active_quantities(new.member_id, new.side),
            contracts=turn.reference(Listing).contracts,
            product=contract.product.id,
            side=new.side,
            now=turn.now,
        )
        checks.position(limit, contract, side=new.side, exposure=exposed, added=new.quantity - was[1])
