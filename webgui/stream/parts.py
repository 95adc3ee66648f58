"""How the stream's pages show subjects."""

from collections.abc import Sequence

from django.utils.html import format_html
from django.utils.safestring import SafeString

from markets import topics
from markets.listing import Listing
from stream import subjects
from webgui.common import cells

ACCOUNTS = "cloud-stream/accounts"
MAX_SUBJECTS_IN_CELL = 2


def by_content(listing: Listing, commodity: str) -> dict[str, list[str]]:
    """A commodity's subjects, each under one spelling, by what they carry."""
    own = [name for name in subjects.grantable(listing) if name.startswith(f"energy_{commodity}_")]
    reference, prices = topics.of_reference(commodity), [n for n in own if n.startswith(f"energy_{commodity}_stl_")]
    rest = [name for name in own if name not in (reference, *prices, *subjects.EVERYTHING_OF)]
    return {"Orders and trades": rest, "Settlement prices": prices, "Instruments": [reference]}


def first_few(names: Sequence[str]) -> SafeString:
    first, more = cells.shown(list(names[:MAX_SUBJECTS_IN_CELL]) or None), names[MAX_SUBJECTS_IN_CELL:]
    if not more:
        return first
    return format_html(
        '{} <span class="text-secondary" title="{}">and {} more</span>', first, ", ".join(more), len(more)
    )
