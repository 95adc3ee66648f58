"""This module serves the hub-to-hub figures: how much each delivery can still trade between two market areas."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from typing import Annotated, Any, NamedTuple, TypeAlias
from xml.sax.saxutils import quoteattr
from zoneinfo import ZoneInfo

import msgspec
from django.db import Error as DatabaseError

from base.errors import INVALID_FIELD
from base.services import service
from base.units import Quantity
from journal import audiences
from journal.memory import References
from journal.turn import Entry
from markets.gas import CONTINENT_ZONE
from markets.listing import ListedContract, Listing
from markets.m7_names import Names
from markets.models import MarketArea
from markets.network.borders import Network
from markets.network.hub_to_hub_queries import Delivery, between_hubs, market_areas
from markets.network.routing import Link
from markets.refusals import UNKNOWN_MARKET_AREA
from members.admission import Admission
from members.directory import Directory
from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.requests import Answer, Context, Reading, Request, Route, inquiry
from pmi.wire.amounts import USUAL_QUANTITY_SHIFT, Shift
from pmi.wire.bulk import encode_with
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element, instant

HEARTBEAT_SECONDS = 4.0
NOTIFY_SECONDS = 2.0
PAUSE_PER_WORK = 10
MAX_NOTIFIED_PAIRS = 20_000
"""A notification ends with the delivery that reaches this many pairs. The other deliveries are first in the next."""
GROUP = Group("h2h", Right.READ_NETWORK)
PARTY = "M7's capacities"
_QUANTITY = Shift(USUAL_QUANTITY_SHIFT)


class Period(NamedTuple):
    start: datetime
    end: datetime


Deliveries: TypeAlias = dict[Period, list[ListedContract]]


class HubToHubReq(Asked, frozen=True, kw_only=True):
    dlvry_day: Annotated[str, msgspec.Meta(pattern=r"^\d{4}-\d\d-\d\d(Z|[+-]\d\d:\d\d)?$")]
    area: Name | None = None
    mkt_area: Name | None = None


class H2HAreaInfoReq(Asked, frozen=True, kw_only=True):
    pass


class _CapacityEvent(msgspec.Struct):
    start: datetime
    end: datetime


class HubToHub:
    """This source notes which deliveries have changed, and sends their figures at its own pace."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self._clock = broadcaster, broadcaster.journal.clock
        self.revision = 0
        self._changed: set[Period] = set()
        self._due: Deliveries = {}
        self._listing, self._network = broadcaster.references[Listing], broadcaster.references[Network]
        self._looked_at = self._clock.now()

    async def take(self, entries: list[Entry]) -> None:
        if self._broadcaster.is_heard(GROUP):
            for entry in entries:
                if entry.audience == audiences.NETWORK:
                    changed = msgspec.json.decode(entry.data, type=_CapacityEvent)
                    self._changed.add(Period(changed.start, changed.end))
        if (network := self._broadcaster.references[Network]) is not self._network:
            if network != self._network and self._broadcaster.is_heard(GROUP):
                self._due |= _deliveries(self._listing)
            self._network = network

    async def run(self, context: Context) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._beat())
            while True:
                began = time.monotonic()
                await self._notify()
                await asyncio.sleep(max(NOTIFY_SECONDS, PAUSE_PER_WORK * min(1.0, time.monotonic() - began)))

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            self._broadcaster.send(GROUP, element("HubToHubHeartbeat", sobConnectionState="CONNECTED"))

    async def _notify(self) -> None:
        before, self._listing = self._listing, self._broadcaster.references[Listing]
        then, self._looked_at = self._looked_at, self._clock.now()
        changed, self._changed = self._changed, set()
        if not self._broadcaster.is_heard(GROUP):
            self._due = {}
            return
        read = partial(service(Admission).read, PARTY)
        found = await read(partial(_changes, before, self._listing, self._network, changed, then, self._looked_at))
        due, self._due = self._due | found, {}
        if due:
            try:
                sent, encoded = await read(partial(self._notification, due))
            except DatabaseError:  # The feed logs this.
                sent = 0
            else:
                self.revision += 1
                self._broadcaster.send_encoded(GROUP, "HubToHubNtf", *encoded)
            self._due = dict(list(due.items())[sent:]) | self._due

    def _notification(self, due: Deliveries) -> tuple[int, tuple[bytes, str | None]]:
        written, pairs = [], 0
        with self._broadcaster.journal.reading() as references:
            now = self._clock.now()
            listed = _deliveries(references[Listing])
            for period, contracts in due.items():
                figures = _figures(references, listed.get(period, contracts), now)
                written.append(_atc_list(references[Names], period, figures, now))
                if (pairs := pairs + len(figures)) >= MAX_NOTIFIED_PAIRS:
                    break
        root = element("HubToHubNtf", revisionNo=self.revision + 1)
        return len(written), encode_with(root, "".join(written), market=references[Names].market)


