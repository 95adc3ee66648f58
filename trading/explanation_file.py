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
from trading import explanation
from trading.explanation import ExplainedLine, Line

MAX_LINES = 250_000
NUMBERS = ("price", "quantity", "hours", "a", "alpha", "value")


def download(journal: Journal, key: Key, file_format: transfers.Format) -> HttpResponse:
    hand_over()
    found: list[Line] = []
    with journal.reading() as references:
        for kind in explanation.KINDS:
            found += explanation.lines(references, key, kind, limit=MAX_LINES + 1 - len(found))
    if len(found) > MAX_LINES:
        raise refusals.EXPORT_TOO_LARGE(limit=MAX_LINES)
    content = writer.write(file_format, ExplainedLine.__struct_fields__, map(_cells, found))
    return transfers.download("cash-{}-{}".format(*key), file_format, content)


def _cells(line: Line) -> list[str | int | Decimal]:
    cells = asdict(explanation.show(line)) | {"at": timezone.localtime(line.at).isoformat()}
    return [Decimal(value) if name in NUMBERS else value for name, value in cells.items()]
