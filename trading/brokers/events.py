"""A broker follows its clients' audiences, and gets only the events here, cut down to the groups that it serves."""

import msgspec

from base.wire import encode
from journal import audiences
from journal.turn import Entry
from members.directory import Caller
from trading import queries, schemas


class _Routed(msgspec.Struct):
    id: int
    balancing_group: str = ""
    counterparty: str | None = None


_decode = msgspec.json.Decoder(_Routed).decode
_decode_trade = msgspec.json.Decoder(schemas.Trade).decode


def has_trades(broker: Caller, entries: list[Entry]) -> bool:
    return any(entry.type == "trade" and _client_of(broker, entry) for entry in entries)


def with_served_sides(broker: Caller, entries: list[Entry]) -> list[Entry]:
    """Drop the clients' trades with no served side, and hide other sides. Only the tables know their groups."""
    told = {e.seq: _decode_trade(e.data) for e in entries if e.type == "trade" and _client_of(broker, e)}
    seen = queries.trades_seen_by(broker.with_clients).filter(id__in={trade.id for trade in told.values()})
    rows, kept = {row.id: row for row in seen.select_related("contract__product")}, []
    for entry in entries:
        if not (trade := told.get(entry.seq)):
            kept.append(entry)
            continue
        row, to = rows.get(trade.id), broker.with_clients.narrowed(_client_of(broker, entry))
        if row and any(queries.sides_seen(row, to)):
            shown = queries.show_trade(row, to=to)
            shown.state, shown.revision = trade.state, trade.revision
            kept.append(entry._replace(data=encode(shown).decode()))
    return kept


def shown_to(broker: Caller, entry: Entry) -> bool:
    """Say whether an event may be for a broker. A trade must also pass `with_served_sides`, and a notice its reader."""
    if not (client := _client_of(broker, entry)):
        return True
    if entry.type in ("order", "offer"):
        routed = _decode(entry.data)
        return (client, routed.balancing_group if entry.type == "order" else routed.counterparty) in broker.clients
    return entry.type in ("trade", "message") and any(member == client for member, _ in broker.clients)


def _client_of(broker: Caller, entry: Entry) -> str:
    """Give the member whose private event this is, unless that is the broker's own."""
    member = entry.audience.removeprefix(audiences.MEMBER_PREFIX)
    return member if member not in (entry.audience, broker.member) else ""