async def answer(request: Request, asked: HubToHubReq) -> Answer:
    """The revision is taken before the read, so that each notification with newer figures has a higher one."""
    journal, revision = request.context.broadcaster.journal, request.context.part(HubToHub).revision
    try:
        day = date.fromisoformat(asked.dlvry_day[:10])
    except ValueError:
        raise INVALID_FIELD(field="dlvryDay", cause="is not a day of the calendar") from None

    def respond() -> Answer:
        with journal.reading() as references:
            references[Directory].require(request.caller, Right.READ_NETWORK)
            names, now, hub = references[Names], journal.clock.now(), _hub(references, asked)
            content = "".join(
                _atc_list(names, period, _figures(references, contracts, now), now, only_from=hub)
                for period, contracts in _deliveries(references[Listing]).items()
                if period.start.astimezone(ZoneInfo(CONTINENT_ZONE)).date() == day
            )
        root = partial(element, "HubToHubResp", revisionNo=revision)
        body, encoding = encode_with(root(), content, market=names.market, client_data=request.client_data)
        return [request.response(root())._replace(body=body, content_encoding=encoding)]

    return await request.read(respond)


def list_hubs(reading: Reading, asked: H2HAreaInfoReq) -> Element:
    listing, network, names = reading.references[Listing], reading.references[Network], reading.references[Names]
    codes = {code for each in listing.offered if each.cross_border for code in market_areas(listing, network, each)}
    rows = MarketArea.objects.filter(code__in=codes).order_by("code").values_list("code", "name")
    areas = (element("H2HArea", areaId=names.market_areas.m7[code], name=code, longName=name) for code, name in rows)
    return element("H2HAreaInfoResp", element("H2HAreaList", *areas))


def _hub(references: References, asked: HubToHubReq) -> str | None:
    """Give the market area that a request names, by itself or by one of its delivery areas."""
    if (sent := asked.area or asked.mkt_area) is None:
        return None
    names = references[Names]
    if sent in names.market_areas.ours:
        return names.market_areas.ours[sent]
    if area := references[Listing].areas.get(names.areas.ours.get(sent, "")):
        return area.market_area
    raise UNKNOWN_MARKET_AREA(field="area" if asked.area else "mktArea", area=sent)


def _deliveries(listing: Listing) -> Deliveries:
    found = defaultdict(list)
    for contract in listing.contracts.values():
        if contract.product.cross_border:
            found[Period(contract.delivery_start, contract.delivery_end)].append(contract)
    return dict(sorted(found.items()))


def _changes(
    before: Listing, listing: Listing, network: Network, changed: set[Period], then: datetime, now: datetime
) -> Deliveries:
    """Give the deliveries that have come or gone, that have lost a border, or whose limits or flows have changed."""
    old, new = _deliveries(before), _deliveries(listing)
    return {
        period: contracts
        for period, contracts in (old | new).items()
        if (period in old) != (period in new)
        or network.open_for(period.start, then) is not network.open_for(period.start, now)
        or any(each.start < period.end and period.start < each.end for each in changed)
    }


def _figures(references: References, contracts: Sequence[ListedContract], now: datetime) -> dict[Link, Quantity]:
    """Where several products have a delivery, each pair gets the most that any of them can trade."""
    listing, most = references[Listing], dict[Link, Quantity]()
    for each in contracts:
        has_closed = each.id not in listing.contracts or each.closes_at <= now
        delivery = Delivery(listing.products[each.product.id], each.name, each.delivery_start, each.minutes, has_closed)
        figures = between_hubs(listing, references[Network], delivery, now)
        most |= {pair: max(quantity, most.get(pair, 0)) for pair, quantity in figures.items()}
    return most


def _atc_list(
    names: Names, period: Period, figures: dict[Link, Quantity], now: datetime, *, only_from: str | None = None
) -> str:
    codes = {area: quoteattr(code) for area, code in names.market_areas.m7.items()}
    rows = defaultdict(list)
    for (here, there), out in figures.items():
        if only_from in (None, here):
            back = _QUANTITY.write(figures[there, here])
            rows[here].append(f'<Atc to={codes[there]} in="{back}" out="{_QUANTITY.write(out)}"/>')
    hubs = "".join(f"<HubFrom frm={codes[here]}>{''.join(own)}</HubFrom>" for here, own in rows.items())
    times = f'dlvryStart="{instant(period.start)}" dlvryEnd="{instant(period.end)}" timestmp="{instant(now)}"'
    return f"<HubToHubAtcList {times}>{hubs}</HubToHubAtcList>"


ROUTES = [Route(HubToHubReq, answer), inquiry(H2HAreaInfoReq, Right.READ_NETWORK, list_hubs)]
PARTS: list[Callable[[Broadcaster], Any]] = [HubToHub]
