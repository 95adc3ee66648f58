"""This module checks the cash that auctions hold. It shares no rule, and no reader of a format, with their code."""

import json
import zlib
from base64 import b64decode
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NamedTuple

from django.db.models import Count, Q

from auctions.models import BlockOrder, LinearOrder, Result, Session
from members.models import BalancingGroup
from risk.models import BidReservation, CountedSession, ExecutionCharge, LimitReset, RiskSet

MILLION = 10**6
PER_MILLIONTH = 100 * MILLION * 60
"""A parameter is in hundredths, a price and a volume are in millionths, and a period is in minutes."""
UNPUBLISHED = ("open", "closed", "cleared")


class _Grouped(NamedTuple):
    """This is a block of an exclusive group or a loop, with what it would hold by itself."""

    id: int
    value: int
    gross: int
    limit: int
    energy: int
    """A sale is negative."""


def differences(totals: Mapping[tuple[str, str], Counter[str]]) -> Iterator[str]:
    """Check each reservation and charge, and add what the bids and executions are worth to the members' `totals`."""
    sets = dict(RiskSet.objects.values_list("id", "parameters"))
    predefined = RiskSet.objects.get(is_predefined=True).parameters
    counted = {row.id: row for row in CountedSession.objects.all()}
    since_reset = Q(state="published", published_seq__gt=LimitReset.objects.latest("id").after_seq)
    sessions = list(Session.objects.filter(Q(state__in=UNPUBLISHED) | since_reset).select_related("auction"))
    numbers, with_bids = [session.id for session in sessions], set[int]()
    for model in (LinearOrder, BlockOrder, BidReservation):
        with_bids.update(model.objects.filter(session__in=numbers).values_list("session", flat=True).distinct())
    for session in sessions:
        if session.id in with_bids:
            yield from _left_out(session)
        if not session.auction.cash_check:
            continue
        parameters = sets[session.auction.risk_set_id] if session.auction.risk_set_id else predefined
        if (row := counted.pop(session.id, None)) and (row.parameters, row.currency, row.published_seq) != (
            parameters,
            session.currency,
            session.published_seq,
        ):
            yield f"Auction session {session.id} is counted by other terms than its own."
        if session.id in with_bids:
            yield from _bids(session, parameters, totals)
        yield from _executions(session, parameters, totals)
    for number in sorted(counted):
        yield f"Auction session {number} holds cash, and should not."


def _left_out(session: Session) -> Iterator[str]:
    of_groups = BalancingGroup.objects.filter(code__in=session.suspended_groups).values_list("member", flat=True)
    members = [] if session.state == "open" else [*session.short_of_cash, *of_groups]
    for model in (LinearOrder, BlockOrder):
        stray = model.objects.filter(session=session, is_left_out=True).exclude(portfolio__member__in=members)
        for bid in stray.values_list("id", flat=True):
            yield f"Bid {bid} is left out, though gate closure recorded no cause."
    blocks = BlockOrder.objects.filter(session=session)
    orphans = blocks.filter(is_left_out=False, parent__in=blocks.filter(is_left_out=True).values("id"))
    for bid in orphans.values_list("id", flat=True):
        yield f"Block {bid} takes part without its parent."
    loops = blocks.filter(is_left_out=False).exclude(loop=None).values_list("portfolio", "level", "loop")
    for portfolio, _, loop, _ in loops.annotate(size=Count("id")).exclude(size=2).order_by("portfolio", "loop"):
        yield f"Loop {loop} of {portfolio} in auction session {session.id} does not take part with two blocks."


def _bids(session: Session, parameters: Any, totals: Mapping[tuple[str, str], Counter[str]]) -> Iterator[str]:
    rows = BidReservation.objects.filter(session=session.id).values_list("id", "member", "value", "gross")
    stored = {bid: tuple(held) for bid, *held in rows}
    grouped = BlockOrder.objects.filter(session=session).exclude(exclusive=None, loop=None)
    group_of = {row[0]: row[1:] for row in grouped.values_list("id", "portfolio", "level", "exclusive", "loop")}
    groups = defaultdict[tuple[Any, ...], list[_Grouped]](list)
    for model in (LinearOrder, BlockOrder) if session.state in UNPUBLISHED else ():
        bids = model.objects.filter(session=session, is_left_out=False).exclude(portfolio__member__in=session.left_out)
        for bid, member, packed in bids.values_list("id", "portfolio__member", "content").iterator(50):
            content = json.loads(zlib.decompress(b64decode(packed), wbits=-15))
            value, gross = map(_rounded, (_curves if model is LinearOrder else _block)(session, parameters, content))
            if bid in group_of:
                energy = sum(volume * minutes for volume, minutes in zip(content[1], session.minutes, strict=True))
                groups[member, *group_of[bid]].append(_Grouped(bid, value, gross, content[0], energy))
                continue
            totals[member, session.currency].update(orders=value, gross_orders=gross)
            if stored.pop(bid, None) != (member, value, gross):
                yield f"Bid {bid} does not reserve the most that it could cost."
    for (member, *_, loop), blocks in groups.items():
        value, gross = _loop(session, parameters, blocks) if loop else _exclusive(blocks)
        totals[member, session.currency].update(orders=value, gross_orders=gross)
        members, values, grosses = zip(*(stored.pop(block.id, (None, 0, 0)) for block in blocks), strict=True)
        if (set(members), sum(values), sum(grosses)) != ({member}, value, gross):
            yield f"The group of block {min(blocks).id} does not reserve the most that it could cost."
    for bid in sorted(stored):
        yield f"Bid {bid} reserves cash, and cannot trade."


