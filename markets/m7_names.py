"""This reference gives each record's M7 code, the record for a code, and what else M7's API says of a record."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from markets.models import ClearingAccount, DeliveryArea, MarketArea, Product
from members.identity.brand import Brand
from members.models import BalancingGroup, ExchangeIdentity, Member, User
from members.roles import Role

_CODE = "m7_code_in_effect"


@dataclass(frozen=True)
class Codes:
    """This maps our codes to M7's and back. Deleted records are in it too, as old trades name them."""

    m7: dict[str, str]
    ours: dict[str, str]

    @classmethod
    def of(cls, rows: Iterable[tuple[Any, ...]]) -> Self:
        """Each row starts with our code and M7's."""
        m7 = {row[0]: row[1] for row in rows}
        return cls(m7, {theirs: ours for ours, theirs in m7.items()})


class Described(NamedTuple):
    name: str
    state: str
    parent: str = ""
    """This is a balancing group's member, or a delivery area's market area."""


@dataclass(frozen=True)
class Names:
    """A balancing group has no M7 code, as its own fits M7's `acctId`."""

    follows: ClassVar = (Brand,)
    """The market id is part of the exchange's identity."""

    market: str
    members: Codes
    users: Codes
    user_ids: dict[str, int]
    user_of_id: dict[int, str]
    areas: Codes
    market_areas: Codes
    products: Codes
    """Products are known here by their names."""
    account_ids: dict[str, int]
    account_of_id: dict[int, str]
    house_of_account: dict[str, str]
    """These three are about clearing accounts."""
    broker_ids: dict[str, int]
    """These are the `user_ids` of the brokers."""
    clients_of_account: dict[str, list[str]]
    about_members: dict[str, Described]
    about_accounts: dict[str, Described]
    about_areas: dict[str, Described]
    about_market_areas: dict[str, Described]

    @classmethod
    def load(cls) -> Self:
        users: list[Any] = list(User.objects.values_list("code", _CODE, "m7_id_in_effect"))
        members = list(Member.objects.values_list("code", _CODE, "name", "state"))
        accounts = BalancingGroup.objects.values_list("code", "code", "name", "state", "member")
        areas = list(DeliveryArea.objects.values_list("code", _CODE, "name", "state", "market_area"))
        market_areas = list(MarketArea.objects.values_list("code", _CODE, "name", "state"))
        cleared: list[Any] = list(ClearingAccount.objects.values_list("code", "m7_id_in_effect", "clearing_house"))
        brokers: list[Any] = list(User.objects.filter(role=Role.BROKER).values_list("code", "m7_id_in_effect"))
        clients = defaultdict(list)
        for own, client in sorted(BalancingGroup.objects.filter(clients__isnull=False).values_list("code", "clients")):
            clients[own].append(client)
        return cls(
            ExchangeIdentity.current().m7_code_in_effect,
            Codes.of(members),
            Codes.of(users),
            {code: number for code, _, number in users},
            {number: code for code, _, number in users},
            Codes.of(areas),
            Codes.of(market_areas),
            Codes.of(Product.objects.values_list("name", _CODE)),
            {code: number for code, number, _ in cleared},
            {number: code for code, number, _ in cleared},
            {code: house for code, _, house in cleared},
            dict(brokers),
            dict(clients),
            *map(_described, (members, accounts, areas, market_areas)),
        )


def _described(rows: Iterable[tuple[Any, ...]]) -> dict[str, Described]:
    return {code: Described(*rest) for code, _, *rest in rows}
