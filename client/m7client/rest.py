"""This module has the REST API: typed reads, a sandbox's controls, and any other call."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from ssl import PROTOCOL_TLS_CLIENT, SSLContext
from typing import Any, Self, TypeVar, Unpack
from uuid import uuid4

import httpx

from m7client.auctions import (
    AuctionResults,
    AuctionSession,
    BiddingLevel,
    BlockBid,
    LinearBid,
    Portfolio,
    Receipt,
    submission,
)
from m7client.clock import Clock, check_time
from m7client.errors import TRY_AGAIN, Refused
from m7client.quotes import QuoteRequest
from m7client.records import (
    Answer,
    Cash,
    Contract,
    Indication,
    IndicativePrice,
    Order,
    Position,
    Product,
    SandboxClock,
    Score,
    Terms,
    Trade,
)
from m7client.wire import decode, text, to_json, with_id

T = TypeVar("T")
Filter = str | int | datetime | None
"""A filter of None is left out."""

ATTEMPTS = 6
FIRST_PAUSE_SECONDS = 0.1
TIMEOUT_SECONDS = 30
PAGE_SIZE = 1_000
CLOCK = "sandbox/clock/"


class Rest:
    """This is one user's access to an exchange. A call that is safe to repeat is tried up to six times."""

    def __init__(self, url: str, token: str, *, tls: SSLContext | None = None) -> None:
        self.url, self.tls = url.rstrip("/"), tls
        self.headers = {"Authorization": f"Bearer {token}"}
        self.clock = Clock()
        self._http = httpx.AsyncClient(
            base_url=f"{self.url}/api/v1/",
            headers=self.headers | {"Content-Type": "application/json"},
            # Plain HTTP is spared reading every certificate authority.
            verify=tls or (SSLContext(PROTOCOL_TLS_CLIENT) if url.startswith("http:") else True),
            timeout=TIMEOUT_SECONDS,
            trust_env=False,
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._http.aclose()

    async def product(self, name: str) -> Product:
        return decode(Product, await self.get(f"products/{name}/"))

    async def contracts(self, **filters: Filter) -> list[Contract]:
        """List contracts by delivery. The filters include `product`, `state`, `delivery_start` and `delivery_end`."""
        return await self._list(Contract, "contracts/", filters)

    async def orders(self, **filters: Filter) -> list[Order]:
        return await self._list(Order, "orders/", filters)

    async def indicative_orders(self, **filters: Filter) -> list[Indication]:
        """List everyone's indicative orders, oldest first. Filter by `contract` and `area`."""
        return await self._list(Indication, "indicative-orders/", filters)

    async def indicative_prices(self, **filters: Filter) -> list[IndicativePrice]:
        """List the running call auctions. Filter by `product`, `contract` and `area`."""
        return await self._list(IndicativePrice, "indicative-prices/", filters)

    async def quote_requests(self) -> list[QuoteRequest]:
        """List the last five minutes' requests for a quote."""
        return await self._list(QuoteRequest, "quote-requests/", {})

    async def trades(self, **filters: Filter) -> list[Trade]:
        return await self._list(Trade, "trades/", filters)

    async def positions(self, **filters: Filter) -> list[Position]:
        """List the quarter hours with a delivery, by default from today on. Filter by `start`, `end` and `area`."""
        return await self._list(Position, "positions/", filters)

    async def cash(self) -> list[Cash]:
        return await self._list(Cash, "cash/", {})

    async def enter(self, **terms: Unpack[Terms]) -> Answer:
        """Enter an order without a session, and so without pacing."""
        return decode(Answer, await self._request("POST", "orders/", with_id(terms)))

    async def auction_sessions(self, auction: str, state: str | None = None) -> list[AuctionSession]:
        """List an auction's sessions, oldest first."""
        return await self._list(AuctionSession, "auction-sessions/", {"auction": auction, "state": state})

    async def bidding_levels(self, auction: str) -> list[BiddingLevel]:
        return await self._list(BiddingLevel, "bidding-levels/", {"auction": auction})

    async def portfolios(self) -> list[Portfolio]:
        return await self._list(Portfolio, "portfolios/", {})

    async def bid(
        self, auction: AuctionSession, bids: Sequence[LinearBid | BlockBid], *, replace: bool = False
    ) -> Receipt:
        """Store all of these bids or none. `replace` also deletes their portfolios' other bids of that kind."""
        route, body = submission(bids)
        path, query = f"auction-sessions/{auction.id}/{route}/", {"replace": replace}
        return decode(Receipt, await self._request("POST", path, body, query, key=uuid4().hex))

    async def results(self, auction: AuctionSession) -> AuctionResults:
        """Give a session's prices and the user's executions. Until it is published, this is refused with 404."""
        return decode(AuctionResults, await self.get(f"auction-sessions/{auction.id}/results/"))

    async def sandbox_clock(self) -> SandboxClock:
        return decode(SandboxClock, await self.get(CLOCK))

    async def advance(self, to: datetime | timedelta) -> SandboxClock:
        """Move a sandbox's clock as its operator, and return once all that fell due has happened."""
        check_time("advance", to, datetime, timedelta)
        return await self._control(CLOCK, {"to": to} if isinstance(to, datetime) else {"advance": to.total_seconds()})

    async def set_speed(self, speed: float) -> SandboxClock:
        return await self._control(CLOCK, {"speed": speed})

    async def reset(self) -> SandboxClock:
        """Take a sandbox back to its first start, as its operator. Tokens stay, and sessions connect again."""
        return await self._control("sandbox/reset/", {})

    async def score(self) -> Score:
        return decode(Score, await self.get("sandbox/score/"))

    async def get(self, path: str, **query: Filter) -> Any:
        return await self._request("GET", path, None, query)

    async def all(self, path: str, **query: Filter) -> list[Any]:
        """Read every page of a list."""
        page = await self.get(path, **{"page_size": PAGE_SIZE} | query)
        rows: list[Any] = page["results"]
        while page["next"]:
            page = await self.get(page["next"])
            rows += page["results"]
        return rows

    async def call(self, method: str, path: str, body: object = None, **query: Filter) -> Any:
        """Send any request once. This raises `Refused`, or one of httpx's errors if the outcome is unknown."""
        return await self._request(method, path, body, query, attempts=1)

    async def _list(self, record: type[T], path: str, filters: Mapping[str, Filter]) -> list[T]:
        return [decode(record, row) for row in await self.all(path, **filters)]

    async def _control(self, path: str, body: object) -> SandboxClock:
        """An advance can take minutes, so it has no time-out."""
        return decode(SandboxClock, await self._request("POST", path, body, attempts=1, seconds=None))

    async def _request(
        self,
        method: str,
        path: str,
        body: object,
        query: Mapping[str, Filter] | None = None,
        *,
        attempts: int = ATTEMPTS,
        seconds: float | None = TIMEOUT_SECONDS,
        key: str = "",
    ) -> Any:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        request = self._http.build_request(
            method,
            path,
            content=None if body is None else to_json(body),
            params={name: text(each) if isinstance(each, datetime) else each for name, each in given.items()} or None,
            headers={"Idempotency-Key": key} if key else None,
            timeout=seconds,
        )
        with self.clock.calling():
            response = await self._send(request, attempts)
        if response.is_error and response.headers.get("Content-Type", "").startswith("application/json"):
            raise Refused(response.status_code, response.json())
        # The exchange ignores an unknown filter, and a misspelt one would silently give too many rows.
        if unknown := set(response.headers.get_list("X-Ignored-Parameters", split_commas=True)) - {"page_size"}:
            raise ValueError(f"{path} has no filter {', '.join(sorted(unknown))}.")
        return response.raise_for_status().json()

    async def _send(self, request: httpx.Request, attempts: int) -> httpx.Response:
        for attempt in range(attempts - 1):
            pause = FIRST_PAUSE_SECONDS * 2**attempt
            with suppress(httpx.TransportError):
                response = await self._http.send(request)
                if response.status_code not in TRY_AGAIN or await self._stays_restricted(response):
                    return response
                pause = float(response.headers.get("Retry-After", pause))
            await asyncio.sleep(pause)
        return await self._http.send(request)

    async def _stays_restricted(self, response: httpx.Response) -> bool:
        """A restriction ends by the exchange's clock, so waiting is useless while a sandbox's stands still."""
        if response.status_code != 429 or response.headers.get("x-throttle-status") != "RESTRICTED":
            return False
        clock = await self._http.get(CLOCK)
        return clock.is_success and not clock.json()["speed"]
