"""This module writes the auctions' records. Each is given in parts, as one curve can have 500,000 steps."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import msgspec
from django.db.models import Max, OuterRef, QuerySet, Subquery

from auctions.bids import Block, Linear, block_code
from auctions.clearing.steps import curve_steps
from auctions.history.queries import order_in
from auctions.kinds import BLOCK
from auctions.models import BidVersion, BlockOrder, LinearOrder, Result, Session
from auctions.outcome import Outcome
from auctions.queries import find_session, left_out_orders
from auctions.results.payments import Execution
from base.units import Price, Quantity
from journal.models import AuditEntry
from reports.remit import values
from reports.remit.continuous import CANCELLED, MODIFIED, NEW, SIDES
from reports.remit.contracts import Contracts
from reports.remit.parties import Parties
from reports.remit.scope import Scope
from trading.book.order import BUY, SELL

VERSIONS_IN_MEMORY = 50
SESSIONS_IN_MEMORY = 200
BOTH_SIDES = "<buySellIndicator>C</buySellIndicator>"
Action = BidVersion.Action
WITHDRAWN, EXPIRED = ("WIT", CANCELLED), ("EXP", CANCELLED)
MATCHED, PARTLY_MATCHED = ("MAC", MODIFIED), ("PMA", MODIFIED)
_EVENTS: dict[str, tuple[str, str]] = {
    Action.CREATED: ("ACT", NEW),
    Action.CHANGED: ("ACT", MODIFIED),
    Action.DELETED: WITHDRAWN,
}
"""An event is a bid's status, and the action type that reports it."""
_BLOCK_TYPES = {"C01": "BLO", "C02": "LIN", "C04": "EXC", "C88": "LIN"}
_Place: TypeAlias = tuple[str, str, int, str]
"""A place is a portfolio, a bidding level, a period and a side."""


class _Step(NamedTuple):
    period: int
    price: Price
    volume: Quantity
    """A purchase is positive and a sale negative."""


class _Fill(NamedTuple):
    order: int
    user: str
    quantity: Quantity


