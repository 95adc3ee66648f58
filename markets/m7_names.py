"""M7's codes are shorter than ours, so this reference gives each record's M7 code, and the record for a code."""

from dataclasses import dataclass
from typing import Self
from zlib import crc32

from django.conf import settings

from markets.models import DeliveryArea, MarketArea, Product
from members.models import Member, User


@dataclass(frozen=True)
class Codes:
    """This maps our codes to M7's and back. Deleted records are in it too, as old trades name them."""

    m7: dict[str, str]
    ours: dict[str, str]

    @classmethod
    def of(cls, m7: dict[str, str]) -> Self:
        return cls(m7, {theirs: ours for ours, theirs in m7.items()})


@dataclass(frozen=True)
class Names:
    """A balancing group needs no entry, as its code fits M7's `acctId`."""

    market: str
    members: Codes
    users: Codes
    user_ids: dict[str, int]
    user_of_id: dict[int, str]
    areas: Codes
    market_areas: Codes
    products: Codes
    """Products are known here by their names."""

    @classmethod
    def load(cls) -> Self:
        ids = {code: crc32(code.encode()) >> 1 for code in User.objects.values_list("code", flat=True)}
        areas, market_areas = (
            Codes.of({code: eic or code.ljust(16, "-") for code, eic in model.objects.values_list("code", "eic")})
            for model in (DeliveryArea, MarketArea)
        )
        return cls(
            settings.EXCHANGE_ID,
            Codes.of({code: code[:3] + code[3:][-2:] for code in Member.objects.values_list("code", flat=True)}),
            Codes.of({code: code[:4] + code[4:][-2:] for code in ids}),
            ids,
            {number: code for code, number in ids.items()},
            areas,
            market_areas,
            Codes.of({name: name for name in Product.objects.values_list("name", flat=True)}),
        )
