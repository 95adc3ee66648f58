"""Says when two e-mail addresses are the same login."""

from contextlib import suppress

from base.text import folded


def compared(email: str) -> str:
    """Give the address folded, and with its domain in letters: a browser sends müller.de as xn--mller-kva.de."""
    name, at, domain = folded(email).rpartition("@")
    with suppress(UnicodeError):
        domain = folded(domain.encode("ascii").decode("idna"))
    return name + at + domain


def in_ascii(email: str) -> str:
    """Give the address as a browser's e-mail field sends it."""
    name, at, domain = folded(email).rpartition("@")
    with suppress(UnicodeError):
        domain = domain.encode("idna").decode()
    return name + at + domain