class Auctioned:
    def __init__(self, scope: Scope, parties: Parties, contracts: Contracts) -> None:
        self.has_withheld = False
        """This says whether a trader's file lacks the records of a portfolio to which it has no right."""
        self._scope, self._parties, self._contracts = scope, parties, contracts
        self._session = lru_cache(SESSIONS_IN_MEMORY)(_session_with_periods)

    def order_records(self) -> Iterator[Iterator[str]]:
        """Give a record for each bid that was entered, changed or deleted in the day, or whose session ended in it.

        A closed session may still be reopened, so a bid has its outcome only when that is published or cancelled.
        """
        start, end = self._scope.span
        for row in self._readable(BidVersion.objects.filter(at__gte=start, at__lt=end).order_by("at", "id")):
            assert row.at
            stated = _last_version(row) if row.action == Action.DELETED else row
            yield self._record(stated, _steps(order_in(stated)), _EVENTS[row.action], row.at, row.actor)
        for result in self._published():
            yield from self._outcomes(result)
        cancellations = AuditEntry.objects.filter(action="auction_session.cancelled", at__gte=start, at__lt=end)
        for session, at in cancellations.order_by("at", "id").values_list("subject", "at"):
            for row in self._readable(_standing(int(session))):
                yield self._record(row, _steps(order_in(row)), WITHDRAWN, at, row.actor)

    def _readable(self, versions: QuerySet[BidVersion]) -> Iterator[BidVersion]:
        own = self._scope.portfolios
        keys = None if own is None else set(own.values())
        for row in versions.filter(self._scope.members.condition()).iterator(VERSIONS_IN_MEMORY):
            if keys is None or row.portfolio_key in keys:
                yield row
            else:
                self.has_withheld = True

    def _published(self) -> Iterator[Result]:
        start, end = self._scope.span
        published = Result.objects.filter(published_at__gte=start, published_at__lt=end).defer("curves")
        return published.order_by("published_at", "session").iterator(1)

    def _outcomes(self, result: Result) -> Iterator[Iterator[str]]:
        assert result.published_at
        session, traded = self._session(result.session_id)[0], Counter[int]()
        left_out = set(left_out_orders(session))
        for fills in _fills(result).values():
            traded.update({fill.order: fill.quantity for fill in fills})
        for row in self._readable(_standing(session.id)):
            steps = _steps(order_in(row))
            if quantity := traded[row.order_id]:
                event = MATCHED if quantity >= sum(abs(step.volume) for step in steps) else PARTLY_MATCHED
            else:
                event = WITHDRAWN if row.order_id in left_out or row.member_id in session.left_out else EXPIRED
            yield self._record(row, steps, event, result.published_at, row.actor)

    def _record(
        self, row: BidVersion, steps: list[_Step], event: tuple[str, str], at: datetime, user: str
    ) -> Iterator[str]:
        """A bid that both buys and sells has the side C, and its sales are then negative."""
        session, periods = self._session(row.session_id)
        contract, (status, action) = self._contracts.auctioned(session, row.level), event
        sides = {BUY if step.volume > 0 else SELL for step in steps}
        is_one_sided = len(sides) == 1
        kind = "STP" if row.kind != BLOCK.name else _BLOCK_TYPES[block_code(row.parent, row.exclusive, row.loop)]
        yield (
            f"<idOfMarketParticipant>{self._parties.member(row.member_id)}</idOfMarketParticipant>"
            f"{values.trader(user)}{values.capacity()}{SIDES[min(sides)] if is_one_sided else BOTH_SIDES}"
            f"<orderId><uniqueOrderIdentifier>A{row.order_id}</uniqueOrderIdentifier></orderId>"
            f"<orderType>{kind}</orderType><orderStatus>{status}</orderStatus>"
            f"<orderDuration><duration>SES</duration></orderDuration>{contract.elements}"
            f"<transactionTime>{values.instant_of(at)}</transactionTime>"
        )
        if linked := _partner(row, at) if row.loop else row.parent:
            yield f"<linkedOrderId>A{linked}</linkedOrderId>"
        for period, price, volume in steps:
            yield (
                f"<priceIntervalQuantityDetails>{periods[period - 1]}"
                f"<quantity>{values.number(abs(volume) if is_one_sided else volume)}</quantity><unit>MW</unit>"
                f"<priceTimeIntervalQuantity><value>{values.number(price)}</value>"
                f"<currency>{contract.currency}</currency></priceTimeIntervalQuantity></priceIntervalQuantityDetails>"
            )
        yield f"<actionType>{action}</actionType>"

    def trade_records(self) -> Iterator[str]:
        """Give a record for each portfolio, level, period and side of the results that were published in the day."""
        for result in self._published():
            yield from self._executions(result)

    def _executions(self, result: Result) -> Iterator[str]:
        assert result.published_at
        (session, periods), own = self._session(result.session_id), self._scope.portfolios
        fills = _fills(result)
        for e in msgspec.json.decode(result.executions, type=list[Execution]):
            if (member := result.members[e.portfolio]) not in self._scope.members:
                continue
            if own is not None and e.portfolio not in own:
                self.has_withheld = True
                continue
            contract = self._contracts.auctioned(session, e.level)
            for side, quantity, energy, amount in (
                (BUY, e.bought, e.bought_energy, e.bought_amount),
                (SELL, e.sold, e.sold_energy, e.sold_amount),
            ):
                if not quantity:
                    continue
                linked = fills[e.portfolio, e.level, e.period, side]
                key = f"A{session.id}-{values.token(e.level, 27)}-{e.period}-{values.token(e.portfolio, 32)}-{side[0]}"
                yield (
                    f"<idOfMarketParticipant>{self._parties.member(member)}</idOfMarketParticipant>"
                    f"{values.trader(linked[0].user) if linked else ''}{values.capacity()}{SIDES[side]}"
                    f"{contract.elements}<transactionTime>{values.instant_of(result.published_at)}</transactionTime>"
                    f"<uniqueTransactionIdentifier><uniqueTransactionIdentifier>{key}"
                    "</uniqueTransactionIdentifier></uniqueTransactionIdentifier>"
                    f"{''.join(f'<linkedOrderId>A{fill.order}</linkedOrderId>' for fill in linked)}"
                    f"{values.trade_figures(e.price, quantity, energy, amount, contract.currency)}"
                    f"<priceIntervalQuantityDetails>{periods[e.period - 1]}</priceIntervalQuantityDetails>"
                    f"<actionType>{NEW}</actionType>"
                )


