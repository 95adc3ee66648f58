"""Live delivery in one process. A message is encoded once for all who read its subject in one format.

A reader is only a number. One that lags behind the recent messages reads from the log instead, so nothing queues up
for it, and replay joins the live flow by itself.
"""

import asyncio

from base.clock import to_ns
from journal.feed import TooSlow
from journal.turn import Entry
from stream import history, payloads
from stream.payloads import Stored
from stream.wire import Format

MAX_RECENT = 4_000
PAUSE_FOR_A_READER = 0.000_2
"""Seconds between two wake-ups, for each reader woken. Many readers then take many messages at a time."""
MAX_PAUSE = 0.1


class Channel:
    """A subject's recent messages in one format."""

    def __init__(self, subject: str, topic: str, encoding: Format) -> None:
        self.subject, self.topic, self.encoding = subject, topic, encoding
        self.readers: set[asyncio.Event] = set()
        self.last_published = 0
        self._recent: list[bytes] = []
        self._next = 0

    def take(self, events: list[Stored]) -> None:
        messages, last = payloads.messages(events, self.subject, self.encoding), events[-1].last_number
        if last + 1 - len(messages) != self._next:
            self._recent = []
        self._recent += messages
        del self._recent[:-MAX_RECENT]
        self._next, self.last_published = last + 1, max(self.last_published, last)

    def recent(self, start: int) -> list[bytes]:
        """Nothing, if that number is not among them."""
        behind = self._next - start
        return self._recent[-behind:] if 0 < behind <= len(self._recent) else []

    def stored(self, start: int) -> list[bytes]:
        events = history.page(self.topic, start=start)
        messages = payloads.messages(events, self.subject, self.encoding)
        if not events or (first := events[-1].last_number + 1 - len(messages)) > start:
            raise TooSlow  # What it needs has been deleted.
        return messages[start - first :]


class Hub:
    def __init__(self) -> None:
        self._channels: dict[str, dict[tuple[str, str], Channel]] = {}
        self._to_wake: set[Channel] = set()
        self._is_pausing = False

    def join(self, subject: str, topic: str, encoding: Format, news: asyncio.Event) -> Channel:
        channels = self._channels.setdefault(topic, {})
        channel = channels.setdefault((subject, encoding.name), Channel(subject, topic, encoding))
        channel.readers.add(news)
        return channel

    def leave(self, channel: Channel, news: asyncio.Event) -> None:
        channel.readers.remove(news)
        if not channel.readers:
            del self._channels[channel.topic][channel.subject, channel.encoding.name]
            if not self._channels[channel.topic]:
                del self._channels[channel.topic]

    def take(self, entries: list[Entry]) -> None:
        if not self._channels:
            return
        by_topic: dict[str, list[Stored]] = {}
        for entry in entries:
            if entry.topic_seq and entry.topic in self._channels:
                stored = Stored(entry.topic_seq, entry.type, entry.data, to_ns(entry.at))
                by_topic.setdefault(entry.topic, []).append(stored)
        for topic, events in by_topic.items():
            for channel in self._channels[topic].values():
                channel.take(events)
                self._to_wake.add(channel)
        if not self._is_pausing:
            self._wake()

    def _wake(self) -> None:
        readers = {news for channel in self._to_wake for news in channel.readers}
        self._to_wake.clear()
        for news in readers:
            news.set()
        self._is_pausing = bool(readers)
        if readers:
            asyncio.get_running_loop().call_later(min(MAX_PAUSE, PAUSE_FOR_A_READER * len(readers)), self._wake)
