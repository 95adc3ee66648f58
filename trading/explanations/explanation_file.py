"""All the lines of an explanation from one snapshot, as a spreadsheet whose last column adds up to the consumption."""

from decimal import Decimal

from django.http import HttpResponse
from django.utils import timezone
from msgspec.structs import asdict

from base import transfers
from base.current_request import hand_over
from base.sheets import writer
from journal.journal import Journal
from messages import refusals
from risk.queries import Key
from trading.explanations import explanation
from trading.explanations.explanation import AnyLine, ExplainedLine

MAX_LINES = 250_000
COLUMNS = [name for name in ExplainedLine.__struct_fields__ if name != "session"]
NUMBERS = ("price", "quantity", "hours", "a", "alpha", "value")


def download(journal: Journal, key: Key, file_format: transfers.Format) -> HttpResponse:
    hand_over()
    found: list[AnyLine] = []
    with journal.reading() as references:
        for kind in explanation.KINDS:
            found += explanation.lines(references, key, kind, limit=MAX_LINES + 1 - len(found))
    if len(found) > MAX_LINES:
        raise refusals.EXPORT_TOO_LARGE(limit=MAX_LINES)
    content = writer.write(file_format, COLUMNS, map(_cells, found))
    return transfers.download("cash-{}-{}".format(*key), file_format, content)


def _cells(line: AnyLine) -> list[writer.Cell]:
    shown = explanation.show(line)
    cells = asdict(shown)
    cells["at"] = shown.at and timezone.localtime(shown.at).isoformat()
    if shown.kind == "bid":
        cells["id"] = str(shown.id)  # A spreadsheet would show a number of 15 digits as 1E+14.
    return [Decimal(cells[name]) if name in NUMBERS and cells[name] else cells[name] for name in COLUMNS]
