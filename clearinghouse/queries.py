from django.db.models import QuerySet

from clearinghouse import refusals
from clearinghouse.models import LimitFile


def history() -> QuerySet[LimitFile]:
    """The large columns are fetched when they are used."""
    return LimitFile.objects.defer("original", "remarks")


def find_file(number: int) -> LimitFile:
    if row := history().filter(id=number).first():
        return row
    raise refusals.UNKNOWN_FILE(number=number)
