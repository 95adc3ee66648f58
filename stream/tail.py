"""A client for any Cloud Stream server. It needs neither Django nor a database."""

import random
import socket
import ssl
import time
from base64 import b64encode
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
import msgspec
from google.protobuf import json_format
from google.protobuf.message import DecodeError
from websockets.exceptions import ConnectionClosed, InvalidHandshake, InvalidStatus
from websockets.sync.client import ClientConnection, connect

from stream import wire
from stream.wire import Format, Wish

PATIENCE_SECONDS = 20
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.25, 30.0
MAX_MESSAGE_BYTES = 16 * 1_048_576
FINAL_CLOSE_CODES = frozenset({1003, 1008, 1009, 4403, 4409, 4412})
"""The request is at fault, the access has ended, the history has changed, or an operator wants the client gone."""
STATUSES = {
    "ACCESS_DENIED": "there is no such subject, or the account is blocked",
    "NOT_ENTITLED": "this account may not read it",
    "LIMIT_STREAM": "the connection has too many subscriptions",
}

_KINDS = {k.url: k for k in (wire.RESPONSE, wire.REPORT, wire.INSTRUMENT, wire.ORDER, wire.TRADE, wire.SETTLEMENT)}


class Ended(Exception):
    """Trying again would not help. Its text is one sentence for the user."""


class _Lost(Exception):
    """Trying again may help."""


class Message(msgspec.Struct, gc=False):
    """Its payloads are in their JSON form, whichever format brought them."""

    subs: str = ""
    seq: int = 0
    messages: list[dict[str, Any]] = []

    @property
    def line(self) -> bytes:
        return msgspec.json.encode({"subs": self.subs, "seq": str(self.seq), "messages": self.messages}) + b"\n"


read_json = msgspec.json.Decoder(Message, strict=False).decode


@dataclass(frozen=True)
class Server:
    host: str
    port: int
    tls: ssl.SSLContext | None

    @classmethod
    def at(cls, url: str, ca_cert: Path | None = None) -> "Server":
        """With no scheme, it is TLS."""
        try:
            parts = urlsplit(url if "://" in url else f"https://{url}")
            is_secure = {"https": True, "wss": True, "http": False, "ws": False}[parts.scheme]
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port or (443 if is_secure else 80)
            if not host or parts.username or parts.query or parts.path not in ("", "/", "/stream"):
                raise ValueError
        except (KeyError, ValueError):
            raise Ended("The server's address must look like https://host:port, with nothing more.") from None
        try:
            return cls(host, port, ssl.create_default_context(cafile=ca_cert) if is_secure else None)
        except OSError as error:
            cause = "it holds none in PEM" if isinstance(error, ssl.SSLError) else error.strerror
            raise Ended(f"Cannot use {ca_cert} as a certificate: {cause}.") from None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.tls else 'http'}://{host}:{self.port}"


@dataclass(frozen=True)
class Account:
    """An API key, or else a username and its password."""

    key: str = field(default="", repr=False)
    username: str = ""
    password: str = field(default="", repr=False)


