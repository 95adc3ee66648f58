"""This request asks for a trade's recall. The trade's next revision follows as a broadcast."""

from pmi.commands import RequestedCommand
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Long
from trading.commands import RecallRequest


class TradeRecallReq(Asked, frozen=True, kw_only=True):
    trade_id: Long
    revision_no: Long


async def recall(request: Request, asked: TradeRecallReq) -> Answer:
    pending = RequestedCommand(request, asked.header)
    command = RecallRequest(id=asked.trade_id, revision=asked.revision_no, on_behalf_of=pending.on_behalf_of)
    return pending.submit("recall", command)
