"""M7's codes have other forms than ours. These rules say what each looks like, and derive one where none is set."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import count
from zlib import crc32

_CHARACTERS = "A-Za-z0-9_-"
"""A code has no dot, as dots separate the parts of a broadcast's routing key."""
_IDS = 999_999_999


@dataclass(frozen=True)
class Form:
    width: int
    is_padded: bool = False
    """A padded code has exactly its width."""
    reserved: tuple[str, ...] = ()

    @property
    def words(self) -> str:
        return f"{'exactly' if self.is_padded else 'up to'} {self.width} letters, digits, dashes or underscores"

    def fault(self, code: str) -> str | None:
        if not re.fullmatch(f"[{_CHARACTERS}]{{{self.width if self.is_padded else 1},{self.width}}}", code):
            return f"must be {self.words}"
        return f"cannot be {code}, which M7's API uses for itself" if code.upper() in self.reserved else None

    def derive(self, own: str, taken: Container[str], *, eic: str | None = None) -> str:
        """Give the free code that is most like the record's own. `taken` has its codes in capitals."""
        return next(code for code in self._candidates(own, eic) if code.upper() not in taken and not self.fault(code))

    def _candidates(self, own: str, eic: str | None) -> Iterator[str]:
        if eic:
            yield eic
        stem = re.sub(f"[^{_CHARACTERS}]", "_", own)
        if len(stem) > self.width:  # A number at the end is what tells TRADER01 from TRADER02.
            stem = re.sub("[_-]", "", stem)
            stem = self._ending(stem.rstrip("0123456789"), stem[len(stem.rstrip("0123456789")) :][1 - self.width :])
        yield self._padded(stem)
        for number in range(2, 10):
            yield self._padded(self._ending(stem, str(number)))
        for attempt in count():  # Counting on would cost a file of thousands of like codes a square of tries.
            digits = min(self.width - 1, 4 + attempt // 10, 8)
            yield self._padded(self._ending(stem, f"{crc32(f'{attempt} {own}'.encode()):08X}"[:digits]))

    def _ending(self, stem: str, end: str) -> str:
        return stem[: self.width - len(end)] + end

    def _padded(self, code: str) -> str:
        return code.ljust(self.width, "-") if self.is_padded else code


MEMBER = Form(5, reserved=("ADMIN",))
"""ADMIN stands for the member of a user who has none."""
USER = Form(6, reserved=("SYSTEM",))
AREA = Form(16, is_padded=True)
PRODUCT = Form(64, reserved=("PUBLIC", "BG", "MBR", "TRDR", "HLFTRD", "PRDDLVR", "H2H", "MSG"))
"""A product's name starts some routing keys, and these words start the others."""


def derive_id(own: str, taken: Container[str]) -> int:
    """Give a free number. It follows from the code, so a record has the same in a test exchange as in the real one."""
    numbers = (crc32(f"{attempt} {own}".encode()) % _IDS + 1 for attempt in count())
    return next(number for number in numbers if str(number) not in taken)
