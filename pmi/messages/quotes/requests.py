"""This module serves `OrdrQuoteReq`, and broadcasts an `OrdrQuoteRprt` for each request, whichever way it came in."""

from msgspec.structs import replace

from base.errors import Refusal
from journal.turn import Entry, Turn
from markets.listing import Listing
from markets.m7_names import Names
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.commands import RequestedCommand
from pmi.messages.orders.submission import Named
from pmi.requests import Answer, Request
from pmi.wire import amounts
from pmi.wire.reading import Asked, Long
from pmi.wire.writing import Element, element
from trading.commands import OnOrder
from trading.quotes.requests import EVENT
from trading.quotes.schemas import decode_request


class OrdrQuoteReq(Asked, frozen=True, kw_only=True):
    ordr_id: Long


async def request_quote(request: Request, asked: OrdrQuoteReq) -> Answer:
    pending = _Requesting(request, asked)
    return pending.submit("request_quote", OnOrder(id=asked.ordr_id, on_behalf_of=pending.on_behalf_of))


class _Requesting(RequestedCommand):
    def __init__(self, request: Request, asked: OrdrQuoteReq) -> None:
        super().__init__(request, asked.header)
        self._sent_id = asked.ordr_id

    def carry_out(self, turn: Turn) -> object:
        order = Named(self._sent_id, 0).found_in(turn).order
        command = replace(self.command, id=order.id if order else 0)
        return self._answer(self.operation.action(turn, actor=self.caller, command=command))

    def errors(self, refusal: Refusal) -> list[Element]:
        return [self.error(refusal, order=self._sent_id)]


class RequestReports:
    """A request goes to the readers of its product's books in each delivery area of its market area."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster

    async def take(self, entries: list[Entry]) -> None:
        for request in [decode_request(entry.data) for entry in entries if entry.type == EVENT]:
            listing, names = self._broadcaster.references[Listing], self._broadcaster.references[Names]
            if not (contract := listing.contracts.get(request.contract)):
                continue
            prices, quantities = amounts.shifts_of(contract.product)[:2]
            for area in sorted(contract.product.areas):
                if listing.areas[area].market_area == request.market_area:
                    report = element(
                        "OrdrQuoteRprt",
                        ordrId=request.m7_order,
                        contractId=amounts.contract_id(request.contract, request.last_contract),
                        dlvryAreaId=names.areas.m7[request.area],
                        side=request.side,
                        px=prices.write(request.price),
                        qty=quantities.write(request.quantity),
                        timestmp=request.placed_at,
                        reqTime=request.requested_at,
                    )
                    self._broadcaster.send(groups.of_books(names, contract.product, area), report)
