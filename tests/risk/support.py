from datetime import UTC, datetime

from risk.models import LimitReset
from tests.support.rig import OPERATOR

MIDNIGHT = datetime(2027, 1, 12, 23, tzinfo=UTC)
"""The first in Berlin after the rig's start, which is on a Tuesday."""


def create(rig, amount, **more):
    limit = {"member": "TM001", "currency": "EUR", "amount": amount} | more
    return rig.request(OPERATOR, "POST", "cash-limits/", limit)


def resets():
    """When they ran, without the one at the founding."""
    return [f"{at:%Y-%m-%d %H:%M}Z" for at in LimitReset.objects.order_by("id").values_list("at", flat=True)[1:]]


def sent_to(rig, user, kind, *, after):
    """The data of the events of one type that a trader's private channel has."""
    return [data for _, data in rig.events(after=after, type=kind, audience__in=rig.caller(user).audiences)]
