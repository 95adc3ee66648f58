"""This module decides which bots act at each move of the continuous market.

They remember nothing but caches, so a move depends only on the scenario, the instant and the market.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from auctions.actions.sessions import AuctionSchedule
from base.clock import EPOCH
from journal.turn import Turn
from markets.listing import Listing
from markets.phases import CLOSED, CONTINUOUS, NAMES
from markets.phases.state import Phases
from markets.quarters import QUARTERS_PER_HOUR
from members.directory import Directory
from sandbox.bots import makers, takers
from sandbox.bots.model.chance import draw_bytes
from sandbox.bots.roles import MAKER, PLANT, able_to_trade
from sandbox.bots.strips import Strip, strips_of, within
from sandbox.bots.valuation import Valuation
from sandbox.clock.actors import BotCommand
from sandbox.demo.market import BOTS
from sandbox.setup import SandboxSetup
from throttling.rulebook import Rulebook
from trading.book.order import BUY, SELL
from trading.engine.order_store import OrderStore
from trading.quotes.commands import Quotes

MOVE_SECONDS = 5
MOVE = timedelta(seconds=MOVE_SECONDS)
MOVES_PER_MINUTE = 60 // MOVE_SECONDS
MINUTES_BETWEEN_REVISIONS = (1, 1, 3, 5, 6, 10, 10, 15, 15, 20, 20, 30, 30, 30, 30, 30, 60)
"""The makers revise the hour in delivery most often, then the next, and so on. The last figure holds for the rest."""
GAS_MINUTES_BETWEEN_REVISIONS = 20
TAKERS_CHANCE, GAS_CHANCE, BLOCK_CHANCE = 100, 16, 32
"""These are out of 256: that a taker comes at a move, that it wants gas, and that a revision brings a block."""
SPARE_OMTS = 10
"""The bots keep this much of each throttling rule for their auction bids."""


class Bots:
    members = tuple(BOTS)

    def __init__(self) -> None:
        self._strips: list[Strip] = []
        self._openings: set[datetime] = set()
        self._allowance: dict[str, float] = {}
        self._valuation: Valuation
        self._references: dict[type, object] = {}

    def next_move(self, after: datetime) -> datetime:
        return after + MOVE - (after - EPOCH) % MOVE

    def commands(self, turn: Turn, at: datetime) -> Iterator[BotCommand]:
        self._follow_references(turn)
        sent = Counter[str]()
        for command in self._wanted(turn, at):
            sent[command.user] += command.command.omts if isinstance(command.command, Quotes) else 1
            if command.user in self._allowance:
                if sent[command.user] > self._allowance[command.user]:
                    return  # The rest is found missing at a later move.
                yield command

    def _wanted(self, turn: Turn, at: datetime) -> Iterator[BotCommand]:
        move, scenario = (at - EPOCH) // MOVE, self._valuation.scenario
        dice, revised = draw_bytes(8, scenario.seed, "move", move), list(self._due(turn, at, move))
        if dice[0] < TAKERS_CHANCE and self._strips:
            # A strip that is being revised is left alone, as a trade could end a quote that is about to be deleted.
            strip = self._strips[-1] if dice[1] < GAS_CHANCE else self._strips[_busy_rank(dice[2], len(self._strips))]
            if all(strip is not other for other in revised):
                yield from takers.take(turn, _for_takers(turn, strip), dice[3:])
        for strip in revised:
            yield from self._revise(turn, strip, move)

    def _due(self, turn: Turn, at: datetime, move: int) -> Iterable[Strip]:
        """Each strip has its move in each minute, at which it is revised if it is time or a side is missing."""
        live, outages = turn.live_state(OrderStore).live, self._valuation.scenario.outages
        is_unquoted = not any(live.energy.get((bot, side)) for bot in (MAKER, PLANT) for side in (BUY, SELL))
        if is_unquoted or any(at - MOVE < outage.at <= at for outage in outages):
            return self._strips
        if at in self._openings:
            return [strip for strip in self._strips if makers.has_gap(live, _for_makers(turn, strip))]
        minute, slot = divmod(move, MOVES_PER_MINUTE)
        return [
            strip
            for strip in self._strips
            if (strip.hour or 0) * 5 % MOVES_PER_MINUTE == slot
            and (_is_time_for(strip, minute) or makers.has_gap(live, _for_makers(turn, strip)))
        ]

    def _revise(self, turn: Turn, strip: Strip, move: int) -> Iterator[BotCommand]:
        scenario = self._valuation.scenario
        if strip.hour is None:
            yield from makers.revise(turn, _for_makers(turn, strip), scenario, {})
            return
        hour = range(strip.hour * QUARTERS_PER_HOUR, (strip.hour + 1) * QUARTERS_PER_HOUR)
        first = min(each.span[0] for each in strip.contracts)
        values = {quarter: self._valuation.of(turn, quarter) for quarter in range(first, hour.stop)}
        yield from makers.revise(turn, _for_makers(turn, strip), scenario, values)
        yield from takers.ship(turn, _for_takers(turn, strip), values)
        dice = draw_bytes(3, scenario.seed, "block", strip.hour, move)
        if dice[0] < BLOCK_CHANCE:
            yield from takers.offer_block(turn, _for_takers(turn, strip), values, dice[1:])

    def _follow_references(self, turn: Turn) -> None:
        """Work the caches out again whose reference data has changed."""
        kinds = Listing, Directory, Rulebook, AuctionSchedule, SandboxSetup
        changed = {kind for kind in kinds if turn.reference(kind) is not self._references.get(kind)}
        if not changed:
            return
        listing, directory = turn.reference(Listing), turn.reference(Directory)
        if changed & {AuctionSchedule, SandboxSetup}:
            self._valuation = Valuation(turn.reference(SandboxSetup).scenario, turn.now)
        self._allowance = {bot: _allowance(turn.reference(Rulebook), bot) for bot in able_to_trade(directory)}
        self._strips = strips_of(listing, directory, turn.now) if self._allowance else []
        self._openings = {contract.opens_at for contract in listing.contracts.values()}
        self._references = {kind: turn.reference(kind) for kind in kinds}


def _for_makers(turn: Turn, strip: Strip) -> Strip:
    """The makers quote round a fair price and not round the book, so they can go on while a book is crossed."""
    return within(strip, turn.live_state(Phases), NAMES.keys() - {CLOSED})


def _for_takers(turn: Turn, strip: Strip) -> Strip:
    return within(strip, turn.live_state(Phases), {CONTINUOUS})


def _is_time_for(strip: Strip, minute: int) -> bool:
    if strip.hour is None:
        return not minute % GAS_MINUTES_BETWEEN_REVISIONS
    ahead = min(max(strip.hour - minute // 60, 0), len(MINUTES_BETWEEN_REVISIONS) - 1)
    return not (minute + 7 * strip.hour) % MINUTES_BETWEEN_REVISIONS[ahead]


def _busy_rank(die: int, count: int) -> int:
    """Choose among so many strips by a die from 0 to 255. About half of the choices are of the first three."""
    return die**3 * count // 256**3


def _allowance(rulebook: Rulebook, bot: str) -> float:
    """Give the OMTs that a bot may send at every move and still stay below L1."""
    rules = rulebook.of(bot).values()
    return min(((rule.l1 - SPARE_OMTS) // (rule.window // MOVE_SECONDS + 1) for rule in rules), default=float("inf"))
