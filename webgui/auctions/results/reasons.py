"""Why a block was accepted or not, in a sentence with its figures."""

from collections.abc import Mapping
from fractions import Fraction

from auctions.bids import Block
from auctions.models import Session
from auctions.outcome import BlockResult
from base.units import CENT, ONE, Price, decimal_text, price_text

LABELS = {
    "accepted": "Accepted",
    "out_of_the_money": "Out of the money",
    "parent_rejected": "Parent rejected",
    "no_price": "No price",
    "rejected_in_the_money": "Rejected in the money",
}
MAX_PERIODS_NAMED = 5


def sentence(
    session: Session, block: Block, result: BlockResult, prices: Mapping[int, Price | None], *, has_accepted_child: bool
) -> str:
    """`prices` has each period's in the block's level."""
    weights = {n: abs(volume) * session.minutes[n - 1] for n, volume in enumerate(block.volumes, 1) if volume}
    unpriced = [str(n) for n in weights if prices[n] is None]
    buys = sum(block.volumes) > 0
    limit = f"It {'bids at most' if buys else 'asks at least'} {price_text(block.price)} {session.currency}/MWh"
    orphan = f"Its parent {block.parent} was rejected, and a child trades only with its parent."
    if unpriced:
        more = f" and {len(unpriced) - MAX_PERIODS_NAMED} more" * (len(unpriced) > MAX_PERIODS_NAMED)
        named = f"period{'s' * (len(unpriced) > 1)} {', '.join(unpriced[:MAX_PERIODS_NAMED])}{more}"
        figures = f"{limit}, but nothing traded in {named}, so there is no average price to hold that against."
        return f"{orphan} {figures}" if result.outcome == "parent_rejected" else figures
    average = Fraction(sum(weight * (prices[n] or 0) for n, weight in weights.items()), sum(weights.values()))
    figures = f"{limit}, and its periods average {_average_text(average, block.price)}."
    if result.outcome == "parent_rejected":
        return f"{orphan} {figures}"
    if result.outcome == "out_of_the_money":
        return f"{figures} It would lose money."
    if result.outcome != "accepted":
        return f"{figures} It would not lose at these prices, but no better valid result was found with it."
    if (average > block.price if buys else average < block.price) and has_accepted_child:
        figures += " Its children make up for the difference."
    if result.ratio < ONE:
        figures += f" It trades {percent(result.ratio)} of its volume."
    return figures


def percent(ratio: int) -> str:
    return f"{decimal_text(ratio * 100, min_decimals=0).rstrip('.')}%"


def _average_text(average: Fraction, limit: Price) -> str:
    """To the cent, unless that would hide on which side of the limit it lies."""
    return price_text(round(average) if abs(average - limit) < CENT else round(average / CENT) * CENT)
