"""This REST route gives operators the makers' figures."""

from datetime import date
from typing import Annotated

import msgspec

from base.clock import trading_day
from base.rest import Page
from base.wire import Label
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.roles import Right
from trading.makers.queries import MakerFigures, figures

describe = Describer("Orders")


class MakerQuery(msgspec.Struct, frozen=True):
    day: Annotated[date | None, msgspec.Meta(description="At the exchange. Today by default.")] = None
    member: Label | None = None
    product: Label | None = None
    market_area: Label | None = None


class MarketMakers(Endpoint):
    @describe("list_market_makers", "Each maker's spread, size and time in the market on one day", Right.SUPERVISE)
    def get(self, query: MakerQuery) -> Page[MakerFigures]:
        with self.journal.reading() as references:
            now = self.journal.clock.now()
            wanted = msgspec.structs.asdict(query)
            day = wanted.pop("day") or trading_day(now)
            return Page(figures(references[Listing], self.caller.visible, day, now=now, **wanted))
