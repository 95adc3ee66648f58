"""Market Results: a session's prices and volumes, and what they mean for the reader."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe
from msgspec.structs import replace

from auctions import queries
from auctions.bids import by_group
from auctions.models import Session
from auctions.outcome import PeriodResult
from auctions.results import exports
from auctions.results.disclosure import LARGEST_SHARE_PERCENT, MIN_MEMBERS
from auctions.results.flows import income_of
from auctions.results.payments import Execution
from auctions.results.queries import Seen, states_seen_by
from base.current_request import hand_over
from base.sheets.writer import CONTENT_TYPES
from base.transfers import ExportQuery
from base.units import decimal_text, quantity_text
from base.wire import parse_query, whole_number
from journal.database import snapshot
from markets.network.borders import Network
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions.results import borders, charts, parts, reasons
from webgui.auctions.results.sessions import auction_filter, session_columns
from webgui.common import filters
from webgui.common.cells import Button, address, buttons
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

RESULTS = "auction-sessions/<int:session_id>/results/"
ROWS_ON_A_PAGE = 200


def _downloads(kind: str, session: Session) -> list[Button]:
    return [Button(name.upper(), address(f"auction-{kind}-file", session.id, type=name)) for name in CONTENT_TYPES]


@list_at("auction-sessions/results/", menu=("Auctions", 30, "Market results"))
class SessionsWithResults(ListPage):
    name = "auction-results-list"
    title = "Market results"
    right = Right.READ_MARKET
    default_sort = "-auction_at"
    empty = "A session's results appear here once they are published."

    class Filters(filters.Filters):
        auction = auction_filter()
        first_day, last_day = filters.days("From", "auction_at")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.sessions().filter(state__in=states_seen_by(caller))

    def columns(self, caller: Caller) -> list[Column]:
        executions = Column("", "Executions and payments", lambda row: buttons(_downloads("executions", row)))
        return [
            *session_columns("auction-results"),
            Column("", "Prices", lambda row: buttons(_downloads("prices", row))),
            *[executions] * caller.may(Right.READ_TRADES),
        ]


@page_at(RESULTS, Right.READ_MARKET, name="auction-results", wrapper=require_safe)
def results_page(request: PageRequest, caller: Caller, session_id: int) -> HttpResponse:
    with snapshot():
        session = queries.find_session(session_id)
        context: dict[str, object] = {
            "session": session,
            "state": parts.badge(session.state),
            "crumbs": [(SessionsWithResults.title, address(SessionsWithResults.name))],
        }
        if session.state in states_seen_by(caller):
            context |= _result(Seen(caller, session), request)
    return render(request, "auctions/results/results.html", context)


def _result(seen: Seen, request: PageRequest) -> dict[str, object]:
    session, outcome, here = seen.session, seen.outcome, partial(address, "auction-results", seen.session.id)
    asked, places = request.GET, dict(session.auction.levels.values_list("name", "id"))
    levels = sorted({each.level for each in outcome.periods}, key=lambda name: (places.get(name, inf), name))
    context: dict[str, object] = {
        "seen": seen,
        "quality": parts.quality(seen),
        "delivery": parts.delivery(session),
        "income": income_of(outcome.flows),
        "published": seen.row.published_at and parts.local(session, seen.row.published_at),
    }
    if not levels:
        return context
    level = str(asked["level"]) if asked.get("level") in levels else levels[0]
    periods = [each for each in outcome.periods if each.level == level]
    chosen = periods[min(whole_number(str(asked.get("period"))) or 1, len(periods)) - 1]
    imports = borders.net_imports(seen, level)
    spans = {n: parts.span(session, *period) for n, period in enumerate(session.periods, 1)}

    def to_period(number: int) -> str:
        return here(level=level, period=number) + "#curves" * seen.sees_orders

    wanted = str(asked["outcome"]) if asked.get("outcome") in reasons.LABELS else ""
    same = partial(here, level=level, period=chosen.period, outcome=wanted)

    def paged(name: str, rows: Sequence[Any]) -> dict[str, Any]:
        found = Paginator(rows, ROWS_ON_A_PAGE).get_page(asked.get(name))
        beside = [("Previous", found.number - 1)] * found.has_previous() + [
            ("Next", found.number + 1)
        ] * found.has_next()
        links = [(label, f"{same(**{name: to})}#{name}") for label, to in beside]
        return {"page": found, "links": links}

    context |= {
        "level": level,
        "levels": [(name, here(level=name, period=chosen.period)) for name in levels],
        "chosen": chosen,
        "periods": [(each, spans[each.period], to_period(each.period), imports[each.period]) for each in periods],
        "chart": charts.by_period(periods, chosen=chosen.period, currency=session.currency, url=to_period),
        "price_files": _downloads("prices", session),
    }
    if seen.row.zones:
        network, neighbour = request.references[Network], asked.get("border", "")
        context["border"] = borders.border_card(seen, level, neighbour, network=network, now=request.now, url=same)
        context["flow_files"] = _downloads("flows", session)
    if seen.sees_orders:
        imported, exported = max(imports[chosen.period], 0), max(-imports[chosen.period], 0)
        supply, demand = map(borders.shifted, seen.curves(level, chosen.period), (imported, exported))
        dot = replace(chosen, volume=chosen.volume + exported)
        context |= {
            "dot": dot,
            "crossing": (supply or demand) and charts.crossing(supply, demand, dot, session.terms, session.currency),
            "withheld": " and ".join(name for name, side in (("supply", supply), ("demand", demand)) if not side),
            "min_members": MIN_MEMBERS,
            "largest_share": LARGEST_SHARE_PERCENT,
            "blocks": _blocks(seen, periods, paged, wanted, same),
        }
    if seen.sees_payments:
        context["executions"] = _executions(seen, level, spans, paged)
    return context


def _blocks(
    seen: Seen, periods: list[PeriodResult], paged: Callable[..., dict[str, Any]], wanted: str, url: Callable[..., str]
) -> dict[str, Any]:
    results, prices = {each.id: each for each in seen.outcome.blocks}, {each.period: each.price for each in periods}
    carried = {block.parent for block in seen.blocks if results[block.id].ratio}
    found = [block for block in seen.blocks if block.level == periods[0].level]
    groups = by_group(found)
    counts = Counter[str](results[block.id].outcome for block in found)
    counts[""] = len(found)
    table = paged("blocks", [block for block in found if wanted in ("", results[block.id].outcome)])
    table["files"] = _downloads("blocks", seen.session)
    table["outcomes"] = [
        (label, counts[name], f"{url(outcome=name)}#blocks", name == wanted)
        for name, label in ({"": "All"} | reasons.LABELS).items()
        if found and (counts[name] or name not in reasons.OF_GROUPS)
    ]
    table["rows"] = [
        {
            "block": block,
            "buys": sum(block.volumes) > 0,
            "is_accepted": (result := results[block.id]).outcome == "accepted",
            "label": reasons.LABELS[result.outcome],
            "share": reasons.percent(result.ratio),
            "why": reasons.sentence(
                seen.session, block, results, prices, groups=groups, has_accepted_child=block.id in carried
            ),
        }
        for block in table["page"]
    ]
    return table


def _executions(seen: Seen, level: str, spans: dict[int, str], paged: Callable[..., dict[str, Any]]) -> dict[str, Any]:
    found = [each for each in seen.executions if each.level == level]
    table = paged("executions", found)
    energies = (energy for each in found for energy in (each.bought_energy, each.sold_energy))
    places = max((len(quantity_text(energy).partition(".")[2]) for energy in energies), default=1)

    def row(each: Execution) -> tuple[object, ...]:
        bought, sold = (decimal_text(energy, min_decimals=places) for energy in (each.bought_energy, each.sold_energy))
        return each, spans[each.period], seen.row.groups.get(each.portfolio), bought, sold

    return table | {
        "rows": [row(each) for each in table["page"]],
        "area": seen.row.areas.get(level),
        "total": sum(each.payment for each in found),
        "grand_total": sum(each.payment for each in seen.executions),
        "files": _downloads("executions", seen.session),
    }


def _add_download(kind: str, export: exports.Export, right: Right) -> None:
    @page_at(f"{RESULTS}{kind}/", right, name=f"auction-{kind}-file", wrapper=require_safe)
    def download(request: HttpRequest, caller: Caller, session_id: int) -> HttpResponse:
        hand_over()
        return export(caller, session_id, parse_query({"type": request.GET.get("type", "")}, ExportQuery).type)


_add_download("prices", exports.prices, Right.READ_MARKET)
_add_download("flows", exports.flows, Right.READ_MARKET)
_add_download("blocks", exports.blocks, Right.READ_ORDERS)
_add_download("executions", exports.executions, Right.READ_TRADES)
