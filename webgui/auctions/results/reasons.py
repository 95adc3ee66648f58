"""Why a block was accepted or not, in a sentence with its figures."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from auctions.bids import Block, Group
from auctions.models import Session
from auctions.outcome import BlockResult
from base.units import CENT, ONE, Price, decimal_text, price_text, readable_cash, rounded

OF_GROUPS = {"other_block_accepted": "Other block accepted", "loop_out_of_the_money": "Loop out of the money"}
"""Only blocks of exclusive groups and loops have these outcomes."""
LABELS = {
    "accepted": "Accepted",
    "out_of_the_money": "Out of the money",
    "parent_rejected": "Parent rejected",
    "no_price": "No price",
    "rejected_in_the_money": "Rejected in the money",
    **OF_GROUPS,
}
MAX_PERIODS_NAMED = 5
NO_BETTER = "would not lose at these prices, but no better valid result was found with it."
Prices: TypeAlias = Mapping[int, Price | None]
"""This has each period's price in the block's level."""


def sentence(
    session: Session,
    block: Block,
    results: Mapping[int, BlockResult],
    prices: Prices,
    *,
    groups: Mapping[Group, Sequence[Block]],
    has_accepted_child: bool,
) -> str:
    result, figures, gain = results[block.id], _figures(session, block, prices), _gain(session, block, prices)
    others = [other for other in groups[block.group] if other.id != block.id] if block.group else []
    if block.loop:
        return figures + _of_loop(session, result, gain, others[0], prices)
    if result.outcome == "other_block_accepted":
        chosen = next(other.id for other in others if results[other.id].ratio)
        return f"Block {chosen} of its exclusive group was accepted, and at most one can be. {figures}"
    if result.outcome == "parent_rejected":
        return f"Its parent {block.parent} was rejected, and a child trades only with its parent. {figures}"
    if gain is None:
        return figures
    if result.outcome == "out_of_the_money":
        return f"{figures} It would lose money."
    if result.outcome != "accepted":
        return f"{figures} It {NO_BETTER}"
    if gain < 0 and has_accepted_child:
        figures += " Its children make up for the difference."
    if result.ratio < ONE:
        figures += f" It trades {percent(result.ratio)} of its volume."
    return figures


def _of_loop(session: Session, result: BlockResult, gain: int | None, partner: Block, prices: Prices) -> str:
    other = f"block {partner.id}, the other of its loop"
    if gain is None:
        return ""
    if (others_gain := _gain(session, partner, prices)) is None:
        return f" It trades only with {other}, which has a period with no price."
    if result.outcome == "loop_out_of_the_money":
        loss = readable_cash(rounded(-gain - others_gain, 60 * ONE))
        return f" Together with {other}, it would lose {loss} {session.currency}."
    if result.outcome != "accepted":
        return f" Together with {other}, it {NO_BETTER}"
    return f" It trades with {other}{', which makes up for the difference' * (gain < 0 < others_gain)}."


def _gain(session: Session, block: Block, prices: Prices) -> int | None:
    """Give the whole block's gain as price times volume times minutes, or None if a period of it has no price."""
    energies = {n: volume * session.minutes[n - 1] for n, volume in enumerate(block.volumes, 1) if volume}
    if any(prices[n] is None for n in energies):
        return None
    return sum(energy * (block.price - (prices[n] or 0)) for n, energy in energies.items())


def _figures(session: Session, block: Block, prices: Prices) -> str:
    weights = {n: abs(volume) * session.minutes[n - 1] for n, volume in enumerate(block.volumes, 1) if volume}
    buys = sum(block.volumes) > 0
    limit = f"It {'bids at most' if buys else 'asks at least'} {price_text(block.price)} {session.currency}/MWh"
    if unpriced := [str(n) for n in weights if prices[n] is None]:
        more = f" and {len(unpriced) - MAX_PERIODS_NAMED} more" * (len(unpriced) > MAX_PERIODS_NAMED)
        named = f"period{'s' * (len(unpriced) > 1)} {', '.join(unpriced[:MAX_PERIODS_NAMED])}{more}"
        return f"{limit}, but nothing traded in {named}, so there is no average price to hold that against."
    average = Fraction(sum(weight * (prices[n] or 0) for n, weight in weights.items()), sum(weights.values()))
    return f"{limit}, and its periods average {_average_text(average, block.price)}."


def percent(ratio: int) -> str:
    return f"{decimal_text(ratio * 100, min_decimals=0).rstrip('.')}%"


def _average_text(average: Fraction, limit: Price) -> str:
    """To the cent, unless that would hide on which side of the limit it lies."""
    return price_text(round(average) if abs(average - limit) < CENT else round(average / CENT) * CENT)
