"""A subscription to one of the socket's channels starts from the state at one event, and follows the log from there."""

from dataclasses import dataclass
from typing import Literal

from msgspec import Raw

from base.errors import INVALID_FIELD, MISSING_FIELD
from base.wire import Input, Label
from journal import audiences
from journal.database import snapshot
from journal.journal import Journal, read_head
from journal.queries import oldest_since
from markets.listing import Listing
from members.directory import Caller, Directory
from members.roles import Right
from risk.queries import cash, cash_currencies
from trading import indications, queries, refusals, schemas
from trading.book.reach import BookKey


class Subscription(Input, frozen=True):
    op: Literal["subscribe", "unsubscribe"]
    channel: Literal["private", "book", "indicative", "contracts", "indicative_prices"]
    ref: Raw = Raw(b"null")
    since: int | None = None
    snapshot: bool = False
    routine: bool = False
    contract: int | None = None
    area: Label | None = None
    last_contract: int | None = None

    def key(self, listing: Listing) -> tuple[object, ...]:
        """Identify the subscription on its socket. The delivery areas of one market area share a book, and so a key."""
        area = listing.areas.get(self.area or "")
        book = self.contract, area and area.market_area, self.last_contract
        if self.channel == "indicative":
            return self.channel, *book[:2]
        return book if self.channel == "book" else (self.channel,)

    def book(self) -> tuple[BookKey, str]:
        """Give the book and the delivery area that a subscription to the book or the indicative channel asks for."""
        if self.contract is None or self.area is None:
            raise MISSING_FIELD(field="contract" if self.contract is None else "area")
        if self.since is not None:
            raise INVALID_FIELD(field="since", cause="is for the private channel; a book starts from its snapshot")
        if self.routine:
            raise INVALID_FIELD(field="routine", cause="is for the private channel")
        return BookKey(self.contract, self.last_contract), self.area


@dataclass(frozen=True)
class Start:
    audiences: list[str]
    seq: int


Frames = list[dict[str, object]]


def start(journal: Journal, caller: Caller, asked: Subscription) -> tuple[Start, Frames]:
    """Read from the database where a channel other than a book's starts, and its first frames."""
    references = journal.refresh()
    if asked.channel == "private":
        current = references[Directory].require(caller, Right.READ_ORDERS)
        return _private(cash_currencies(references), current if caller.is_broker else caller, asked)
    if asked.channel == "indicative":
        return _indicative(references[Listing], asked)
    if asked.snapshot or asked.routine:
        raise INVALID_FIELD(field="snapshot" if asked.snapshot else "routine", cause="is for the private channel")
    with snapshot():
        seq, frames = _subscribed(asked.since)
    return Start([audiences.CONTRACTS], seq), frames


def _subscribed(since: int | None) -> tuple[int, Frames]:
    """Give the event after which a channel with a `since` starts, and the frame that says so."""
    head = read_head()
    oldest, seq = oldest_since(head.seq), head.seq if since is None else since
    if not oldest <= seq <= head.seq:
        raise refusals.SINCE_OUT_OF_RANGE(field="since", low=oldest, high=head.seq)
    return seq, [{"type": "subscribed", "seq": seq, "head": head.seq, "epoch": head.epoch}]


def _indicative(listing: Listing, asked: Subscription) -> tuple[Start, Frames]:
    key, area = asked.book()
    if key.last_contract is not None:
        raise INVALID_FIELD(
            field="last_contract", cause="is for a book; this list has the spans that start with contract"
        )
    with snapshot():
        market_area, seq = queries.market_area_of(listing, key.contract, area), read_head().seq
        listed = indications.listed(key.contract, market_area)
    data = {"contract": key.contract, "area": area, "market_area": market_area, "indicative": listed}
    return Start([audiences.indicative(key.contract, market_area)], seq), [
        {"type": "snapshot", "seq": seq, "data": data}
    ]


def _private(currencies: list[str], caller: Caller, asked: Subscription) -> tuple[Start, Frames]:
    if asked.snapshot and asked.since is not None:
        raise INVALID_FIELD(field="since", cause="cannot go with snapshot")
    if asked.snapshot and not caller.member:
        raise INVALID_FIELD(field="snapshot", cause="is for a member's users")
    with snapshot():
        seq, frames = _subscribed(asked.since)
        if asked.snapshot:
            orders = queries.orders_of(queries.live_orders().filter(caller.with_clients.with_groups()).order_by("id"))
            data = {"orders": list(map(schemas.show_order, orders)), "cash": cash([caller.member], currencies)}
            frames.append({"type": "snapshot", "seq": seq, "data": data})
    followed = caller.audiences + ([audiences.EVERY_MEMBER] if caller.visible.is_all else [])
    followed += map(audiences.member, caller.with_clients.client_members)  # The relay picks out the served groups.
    return Start(followed + ([audiences.EVERY_TRADE, audiences.ROUNDS] if asked.routine else []), seq), frames