def _exclusive(blocks: list[_Grouped]) -> tuple[int, int]:
    return max(block.value for block in blocks), max(block.gross for block in blocks)


def _loop(session: Session, parameters: Any, blocks: list[_Grouped]) -> tuple[int, int]:
    """Try each block at the floor, at 0, at the cap, and where the other's gain at one of those just pays for it."""
    low, high = session.min_price, session.max_price
    corners, budget = (low, min(max(0, low), high), high), sum(block.limit * block.energy for block in blocks)
    tried: list[list[Any]] = [
        [*corners, *(Fraction(budget - price * other.energy, block.energy) for price in corners)]
        for block, other in zip(blocks, reversed(blocks), strict=True)
    ]
    value = sum(block.value for block in blocks)
    for prices in product(*tried) if len(blocks) == 2 else ():
        trades = [(price, block.energy) for price, block in zip(prices, blocks, strict=True)]
        if low <= min(prices) <= max(prices) <= high and sum(price * energy for price, energy in trades) <= budget:
            charge = sum(_rates(parameters, "trade", _side(e), price, price)[0] * abs(e) for price, e in trades)
            value = max(value, _rounded(charge))
    return value, sum(block.gross for block in blocks)


def _curves(session: Session, parameters: Any, curves: dict[str, list[list[int]]]) -> tuple[int, int]:
    value = gross = 0
    widest = {side: _widest(session, parameters, side) for side in ("buy", "sell")}
    for period, points in curves.items():
        steps = [(low, high, volume) for (low, volume), (high, _) in pairwise(points) if low < high]
        worst = (max(_rates(parameters, "order", _side(v), low, high)) * abs(v) for low, high, v in steps)
        value += max(0, *worst) * session.minutes[int(period) - 1]
        gross += max(widest[_side(v)] * abs(v) for _, v in points) * session.minutes[int(period) - 1]
    return value, gross


def _block(session: Session, parameters: Any, content: list[Any]) -> tuple[int, int]:
    limit, volumes = content
    side, energy = (
        _side(sum(volumes)),
        sum(abs(v) * minutes for v, minutes in zip(volumes, session.minutes, strict=True)),
    )
    low, high = (session.min_price, limit) if side == "buy" else (limit, session.max_price)
    return max(0, *_rates(parameters, "order", side, low, high)) * energy, _widest(session, parameters, side) * energy


def _executions(session: Session, parameters: Any, totals: Mapping[tuple[str, str], Counter[str]]) -> Iterator[str]:
    volumes = Counter[tuple[str, str, int, int, str]]()
    if session.state == "published":
        result = Result.objects.defer("outcome", "curves").get(session=session)
        for portfolio, level, period, price, bought, sold, *_ in json.loads(result.executions):
            for side, volume in (("buy", bought), ("sell", sold)):
                volumes[result.members[portfolio], level, period, price, side] += volume
    expected = defaultdict(list)
    for (member, _, period, price, side), volume in (+volumes).items():
        rate = _rates(parameters, "trade", side, price, price)[0]
        expected[member].append(_rounded(rate * volume * session.minutes[period - 1]))
    stored = {
        row.member_id: (row.value, row.gross, sorted(line[-1] for line in json.loads(bytes(row.lines))))
        for row in ExecutionCharge.objects.filter(session=session.id)
    }
    for member in sorted({*stored, *expected}):
        value, gross = sum(expected[member]), sum(map(abs, expected[member]))
        totals[member, session.currency].update(trades=value, gross_trades=gross)
        if stored.get(member) != (value, gross, sorted(expected[member])):
            yield f"The executions of {member} in auction session {session.id} are not charged as trades."


def _side(volume: int) -> str:
    return "buy" if volume > 0 else "sell"


def _rates(parameters: Any, kind: str, side: str, low: int, high: int) -> list[int]:
    """Give what a MWh is worth at both ends of a range of prices, and at its price nearest to 0."""
    return [
        parameters[f"a_{kind}_{side}_{'negative' if price < 0 else 'positive'}"] * price
        + parameters[f"alpha_{kind}_{side}"] * MILLION
        for price in (low, high, min(max(0, low), high))
    ]


def _widest(session: Session, parameters: Any, side: str) -> int:
    prices = session.min_price, session.max_price
    return max(abs(rate) for kind in ("order", "trade") for rate in _rates(parameters, kind, side, *prices))


def _rounded(exact: int) -> int:
    """Halves go away from zero."""
    return (2 * abs(exact) + PER_MILLIONTH) // (2 * PER_MILLIONTH) * (-1 if exact < 0 else 1)