class Tail:
    """Follows subjects across lost connections. What is no message goes to `report`, a sentence at a time."""

    def __init__(
        self, server: Server, account: Account, encoding: Format, wishes: list[Wish], report: Callable[[str], object]
    ) -> None:
        self._server, self._account, self._encoding, self._report = server, account, encoding, report
        self._wishes = {wish.subject: wish for wish in wishes}
        """What to ask for at the next connection."""
        self._connected_at = 0
        """When it first did, in nanoseconds."""
        self._pause = FIRST_PAUSE_SECONDS

    def messages(self) -> Generator[Message, None, None]:
        while True:
            try:
                with self._connection() as connection:
                    yield from self._follow(connection)
            except _Lost as lost:
                if not self._connected_at:  # More likely a wrong address than an outage.
                    raise Ended(f"Cannot connect to {self._server}: {lost}.") from None
                pause = self._pause * random.uniform(0.8, 1)  # So that a server's clients do not return as one.
                self._report(f"No connection: {lost}. Trying again in {pause:.1f} s.")
                time.sleep(pause)
                self._pause = min(LONGEST_PAUSE_SECONDS, 2 * self._pause)

    @contextmanager
    def _connection(self) -> Iterator[ClientConnection]:
        server = self._server
        try:
            headers = {"X-API-Key": self._account.key} if self._account.key else self._log_in()
            # On a socket of our own, no redirect can take the credentials to another host.
            with socket.create_connection((server.host, server.port), PATIENCE_SECONDS) as own:
                own.settimeout(None)
                with connect(
                    f"ws{str(server).removeprefix('http')}/stream?format={self._encoding.name}",
                    sock=own,
                    ssl=server.tls,
                    additional_headers=headers,
                    open_timeout=PATIENCE_SECONDS,
                    close_timeout=0.5,
                    max_size=MAX_MESSAGE_BYTES,
                ) as connection:
                    yield connection
        except ConnectionClosed as closed:
            if closed.rcvd is None:
                raise _Lost("it broke off") from None
            cause = _printable(f"code {closed.rcvd.code}, {closed.rcvd.reason}").rstrip("., ")
            if closed.rcvd.code in FINAL_CLOSE_CODES:
                raise Ended(f"The server closed the connection ({cause}).") from None
            raise _Lost(f"the server closed it ({cause})") from None
        except InvalidStatus as refused:
            what = "API key" if self._account.key else "login's token"
            raise _refusal(refused.response.status_code, bytes(refused.response.body), "/stream", what) from None
        except (OSError, httpx.TransportError, InvalidHandshake) as error:
            raise self._failure(error) from None
        except ValueError as error:
            if isinstance(error.__cause__, InvalidStatus):
                raise Ended(f"{server} redirects to another address, and credentials do not follow.") from None
            raise

    def _failure(self, error: Exception) -> Exception:
        cause: BaseException | None = error
        said = None
        while cause:
            if isinstance(cause, ssl.SSLCertVerificationError):
                why = cause.verify_message.rstrip(".")
                return Ended(f"The certificate of {self._server} is not trusted ({why}); --ca-cert names one to trust.")
            said = said or getattr(cause, "strerror", None)  # The login's client wraps the system's error.
            cause = cause.__cause__ or cause.__context__
        return _Lost(_printable(said or str(error) or "no answer").rstrip("."))

    def _log_in(self) -> dict[str, str]:
        answer = httpx.post(
            f"{self._server}/login",
            json={"username": self._account.username, "password": self._account.password},
            verify=self._server.tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            timeout=PATIENCE_SECONDS,
            trust_env=False,
        )
        if answer.status_code != 200:
            raise _refusal(answer.status_code, answer.content, "/login", "username or the password")
        try:
            return {"Authorization": "Bearer " + _printable(answer.json()["AccessToken"])}
        except (ValueError, KeyError, TypeError):
            raise Ended(f"{self._server}/login gave no AccessToken, so this is no Cloud Stream.") from None

    def _follow(self, connection: ClientConnection) -> Iterator[Message]:
        if self._connected_at:
            self._report("Connected again.")
            for subject, wish in self._wishes.items():
                if not (wish.start_seq or wish.start_time):
                    self._report(f"{subject} has no number yet, so it resumes from the time of the first connection.")
                    self._wishes[subject] = Wish(subject, start_time=self._connected_at)
        self._connected_at, opened_at = self._connected_at or time.time_ns(), time.monotonic()
        connection.send(wire.write_subscription(list(self._wishes.values()), self._encoding))
        while True:
            try:
                message = _decode(connection.recv())
            except ConnectionClosed:
                if time.monotonic() - opened_at > LONGEST_PAUSE_SECONDS:
                    self._pause = FIRST_PAUSE_SECONDS
                raise
            if message.subs not in self._wishes:
                continue
            if message.seq:
                self._advance(message.subs, message.seq)
                yield message
            else:
                for reply in message.messages:
                    self._take_reply(message.subs, reply.get("status") or "OK")

    def _advance(self, subject: str, seq: int) -> None:
        expected = self._wishes[subject].start_seq or seq
        if seq > expected:
            self._report(f"Gap in {subject}: the server did not send {expected} to {seq - 1}.")
        elif seq < expected:
            self._report(f"{subject} goes on at {seq}, not at {expected}: the server has another history.")
        self._wishes[subject], self._pause = Wish(subject, start_seq=seq + 1), FIRST_PAUSE_SECONDS

    def _take_reply(self, subject: str, status: object) -> None:
        if status == "SERVER_ERROR":
            raise _Lost(f"the server failed at {subject}")
        if status != "OK":
            name = _printable(str(status))
            refusal = f"{subject} is refused ({name}): {STATUSES.get(name, 'the server does not say why')}."
            del self._wishes[subject]
            if not self._wishes:
                raise Ended(refusal)
            self._report(refusal)


def _refusal(status: int, body: bytes, path: str, credential: str) -> Exception:
    try:
        said = f"HTTP {status}, {_printable(msgspec.json.decode(body)['errors'][0]['message']).rstrip('.')}"
    except (ValueError, LookupError, TypeError):
        said = f"HTTP {status}"
    if status in (401, 403):
        return Ended(f"The server refused the {credential} ({said}).")
    if status >= 500 or (status, path) == (429, "/stream"):  # At the login, 429 is a lock-out.
        return _Lost(f"{path} answered {said}")
    return Ended(f"The server refused {path} ({said}).")


def _printable(text: str) -> str:
    """What a server says must not steer the terminal."""
    return "".join(filter(str.isprintable, text))


def _decode(sent: str | bytes) -> Message:
    """Another server may know fields and payloads that we do not, so nothing is checked that need not be."""
    try:
        if isinstance(sent, str):
            return read_json(sent)
        envelope = wire.ENVELOPE.message.FromString(sent)
        return Message(envelope.subs, envelope.seq, [_payload(one.type_url, one.value) for one in envelope.messages])
    except (msgspec.DecodeError, DecodeError, RecursionError):
        raise Ended("The server sent something that is no Client.StreamMessage.") from None


def _payload(url: str, value: bytes) -> dict[str, Any]:
    if kind := _KINDS.get(url):
        return {"@type": url} | json_format.MessageToDict(kind.message.FromString(value))
    return {"@type": url, "value": b64encode(value).decode()}
