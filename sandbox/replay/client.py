"""The REST side of a replay: finding an empty book, and making room under the limits."""

import json
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import httpx

from markets.kinds import POWER
from sandbox.replay.sheet import ReplayError

LIFTED = {"amount": "1000000000000", "activation": "IMDT"}


class Refused(ReplayError):
    def __init__(self, message: str, *, status: int, code: int) -> None:
        super().__init__(message)
        self.status, self.code = status, code


@dataclass(frozen=True)
class BookChoice:
    contract: int
    name: str
    area: str
    currency: str


class ReplayClient:
    def __init__(self, url: str, tokens: dict[str, str], tls: ssl.SSLContext) -> None:
        self.url, self.tls, self._tokens = url.rstrip("/"), tls, tokens
        self._http = httpx.Client(base_url=f"{self.url}/api/v1/", verify=tls, timeout=30, trust_env=False)

    def close(self) -> None:
        self._http.close()

    def headers(self, user: str) -> dict[str, str]:
        if user not in self._tokens:
            raise ReplayError(f"The logins have no token for {user}.")
        return {"Authorization": f"Bearer {self._tokens[user]}"}

    def call(self, user: str, method: str, path: str, body: object = None, **query: str | int) -> Any:
        try:
            response = self._http.request(method, path, json=body, params=query or None, headers=self.headers(user))
            answer = response.json()
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            advice = (
                "Give its certificate with --ca-cert" if "CERTIFICATE" in str(error) else "Start one, or give --url"
            )
            raise ReplayError(f"No exchange answers at {self.url} ({error}). {advice}.") from None
        if response.is_error:
            first = answer["errors"][0]
            message = f"{method} {path} as {user}: {first['message']}"
            raise Refused(message, status=response.status_code, code=first["code"])
        return answer

    def all(self, user: str, path: str, **query: str | int) -> Iterator[Any]:
        page = self.call(user, "GET", path, page_size=1_000, **query)
        yield from page["results"]
        while page["next"]:
            page = self.call(user, "GET", page["next"])
            yield from page["results"]

    def empty_book(self, user: str, *, contract: int | None, area: str | None) -> BookChoice | None:
        """Find the empty book that stays open longest, of an hour of power unless a contract is named."""
        for row, product in self._contracts(user, contract):
            for code in reversed(product["areas"]):
                book = area in (None, code) and self.call(user, "GET", f"books/{row['id']}/{code}/")
                if book and not book["bids"] and not book["asks"]:
                    return BookChoice(row["id"], f"{row['product']} {row['name']}", code, product["currency"])
        return None

    def new_book(self, operator: str, *, area: str | None) -> BookChoice | None:
        """Add an hour that starts at a quarter past, as the demo's bots trade no contract that spans two hours."""
        for last, product in self._contracts(operator, None):
            if area in (None, *product["areas"]):
                start = datetime.fromisoformat(last["delivery_end"]).replace(minute=15)
                times = {"delivery_start": start, "delivery_end": start + timedelta(hours=1), "closes_at": start}
                new = {"product": last["product"], "name": f"Replay {start:%Y-%m-%d %H:%M} UTC"}
                new |= {"opens_at": last["opens_at"]} | {name: at.isoformat() for name, at in times.items()}
                added = self.call(operator, "POST", "contracts/", new)
                return self.empty_book(operator, contract=added["id"], area=area)
        return None

    def _contracts(self, user: str, contract: int | None) -> Iterator[tuple[Any, Any]]:
        """Give the open contract with this id or else the open hours of power, last first, each with its product."""
        products = {product["name"]: product for product in self.all(user, "products/")}
        for row in reversed(list(self.all(user, "contracts/", state="open"))):
            product = products[row["product"]]
            is_hour = (product["kind"], product["period_minutes"]) == (POWER, 60)
            if row["id"] == contract or (contract is None and is_hour):
                yield row, product

    @contextmanager
    def lifted_limits(self, operator: str, *, users: set[str], currencies: set[str]) -> Iterator[None]:
        """Throttling rules come back afterwards. Cash limits stay raised, as the flow's trades count against them."""
        members = {self.call(user, "GET", "throttling/")["member"] for user in users}
        rules = {member: self.call(operator, "GET", f"members/{member}/throttling/") for member in members}
        try:
            for member in members:
                self.call(operator, "PUT", f"members/{member}/throttling/", {"short": None, "long": None})
                for currency in currencies:
                    self._raise_cash_limits(operator, member, currency)
            yield
        finally:
            self._put_rules_back(operator, rules)

    def _raise_cash_limits(self, operator: str, member: str, currency: str) -> None:
        limits = self.all(operator, "cash-limits/", member=member)
        internal = [limit for limit in limits if (limit["currency"], limit["kind"]) == (currency, "internal")]
        for limit in internal:
            self.call(operator, "PATCH", f"cash-limits/{limit['id']}/", LIFTED)
        if not internal:
            self.call(operator, "POST", "cash-limits/", {"member": member, "currency": currency} | LIFTED)

    def _put_rules_back(self, operator: str, rules: dict[str, object]) -> None:
        try:
            for member, own in rules.items():
                self.call(operator, "PUT", f"members/{member}/throttling/", own)
        except ReplayError as error:
            calls = [f"PUT /api/v1/members/{member}/throttling/ {json.dumps(own)}" for member, own in rules.items()]
            advice = f"The throttling rules are still off. To put them back, send as {operator}:"
            raise ReplayError("\n".join([str(error), advice, *calls])) from None
