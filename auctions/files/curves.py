"""The shape that a linear order's curve must have."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from auctions.files.refusals import NOT_STEPWISE, SHORT_CURVE
from base.errors import Error
from base.units import Price, Quantity, price_text, quantity_text


def span_faults(line: int, points: Sequence[tuple[Price | None, object]], floor: Price, cap: Price) -> Iterator[Error]:
    """None stands for a value that has a fault of its own."""
    for number, bound, end in ((1, floor, "starts"), (len(points), cap, "ends")):
        if (price := points[number - 1][0]) is not None and price != bound:
            cause = f"it {end} at {price_text(price)}. Add a point, so that it {end} at {price_text(bound)}"
            yield SHORT_CURVE.at(line, f"{number}P", cause=cause)


def step_faults(
    line: int, points: Sequence[tuple[Price | None, Quantity | None]], ends: tuple[Price | None, Price | None]
) -> Iterator[Error]:
    """`ends` are the floor and the cap."""
    for number, ((last_price, last_volume), (price, volume)) in enumerate(pairwise(points), 2):
        if last_price is None or last_volume is None or price is None or volume is None:
            continue
        if price > last_price if volume == last_volume else price == last_price and volume < last_volume:
            if price != last_price or price not in ends:
                continue
            end, way = ("lowest", "above") if price == ends[0] else ("highest", "below")
            column, cause = "V", f"the volume changes at the {end} price, {price_text(price)}. Put the step {way} it"
        elif price < last_price:
            column, cause = "P", f"the price falls. Write {price_text(last_price)} or more"
        elif volume > last_volume:
            column, cause = "V", f"the volume rises. Write {quantity_text(last_volume)} or less; a sale is negative"
        elif price == last_price:
            column, cause = "P", f"point {number} repeats the one before. Delete it"
        else:
            between = f"the price {price_text(price)} and the volume {quantity_text(last_volume)}"
            column, cause = "V", f"price and volume change at once. Put a point with {between} before this one"
        yield NOT_STEPWISE.at(line, f"{number}{column}", cause=cause)
