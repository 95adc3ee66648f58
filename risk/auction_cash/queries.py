from collections.abc import Collection

from django.db.models import Exists, OuterRef, Sum

from base.units import Cash
from risk.models import AuctionUse, BidReservation, CountedSession, ExecutionCharge
from risk.policy import PREDEFINED_NAME
from risk.queries import Key


def totals(model: type[BidReservation | ExecutionCharge]) -> dict[Key, tuple[Cash, Cash]]:
    """Give the cash value and the gross value of each member's bids, or of its executions."""
    rows = model.objects.values_list("member", "session__currency").annotate(Sum("value"), Sum("gross"))
    return {(member, currency): (int(value), int(gross)) for member, currency, value, gross in rows}


def total_of(model: type[BidReservation | ExecutionCharge], key: Key) -> Cash:
    rows = model.objects.filter(session__in=CountedSession.objects.filter(currency=key[1]), member=key[0])
    return int(rows.aggregate(total=Sum("value", default=0))["total"])


def with_reserving_bids(keys: Collection[Key]) -> list[Key]:
    """Give those of these members and currencies in which a bid reserves cash."""
    currencies = set(CountedSession.objects.filter(published_seq=None).values_list("currency", flat=True))
    reserving = BidReservation.objects.filter(session=OuterRef("id"), value__gt=0)
    return [
        (member, currency)
        for member, currency in keys
        if currency in currencies
        and CountedSession.objects.filter(Exists(reserving.filter(member=member)), currency=currency).exists()
    ]


def risk_set_names() -> dict[str, str]:
    """Give the name of each auction's risk set."""
    return {
        auction: name or PREDEFINED_NAME for auction, name in AuctionUse.objects.values_list("name", "risk_set__name")
    }
