from collections import defaultdict
from datetime import UTC, datetime, timedelta

from base import tallies
from markets.listing import Listing
from sandbox.bots import joining
from sandbox.demo.market import BOTS
from sandbox.models import Sandbox
from sandbox.scenarios.scenario import Scenario
from sandbox.setup import make_sandbox
from trading.models import Order

AFTERNOON = datetime(2027, 1, 12, 13, tzinfo=UTC)
"""This is 14:00 in Berlin. Tomorrow's auction is over, and only today's contracts are open."""
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)


def join(rig, **scenario):
    """Start the bots as a first `demo` does, and give the clock's driver."""
    with rig.journal.turn() as turn:
        Sandbox.objects.all().delete()
        make_sandbox(turn, Scenario(**scenario))
    return rejoin(rig)


def rejoin(rig):
    joining.join(rig.exchange.driver.moves)
    rig.exchange.driver.make_first_moves()
    return rig.exchange.driver


def open_books(rig):
    listing = rig.journal.references[Listing]
    contracts = [contract for contract in listing.contracts.values() if not contract.is_pending]
    return {(c.id, listing.areas[area].market_area): c for c in contracts for area in c.product.areas}


def quotes():
    """Give the bots' best bid and ask, and the MW at those two, by contract and market area."""
    sides = defaultdict(lambda: {"BUY": [], "SELL": []})
    resting = Order.objects.filter(state="ACTI", user__in=BOTS, type__in=("LIMIT", "ICEBERG", "QUOTE"))
    for contract, area, side, price, shown in resting.values_list("contract", "market_area", "side", "price", "shown"):
        sides[contract, area][side].append((price, shown))
    best = {book: (max(both["BUY"]), min(both["SELL"])) for book, both in sides.items() if all(both.values())}
    return {book: (bid[0], ask[0], bid[1] + ask[1]) for book, (bid, ask) in best.items()}


def middle(book):
    bid, ask, _ = quotes()[book]
    return (bid + ask) // 2


def refused():
    """Count the order commands that this process has refused so far."""
    return sum(count for (_, status), count in tallies.commands.items() if status >= 400)
