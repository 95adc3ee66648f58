"""A mass action hibernates, activates or deletes all orders of a user, a balancing group or a member, oldest first."""

from functools import partial
from operator import attrgetter

from journal import audiences, waits
from journal.job import Unfinished
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from members.refusals import READ_ONLY, UNKNOWN_GROUP, UNKNOWN_USER
from messages.actions import announce
from trading import refusals
from trading.acting_for import ActingFor, acting_for, sender_of
from trading.book.order import ACTIVE, HIBERNATED, Order
from trading.brokers import overtaking
from trading.commands import MassAction
from trading.engine.order_store import OrderStore
from trading.engine.withdrawals import Withdrawals, stop_activations
from trading.notices import kinds
from trading.orders import actions, checks, mass_activation, supervision
from trading.orders.actions import Changed

_STATES = {"hibernate": (ACTIVE,), "activate": (HIBERNATED,), "delete": (ACTIVE, HIBERNATED)}
_place_of = attrgetter("contract_id", "minutes", "area_id", "group_id", "user_id")
"""Halts and rights treat alike all orders that agree in these fields, so one of them is checked for all."""


def change_all(turn: Turn, *, actor: Caller, command: MassAction) -> Changed | Unfinished:
    sender, group = sender_of(turn.reference(Directory), actor, READ_ONLY), command.balancing_group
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
        acting = acting_for(turn, actor, command.on_behalf_of, READ_ONLY)
        orders = _traders_orders(turn, acting, command)
        if command.action == "activate":
            return mass_activation.activate(turn, acting, orders)
        stop_activations(turn, acting.key_owner)
        if not acting.broker:
            overtaking.note_withdrawal(turn, acting.trader.member, [group] if group else acting.trader.groups)
        if not sender.member:  # The sequencer does this for a member's own commands.
            waits.note_withdrawal(turn, acting.trader.member)
        actions.take_out(turn, acting, orders, command.action)
    else:
        orders = _as_operator(turn, sender, command)
    is_narrowed = command.product or command.contract or command.side or getattr(command, "products", None)
    if orders and group and command.action == "hibernate" and not is_narrowed:
        slots = {"member": orders[0].member_id, "group": group, "actor": sender.code}
        announce(turn, kinds.GROUP_HIBERNATED, audiences.member(orders[0].member_id), **slots)
        if not sender.member:
            announce(turn, kinds.GROUP_HIBERNATED_BY, audiences.OPERATORS, **slots)
    changed = Changed.of(turn, [order.id for order in orders])
    # Operators share one place in the queue, so none of them waits for a withdrawal's last part.
    members = sorted({sender.member, *(order.member_id for order in orders)})
    return _once_done(turn, members, changed) if sender.member else changed


def _once_done(turn: Turn, members: list[str], changed: Changed) -> Changed | Unfinished:
    left = [member for member in members if not turn.live_state(Withdrawals).is_done_for(member)]
    return Unfinished(partial(_finish_withdrawing, members=left, changed=changed)) if left else changed


def _finish_withdrawing(turn: Turn, members: list[str], changed: Changed) -> Changed | Unfinished:
    turn.live_state(Withdrawals).continue_one(turn, members[0])
    return _once_done(turn, members, changed)


def _within_reach(turn: Turn, acting: ActingFor, group: str | None) -> list[Order]:
    """Give the open orders that a command can reach. A suspended client's are left out, unless its group is named."""
    store, trader, directory = turn.live_state(OrderStore), acting.trader, turn.reference(Directory)
    if not acting.broker:
        return store.orders_of(turn, trader.member)
    members = filter(directory.member_is_active.get, (trader.member, *trader.with_clients.client_members))
    found = (o for m in ([directory.member_of_group[group]] if group else members) for o in store.orders_of(turn, m))
    return sorted((order for order in found if acting.reaches(order.member_id, order.group_id)), key=attrgetter("id"))


def _traders_orders(turn: Turn, acting: ActingFor, command: MassAction) -> list[Order]:
    """Find the orders that a trader's mass action applies to. Of a group's orders, it activates only its own.

    Orders that a halt has frozen are left out, unless there are no others, because one halted area must not keep a
    trader from withdrawing its orders elsewhere.
    """
    trader, group, action = acting.trader, command.balancing_group, command.action
    if command.user not in (None, trader.code):
        if acting.actor:
            raise refusals.TWO_TRADERS_NAMED(field="user", trader=trader.code, user=command.user)
        raise refusals.OTHER_USERS_ORDERS(field="user")
    if group and (group not in trader.groups or (acting.broker and group not in acting.broker.groups)):
        raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
    contracts, is_any_users = turn.reference(Listing).contracts, bool(group) and action != "activate"
    state_of = turn.live_state(Withdrawals).state_of
    orders = [
        order
        for order in _within_reach(turn, acting, group)
        if (is_any_users or order.user_id == trader.code)
        and state_of(order) in _STATES[action]
        and not order.has_expired(turn.now)
        and command.contract in (None, order.contract_id)
        and command.covers(contracts[order.contract_id].product.name, order)
        and command.area in (None, order.area_id)
        and command.side in (None, order.side)
        and group in (None, order.group_id)
    ]
    oldest_at: dict[object, Order] = {}
    for order in orders:
        oldest_at.setdefault(_place_of(order), order)
    frozen = {place: actions.halt_refusal(turn, action, order) for place, order in oldest_at.items()}
    orders = [order for order in orders if not frozen[_place_of(order)]]
    if not orders and (refusal := next(iter(frozen.values()), None)):
        raise refusal
    for order in (order for place, order in oldest_at.items() if not frozen[place]):
        acting.check_reach(turn, group=order.group_id, product=contracts[order.contract_id].product, area=order.area_id)
    return orders


def _as_operator(turn: Turn, operator: Caller, command: MassAction) -> list[Order]:
    directory, user, group = turn.reference(Directory), command.user, command.balancing_group
    member: str | None
    if user:
        if user not in directory.users or not (member := directory.users[user].member):
            raise UNKNOWN_USER(field="user", user=f"{user} of a member")
        no_activation = refusals.OPERATOR_ACTIVATES_USER
    elif group:
        if not (member := directory.member_of_group.get(group)):
            raise UNKNOWN_GROUP(field="balancing_group", group=group)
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
    contracts = turn.reference(Listing).contracts

    def is_covered(order: Order) -> bool:
        return command.covers(contracts[order.contract_id].product.name, order)

    withdraw = partial(supervision.withdraw_orders, turn, actor=operator, withdrawal=withdrawal, only=is_covered)
    clients = directory.users[user].with_clients.client_members if user else []
    return [order for owner in (member, *clients) for order in withdraw(member=owner)]
