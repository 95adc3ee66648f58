"""An operator hibernates or deletes a member's orders here. No halt or suspension prevents that."""

from collections.abc import Callable
from typing import Annotated, Literal

import msgspec

from base.wire import Id, Input, Label
from journal import audiences, waits
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory, require
from members.models import BalancingGroup
from members.refusals import GROUP_OF_OTHER_MEMBER, UNKNOWN_USER
from members.roles import Right
from messages import notices
from messages.actions import announce
from risk.ledger import Ledger
from trading import queries, refusals
from trading.book.order import ACTIVE, ENDED, HIBERNATED, Order
from trading.brokers import overtaking
from trading.commands import Side
from trading.engine.order_store import Change, OrderStore
from trading.engine.withdrawals import Withdrawals, stop_activations
from trading.notices.notifications import MAX_IDS_AUDITED, tell_withdrawn
from trading.orders import checks


class Withdrawal(Input, frozen=True):
    """Applies to the member's open orders that match every filter given."""

    action: Literal["hibernate", "delete"]
    order: Id | None = None
    user: Label | None = None
    balancing_group: Label | None = None
    contract: Id | None = None
    area: Label | None = None
    product: Label | None = None
    side: Side | None = None
    state: Literal["ACTI", "HIBE"] | None = None


class Withdrawn(msgspec.Struct):
    count: Annotated[int, msgspec.Meta(description="How many orders were changed.")]


def count(listing: Listing, member: str, withdrawal: Withdrawal) -> int:
    """Count the orders that a withdrawal would change."""
    filters = {f"{column}__in": values for column, values in _filters(listing, withdrawal).items()}
    return queries.count_open(member=member, **filters)


def withdraw(turn: Turn, *, actor: Caller, member: str, withdrawal: Withdrawal) -> Withdrawn:
    return Withdrawn(len(withdraw_orders(turn, actor=actor, member=member, withdrawal=withdrawal)))


def withdraw_orders(
    turn: Turn, *, actor: Caller, member: str, withdrawal: Withdrawal, only: Callable[[Order], bool] | None = None
) -> list[Order]:
    require(turn, actor, Right.OPERATE)
    _check(turn, member, withdrawal)
    withdrawals, wanted = turn.live_state(Withdrawals), _filters(turn.reference(Listing), withdrawal)
    states = wanted.pop("state", {ACTIVE, HIBERNATED})
    state, last_action, done = (
        (HIBERNATED, "AHIB", "hibernated") if withdrawal.action == "hibernate" else (ENDED, "ADEL", "deleted")
    )
    orders = [
        order
        for order in turn.live_state(OrderStore).orders_of(turn, member)
        if withdrawals.state_of(order) in states
        and all(getattr(order, column) in values for column, values in wanted.items())
        and (only is None or only(order))
    ]
    if not withdrawal.order:
        stop_activations(turn, member)
        waits.note_withdrawal(turn, member)
        overtaking.note_withdrawal(turn, member, [withdrawal.balancing_group] if withdrawal.balancing_group else None)
    withdrawals.withdraw(turn, orders, Change(state, last_action, actor.code))
    tell_withdrawn(turn, orders)
    turn.live_state(Ledger).enforce(turn)
    if orders:
        ids = [order.id for order in orders[:MAX_IDS_AUDITED]]
        turn.audit(f"member.orders_{done}", actor=actor.code, subject=member, new={"count": len(orders), "orders": ids})
        which = f"order {ids[0]}" if len(orders) == 1 else f"{len(orders):,} orders"
        for audience in (audiences.member(member), audiences.OPERATORS):
            announce(turn, notices.ORDERS_WITHDRAWN, audience, done=done, orders=which, member=member)
    return orders


def _filters(listing: Listing, withdrawal: Withdrawal) -> dict[str, set[object]]:
    """Give the values that an order's columns must have for the withdrawal to apply to it."""
    named = {
        "id": withdrawal.order,
        "user_id": withdrawal.user,
        "group_id": withdrawal.balancing_group,
        "contract_id": withdrawal.contract,
        "area_id": withdrawal.area,
        "side": withdrawal.side,
        "state": withdrawal.state,
    }
    filters: dict[str, set[object]] = {column: {value} for column, value in named.items() if value}
    narrower: dict[str, set[object]] = {"state": {ACTIVE}} if withdrawal.action == "hibernate" else {}
    if withdrawal.product:
        narrower["contract_id"] = {c.id for c in listing.contracts.values() if c.product.name == withdrawal.product}
    return filters | {column: values & filters.get(column, values) for column, values in narrower.items()}


def _check(turn: Turn, member: str, withdrawal: Withdrawal) -> None:
    """A misspelt filter must not pass for "nothing to withdraw"."""
    directory = turn.reference(Directory)
    directory.check_member(member)
    if withdrawal.order:
        order = turn.live_state(OrderStore).find(withdrawal.order)
        if order is None or order.member_id != member:
            raise refusals.UNKNOWN_ORDER(field="order", order=withdrawal.order)
    owner = directory.users.get(user) if (user := withdrawal.user) else None
    if user and not (owner and (owner.member == member or owner.is_broker)):
        raise UNKNOWN_USER(field="user", user=f"{user} of member {member}")
    if (group := withdrawal.balancing_group) and not BalancingGroup.objects.filter(code=group, member=member).exists():
        raise GROUP_OF_OTHER_MEMBER(field="balancing_group", group=group, member=member)
    checks.place(turn, product=withdrawal.product, contract=withdrawal.contract, area=withdrawal.area)
