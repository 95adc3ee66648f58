"""This battery trades one delivery day: a cycle in the day-ahead auction, and then whatever improves on it intraday.

It starts the day empty, and takes its member's positions in the area for its schedule. Every purchase is tied to a
sale, and both trade or neither does, so the battery can deliver its schedule whenever the bot stops.
"""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import accumulate, combinations, permutations

from m7client import AuctionSession, BlockBid, Contract, Refused, Rest, Session, program

logger = logging.getLogger(__name__)

AUCTION, PRODUCT = "DA", "Intraday_Hour_Power"
ROUND = timedelta(minutes=30)
QUARTER = Decimal("0.25")

Schedule = dict[datetime, Decimal]
"""A schedule has the MW of each quarter hour, in order. Charging is positive."""


@dataclass(frozen=True)
class Battery:
    area: str = "NL"
    power: Decimal | int = 10
    """It charges and discharges at up to so many MW."""
    capacity: Decimal | int = 20
    """It stores up to so many MWh."""
    efficiency: Decimal = Decimal("0.9")
    """This share of what it buys can be sold again."""
    margin: Decimal | int = 2
    """A pair of trades must earn this for each MWh sold, to cover fees and wear."""

    def __post_init__(self) -> None:
        if min(self.power, self.capacity, self.efficiency) <= 0 or self.efficiency > 1:
            raise ValueError("The power and the capacity must be above 0, and the efficiency above 0 and at most 1.")

    async def trade(self, rest: Rest) -> None:
        """Trade the day of the next auction, until its last contract closes."""
        if not (auctions := await rest.auction_sessions(AUCTION, "open")):
            raise ValueError(f"The auction {AUCTION} has no open session.")
        auction, lot = auctions[0], (await rest.product(PRODUCT)).lot
        start, end = auction.periods[0].start, auction.periods[-1].end
        async with Session(rest) as session:
            if bids := await self._cycle(rest, auction):
                await session.bid(auction, bids, replace=True)
            await session.sleep_until(auction.closes_at)
            while session.now < end - 2 * ROUND:
                await session.sleep(ROUND)
                if (await rest.get(f"auction-sessions/{auction.id}/"))["state"] not in ("published", "cancelled"):
                    continue  # The result is still to come, and would change the schedule.
                schedule = {period.start: Decimal(0) for period in auction.periods}
                for position in await rest.positions(start=start, end=end, area=self.area, commodity="power"):
                    schedule[position.start] += position.net
                contracts = await rest.contracts(product=PRODUCT, state="open", delivery_start=start, delivery_end=end)
                await self._improve(session, schedule, contracts, lot)

    def can_deliver(self, schedule: Schedule) -> bool:
        levels = accumulate(self._stored(mw) * QUARTER for mw in schedule.values())
        return all(abs(mw) <= self.power for mw in schedule.values()) and all(0 <= x <= self.capacity for x in levels)

    def _stored(self, mw: Decimal) -> Decimal:
        return mw * self.efficiency if mw > 0 else mw

    async def _cycle(self, rest: Rest, auction: AuctionSession) -> list[BlockBid]:
        """Bid a loop of two blocks: charge when the last auction was cheapest, and discharge when it was dearest."""
        levels = {each.name for each in await rest.bidding_levels(AUCTION) if each.delivery_area == self.area}
        places = [
            (p.name, name) for p in await rest.portfolios() for name in p.levels.get(AUCTION, []) if name in levels
        ]
        if not places:
            raise ValueError(f"No portfolio of yours may bid for {self.area} in the auction {AUCTION}.")
        if not (past := await rest.auction_sessions(AUCTION, "published")):
            return []
        results, tick = await rest.results(past[-1]), auction.volume_tick
        prices = [p.price or Decimal(0) for p in results.prices if p.bidding_level == places[0][1]]
        length = min(max(int(self.capacity / (self.power * QUARTER)), 1), len(auction.periods) // 3)
        bought = min(self.power, self.capacity / (length * QUARTER * self.efficiency)) // tick * tick
        sold = bought * self.efficiency // tick * tick
        sums = [sum(prices[n : n + length]) for n in range(min(len(prices), len(auction.periods)) - length + 1)]
        if not sold or not (pairs := [(a, b) for a, b in combinations(range(len(sums)), 2) if a + length <= b]):
            return []
        charge, discharge = max(pairs, key=lambda pair: sums[pair[1]] * sold - sums[pair[0]] * bought)
        # A loop is judged as a whole, so these limits ask that the sale pays for the purchase and the margin.
        blocks = ((0, [0] * charge + [bought] * length), (self.margin, [0] * discharge + [-sold] * length))
        return [BlockBid(*places[0], price, volumes, "C88", group=1) for price, volumes in blocks]

    async def _improve(self, session: Session, schedule: Schedule, contracts: list[Contract], lot: Decimal) -> None:
        """Buy one hour and sell another wherever the books pay for it, the widest gap first."""
        books = {contract: await session.book(contract.id, self.area) for contract in contracts}
        asks = {contract: book.asks[0] for contract, book in books.items() if book.asks}
        bids = {contract: book.bids[0] for contract, book in books.items() if book.bids}
        pairs = [(cheap, dear) for cheap, dear in permutations(contracts, 2) if cheap in asks and dear in bids]
        for cheap, dear in sorted(pairs, key=lambda pair: asks[pair[0]].price - bids[pair[1]].price):
            if not (ask := asks.get(cheap)) or not (bid := bids.get(dear)) or bid.price <= ask.price + self.margin:
                continue
            most = min(ask.quantity, bid.quantity, Decimal(self.power))
            for bought in (most / share // lot * lot for share in (1, 2, 4)):
                after = _with(schedule, cheap, bought)
                gained = sum(self._stored(after[at]) - self._stored(schedule[at]) for at in schedule) * QUARTER
                after = _with(after, dear, -(sold := gained // lot * lot))
                if sold and sold * (bid.price - self.margin) > bought * ask.price and self.can_deliver(after):
                    terms = {"area": self.area, "restriction": "FOK"}
                    buy = terms | {"contract": cheap.id, "side": "BUY", "price": ask.price, "quantity": bought}
                    sell = terms | {"contract": dear.id, "side": "SELL", "price": bid.price, "quantity": sold}
                    del asks[cheap], bids[dear]
                    try:
                        await session.basket("LNKD", [buy, sell])
                    except Refused as refusal:
                        logger.warning("No trade: %s", refusal)
                    else:
                        logger.info("Bought %s MW of %s, and sold %s MW of %s", bought, cheap.name, sold, dear.name)
                        schedule = after
                    break


def _with(schedule: Schedule, hour: Contract, mw: Decimal) -> Schedule:
    return {at: old + mw if hour.delivery_start <= at < hour.delivery_end else old for at, old in schedule.items()}


def main() -> None:
    parser = program.parser("Trades a battery's next day, in the day-ahead auction and intraday.")
    parser.add_argument("--area", default=Battery.area, help="the delivery area")
    for name, unit in {"power": "MW", "capacity": "MWh", "efficiency": "of a cycle", "margin": "for each MWh"}.items():
        parser.add_argument(f"--{name}", type=program.positive, default=getattr(Battery, name), help=unit)
    options = vars(parser.parse_args())
    url, ca_cert = options.pop("url"), options.pop("ca_cert")
    program.run(lambda rest: Battery(**options).trade(rest), url, ca_cert)


if __name__ == "__main__":
    main()
