"""This module works out who sends a command, and for which trader."""

from dataclasses import replace
from typing import NamedTuple

from base.errors import Reason
from journal.turn import Turn
from markets.listing import ListedProduct, Listing
from members.directory import Caller, Directory
from members.refusals import MEMBER_SUSPENDED, UNKNOWN_USER
from members.roles import MEMBER_ROLES, Right, Role
from trading import refusals
from trading.brokers import overtaking
from trading.brokers import refusals as broker_refusals


class ActingFor(NamedTuple):
    trader: Caller
    sender: Caller
    """The sender is the trader itself, or whoever acts on its behalf."""

    @property
    def actor(self) -> str | None:
        return None if self.sender is self.trader else self.sender.code

    @property
    def broker(self) -> Caller | None:
        """Give the broker that sends the command, or for which an operator does."""
        return self.sender if self.sender.is_broker else self.trader if self.trader.is_broker else None

    @property
    def key_owner(self) -> str:
        """Give the member whose keys of baskets apply. A broker must not meet its client's."""
        return self.sender.member or self.trader.member

    def reaches(self, member: str, group: str) -> bool:
        """Say whether a group's orders exist for this command. Any other is refused like one that does not."""
        trader, sender = self.trader, self.sender
        is_traders = member == trader.member or (member, group) in trader.clients
        return is_traders and (member == sender.member or not sender.member or (member, group) in sender.clients)

    def member_for(self, turn: Turn, group: str) -> str:
        """Give the member of an order that is put into the market in this group, if a broker may do that now."""
        if not (broker := self.broker):
            return self.trader.member
        if group not in broker.groups or group not in self.trader.groups:
            raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
        overtaking.check(turn, group)
        return self._served_member(turn, group)

    def _served_member(self, turn: Turn, group: str) -> str:
        directory = turn.reference(Directory)
        member = directory.member_of_group[group]
        for user in self:
            if user.is_broker and user.member == member and not user.own_trading:
                raise broker_refusals.NO_OWN_TRADING(field="balancing_group", user=user.code)
        if not directory.member_is_active[member]:
            raise MEMBER_SUSPENDED(member=member)
        return member

    def last_action(self, verb: str) -> str:
        """Mark a verb (ADD, MOD, HIB, DEL or REJ) as a user's or as an operator's."""
        return ("U" if self.sender.member else "A") + verb

    def check_reach(self, turn: Turn, *, group: str, product: ListedProduct, area: str) -> None:
        """Refuse a trader who would do for another what it could not do for itself."""
        sender = self.sender
        if sender.clients and group in sender.groups:
            self._served_member(turn, group)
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


def _check_served(broker: Caller, trader: Caller | None, named: str) -> None:
    """A broker acts for its member's other brokers, and for the traders of the groups that it serves."""
    if trader and trader.is_broker:
        if trader.member != broker.member:
            raise broker_refusals.BROKER_OF_OTHER_MEMBER(field="on_behalf_of")
    elif not trader or broker.groups.isdisjoint(trader.groups):
        raise broker_refusals.NO_CLIENT(field="on_behalf_of", user=named)


def acting_for(turn: Turn, caller: Caller, on_behalf_of: str | None, read_only: Reason) -> ActingFor:
    """Find the trader for whom the caller acts. `read_only` is the refusal if either of them is a read-only user."""
    directory = turn.reference(Directory)
    sender = sender_of(directory, caller, read_only)
    if on_behalf_of is None or on_behalf_of == sender.code:
        if not sender.member:
            raise refusals.NO_ORDERS_OF_ONES_OWN()
        return ActingFor(sender, sender)
    trader = directory.users.get(on_behalf_of)
    if sender.is_broker:
        _check_served(sender, trader, on_behalf_of)
    elif sender.member:
        if not sender.on_behalf:
            raise refusals.NO_RIGHT_ON_BEHALF(field="on_behalf_of")
        if trader is None or trader.member != sender.member:
            raise refusals.TRADER_OF_OTHER_MEMBER(field="on_behalf_of", user=on_behalf_of)
    if trader is None:
        raise UNKNOWN_USER(field="on_behalf_of", user=on_behalf_of)
    if trader.role not in MEMBER_ROLES:
        raise refusals.NOT_A_TRADER(field="on_behalf_of", user=on_behalf_of)
    trader = directory.require(trader, Right.TRADE, read_only)
    if sender.is_broker and not trader.is_broker:  # Not even a refusal may name the trader's other groups.
        shared = trader.groups & sender.groups
        default = trader.default_group if trader.default_group in shared else min(shared)
        trader = replace(trader, groups=shared, default_group=default)
    return ActingFor(trader, sender)
