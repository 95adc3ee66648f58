"""What this process has answered since it started, in plain integers that `monitoring/` reads.

They have no lock: CPython does not switch threads within `tally[key] += 1`. No key holds what a client has sent.
"""

from collections import defaultdict

from base.errors import Refusal

commands: defaultdict[tuple[str, int], int] = defaultdict(int)
"""By operation and status."""
refusals: defaultdict[tuple[int, str], int] = defaultdict(int)
"""By code and key."""
http_answers: defaultdict[int, int] = defaultdict(int)
"""By status."""


def count_refusal(refusal: Refusal) -> None:
    refusals[refusal.reason.code, refusal.reason.key] += 1
