"""A route such as `remit/{day}/` has a day in its path, which is read here so that a refusal can name it."""

from contextlib import suppress
from datetime import date

from base.days import YEARS
from base.errors import INVALID_FIELD


def day_in_path(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).isoformat() == text and day.year in YEARS:
            return day
    raise INVALID_FIELD(field="day", cause=f"must be a date such as 2027-01-12, from {YEARS[0]} to {YEARS[-1]}")
