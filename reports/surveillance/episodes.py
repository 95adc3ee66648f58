"""This module gathers findings into episodes, each of which is one alert. It only reads; `scanning.py` stores."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from base.wire import encode
from journal.database import snapshot
from reports.surveillance import reading
from reports.surveillance.detectors.evidence import Fact, Finding
from reports.surveillance.models import OPEN, Alert

MAX_FACTS = 400
"""An alert keeps this many facts about trades, and as many about orders. It counts the rest."""
MAX_BOOKS = 5
"""Suspects have running episodes of one kind in at most this many books. One more alert takes all other books."""


class Plan(NamedTuple):
    new: list[Alert]
    grown: list[Alert]
    """These stored alerts have more evidence."""
    prolonged: list[Alert]
    """These stored alerts are full, so that only `last_at` and `omitted` have changed."""


class _Episode:
    def __init__(self, alert: Alert) -> None:
        self.alert = alert
        self._facts: list[Fact] | None = None
        self._seen: set[tuple[str, int]] = set()
        self._counts: Counter[bool] = Counter()
        self._has_grown = False

    def add(self, finding: Finding, book: str, *, after: int) -> None:
        if self._facts is None:
            self._facts = self.alert.facts
            self._seen = {(fact.action, fact.seq) for fact in self._facts}
            self._counts = Counter(fact.trade is None for fact in self._facts)
        self.alert.last_at = max(self.alert.last_at, finding.at)
        for fact in finding.facts:
            if (fact.action, fact.seq) in self._seen:
                continue
            self._seen.add((fact.action, fact.seq))
            if self._counts[fact.trade is None] < MAX_FACTS:
                self._counts[fact.trade is None] += 1
                self._facts.append(replace(fact, book=book))
                self._has_grown = True
            elif fact.seq > after:  # An earlier scan may have counted an older fact.
                self.alert.omitted += 1

    def enter_in(self, plan: Plan) -> None:
        alert = self.alert
        if self._facts is None:
            return
        if not self._has_grown:
            plan.prolonged.append(Alert(id=alert.id, last_at=alert.last_at, omitted=alert.omitted))
            return
        facts = sorted(self._facts, key=lambda fact: fact.seq)
        alert.evidence = encode(facts).decode()
        alert.first_at = next(fact.at for fact in facts if fact.action not in ("reference", "rested"))
        alert.orders = sorted({order for fact in facts for order in fact.orders})
        alert.trades = [fact.trade for fact in facts if fact.action == "traded"]
        alert.revision += 1
        (plan.grown if alert.id else plan.new).append(alert)


def plan(stretch: reading.Stretch, now: datetime) -> Plan:
    """Work out what a stretch of history adds to the alerts."""
    result, pause = Plan([], [], []), timedelta(minutes=stretch.thresholds.episode_minutes)
    with snapshot():
        if not (findings := stretch.findings()):
            return result
        titles = reading.titles({book for book, _ in findings})
        suspects = {finding.members[0] for _, finding in findings}
        stored = Alert.objects.filter(state=OPEN, last_at__gte=findings[0][1].at - pause, member__in=suspects)
        episodes: dict[tuple[str, tuple[str, ...]], list[_Episode]] = defaultdict(list)
        for alert in stored.order_by("id"):
            episodes[alert.kind, alert.members].append(_Episode(alert))
    for book, finding in findings:
        own = episodes[finding.kind, finding.members]
        running = {each.alert.book_key: each for each in own if each.alert.last_at >= finding.at - pause}
        key = " ".join(map(str, book))
        if key not in running and ("" in running or len(running) >= MAX_BOOKS):
            key = ""
        if key not in running:
            names = dict(zip(("member", "other_member"), finding.members, strict=False))
            place = {"book_key": key, "book": titles[book] if key else ""}
            running[key] = _Episode(
                Alert(kind=finding.kind, raised_at=now, last_at=finding.at, revision=0, **names, **place)
            )
            own.append(running[key])
        running[key].add(finding, titles[book], after=stretch.after)
    for own in episodes.values():
        for episode in own:
            episode.enter_in(result)
    result.new.sort(key=lambda alert: alert.first_at)
    return result
