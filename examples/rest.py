"""The REST API: any call, whole lists, and an entry that is safe to repeat."""

import asyncio
import json
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from ssl import SSLContext
from typing import Any, Self, TypedDict
from uuid import uuid4

import httpx

ATTEMPTS = 6
FIRST_PAUSE_SECONDS = 0.1
TRY_AGAIN = (429, 503, 504)


class Order(TypedDict):
    """The fields that these examples read. `/api/v1/docs/` has the rest."""

    id: int
    revision: int
    state: str
    last_action: str
    contract: int
    area: str
    side: str
    price: str
    quantity: str
    filled: str
    user: str
    text: str


class Fill(TypedDict):
    id: int
    price: str
    quantity: str


class Answer(Order):
    """An order after a command, with the trades that the command made."""

    trades: list[Fill]


class Refused(Exception):
    def __init__(self, status: int, body: Any) -> None:
        self.status: int = status
        self.errors: list[dict[str, Any]] = body["errors"]
        self.code: int = self.errors[0]["code"]
        super().__init__(" ".join(error["message"] for error in self.errors))


def to_json(content: object) -> str:
    def text(value: object) -> str:
        if isinstance(value, Decimal):
            return f"{value:f}"
        if isinstance(value, datetime):
            return value.isoformat()
        raise TypeError(f"{value!r} cannot be sent")

    return json.dumps(content, default=text)


def with_id(fields: Mapping[str, object]) -> dict[str, object]:
    """With a `client_order_id`, an entry can be sent any number of times and is entered once."""
    return {**fields, "client_order_id": fields.get("client_order_id") or uuid4().hex}


class Rest:
    def __init__(self, url: str, token: str, *, tls: SSLContext | None = None) -> None:
        self.url, self.tls = url.rstrip("/"), tls
        self.headers = {"Authorization": f"Bearer {token}"}
        self._http = httpx.AsyncClient(
            base_url=f"{self.url}/api/v1/",
            headers=self.headers | {"Content-Type": "application/json"},
            verify=tls or True,
            timeout=30,
            trust_env=False,
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._http.aclose()

    async def call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        """Send once. Raises `Refused`, or one of httpx's errors if the outcome is unknown."""
        return await self._request(method, path, body, query, attempts=1)

    async def get(self, path: str, **query: str | int) -> Any:
        return await self._request("GET", path, None, query, attempts=ATTEMPTS)

    async def all(self, path: str, **query: str | int) -> list[Any]:
        page = await self.get(path, **{"page_size": 1_000} | query)
        rows: list[Any] = page["results"]
        while page["next"]:
            page = await self.get(page["next"])
            rows += page["results"]
        return rows

    async def enter(self, **fields: object) -> Answer:
        answer: Answer = await self._request("POST", "orders/", with_id(fields), {}, attempts=ATTEMPTS)
        return answer

    async def _request(
        self, method: str, path: str, body: object, query: Mapping[str, str | int], *, attempts: int
    ) -> Any:
        content = None if body is None else to_json(body)
        for attempt in range(1, attempts + 1):
            pause = FIRST_PAUSE_SECONDS * 2 ** (attempt - 1)
            try:
                response = await self._http.request(method, path, content=content, params=query or None)
            except httpx.TransportError:
                if attempt == attempts:
                    raise
            else:
                if response.status_code not in TRY_AGAIN or attempt == attempts:
                    break
                pause = float(response.headers.get("Retry-After", pause))
            await asyncio.sleep(pause)
        if response.is_error and response.headers.get("Content-Type", "").startswith("application/json"):
            raise Refused(response.status_code, response.json())
        return response.raise_for_status().json()
