"""A channel numbers and encodes one market area's frames of one book, once for all of its subscribers.

A client drops a frame whose `seq` does not rise. But one event can change many foreign orders, and a border closes
with no event at all. So a frame takes its event's number where it can, and otherwise the next free one.
"""

import asyncio
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence

from base.asgi import Shared
from journal import feed
from journal.jumps import Jumps
from journal.turn import Entry

FRAMES_PER_WRITE = 1_000


class _Batch:
    """Batches form a chain from old to new, so one is freed as soon as the slowest subscriber has passed it."""

    __slots__ = ("entries", "has_next", "next", "seq", "writes")

    def __init__(self, seq: int, frames: Sequence[bytes] = (), entries: Sequence[Entry] = ()) -> None:
        self.seq, self.entries = seq, entries
        self.writes = [Shared(frames[at : at + FRAMES_PER_WRITE]) for at in range(0, len(frames), FRAMES_PER_WRITE)]
        self.next: _Batch | None = None
        self.has_next = asyncio.Event()


class Channel:
    """A channel passes its area's events straight on, or holds them while its frames are derived from all areas'."""

    def __init__(self, seq: int = 0) -> None:
        self.seq = seq
        """No frame or snapshot has had a higher number."""
        self.newest = _Batch(0)
        self.cursors: set[Cursor] = set()
        self.held: list[Entry] | None = None
        self.held_after = 0
        """The events up to this one were passed on before the channel last began to hold them."""
        self.switches = 0
        self.error: Exception | None = None

    def take(self, entries: list[Entry]) -> None:
        if self.held is not None:
            self.held += entries
        elif entries:
            frames, self.seq = _numbered(entries, self.seq)
            self._append(_Batch(self.seq, frames, entries))

    def hold(self, after: int) -> None:
        self.held, self.held_after, self.switches = [], after, self.switches + 1

    def release(self) -> None:
        """Pass events straight on again. The subscribers must by now have been shown the area's own orders alone."""
        held, self.held, self.switches = self.held or [], None, self.switches + 1
        self.take(held)

    def publish(self, changes: list[bytes], *, as_of: int) -> None:
        """Send the trades up to an event, and then the changes that lead to the view as of that event."""
        assert self.held is not None
        frames, seq = _numbered((e for e in take_until(self.held, as_of) if e.type != "book"), self.seq)
        if changes:
            first = max(seq, as_of - len(changes)) + 1
            frames += [b'{"seq":%d,"type":"book","data":%b}' % each for each in enumerate(changes, first)]
            seq = first + len(changes) - 1
        if frames:
            self.seq = seq
            self._append(_Batch(seq, frames))

    def fail(self, error: Exception) -> None:
        self.error = error
        self.newest.has_next.set()

    def _append(self, batch: _Batch) -> None:
        last, self.newest = self.newest, batch
        last.next = batch
        last.has_next.set()


class Cursor:
    """A cursor is one subscriber's place in a channel."""

    def __init__(self, channel: Channel, on_close: Callable[[], None]) -> None:
        self._channel, self._on_close = channel, on_close
        self._batch, self.seq = channel.newest, channel.seq
        """Once the cursor has started, `seq` is the number of the subscriber's snapshot."""
        self._first: list[Shared] = []
        self._written = feed.Progress()
        channel.cursors.add(self)

    def skip_to_end(self) -> None:
        self._batch, self.seq = self._channel.newest, self._channel.seq

    def start_after(self, event: int) -> None:
        """Start from a snapshot as of an event that the feed has passed. The channel must not have switched since."""
        entries = [entry for batch in self._unread() for entry in batch.entries]
        for entry in take_until(entries, event):
            self.seq = max(entry.seq, self.seq + 1)
        self.seq = max(self.seq, event)
        self._batch, self._channel.seq = self._channel.newest, max(self._channel.seq, event)
        self._first = _Batch(0, _numbered(entries, self.seq)[0]).writes

    async def next(self, jumps: Jumps) -> list[Shared]:
        """Give the next frames, in parts of a size to write at once. The caller has written those before them."""
        if first := self._first:
            self._first = []
            return first
        self._written.note(self._batch.seq)
        await self._batch.has_next.wait()
        if self._channel.error:
            raise self._channel.error
        assert self._batch.next
        self._batch = self._batch.next
        if jumps.lag(self._batch.seq, newest=self._channel.newest.seq) > feed.MAX_LAG_GROWTH:
            raise feed.TooSlow
        return self._batch.writes

    async def drain(self) -> None:
        """Wait until the subscriber has written the frames that the channel has now."""
        await self._written.reach(self._channel.newest.seq)

    def close(self) -> None:
        self._channel.cursors.remove(self)
        self._on_close()

    def _unread(self) -> Iterator[_Batch]:
        batch = self._batch.next
        while batch:
            yield batch
            batch = batch.next


def take_until(entries: list[Entry], seq: int) -> list[Entry]:
    """Remove and give the events up to this one."""
    taken = entries[: bisect_left(entries, (seq + 1,))]
    del entries[: len(taken)]
    return taken


def _numbered(entries: Iterable[Entry], seq: int) -> tuple[list[bytes], int]:
    """Give the frames of events that follow a number, and the last one's number."""
    frames = []
    for entry in entries:
        seq = max(entry.seq, seq + 1)
        frames.append(f'{{"seq":{seq},"type":"{entry.type}","data":{entry.data}}}'.encode())
    return frames, seq
