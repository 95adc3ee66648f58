"""Who sees a notice. Lists ask the database and sockets ask of each event, so the one rule has two forms."""

import re
from dataclasses import dataclass

from django.db.models import Q

from journal import audiences
from messages.queries import Message


@dataclass(frozen=True)
class Assignments:
    """What a trader is assigned to."""

    groups: frozenset[str]
    products: frozenset[str]
    market_areas: frozenset[str]


@dataclass(frozen=True)
class Reader:
    audiences: list[str]
    assignments: Assignments | None
    """None for a user without a member, whom nothing narrows."""
    client_audiences: frozenset[str] = frozenset()
    """Of these, a broker gets only the notices about a product that name no group but those which it serves."""

    @property
    def heard(self) -> list[str]:
        return [*self.audiences, *self.client_audiences]

    def gets(self, audience: str, message: Message) -> bool:
        own = self.assignments
        if own and audience in self.client_audiences:
            groups = message.balancing_groups
            return message.product in own.products and bool(groups) and own.groups.issuperset(groups)
        if audience not in self.audiences or own is None:
            return audience in self.audiences
        return (
            (audience != audiences.MARKET_AREAS or message.market_area in own.market_areas)
            and (not message.product or message.product in own.products)
            and (not message.balancing_groups or not own.groups.isdisjoint(message.balancing_groups))
        )

    @property
    def condition(self) -> Q:
        """`gets`, for stored notices."""
        own, addressed = self.assignments, Q(audience__in=self.audiences)
        if own is None:
            return addressed
        group = f"({'|'.join(map(re.escape, own.groups))})"
        found = (
            addressed
            & (~Q(audience=audiences.MARKET_AREAS) | Q(market_area__in=own.market_areas))
            & Q(product__in=["", *own.products])
            & (Q(groups="") | Q(groups__regex=f"(^| ){group}( |$)"))
        )
        if not self.client_audiences:
            return found
        only_served = f"^{group}( {group})*$"
        return found | Q(audience__in=self.client_audiences, product__in=own.products, groups__regex=only_served)
