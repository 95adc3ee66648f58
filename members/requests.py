"""What the apps below the order books ask of them, through `Turn.ask`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Hibernate:
    """Take a member's active orders out of the books, or only those of one user, group or currency."""

    member: str
    user: str | None = None
    group: str | None = None
    currency: str | None = None
    last_action: str = "SHIB"
    """UHIB where a trader has asked for it beforehand."""


class Sweep:
    """Hibernate the active orders that a halt or a breach covers. If that fills the turn, some are left for later."""


class RequireSwept:
    """Refuse while an order under a halt is still active."""


@dataclass(frozen=True)
class Expire:
    """End the orders of a contract that has closed. If that fills the turn, some may be left for the next."""

    contract: int


class Revalue:
    """Work out the cash values of active orders, and of the trades since the last reset, again. Enforce no limit."""


@dataclass(frozen=True)
class Rematch:
    """Match the resting orders that cross between market areas, where capacity has been freed or else everywhere."""

    everywhere: bool = False
