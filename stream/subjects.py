"""Which subjects there are, and who may read them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from base.errors import INVALID_FIELD
from journal.turn import Turn
from markets import topics
from markets.listing import Listing
from members.directory import Caller, require
from members.models import NOT_DELETED, User
from members.refusals import UNKNOWN_USER
from members.roles import Right, Role
from stream import refusals
from stream.models import Grant

EVERYTHING_OF = tuple(f"energy_{commodity}_*" for commodity in topics.COMMODITIES)
"""Each grants all subjects of a commodity, also those of areas still to come."""


def offered(listing: Listing) -> dict[str, str]:
    """Each subject's topic. That of orders and trades has two subjects."""
    power = (product for product in listing.products.values() if product.commodity == "power")
    places = {"gas": topics.GAS_AREAS, "power": sorted({listing.areas[a].market_area for p in power for a in p.areas})}
    found = {}
    for commodity, market_areas in places.items():
        found[topics.of_reference(commodity)] = topics.of_reference(commodity)
        for area in (*market_areas, topics.OTHERS):
            market, settlement = topics.of_market(commodity, area), topics.of_settlement(commodity, area)
            other_spelling = f"energy_{commodity}_trx_{topics.area_name(commodity, area)}"
            found |= {market: market, other_spelling: market, settlement: settlement}
    return found


def grantable(listing: Listing) -> list[str]:
    return [*EVERYTHING_OF, *dict.fromkeys(offered(listing).values())]


@dataclass(frozen=True)
class Grants:
    of_user: dict[str, frozenset[str]]

    @classmethod
    def load(cls) -> Self:
        found = defaultdict(set)
        for user, subject in Grant.objects.values_list("user", "subject"):
            found[user].add(subject)
        return cls({user: frozenset(subjects) for user, subjects in found.items()})

    def allow(self, caller: Caller, topic: str) -> bool:
        """Operators, who watch through the viewer, may read everything."""
        if caller.may(Right.SUPERVISE):
            return True
        own = self.of_user.get(caller.code, frozenset()) if caller.role == Role.MARKET_DATA else ()
        return topic in own or any(every in own and topic.startswith(every[:-1]) for every in EVERYTHING_OF)


def check_account(user: str) -> None:
    role = User.objects.filter(NOT_DELETED, code=user).values_list("role", flat=True).first()
    if role is None:
        raise UNKNOWN_USER(user=user[:80])
    if role != Role.MARKET_DATA:
        raise refusals.NO_MARKET_DATA_ACCOUNT(user=user)


def grant(turn: Turn, *, actor: Caller, user: str, subjects: list[str]) -> list[str]:
    """Replace what an account may read. A subscription that this withdraws ends at once."""
    require(turn, actor, Right.OPERATE)
    check_account(user)
    listing, old = turn.reference(Listing), turn.reference(Grants).of_user.get(user, frozenset())
    known = offered(listing) | {name: name for name in (*EVERYTHING_OF, *old)}
    for subject in subjects:
        if subject not in known:
            raise INVALID_FIELD(field="subjects", cause=f"has {subject}, which is no subject of this exchange")
    new = sorted({known[subject] for subject in subjects})
    if new != sorted(old):
        Grant.objects.filter(user=user).delete()
        Grant.objects.bulk_create(Grant(user_id=user, subject=subject) for subject in new)
        before, after = {"subjects": sorted(old)}, {"subjects": new}
        turn.audit("user.subjects_set", actor=actor.code, subject=user, old=before, new=after)
        turn.reference_changed(Grants)
    return new
