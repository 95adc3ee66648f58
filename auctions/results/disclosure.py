"""When an aggregated curve hides its members' bids well enough to be shown to a trader."""

from collections.abc import Collection

from base.units import Quantity

MIN_MEMBERS = 3
LARGEST_SHARE_PERCENT = 70


def is_anonymous(accepted: Collection[Quantity], *, by_curves: Collection[Quantity], has_steps: bool) -> bool:
    """Judge one side of one period by the members other than the reader's own.

    `accepted` has the volume that each of them trades on that side, and `by_curves` the part of it that is no block's.
    Bids that do not trade cost nothing to place, so they never help to open a curve. Blocks are shown apart from the
    steps, so they cannot hide one member's steps either.
    """
    return _is_spread(accepted, MIN_MEMBERS) and (not has_steps or _is_spread(by_curves, 2))


def _is_spread(of_members: Collection[Quantity], least: int) -> bool:
    volumes = [volume for volume in of_members if volume]
    return len(volumes) >= least and 100 * max(volumes) <= LARGEST_SHARE_PERCENT * sum(volumes)
