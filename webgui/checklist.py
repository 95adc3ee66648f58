"""The steps from an empty exchange to its first trade."""

from collections.abc import Iterator
from typing import NamedTuple

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX

from markets.models import DeliveryArea, MarketArea, Product
from members.models import NOT_DELETED, BalancingGroup, Member, State, User
from members.roles import Role
from members.visibility import ALL_MEMBERS
from risk.ledger import MAX_MEMBERS_NAMED
from risk.queries import limits_seen_by
from trading.models import Trade
from webgui.common.cells import Button, address


class Step(NamedTuple):
    title: str
    why: str
    is_done: bool
    button: Button


def steps() -> list[Step]:
    """Once the exchange has traded, only members with no throttling rule bring the list back."""
    if not Trade.objects.exists():
        return list(_steps())
    throttling = _throttling_step(has_members=True)
    return [] if throttling.is_done else [throttling]


def next_step() -> Step | None:
    return None if Trade.objects.exists() else next((step for step in _steps() if not step.is_done), None)


def _throttling_step(*, has_members: bool) -> Step:
    unthrottled = Member.objects.filter(NOT_DELETED, throttling_rules=None).order_by("code")
    codes = list(unthrottled.values_list("code", flat=True))
    why = "A new member gets the default rules."
    if codes:
        others = f" and {len(codes) - MAX_MEMBERS_NAMED:,} more" if len(codes) > MAX_MEMBERS_NAMED else ""
        why = f"No rule limits the orders of {', '.join(codes[:MAX_MEMBERS_NAMED])}{others}."
    button = Button("Throttling rules", address("throttling-rules"))
    return Step("Give every member a throttling rule", why, has_members and not codes, button)


def _steps() -> Iterator[Step]:
    member = Member.objects.filter(NOT_DELETED).values_list("code", flat=True).order_by("code").first()
    groups = BalancingGroup.objects.filter(NOT_DELETED)
    assigned = groups.filter(products__isnull=False, areas__isnull=False).values_list("member", flat=True).first()
    traders = User.objects.filter(role=Role.TRADER, state=State.ACTIVE).order_by("code")
    trader = traders.first()
    yield Step(
        "Create a market area",
        "It has one order book for each contract.",
        MarketArea.objects.filter(NOT_DELETED).exists(),
        Button("New market area", address("market-areas-new")),
    )
    yield Step(
        "Create a delivery area",
        "Every order names one.",
        DeliveryArea.objects.filter(NOT_DELETED).exists(),
        Button("New delivery area", address("delivery-areas-new")),
    )
    yield Step(
        "Create an active product",
        "Its schedule makes the contracts.",
        Product.objects.filter(state=Product.State.ACTIVE).exists(),
        Button("New product", address("products-new")),
    )
    yield Step(
        "Create a member", "A company that trades here.", bool(member), Button("New member", address("members-new"))
    )
    yield Step(
        "Give it a balancing group",
        "With the products and delivery areas that it may trade.",
        bool(assigned),
        Button("New balancing group", address("balancing-groups-new", member=member)),
    )
    yield Step(
        "Enter its first cash limit",
        "Without one, it cannot buy at any price above zero.",
        limits_seen_by(ALL_MEMBERS).exists(),
        Button("New cash limit", address("cash-limits-new", member=assigned or member)),
    )
    yield _throttling_step(has_members=bool(member))
    yield Step(
        "Create a trader",
        "A user of that member.",
        bool(trader),
        Button("New user", address("users-new", member=assigned or member)),
    )
    yield Step(
        "Invite the trader",
        "The invitation, on the user's page, has the link with which it sets its password.",
        traders.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX).exists(),
        Button(f"Go to {trader.code}", address("users-detail", trader.code))
        if trader
        else Button("Users", address("users")),
    )
    yield Step(
        "See the first trade",
        "Traders enter a buy and a sell at one price on their trading screen. One member may be on both sides.",
        False,
        Button("Watch the market", address("trading")),
    )
