"""Every process keeps the exchange's name and the address of its logo in memory, so a page needs no query for them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from django.db import Error as DatabaseError
from django.urls import reverse

from base.services import existing_service
from journal.journal import Journal
from members.models import DEFAULT_NAME, ExchangeIdentity


@dataclass(frozen=True)
class Brand:
    name: str = DEFAULT_NAME
    logo_digest: str = ""

    @classmethod
    def load(cls) -> Self:
        row = ExchangeIdentity.current()
        return cls(row.name, row.logo_digest)

    @property
    def logo(self) -> str | None:
        return logo_address(self.logo_digest)


def current_brand() -> Brand:
    """Give the brand from memory. A process that has never reached its database gives the default."""
    with suppress(DatabaseError):
        if journal := existing_service(Journal):
            return journal.references[Brand]
    return Brand()


def logo_address(digest: str) -> str | None:
    """Give the address of a logo. Another logo has another address, so a browser may keep each for good."""
    return f"{reverse('logo')}?v={digest}" if digest else None
