"""Users' text as it is stored, compared and echoed in a message."""

import re
import unicodedata

MAX_ECHO = 40
UNICODE_SPACE = re.compile(r"[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
"""These are Unicode's space separators, such as the no-break space that a copy from a web page brings along."""


def normalized(text: str) -> str:
    """Compose accents (NFC), turn every kind of space into a plain one, and strip the ends."""
    if text.isascii():
        return text.strip()
    return UNICODE_SPACE.sub(" ", unicodedata.normalize("NFC", text)).strip()


def folded(text: str) -> str:
    """Give the form in which two names are compared, whatever their case, accents' encoding and spacing.

    Unicode folds the Turkish İ to an i with a second dot, which nobody types, so that dot is dropped.
    """
    return " ".join(normalized(normalized(text).casefold().replace("i\N{COMBINING DOT ABOVE}", "i")).split())


def shortened(text: str) -> str:
    """Give the start of a text, without control characters, so that a message can show it."""
    start = "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text[:MAX_ECHO])
    return f"{start}…" if len(text) > MAX_ECHO else start


def quoted(text: str) -> str:
    return f"'{shortened(text)}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
