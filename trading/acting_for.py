"""This module works out who sends a command, and for which trader."""

from typing import NamedTuple

from base.errors import Reason
from journal.turn import Turn
from markets.listing import ListedProduct, Listing
from members.directory import Caller, Directory
from members.refusals import UNKNOWN_USER
from members.roles import MEMBER_ROLES, Right, Role
from trading import refusals


class ActingFor(NamedTuple):
    trader: Caller
    sender: Caller
    """The sender is the trader itself, or whoever acts on its behalf."""

    @property
    def actor(self) -> str | None:
        return None if self.sender is self.trader else self.sender.code

    def last_action(self, verb: str) -> str:
        """Mark a verb (ADD, MOD, HIB, DEL or REJ) as a user's or as an operator's."""
        return ("U" if self.sender.member else "A") + verb

    def check_reach(self, turn: Turn, *, group: str, product: ListedProduct, area: str) -> None:
        """Refuse a trader who would do for another what it could not do for itself."""
        sender = self.sender
        if sender is self.trader or not sender.member:
            return
        if group not in sender.groups:
            raise refusals.ACTOR_NOT_IN_GROUP(group=group)
        listing = turn.reference(Listing)
        if not (listing.allows_product(sender.code, product.name) and listing.allows_area(sender.code, area)):
            raise refusals.ACTOR_NOT_ON_PRODUCT(product=product.name, area=area, user=self.trader.code)


def sender_of(directory: Directory, caller: Caller, read_only: Reason) -> Caller:
    """Give the caller with its present rights, and refuse one that is neither a trader nor an operator."""
    return directory.require(caller, Right.OPERATE if caller.role == Role.OPERATOR else Right.TRADE, read_only)


def acting_for(turn: Turn, caller: Caller, on_behalf_of: str | None, read_only: Reason) -> ActingFor:
    """Find the trader for whom the caller acts. `read_only` is the refusal if either of them is a read-only user."""
    directory = turn.reference(Directory)
    sender = sender_of(directory, caller, read_only)
    if on_behalf_of is None or on_behalf_of == sender.code:
        if not sender.member:
            raise refusals.NO_ORDERS_OF_ONES_OWN()
        return ActingFor(sender, sender)
    trader = directory.users.get(on_behalf_of)
    if sender.member:
        if not sender.on_behalf:
            raise refusals.NO_RIGHT_ON_BEHALF(field="on_behalf_of")
        if trader is None or trader.member != sender.member:
            raise refusals.TRADER_OF_OTHER_MEMBER(field="on_behalf_of", user=on_behalf_of)
    if trader is None:
        raise UNKNOWN_USER(field="on_behalf_of", user=on_behalf_of)
    if trader.role not in MEMBER_ROLES:
        raise refusals.NOT_A_TRADER(field="on_behalf_of", user=on_behalf_of)
    return ActingFor(directory.require(trader, Right.TRADE, read_only), sender)
