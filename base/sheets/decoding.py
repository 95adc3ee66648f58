"""A file's bytes as text, in whichever encoding it was saved."""

import codecs
import re

from base.sheets.refusals import unreadable

SAMPLE = 4096
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an .xls workbook, or one protected by a password",
    b"%PDF": "is a PDF",
    b"\x1f\x8b": "is a compressed archive",
    b"{\\rtf": "is a text document",
    b"<?xml": "is XML",
}
MARKS = {  # UTF-32 comes first, as its mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
"""A Latin letter or a sign in UTF-8. Nobody writes what these bytes are in Windows-1252."""


def decode(content: bytes) -> str:
    """The text, with each line ending as one newline."""
    for start, cause in OTHER_FORMATS.items():
        if content.startswith(start):
            raise unreadable(cause)
    encoding = _evident_encoding(content)
    sample = content[:SAMPLE].decode(encoding or "latin-1", "replace")
    if len(CONTROL.findall(sample.rstrip("\0"))) > 2 + len(sample) // 20:
        raise unreadable("is not text")
    try:
        text = content.decode(encoding) if encoding else _unmarked(content)
    except UnicodeDecodeError as error:
        line = _newlines(content[: error.start].decode(encoding or "latin-1", "replace")).count("\n") + 1
        raise unreadable("mixes encodings, or has one other than UTF-8, UTF-16 and Windows-1252", line) from None
    # Old Windows tools end a file with Ctrl-Z.
    return _newlines(text.lstrip("\ufeff").removesuffix("\x1a"))


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    sample = content[:SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unmarked(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        if UTF8_CHARACTER.search(content):
            raise
        return content.decode("cp1252")


def _newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
