"""The two encodings. Both follow the .proto files, which `make proto` compiles into the descriptors read here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from google.protobuf import any_pb2, descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError, Message

from base.wire import encode

SCHEMAS = Path(__file__).parent / "proto"
FILES = ("client.proto", "md_energy.proto")

Fields: TypeAlias = dict[str, Any]
"""A payload in its JSON form, but with integers of 64 bits as integers. An enum's zero is None."""


def _load() -> descriptor_pool.DescriptorPool:
    """A pool of our own, so that a program may also import code generated from these files."""
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(any_pb2.DESCRIPTOR.serialized_pb)
    for file in descriptor_pb2.FileDescriptorSet.FromString((SCHEMAS / "descriptors.binpb").read_bytes()).file:
        pool.Add(file)
    return pool


POOL = _load()


class MessageKind:
    def __init__(self, name: str) -> None:
        descriptor = POOL.FindMessageTypeByName(name)
        self.url = f"type.googleapis.com/{name}"
        self.message: Any = message_factory.GetMessageClass(descriptor)
        self.quoted = frozenset(f.name for f in descriptor.fields if f.type in (f.TYPE_INT64, f.TYPE_UINT64))


REQUEST, RESPONSE, ENVELOPE = (MessageKind(f"Client.{name}") for name in ("Request", "Response", "StreamMessage"))
REPORT, INSTRUMENT, ORDER, TRADE, SETTLEMENT = (
    MessageKind(f"dbag.energy.{name}") for name in ("MarketDataReport", "Instrument", "Order", "Trade", "Settlement")
)


def _as_json(subject: str, seq: int, kind: MessageKind, fields: Fields) -> bytes:
    """Protobuf's own mapping to JSON gives the same, in ten times as long."""
    payload, quoted = {"@type": kind.url}, kind.quoted
    for name, value in fields.items():
        if value or value == {}:
            payload[name] = str(value) if name in quoted else value
    if seq:
        return encode({"subs": subject, "seq": str(seq), "messages": (payload,)})
    return encode({"subs": subject, "messages": (payload,)})


def _as_proto(subject: str, seq: int, kind: MessageKind, fields: Fields) -> bytes:
    """An envelope's bytes are its fields in a row, and what leads up to a payload depends on its length."""
    value = kind.message(**fields).SerializeToString()
    return b"".join((ENVELOPE.message(subs=subject, seq=seq).SerializeToString(), _lead(kind, len(value)), value))


@lru_cache(maxsize=1_024)
def _lead(kind: MessageKind, length: int) -> bytes:
    blank: bytes = ENVELOPE.message(messages=[{"type_url": kind.url, "value": bytes(length)}]).SerializeToString()
    return blank[: len(blank) - length]


@dataclass(frozen=True)
class Format:
    name: str
    is_text: bool
    write: Callable[[str, int, MessageKind, Fields], bytes]
    """One message of a subject. A reply has the number 0."""

    def read(self, sent: str | bytes, kind: MessageKind) -> Any:
        if isinstance(sent, str) != self.is_text:
            raise Malformed(f"The format {self.name} takes {'text' if self.is_text else 'binary'} messages.")
        message: Message = kind.message()
        try:
            if isinstance(sent, str):
                return json_format.Parse(sent, message, descriptor_pool=POOL)
            message.ParseFromString(sent)
        except (json_format.ParseError, DecodeError):
            raise Malformed(f"This is no {message.DESCRIPTOR.full_name} in the format {self.name}.") from None
        return message


FORMATS = {"json": Format("json", True, _as_json), "proto": Format("proto", False, _as_proto)}


class Malformed(Exception):
    """Its text repeats nothing that was sent, and fits a close frame."""


class Wish(NamedTuple):
    subject: str
    start_seq: int = 0
    start_time: int = 0


class Request(NamedTuple):
    id: int
    is_subscribe: bool
    wishes: list[Wish]


def read_request(sent: str | bytes, encoding: Format) -> Request:
    request = encoding.read(sent, REQUEST)
    if request.event == "subscribe":
        wishes = [Wish(one.stream, one.startSeq, one.startTime) for one in request.subscribe.stream]
    elif request.event == "unsubscribe":
        wishes = [Wish(subject) for subject in request.unsubscribe.stream]
    else:
        raise Malformed("event must be subscribe or unsubscribe.")
    if not wishes:
        raise Malformed(f"{request.event}.stream must list a subject.")
    if any(wish.start_seq and wish.start_time for wish in wishes):
        raise Malformed("Give startSeq or startTime, not both.")
    return Request(request.requestId, request.event == "subscribe", wishes)


def write_subscription(wishes: list[Wish], encoding: Format) -> str | bytes:
    streams = [{"stream": wish.subject, "startSeq": wish.start_seq, "startTime": wish.start_time} for wish in wishes]
    request: Message = REQUEST.message(event="subscribe", requestId=1, subscribe={"stream": streams})
    return json_format.MessageToJson(request, indent=None) if encoding.is_text else request.SerializeToString()
