"""A result's prices, flows, executions and blocks as spreadsheets."""

import re
from collections.abc import Callable
from decimal import Decimal

from django.http import HttpResponse

from auctions.models import Session
from auctions.queries import find_session
from auctions.results.queries import Seen
from base.sheets.writer import Cell, write
from base.transfers import Format, download
from base.units import Price, cash_text, decimal_text, price_text, quantity_text
from journal.database import snapshot
from members.directory import Caller

Export = Callable[[Caller, int, Format], HttpResponse]

PERIOD = ("bidding_level", "period", "start", "end", "currency", "price")


def prices(caller: Caller, session_id: int, file_format: Format) -> HttpResponse:
    with snapshot():
        seen = Seen(caller, find_session(session_id))
        periods, outcome = _periods(seen.session), seen.outcome
    rows: list[list[Cell]] = [
        [p.level, *periods[p.period], _price(p.price), _volume(p.volume)] for p in outcome.periods
    ]
    return _file("Prices", seen.session, file_format, [*PERIOD, "volume_mw"], rows)


def flows(caller: Caller, session_id: int, file_format: Format) -> HttpResponse:
    with snapshot():
        seen = Seen(caller, find_session(session_id))
        periods, outcome = _periods(seen.session), seen.outcome
    price_in = {(each.level, each.period): _price(each.price) for each in outcome.periods}
    rows: list[list[Cell]] = [
        [
            *(each.source, each.target, *periods[each.period]),
            *(price_in[end, each.period] for end in (each.source, each.target)),
            *(_volume(each.flow), Decimal(cash_text(each.congestion_income))),
        ]
        for each in outcome.flows
    ]
    header = ["from", "to", "period", "start", "end", "currency", "from_price", "to_price", "flow_mw"]
    return _file("Flows", seen.session, file_format, [*header, "congestion_income"], rows)


def executions(caller: Caller, session_id: int, file_format: Format) -> HttpResponse:
    with snapshot():
        seen = Seen(caller, find_session(session_id))
        periods, found = _periods(seen.session), seen.executions
    rows: list[list[Cell]] = [
        [
            *(seen.row.members[each.portfolio], each.portfolio, each.level, *periods[each.period]),
            Decimal(price_text(each.price)),
            *map(_volume, (each.bought, each.sold, each.bought_energy, each.sold_energy)),
            Decimal(cash_text(each.payment)),
            *(seen.row.areas.get(each.level), seen.row.groups.get(each.portfolio)),
        ]
        for each in found
    ]
    header = ["member", "portfolio", *PERIOD, "bought_mw", "sold_mw", "bought_mwh", "sold_mwh", "net_receivable"]
    return _file("Executions", seen.session, file_format, [*header, "delivery_area", "balancing_group"], rows)


def blocks(caller: Caller, session_id: int, file_format: Format) -> HttpResponse:
    with snapshot():
        seen = Seen(caller, find_session(session_id))
        results = {each.id: each for each in seen.outcome.blocks}
    rows: list[list[Cell]] = [
        [
            *(seen.row.members[block.portfolio], block.portfolio, block.level, str(block.id), str(block.parent or "")),
            *("BUY" if sum(block.volumes) > 0 else "SELL", seen.session.currency, Decimal(price_text(block.price))),
            *(results[block.id].outcome, Decimal(decimal_text(results[block.id].ratio, min_decimals=1))),
            *(block.code, str(block.exclusive or block.loop or "")),
        ]
        for block in seen.blocks
    ]
    header = ["member", "portfolio", "bidding_level", "order_id", "parent", "side", "currency", "limit_price"]
    return _file("Blocks", seen.session, file_format, [*header, "outcome", "ratio", "block_code", "group"], rows)


def _price(amount: Price | None) -> Decimal | None:
    return None if amount is None else Decimal(price_text(amount))


def _volume(amount: int) -> Decimal:
    return Decimal(quantity_text(amount))


def _periods(session: Session) -> dict[int, list[Cell]]:
    zone = session.zone
    return {
        number: [number, *(at.astimezone(zone).isoformat() for at in period), session.currency]
        for number, period in enumerate(session.periods, 1)
    }


def _file(kind: str, session: Session, file_format: Format, header: list[str], rows: list[list[Cell]]) -> HttpResponse:
    name = f"{kind}_{re.sub(r'[^A-Za-z0-9.-]', '_', session.auction.name)}_{session.local_time:%Y%m%d%H%M}"
    mark = "" if session.state == Session.State.PUBLISHED else "_unpublished"
    return download(name + mark, file_format, write(file_format, header, rows))
