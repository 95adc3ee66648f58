"""A request for books is refused with these."""

from base.errors import Reason

TOO_MANY_ENTRIES = Reason(
    92260,
    "books_too_large",
    422,
    "The answer would have {count} books and orders, and the limit is {limit}. Ask for fewer products or areas.",
)
