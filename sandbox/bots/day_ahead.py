"""The bots bid in each session of the day-ahead auction, which then clears and publishes itself."""

import logging
from datetime import timedelta

from auctions import deliveries, submission
from auctions.actions import sessions
from auctions.actions.orders import Upload
from auctions.kinds import LINEAR
from auctions.models import Auction, Portfolio, Session, Submission
from auctions.setup.actions.auctions import change_auction
from auctions.setup.actions.portfolios import create_portfolio
from auctions.setup.schemas import AuctionChange, NewPortfolio
from base.errors import Refusal
from base.units import price_text, quantity_text
from base.wire import encode
from journal.journal import Journal
from journal.turn import Turn
from markets import quarters
from members.directory import SYSTEM, Directory
from sandbox.bots.model import curves
from sandbox.bots.model.fundamentals import power_price
from sandbox.bots.roles import PLANT, RETAILER, WIND_FARM, able_to_trade
from sandbox.demo.auction import DAY_AHEAD, DAY_AHEAD_AREAS
from sandbox.scenarios.scenario import Scenario
from sandbox.setup import SandboxSetup
from throttling.gate.queued_call import QueuedCall

logger = logging.getLogger(__name__)

BIDDERS = (PLANT, WIND_FARM, RETAILER)
LATE_SESSION_LASTS = timedelta(minutes=1)


class _BotsCall(QueuedCall[tuple[Submission, bool]]):
    @property
    def is_paced(self) -> bool:
        """Waits go by real time, on which the bots must not depend."""
        return False


def bid(journal: Journal) -> None:
    """Bid in every open session that lacks the bots' bids. An older demo has no such auction."""
    auction = Auction.objects.filter(name=DAY_AHEAD, is_active=True).first()
    if not (auction and able_to_trade(journal.references[Directory]).issuperset(BIDDERS)):
        return
    try:
        with journal.turn() as turn:
            _enrol(turn, auction)
            _open_missed(turn, Auction.objects.get(id=auction.id))
        for session in auction.sessions.filter(state=Session.State.OPEN).order_by("delivery_start"):
            _bid_in(journal, session)
            if session.auction_at < session.opens_at and session.closes_at == session.opens_at + LATE_SESSION_LASTS:
                with journal.turn() as turn:
                    sessions.close(turn, actor=SYSTEM, session_id=session.id)
    except Refusal as refusal:
        if refusal.status >= 500:
            raise
        logger.warning("The bots could not bid in %s: %s", DAY_AHEAD, refusal.message)


def _enrol(turn: Turn, auction: Auction) -> None:
    """Give the bots their portfolios when they first come. From then on, no operator is needed to publish."""
    if Portfolio.objects.filter(member__in=BIDDERS).exists():
        return
    for bot in BIDDERS:
        group, levels = turn.reference(Directory).users[bot].default_group, {DAY_AHEAD: [*DAY_AHEAD_AREAS]}
        new = NewPortfolio(f"{bot}-T01", bot, levels=levels, rights={bot: "write"}, balancing_group=group)
        create_portfolio(turn, actor=SYSTEM, new=new)
    change_auction(turn, auction.name, actor=SYSTEM, change=AuctionChange(publishes_itself=True))


def _open_missed(turn: Turn, auction: Auction) -> None:
    """Hold the sessions late whose gate closed before the start, or in a downtime, if their delivery is not over."""
    today = auction.schedule.day_of(turn.now)
    for day in (today - timedelta(days=1), today):
        session = deliveries.new_session(auction, day)
        made = auction.sessions.filter(delivery_start__lt=session.delivery_end, delivery_end__gt=session.delivery_start)
        is_missed = day.weekday() in auction.schedule.weekdays and session.closes_at <= turn.now < session.delivery_end
        if is_missed and not made.exists():
            session.opens_at, session.closes_at = turn.now, turn.now + LATE_SESSION_LASTS
            sessions.move(turn, session, Session.State.OPEN)


def _bid_in(journal: Journal, session: Session) -> None:
    done = set(Submission.objects.filter(session=session, member__in=BIDDERS).values_list("member", flat=True))
    if done.issuperset(BIDDERS):
        return
    scenario, terms = journal.references[SandboxSetup].scenario, session.terms
    starts = [quarters.number_of(start) for start, _ in session.periods]
    steps = {level: [_steps(scenario, level, quarter) for quarter in starts] for level in DAY_AHEAD_AREAS}
    for bot in (bot for bot in BIDDERS if bot not in done):
        orders = [
            {
                "portfolio": f"{bot}-T01",
                "bidding_level": level,
                "curves": [
                    {
                        "period": n,
                        "points": [(price_text(p), quantity_text(v)) for p, v in curves.curve(terms, by[bot])],
                    }
                    for n, by in enumerate(periods, 1)
                ],
            }
            for level, periods in steps.items()
        ]
        upload = Upload(session.id, LINEAR, encode({"orders": orders}), name=f"{bot}.json")
        submission.submit(_BotsCall(journal.references[Directory].users[bot]), upload)


def _steps(scenario: Scenario, area: str, quarter: int) -> dict[str, curves.Steps]:
    price, is_firm = power_price(scenario, area, quarter), quarter in scenario.prices.get(area, ())
    return {PLANT: curves.plant(price, is_firm=is_firm), WIND_FARM: curves.wind(price), RETAILER: curves.demand(price)}
