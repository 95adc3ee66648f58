"""What one browser has been sent, so that the next frame holds only what has changed since."""

from collections.abc import Collection, Mapping
from typing import Any

from base.services import service
from journal import audiences
from journal.database import snapshot
from markets.listing import Listing
from members.roles import Right
from throttling.gate.gate import Gate
from webgui.trading.screen import blotters, depth
from webgui.trading.screen.boards import Board
from webgui.trading.screen.context import ScreenContext, View
from webgui.trading.screen.joined import JoinedBook
from webgui.trading.screen.positions import Positions, of_groups

PAUSES = {
    "book": 0.0,
    "public_trade": 0.5,
    "order": 0.5,
    "offer": 0.5,
    "trade": 1.0,
    "auction_session": 1.0,
    "throttling": 0.0,
}
"""Each kind of event that changes a screen has the fewest seconds between two readings of what it changes."""


class Changes:
    """Collects the parts of a frame. A part that is as it was last sent is left out."""

    def __init__(self) -> None:
        self._sent: dict[str, Any] = {}
        self._frame: dict[str, object] = {}

    def whole(self, part: str, content: object) -> None:
        if part not in self._sent or self._sent[part] != content:
            self._frame[part] = self._sent[part] = content

    def rows(self, part: str, rows: Mapping[int, object]) -> None:
        """Only the rows that differ, and null for each that has gone."""
        sent = self._sent.get(part, {})
        if rows is sent:
            return
        changed = {key: row for key, row in rows.items() if sent.get(key) != row} | dict.fromkeys(sent.keys() - rows)
        if changed or part not in self._sent:
            self._frame[part] = changed
        self._sent[part] = rows

    def more(self, part: str, content: object) -> None:
        if content:
            self._frame[part] = content

    def take(self) -> dict[str, object]:
        frame, self._frame = self._frame, {}
        return frame


class ScreenState:
    """A screen's state reads the parts of one context and view that events of some kinds may have changed."""

    def __init__(self, context: ScreenContext, view: View, earlier: "ScreenState | None") -> None:
        """Moving to another contract keeps what has been read of the member."""
        self.context, self.view = context, view
        self._joined: JoinedBook | None = None
        self._is_split = False
        self._chart = depth.Chart(view.contract, context.market_area) if view.contract else None
        self._scope: tuple[object, ...] = context.visible, context.member, context.area, context.group
        kept = earlier if earlier and earlier._scope == self._scope else None
        self._orders: blotters.Orders = kept._orders if kept else blotters.Orders()
        self._trades: blotters.Trades = kept._trades if kept else blotters.Trades(context.visible)
        owner = next((member for member, group in context.caller.clients if group == context.group), context.member)
        self._positions: Positions = kept._positions if kept else Positions(owner, context.area, context.group)

    @property
    def audiences(self) -> list[str]:
        followed = [audiences.book(self.view.contract, self.context.market_area)] if self.view.contract else []
        if self.context.caller.may(Right.READ_TRADES):
            followed += [*self.context.visible.audiences, audiences.EVERYONE]  # Everyone hears of a published auction.
            followed += map(audiences.member, self.context.visible.client_members)
        return followed

    def take_board(self, board: Board) -> bool:
        """Take from a board which orders the chosen contract's ladder has, and say whether that has changed."""
        book, is_split = board.joined.books.get(self.view.contract or 0), self.view.contract in board.split
        is_new = book is not self._joined or is_split != self._is_split
        self._joined, self._is_split = book, is_split
        return is_new

    def read(self, listing: Listing, kinds: Collection[str], changes: Changes) -> None:
        """Queries the database."""
        context, view = self.context, self.view
        if "throttling" in kinds:
            changes.whole("throttle", _throttle(context.member))
        if set(kinds) == {"throttling"}:
            return
        with snapshot():
            if view.contract and "book" in kinds:
                changes.whole("depth", self._ladder(listing, view.contract))
            if self._chart and "public_trade" in kinds:
                changes.more("chart", self._chart.read())
            if context.caller.may(Right.READ_ORDERS):
                self._read_orders(listing, kinds, changes)
            if "trade" in kinds and context.caller.may(Right.READ_TRADES):
                changes.rows("trades", self._trades.read(listing))
            if ("trade" in kinds or "auction_session" in kinds) and context.caller.may(Right.READ_TRADES):
                changes.rows("positions", self._positions.read(listing) if context.member else {})
                if context.caller.is_broker and (contract := listing.contracts.get(view.contract or 0)):
                    held = of_groups(context.visible, context.area, contract)
                    changes.whole("client_positions", {"contract": contract.id, "groups": held})

    def _ladder(self, listing: Listing, contract: int) -> dict[str, object]:
        context, book = self.context, (contract, self.context.market_area, self.context.own)
        if contract in listing.contracts and listing.contracts[contract].product.hit_and_lift:
            return depth.order_by_order(*book)
        if self._is_split:
            return depth.ladder(*book, area=context.area)
        if self._joined and context.group:
            return self._joined.ladder_marking(contract, depth.marks(*book))
        return self._joined.ladder(contract, context.member) if self._joined else depth.ladder(*book)

    def _read_orders(self, listing: Listing, kinds: Collection[str], changes: Changes) -> None:
        if "order" in kinds:
            orders, has_more = self._orders.read(self.context, self.view)
            changes.rows("orders", orders)
            changes.rows("order_names", blotters.names(listing, orders.values()))
            changes.whole("has_more_orders", has_more)
            changes.whole("own_quotes", blotters.own_quotes(listing, self.context, self.view))
        if "offer" in kinds:
            offers = blotters.offers(listing, self.context.visible)
            changes.rows("offers", offers)
            changes.rows("offer_names", blotters.names(listing, offers.values()))


def _throttle(member: str) -> dict[str, object] | None:
    if not member:
        return None
    status = service(Gate).status(member)
    return {"status": status.status, "headroom": status.headroom, "pass_through": status.pass_through}
