"""This module describes the contracts that a file's records refer to. In REMIT, each area has its own."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from auctions.models import Result, Session
from base import markup
from base.days import in_utc
from markets.kinds import POWER
from markets.models import Contract
from reports.remit import values
from reports.remit.parties import Parties
from reports.remit.schemas import MissingIdentity

ID_CHARACTERS = 50


class Reference(NamedTuple):
    id: str
    currency: str
    elements: str
    """Every record has these elements, which name its contract and the market place."""


class Contracts:
    """A contract is described when a record first refers to it."""

    def __init__(self, parties: Parties) -> None:
        self.described: list[str] = []
        self._parties, self._market_place = parties, parties.market_place()
        self._continuous: dict[tuple[int, int | None, str], Reference] = {}
        self._auctioned: dict[tuple[int, str], Reference] = {}

    def continuous(self, contract: int, last_contract: int | None, area: str) -> Reference:
        """Refer to a contract in an area or, with `last_contract`, to the span of a block."""
        key = contract, last_contract, area
        if found := self._continuous.get(key):
            return found
        first = Contract.objects.select_related("product").get(id=contract)
        last, product = Contract.objects.get(id=last_contract) if last_contract else first, first.product
        span = f"{contract}-{last_contract}" if last_contract else str(contract)
        found = self._continuous[key] = self._describe(
            _identifier(f"C{span}:", area),
            name=f"{product.name} {first.name}" + (f" to {last.name}" if last_contract else ""),
            kind="CO",
            is_power=product.kind == POWER,
            currency=product.currency,
            closes_at=first.closes_at,
            eic=self._parties.area(area),
            delivery=_delivery(first.delivery_start, last.delivery_end, product.time_zone),
        )
        return found

    def auctioned(self, session: Session, level: str) -> Reference:
        """Refer to a bidding level of a session. Once that is published, its result says where it delivers."""
        if found := self._auctioned.get((session.id, level)):
            return found
        auction, published = session.auction, Result.objects.filter(session=session, published_at__isnull=False)
        frozen = published.values_list("areas", "commodity").first()
        areas, commodity = frozen or (dict(auction.levels.values_list("name", "delivery_area")), auction.commodity)
        missing = MissingIdentity("bidding_level", f"{auction.name}/{level}")
        found = self._auctioned[session.id, level] = self._describe(
            _identifier(f"A{session.id}:", level),
            name=f"{session.title} {level}",
            kind="AU",
            is_power=commodity == POWER,
            currency=session.currency,
            closes_at=session.closes_at,
            eic=self._parties.area(areas[level]) if areas.get(level) else self._parties.unknown_area(missing),
            delivery=_delivery(session.delivery_start, session.delivery_end, session.time_zone),
        )
        return found

    def _describe(
        self,
        key: str,
        *,
        name: str,
        kind: str,
        is_power: bool,
        currency: str,
        closes_at: datetime,
        eic: str,
        delivery: str,
    ) -> Reference:
        self.described.append(
            f"<contract><contractId>{key}</contractId><contractName>{markup.text(name)}</contractName>"
            f"<contractType>{kind}</contractType><energyCommodity>{'EL' if is_power else 'NG'}</energyCommodity>"
            f"<settlementMethod>P</settlementMethod>{self._market_place}"
            f"<lastTradingDateTime>{values.instant_of(closes_at)}</lastTradingDateTime>"
            f"<deliveryPointOrZone>{eic}</deliveryPointOrZone>{delivery}</contract>\n"
        )
        elements = f"<contractInfo><contractId>{key}</contractId></contractInfo>{self._market_place}"
        return Reference(key, values.currency(currency), elements)


def _identifier(prefix: str, place: str) -> str:
    return prefix + values.token(place, ID_CHARACTERS - len(prefix))


def _delivery(start: datetime, end: datetime, zone: str) -> str:
    """A profile's times repeat on each of its days, so a delivery has a profile for each local day that it touches."""
    days = [values.local_span(*part, ZoneInfo(zone)) for part in _by_day(start, end, zone)]
    profiles = "".join(
        f"<deliveryProfile><loadDeliveryStartDate>{day}</loadDeliveryStartDate>"
        f"<loadDeliveryEndDate>{day}</loadDeliveryEndDate><loadDeliveryStartTime>{since}</loadDeliveryStartTime>"
        f"<loadDeliveryEndTime>{until}</loadDeliveryEndTime></deliveryProfile>"
        for day, _, since, until in days
    )
    first, last = days[0][0], days[-1][0]
    return f"<deliveryStartDate>{first}</deliveryStartDate><deliveryEndDate>{last}</deliveryEndDate>{profiles}"


def _by_day(start: datetime, end: datetime, zone: str) -> Iterator[tuple[datetime, datetime]]:
    day = start.astimezone(ZoneInfo(zone)).date()
    while start < end:
        day += timedelta(days=1)
        until = min(end, in_utc(datetime.combine(day, time()), zone))
        yield start, until
        start = until
