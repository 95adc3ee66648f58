"""Last week's session of the demo's auction, cleared and published."""

from collections.abc import Mapping
from datetime import timedelta
from functools import lru_cache

import msgspec

from auctions.actions.orders import FIRST_ID
from auctions.bids import Block, Book, Linear, Points, Terms
from auctions.deliveries import new_session
from auctions.history.recording import record_versions
from auctions.kinds import BLOCK, LINEAR
from auctions.models import Auction, Run, Session
from auctions.outcome import Outcome
from auctions.packing import pack, size_of
from auctions.results import process
from auctions.results.actions import new_result
from auctions.results.cleared import Cleared, Job
from base.units import CENT, ONE
from journal import audiences
from journal.journal import Journal
from members.directory import SYSTEM
from sandbox.demo.auction import LEVELS, NAME

TIME_LIMIT_SECONDS = 10
LOAD = (0, 10, 25, 20, 40, 15)
"""The MW that are wanted on top in each four hours of a day."""


def create(journal: Journal, *, traders: Mapping[str, str]) -> None:
    """`traders` has the member of each. It is written as it would have been left, so nobody is told of it."""
    auction = Auction.objects.get(name=NAME)
    today = auction.schedule.day_of(journal.clock.now())
    session = new_session(auction, auction.schedule.first_day_from(today - timedelta(days=8)))
    session.state, session.bids_version = Session.State.PUBLISHED, 1
    job, cleared = _cleared(session.terms, tuple(traders.items()))
    levels, outcome = dict(auction.levels.values_list("name", "id")), msgspec.json.decode(cleared.outcome, type=Outcome)
    with journal.turn() as turn:
        session.save()
        orders: list[Linear | Block] = [*job.book.linear, *job.book.blocks]
        ids = {order.id: FIRST_ID + turn.next_number("auction_order") for order in orders}

        for order in orders:
            kind, parent = (BLOCK, {"parent": ids.get(order.parent or 0)}) if isinstance(order, Block) else (LINEAR, {})
            owner = {"portfolio_id": order.portfolio, "level_id": levels[order.level], "user_id": order.user}
            packed = {"size": size_of(order), "content": pack(order)}
            kind.model.objects.create(id=ids[order.id], session=session, version=1, **owner, **packed, **parent)
            record_versions(kind, [ids[order.id]], at=session.opens_at, actor=order.user)
        outcome.blocks[:] = [msgspec.structs.replace(block, id=ids[block.id]) for block in outcome.blocks]
        cleared = msgspec.structs.replace(cleared, outcome=msgspec.json.encode(outcome).decode())
        closed, ended = session.closes_at, session.closes_at + timedelta(seconds=1)
        published = closed + timedelta(minutes=15)
        new_result(session, cleared, job.members, number=1, cleared_at=ended, published_at=published).save()
        times = {"requested_at": closed, "started_at": closed, "ended_at": ended}
        Run.objects.create(
            session=session, bids_version=1, state=Run.State.DONE, requested_by=SYSTEM.code, attempts=1, **times
        )
        # A turn stores its counters only with an event.
        turn.emit(audiences.OPERATORS, "auction_run", {"session": session.id, "state": Run.State.DONE})


@lru_cache(maxsize=4)
def _cleared(terms: Terms, traders: tuple[tuple[str, str], ...]) -> tuple[Job, Cleared]:
    """Kept for the tests, which found many demos."""
    owners = [(f"{member}-T01", trader) for trader, member in traders]
    job = Job(
        _book(terms, owners), {f"{member}-T01": member for _, member in traders}, TIME_LIMIT_SECONDS, is_sandbox=True
    )
    return job, process.solve(job)


def _book(terms: Terms, owners: list[tuple[str, str]]) -> Book:
    """The first two sell by their curves and the last three buy. Nobody buys DLH in the week's last period.

    Two of the buyers also sell blocks in LFS, so that enough members sell there for buyers to be shown the supply.
    """
    periods = range(1, len(terms.minutes) + 1)
    linear: list[Linear] = []
    for cheaper, level in enumerate(LEVELS):
        for n, (portfolio, user) in enumerate(owners):
            curves = {}
            for period in periods:
                load, drift = LOAD[(period - 1) % len(LOAD)], (period * 37 + n * 53) % 90 - 120 * cheaper
                sells = [(380 + 70 * n + drift, 14 + 2 * n), (610 + 95 * n + drift, 12), (1_150 + 60 * n, 15)]
                buys = [(1_400 + 100 * n, 15 + load // 2), (760 + 40 * n + drift, 10), (250, 5)]
                if n == 2:
                    buys, sells = [(1_300 + drift, 12), (300 + drift, 8)], [(1_700, 15)]
                is_wanted = n >= 2 and (level, period) != (LEVELS[1], periods[-1])
                if n < 3 or is_wanted:
                    curves[period] = _curve(terms, buys * is_wanted, sells * (n < 3))
            linear.append(Linear(len(linear) + 1, portfolio, level, curves, user=user))
    blocks: list[Block] = []

    def sell(
        owner: int, level: int, cents: int, megawatts: int, first: int, last: int, parent: int | None = None
    ) -> int:
        volumes = tuple(-megawatts * ONE * (first <= period <= last) for period in periods)
        (portfolio, user), number = owners[owner], len(linear) + len(blocks) + 1
        blocks.append(Block(number, portfolio, LEVELS[level], parent, cents * CENT, volumes, user=user))
        return number

    parent = sell(0, 0, 320, 10, 1, 6)
    sell(0, 0, 410, 5, 3, 5, parent)
    sell(0, 0, 1_250, 5, 3, 5, parent)
    sell(0, 0, 450, 4, 7, 12, sell(0, 0, 1_680, 15, 7, 12))
    sell(0, 0, 300, 150, 13, 13)  # More than anyone wants.
    sell(0, 1, 200, 6, 37, 42)
    sell(1, 0, 150, 12, 21, 24, sell(1, 0, 820, 3, 21, 24))
    sell(1, 1, 260, 8, 1, 18)
    sell(2, 1, 990, 10, 19, 30)
    sell(2, 0, 240, 9, 1, len(periods))
    sell(3, 0, 280, 7, 1, len(periods))
    return Book(terms, linear, blocks)


def _curve(terms: Terms, buys: list[tuple[int, int]], sells: list[tuple[int, int]]) -> Points:
    """From steps of cents and MW."""
    volume = sum(megawatts for _, megawatts in buys) * ONE
    points = [(terms.floor, volume)]
    for cents, megawatts in sorted(buys + sells):
        points += [(cents * CENT, volume), (cents * CENT, volume := volume - megawatts * ONE)]
    return (*points, (terms.cap, volume))
