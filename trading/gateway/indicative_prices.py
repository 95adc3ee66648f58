"""This channel sends the call auctions' indicative prices. They are derived, so it has no numbers and no replay."""

import asyncio
from functools import partial

from msgspec import Raw

from base.errors import INVALID_FIELD
from base.wire import encode
from journal.journal import Journal
from markets.listing import Listing
from markets.refusals import UNKNOWN_AREA
from members.sockets import Socket
from trading.call_auctions import prices
from trading.gateway.subscriptions import Subscription

LOOK_SECONDS = 0.5


class IndicativePrices:
    """Each frame lists all the running call auctions that were asked for, and comes only if that list has changed."""

    def __init__(self, socket: Socket, asked: Subscription) -> None:
        for name in ("since", "last_contract", "snapshot", "routine"):
            if (value := getattr(asked, name)) is not None and value is not False:
                raise INVALID_FIELD(field=name, cause="is not for this channel")
        area = socket.journal.references[Listing].areas.get(asked.area or "")
        if asked.area and not area:
            raise UNKNOWN_AREA(field="area", area=asked.area)
        contracts = None if asked.contract is None else {asked.contract}
        self._socket, self._read = socket, partial(_read, socket.journal, contracts, area.market_area if area else None)
        self._sent = b""
        self._updating = asyncio.Lock()

    async def first_frame(self, ref: Raw) -> bytes:
        self._sent = await self._socket.read(self._read)
        return encode({"type": "snapshot", "data": Raw(self._sent), "ref": ref})

    async def follow(self) -> None:
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            await self.update()

    async def update(self) -> None:
        async with self._updating:
            if (found := await self._socket.read(self._read)) != self._sent:
                self._sent = found
                await self._socket.send_frame({"type": "indicative_prices", "data": Raw(found)})


def _read(journal: Journal, contracts: set[int] | None, market_area: str | None) -> bytes:
    with journal.reading() as references:
        found = prices.outcomes(references[Listing], contracts=contracts, market_area=market_area)
    return encode([prices.show(*each) for each in found.items()])
