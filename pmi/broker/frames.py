"""This module reads and writes the AMQP frames that carry messages. `pamqp` does all the others.

A client chooses a request's properties, and the broker passes them on unchecked. `pamqp` raises on one that is not
UTF-8 or on an odd header, which would end the connection that all users share. It also costs more than an order does.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pmi.transport import Outgoing
from pmi.wire import addresses

METHOD, HEADER, BODY, HEARTBEAT = 1, 2, 3, 8
START = struct.Struct(">BHI")
"""A frame starts with its kind, its channel and the size of its payload."""
END = b"\xce"
DELIVER = struct.pack(">HH", 60, 60)
_PUBLISH, _ACK = struct.pack(">HHHB", 60, 40, 0, 0), struct.pack(">HH", 60, 80)
_SHORT_BYTES = 255
_CONTENT_TYPE, _ENCODING, _HEADERS, _MODE, _PRIORITY, _CORRELATION, _REPLY_TO, _EXPIRATION = (
    1 << bit for bit in range(15, 7, -1)
)
_MESSAGE_ID, _TIMESTAMP, _TYPE, _USER_ID, _APP_ID = (1 << bit for bit in range(7, 2, -1))
_PROPERTY_SIZES = {_MODE: 1, _PRIORITY: 1, _TIMESTAMP: 8}
_FIELD_SIZES = {
    kind: size
    for size, kinds in {0: b"V", 1: b"tbB", 2: b"su", 4: b"Iif", 5: b"D", 8: b"lLdT"}.items()
    for kind in kinds
}


class Deliver(NamedTuple):
    consumer: str
    tag: int
    is_redelivered: bool
    key: str


class Properties(NamedTuple):
    body_size: int
    content_encoding: str | None
    correlation_id: str | None
    reply_to: str | None
    expiration: str | None
    app_id: str | None
    headers: bytes
    """These stay encoded, as only the broker's own events have any that matter."""


def frame(kind: int, channel: int, payload: bytes) -> bytes:
    return START.pack(kind, channel, len(payload)) + payload + END


def read_deliver(payload: bytes) -> Deliver:
    at = 5 + payload[4]
    tag, is_redelivered, exchange_size = struct.unpack_from(">Q?B", payload, at)
    return Deliver(_text(payload[5:at]), tag, is_redelivered, _text(payload[at + 11 + exchange_size :]))


def read_properties(payload: bytes) -> Properties:
    body_size, flags = struct.unpack_from(">QH", payload, 4)
    at, headers, texts = 14, b"", {}
    for bit in range(15, 2, -1):
        if not (flag := flags & 1 << bit):
            continue
        if flag == _HEADERS:
            headers, at = _long(payload, at)
        elif flag in _PROPERTY_SIZES:
            at += _PROPERTY_SIZES[flag]
        else:
            text, at = _short(payload, at)
            texts[flag] = _text(text)
    encoding, correlation_id, reply_to = texts.get(_ENCODING), texts.get(_CORRELATION), texts.get(_REPLY_TO)
    return Properties(
        body_size, encoding, correlation_id, reply_to, texts.get(_EXPIRATION), texts.get(_APP_ID), headers
    )


def texts_of(headers: bytes) -> dict[str, str]:
    """Give the headers whose values are texts. Nested ones, which a client may have written, are not looked into."""
    at, texts = 0, {}
    while at < len(headers):
        name, at = _short(headers, at)
        kind = headers[at]
        if kind in _FIELD_SIZES:
            at += 1 + _FIELD_SIZES[kind]
        else:
            value, at = _long(headers, at + 1)
            if kind == ord("S"):
                texts[_text(name)] = _text(value)
    return texts


def ack(channel: int, tag: int) -> bytes:
    return frame(METHOD, channel, _ACK + struct.pack(">Q?", tag, False))


def publish(channel: int, message: Outgoing, *, now_ms: int, frame_bytes: int) -> bytes:
    """Write a message for the default exchange. The broker routes it by its key and by BCC, and then removes BCC."""
    key, body = _as_short(message.key), message.body
    headers = _TIME_FIELD + struct.pack(">q", now_ms)
    if message.sequence is not None:
        headers += _GROUP_FIELD + _as_long(key[1:]) + _SEQUENCE_FIELD + struct.pack(">q", message.sequence)
    if message.queues:
        headers += _blind_copies(tuple(message.queues))
    properties = {
        _CONTENT_TYPE: _as_short(message.content_type),
        _ENCODING: message.content_encoding and _as_short(message.content_encoding),
        _HEADERS: _as_long(headers),
        _CORRELATION: message.correlation_id and _as_short(message.correlation_id),
        _TIMESTAMP: struct.pack(">Q", now_ms // 1_000),
        _TYPE: message.type and _as_short(message.type),
    }
    present = {flag: value for flag, value in properties.items() if value}
    header = struct.pack(">HHQH", 60, 0, len(body), sum(present)) + b"".join(present.values())
    step = frame_bytes - START.size - len(END)
    parts = [frame(BODY, channel, body[at : at + step]) for at in range(0, len(body), step)]
    return b"".join([frame(METHOD, channel, _PUBLISH + key + b"\0"), frame(HEADER, channel, header), *parts])


@lru_cache(256)
def _blind_copies(queues: Sequence[str]) -> bytes:
    return _as_short("BCC") + b"A" + _as_long(b"".join(b"S" + _as_long(queue.encode()) for queue in queues))


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def _short(data: bytes, at: int) -> tuple[bytes, int]:
    end = at + 1 + int.from_bytes(data[at : at + 1])
    return data[at + 1 : end], end


def _long(data: bytes, at: int) -> tuple[bytes, int]:
    end = at + 4 + int.from_bytes(data[at : at + 4])
    return data[at + 4 : end], end


def _as_short(text: str) -> bytes:
    data = text.encode()
    if len(data) > _SHORT_BYTES:  # Reading has replaced each byte that was not UTF-8 by three.
        data = data[:_SHORT_BYTES].decode(errors="ignore").encode()
    return len(data).to_bytes() + data


def _as_long(data: bytes) -> bytes:
    return len(data).to_bytes(4) + data


_TIME_FIELD = _as_short(addresses.TIME_HEADER) + b"l"
_GROUP_FIELD = _as_short(addresses.GROUP_HEADER) + b"S"
_SEQUENCE_FIELD = _as_short(addresses.SEQUENCE_HEADER) + b"l"
