"""A member's OMTs in each second of the last hour, in memory that never grows."""

from array import array

SECONDS = 3_600


class LoadLog:
    def __init__(self) -> None:
        self._seconds, self._omts = array("q", bytes(8 * SECONDS)), array("q", bytes(8 * SECONDS))

    def add(self, second: int, omts: int) -> None:
        slot = second % SECONDS
        if self._seconds[slot] == second:
            self._omts[slot] += omts
        else:
            self._seconds[slot], self._omts[slot] = second, omts

    def counts(self) -> dict[int, int]:
        """Give the OMTs by second. Some of the seconds may be older than an hour."""
        return {second: omts for second, omts in zip(self._seconds, self._omts, strict=True) if omts}
