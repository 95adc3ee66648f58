"""This refuses a read of the makers' figures."""

from base.errors import Reason

TOO_MANY_QUOTES = Reason(
    92360, "too_many_quotes_to_add_up", 422, "Over {limit:,} sides of quotes stand. Name a member or a product."
)
