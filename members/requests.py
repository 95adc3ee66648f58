"""What the apps below the order books ask of them, through `Turn.ask`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Hibernate:
    """Take a member's active orders out of the books, or only those of one user or in one currency."""

    member: str
    user: str | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Expire:
    """End the orders of a contract that has closed. If that fills the turn, some may be left for the next."""

    contract: int


@dataclass(frozen=True)
class Revalue:
    """Work out the cash values of active orders, and of the trades after an event, again."""

    trades_after_seq: int
