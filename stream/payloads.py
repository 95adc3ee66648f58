"""From a stored event to its messages. Live delivery and replay both come through here."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import msgspec

from stream import wire
from stream.instruments import CYCLE, REPORTS, Cycle, instrument_id
from stream.settlement import SETTLEMENT, Published
from stream.wire import Fields, Format, MessageKind
from trading.book import trade
from trading.book.order import SELL
from trading.schemas import BookChange, PublicTrade

NEW: Fields = {}
CHANGE, DELETE, FIRM = ({"Value": name} for name in ("CHANGE", "DELETE", "FIRM"))
_BOOK_ACTIONS = {"add": NEW, "change": CHANGE, "remove": DELETE}
_TRADE_ACTIONS = {trade.STANDS: NEW} | dict.fromkeys(trade.UNDONE, DELETE)

Payload: TypeAlias = tuple[MessageKind, Fields]


class Stored(NamedTuple):
    last_number: int
    type: str
    data: str
    at_ns: int


_read_change, _read_trade = msgspec.json.Decoder(BookChange).decode, msgspec.json.Decoder(PublicTrade).decode


def _order(data: str, at: int) -> Payload:
    change = _read_change(data)
    return wire.ORDER, {
        "ID": instrument_id(change.contract, change.last_contract, change.market_area),
        "OrdID": str(change.id),
        "Typ": "OFFER" if change.side == SELL else None,
        "UpdtAct": _BOOK_ACTIONS[change.action],
        "Px": float(change.price),
        "Sz": float(change.quantity),
        "MDQteTyp": FIRM,
        "ExecInst": "ALL_OR_NONE" if change.all_or_none else None,
        "Tm": at,
    }


def _trade(data: str, at: int) -> Payload:
    made = _read_trade(data)
    return wire.TRADE, {
        "ID": instrument_id(made.contract, made.last_contract, made.market_area),
        "TrdID": str(made.id),
        "UpdtAct": _TRADE_ACTIONS.get(made.state, CHANGE),
        "Px": float(made.price),
        "Sz": float(made.quantity),
        "Tm": at,
    }


def _settlement(data: str, at: int) -> Payload:
    settled = msgspec.json.decode(data, type=Published)
    key = instrument_id(settled.contract, None, settled.market_area)
    return wire.SETTLEMENT, {"ID": key, "SetlPx": float(settled.price), "Tm": at}


def _cycle(cycle: Cycle) -> Iterator[Payload]:
    yield wire.REPORT, {"Evt": "START_OF_REFERENCE_DATA", "Cnt": cycle.count}
    for place, one in enumerate(cycle.instruments, 1):
        fields = {
            "Seq": place,
            "ID": instrument_id(one.contract, one.last_contract, one.market_area),
            "Base": one.market_area,
            "CmdtyType": cycle.commodity.upper(),
            "Desc": f"{one.market_area} {one.product} {one.name}",
            "Start": one.delivery_start,
            "End": one.delivery_end,
            "Period": one.name,
            "UOM": "MWh",
            "SIID": one.product_id,
            "FIID": one.contract,
            "SQID": one.last_contract,
            "StartTm": one.opens_at,
            "EndTm": one.closes_at,
        }
        yield wire.INSTRUMENT, fields
    yield wire.REPORT, {"Evt": "END_OF_REFERENCE_DATA", "Cnt": cycle.count}


_SINGLE: dict[str, Callable[[str, int], Payload]] = {"book": _order, "public_trade": _trade, SETTLEMENT: _settlement}


def count(event_type: str, data: str) -> int:
    """How many messages an event stands for."""
    return msgspec.json.decode(data, type=Cycle).count + REPORTS if event_type == CYCLE else 1


def messages(events: Iterable[Stored], subject: str, encoding: Format) -> list[bytes]:
    found, write = [], encoding.write
    for last_number, event_type, data, at in events:
        if event_type == CYCLE:
            cycle = msgspec.json.decode(data, type=Cycle)
            numbered = enumerate(_cycle(cycle), last_number - cycle.count - REPORTS + 1)
            found += [write(subject, number, *payload) for number, payload in numbered]
        else:
            found.append(write(subject, last_number, *_SINGLE[event_type](data, at)))
    return found
