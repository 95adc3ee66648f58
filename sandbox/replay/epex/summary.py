"""Says which rows of a history could not be used, and why."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from sandbox.replay.epex.history import Unused

MAX_REASONS_SHOWN = 20
MAX_RANGES_SHOWN = 8


def explain(unused: Unused) -> Iterator[str]:
    """The commonest reasons, each with its first lines."""
    by_reason = defaultdict(list)
    for line, reason in sorted(unused.items()):
        by_reason[reason].append(line)
    commonest = sorted(by_reason.items(), key=lambda each: -len(each[1]))
    for reason, lines in commonest[:MAX_REASONS_SHOWN]:
        yield f"{len(lines):>7,}  {reason}"
        yield f"{'':9}{'Lines' if len(lines) > 1 else 'Line'} {_ranges(lines)}"
    if others := sum(len(lines) for _, lines in commonest[MAX_REASONS_SHOWN:]):
        yield f"{others:>7,}  for other reasons"


def _ranges(lines: list[int]) -> str:
    runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda each: each[1] - each[0])]
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:MAX_RANGES_SHOWN]]
    return ", ".join(texts) + (" and more" if len(runs) > MAX_RANGES_SHOWN else "")