def _session_with_periods(session_id: int) -> tuple[Session, list[str]]:
    session = find_session(session_id)
    return session, [
        f"<intervalStartDate>{first}</intervalStartDate><intervalEndDate>{last}</intervalEndDate>"
        f"<intervalStartTime>{since}</intervalStartTime><intervalEndTime>{until}</intervalEndTime>"
        for first, last, since, until in (values.local_span(*period, session.zone) for period in session.periods)
    ]


def _standing(session_id: int) -> QuerySet[BidVersion]:
    """Give the last version of each of a session's bids that was not deleted."""
    last = BidVersion.objects.filter(session=session_id).values("order_id").annotate(last=Max("id")).values("last")
    return BidVersion.objects.filter(id__in=last).exclude(action=Action.DELETED).order_by("id")


def _last_version(deletion: BidVersion) -> BidVersion:
    """A deletion has no content of its own, so its record repeats the version that it deleted, if that is known."""
    versions = BidVersion.objects.filter(order_id=deletion.order_id, kind=deletion.kind, version=deletion.version)
    return versions.exclude(action=Action.DELETED).first() or deletion


def _partner(row: BidVersion, at: datetime) -> int | None:
    """Give the other block that a version's loop had at an instant or, once the loop is deleted, had last."""
    until = BidVersion.objects.filter(at__lte=at)
    loop = {"session": row.session_id, "portfolio_key": row.portfolio_key, "level": row.level, "loop": row.loop}
    later = until.filter(order_id=OuterRef("order_id"), id__gt=OuterRef("id")).order_by("id").values("id")
    others = until.filter(**loop).exclude(order_id=row.order_id).order_by(Subquery(later[:1]).desc(nulls_first=True))
    return others.values_list("order_id", flat=True).first()


def _steps(order: Linear | Block | None) -> list[_Step]:
    if order is None:
        return []
    if isinstance(order, Block):
        return [_Step(period, order.price, volume) for period, volume in enumerate(order.volumes, 1) if volume]
    steps = []
    for period, points in sorted(order.curves.items()):
        buys, sells = curve_steps(points)
        steps += [_Step(period, price, volume) for price, volume in buys]
        steps += [_Step(period, price, -volume) for price, volume in sells]
    return steps


def _fills(result: Result) -> dict[_Place, list[_Fill]]:
    """Give what each order traded in each place."""
    outcome, found = msgspec.json.decode(result.outcome, type=Outcome), defaultdict[_Place, list[_Fill]](list)
    columns = "id", "user", "portfolio", "level__name"
    linear = LinearOrder.objects.filter(session=result.session_id).values_list(*columns)
    curves = {(portfolio, level): (key, user) for key, user, portfolio, level in linear}
    for curve in outcome.curves:
        if curve.volume and (order := curves.get((curve.portfolio, curve.level))):
            side = BUY if curve.volume > 0 else SELL
            found[curve.portfolio, curve.level, curve.period, side].append(_Fill(*order, abs(curve.volume)))
    volumes = {block.id: block.volumes for block in outcome.blocks}
    blocks = BlockOrder.objects.filter(session=result.session_id).order_by("id").values_list(*columns)
    for key, user, portfolio, level in blocks.iterator():
        for period, volume in enumerate(volumes.get(key, ()), 1):
            if volume:
                found[portfolio, level, period, BUY if volume > 0 else SELL].append(_Fill(key, user, abs(volume)))
    return found
