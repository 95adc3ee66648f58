"""The broker's management API does what AMQP cannot. Nothing here relies on its statistics' lists, which lag."""

import ssl
from typing import Any
from urllib.parse import quote

import httpx

from pmi.broker.channel import BrokerError
from pmi.broker.connection import Address

TIMEOUT_SECONDS = 10


class Management:
    def __init__(self, url: str, address: Address) -> None:
        """This loads certificates, so it belongs in a thread."""
        self._vhost = address.vhost
        self._client = httpx.AsyncClient(
            base_url=f"{url.rstrip('/')}/api/",
            auth=(address.user, address.password),
            timeout=TIMEOUT_SECONDS,
            trust_env=False,  # A proxy must not get the server's login.
            verify=ssl.create_default_context(),
            limits=httpx.Limits(max_connections=20, keepalive_expiry=2),
        )

    async def close(self) -> None:
        await self._client.aclose()

    async def set_policy(self, name: str, *, pattern: str, definition: dict[str, object]) -> None:
        policy = {"pattern": pattern, "apply-to": "queues", "definition": definition}
        await self._ask("PUT", "policies", self._vhost, name, json=policy)

    async def queues(self) -> list[dict[str, Any]]:
        """Every queue is listed at once, with its name and type. Its size follows some seconds later."""
        return await self._ask("GET", "queues", self._vhost, params={"columns": "name,type,message_bytes"}) or []

    async def has_queue(self, name: str) -> bool:
        return await self._ask("GET", "queues", self._vhost, name, params={"disable_stats": "true"}) is not None

    async def delete_queue(self, name: str) -> None:
        await self._ask("DELETE", "queues", self._vhost, name)

    async def binding_keys(self, exchange: str) -> list[str]:
        bindings = await self._ask("GET", "exchanges", self._vhost, exchange, "bindings", "source")
        return [binding["routing_key"] for binding in bindings or []]

    async def connections_of(self, user: str) -> list[str]:
        connections = await self._ask("GET", "connections", "username", user)
        return [connection["name"] for connection in connections or []]

    async def close_connections(self, user: str, reason: str) -> None:
        await self._ask("DELETE", "connections", "username", user, headers={"X-Reason": reason.encode()})

    async def owner_of(self, queue: str) -> str | None:
        """Name the connection of an exclusive queue. This is known only once the connection is some seconds old."""
        found = await self._ask("GET", "queues", self._vhost, queue) or {}
        return (found.get("owner_pid_details") or {}).get("name")

    async def close_connection(self, name: str, reason: str) -> None:
        headers = {"X-Reason": reason.encode()}
        await self._ask("DELETE", "connections", name, headers=headers, params={"disable_stats": "true"})

    async def _ask(self, method: str, *path: str, **options: Any) -> Any:
        try:
            response = await self._client.request(method, "/".join(quote(part, safe="") for part in path), **options)
            if response.status_code == httpx.codes.NOT_FOUND and method != "PUT":
                return None
            if not response.is_success:
                raise BrokerError(f"its management API answers {method} {path[0]} with {response.status_code}")
            return response.json() if response.content else None
        except (httpx.HTTPError, ValueError) as error:
            raise BrokerError(f"its management API does not answer ({type(error).__name__})") from None
