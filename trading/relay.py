"""From events to the frames of the socket's channels."""

from base.asgi import Shared
from journal.turn import Entry

_BATCHES_KEPT = 16

_shared: dict[tuple[Entry, int], Shared] = {}


def frame(entry: Entry) -> bytes:
    return f'{{"seq":{entry.seq},"type":"{entry.type}","data":{entry.data}}}'.encode()


def book_frames(batch: list[Entry]) -> Shared:
    """The subscribers of a book that keep up all get the same batch."""
    key = batch[0], len(batch)
    if key not in _shared:
        if len(_shared) >= _BATCHES_KEPT:
            del _shared[next(iter(_shared))]
        _shared[key] = Shared(map(frame, batch))
    return _shared[key]
