"""When an aggregated curve hides its members' bids well enough to be shown to a trader."""

from collections.abc import Collection

from base.units import Quantity

MIN_MEMBERS = 3
LARGEST_SHARE_PERCENT = 70


def is_anonymous(accepted: Collection[Quantity], *, members_with_steps: int) -> bool:
    """Judge one side of one period by the members other than the reader's own.

    `accepted` has the volume that each of them trades on that side. Bids that do not trade cost nothing to place, so
    they never help to open a curve. Steps of a single member stay hidden also beside the accepted blocks of many,
    because those are shown apart.
    """
    volumes = [volume for volume in accepted if volume]
    is_spread = len(volumes) >= MIN_MEMBERS and 100 * max(volumes) <= LARGEST_SHARE_PERCENT * sum(volumes)
    return is_spread and members_with_steps != 1
