"""Hibernate, activate or delete all the orders of a user, a balancing group or a member, oldest first."""

from operator import attrgetter

from msgspec.structs import replace

from base.errors import Refusal
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from messages import refusals as common
from messages.actions import announce
from trading import actions, baskets, checks, drafts, matching, notices, refusals, supervision, telling
from trading.commands import Basket, Item, MassAction, SwitchItem
from trading.mandates import Mandate, mandate, sender_of
from trading.market import Market
from trading.order import ACTIVE, HIBERNATED, STOP, Order
from trading.withdrawals import Withdrawals

MAX_ACTIVATED = 5_000
"""All of a mass activation stands or falls together, so it must fit into one turn."""
_STATES = {"hibernate": (ACTIVE,), "activate": (HIBERNATED,), "delete": (ACTIVE, HIBERNATED)}
_place_of = attrgetter("contract_id", "minutes", "area_id", "group_id", "user_id")
"""Halts and rights treat alike all orders that agree in these fields, so one of them is checked for all."""


def change_all(turn: Turn, *, actor: Caller, command: MassAction) -> list[Order]:
    sender, group = sender_of(turn.reference(Directory), actor, common.READ_ONLY), command.balancing_group
    if sum(map(bool, (command.user, group, command.member))) > 1:
        raise refusals.SEVERAL_SCOPES()
    if command.member and (sender.member or command.on_behalf_of):
        raise refusals.MEMBER_IS_FOR_OPERATORS(field="member")
    if command.area and (group or command.member):
        raise refusals.AREA_WITHOUT_USER(field="area")
    if command.area and command.action == "activate":
        raise refusals.AREA_ACTIVATED(field="area")
    checks.place(turn, product=command.product, contract=command.contract, area=command.area)
    if sender.member or command.on_behalf_of:
        orders = _as_trader(turn, mandate(turn, actor, command.on_behalf_of, common.READ_ONLY), command)
    else:
        orders = _as_operator(turn, sender, command)
    if orders and group and command.action == "hibernate" and not (command.product or command.contract or command.side):
        slots = {"member": orders[0].member_id, "group": group, "actor": sender.code}
        announce(turn, notices.GROUP_HIBERNATED, audiences.member(orders[0].member_id), **slots)
        if not sender.member:
            announce(turn, notices.GROUP_HIBERNATED_BY, audiences.OPERATORS, **slots)
    return [turn.keeper(Market).get(order.id) for order in orders]


def _as_trader(turn: Turn, acting: Mandate, command: MassAction) -> list[Order]:
    """Orders that a halt has frozen are left out, unless there are no others: one halted area must not
    keep a trader from pulling its orders elsewhere. Of a group's orders, a trader activates only its own.
    """
    trader, group, action = acting.trader, command.balancing_group, command.action
    if command.user not in (None, trader.code):
        if acting.actor:
            raise refusals.TWO_TRADERS_NAMED(field="user", trader=trader.code, user=command.user)
        raise refusals.OTHER_USERS_ORDERS(field="user")
    if group and group not in trader.groups:
        raise common.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
    contracts, is_any_users = turn.reference(Listing).contracts, bool(group) and action != "activate"
    state_of = turn.keeper(Withdrawals).state_of
    orders = [
        order
        for order in turn.keeper(Market).orders_of(turn, trader.member)
        if (is_any_users or order.user_id == trader.code)
        and state_of(order) in _STATES[action]
        and not order.has_expired(turn.now)
        and command.contract in (None, order.contract_id)
        and command.product in (None, contracts[order.contract_id].product.name)
        and command.area in (None, order.area_id)
        and command.side in (None, order.side)
        and group in (None, order.group_id)
    ]
    oldest_at: dict[object, Order] = {}
    for order in orders:
        oldest_at.setdefault(_place_of(order), order)
    frozen = {place: actions.standstill(turn, action, order) for place, order in oldest_at.items()}
    orders = [order for order in orders if not frozen[_place_of(order)]]
    if not orders and (refusal := next(iter(frozen.values()), None)):
        raise refusal
    for order in (order for place, order in oldest_at.items() if not frozen[place]):
        acting.check_reach(turn, group=order.group_id, product=contracts[order.contract_id].product, area=order.area_id)
    if action != "activate":
        actions.take_out(turn, acting, orders, action)
        return orders
    _activate(turn, acting, orders)
    return orders


def _activate(turn: Turn, acting: Mandate, orders: list[Order]) -> None:
    """Every order passes the market's rules before the first one matches."""
    if len(orders) > MAX_ACTIVATED:
        raise refusals.TOO_MANY_TO_ACTIVATE(count=len(orders), limit=MAX_ACTIVATED)
    start, trades_before, activated = turn.savepoint(), turn.head.counters.get("trade"), []
    try:
        for order in orders:
            order = turn.keeper(Withdrawals).apply_to(turn, order)
            activated.append((order, drafts.activated(turn, acting, order)))
        with matching.batch(turn):
            for order, draft in activated:
                matching.check_work(turn)
                if draft.type == STOP:  # The orders before it may have traded past its stop price.
                    drafts.activated(turn, acting, order)
                actions.admit(turn, order, replace(draft, changed_seq=turn.next_seq), None)
    except Refusal as refusal:
        turn.count_work(len(activated))
        if refusal.reason is refusals.TOO_MUCH_AT_ONCE:
            raise
        if turn.head.counters.get("trade") == trades_before:
            raise _naming(order, refusal) from None
        turn.undo(start)  # The refusal's figures would tell of what is hidden.
        raise _foreseen(turn, acting, orders) from None
    telling.tell_done(turn, "activated", [draft for _, draft in activated])


def _foreseen(turn: Turn, acting: Mandate, orders: list[Order]) -> Refusal:
    """The first refusal if nothing traded."""
    items: list[Item] = [SwitchItem(id=order.id, action="activate") for order in orders]
    basket = Basket(execution="VALID", items=items, on_behalf_of=acting.trader.code if acting.actor else None)
    for refusal in baskets.faults(turn, actor=acting.sender, command=basket, max_items=len(items)):
        order, refusal.index = orders[refusal.index or 0], None
        return _naming(order, refusal)
    return refusals.FAILED_AFTER_TRADING()


def _naming(order: Order, refusal: Refusal) -> Refusal:
    refusal.message = f"Order {order.id} cannot be activated, so none was. {refusal.message}"
    return refusal


def _as_operator(turn: Turn, operator: Caller, command: MassAction) -> list[Order]:
    directory, user, group = turn.reference(Directory), command.user, command.balancing_group
    member: str | None
    if user:
        if user not in directory.users or not (member := directory.users[user].member):
            raise common.UNKNOWN_USER(field="user", user=f"{user} of a member")
        no_activation = refusals.OPERATOR_ACTIVATES_USER
    elif group:
        if not (member := directory.member_of_group.get(group)):
            raise common.UNKNOWN_GROUP(field="balancing_group", group=group)
        no_activation = refusals.OPERATOR_ACTIVATES_GROUP
    elif member := command.member:
        no_activation = refusals.OPERATOR_ACTIVATES_MEMBER
    else:
        raise refusals.NO_SCOPE()
    if command.action == "activate":
        raise no_activation(field="action")
    withdrawal = supervision.Withdrawal(
        command.action,
        user=user,
        balancing_group=group,
        contract=command.contract,
        area=command.area,
        product=command.product,
        side=command.side,
    )
    return supervision.withdraw_orders(turn, actor=operator, member=member, withdrawal=withdrawal)
