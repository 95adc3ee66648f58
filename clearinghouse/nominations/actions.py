"""A revision is made when someone asks for a schedule that has changed since it was last given out.

A background process compares the positions with the newest revision and drafts the next. It cannot write, so the
server stores the draft in a short turn, and only if no other revision has come in between. What is served is always
the stored row, which is why a revision's bytes never change, not even with a new version of this code.
"""

import hashlib
import zlib
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.http import HttpResponse
from msgspec.structs import asdict

from base import markup
from base.background.pool import Background
from base.clock import trading_day
from base.services import service
from base.transfers import attachment
from base.wire import encode
from clearinghouse.nominations import document, queries, refusals
from clearinghouse.nominations.figures import figures_of
from clearinghouse.nominations.models import Revision
from clearinghouse.nominations.queries import Key
from clearinghouse.nominations.schemas import LAST_REVISION, Nomination, NominationQuery
from journal.database import snapshot
from journal.journal import Journal, read_head
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller

MAX_DAYS_BACK = 1_830
MAX_DAYS_AHEAD = 400
MAX_REVISIONS_KEPT = 200
ATTEMPTS = 3


class Draft(NamedTuple):
    revision: Revision
    follows: int | None
    """This is the id of the revision that was the newest when the draft was made."""


def find(journal: Journal, caller: Caller, *, day: date, area: str, query: NominationQuery) -> Revision:
    """Give the revision that the query names, or else one that agrees with the positions and the flows."""
    row, now = queries.find_area(caller, area), journal.clock.now()
    key = Key(day, row.code, query.commodity or queries.show_area(row, journal.references[Listing]).commodities[0])
    first, last = trading_day(now) - timedelta(MAX_DAYS_BACK), trading_day(now) + timedelta(MAX_DAYS_AHEAD)
    if not first <= day <= last:
        raise refusals.DAY_OUT_OF_REACH(field="day", first=first, last=last)
    revisions = queries.revisions_of(key)
    if query.revision:
        revisions = revisions.filter(number=query.revision)
    else:
        _bring_up_to_date(journal, key, now)
    if found := revisions.first():
        return found
    raise refusals.UNKNOWN_REVISION(field="revision", revision=query.revision)


def download(revision: Revision) -> HttpResponse:
    name = f"nomination_{revision.area_id}_{revision.commodity}_{revision.day}_r{revision.number}.xml"
    return attachment(name, zlib.decompress(revision.file), markup.XML)


def _bring_up_to_date(journal: Journal, key: Key, now: datetime) -> None:
    """After losing every attempt, the newest revision is another caller's that was drafted during this call."""
    for _ in range(ATTEMPTS):
        if (drafted := service(Background).call(draft, key, now)) is None:
            return
        with journal.turn() as turn:
            if store(turn, key, drafted):
                return


def draft(key: Key, now: datetime) -> Draft | None:
    """Draft the next revision, or give None if the newest is still right.

    Revisions that were given out after a backup are lost with its restore, so a new epoch starts a new document.
    """
    with snapshot():
        newest, epoch = queries.revisions_of(key).first(), read_head().epoch
        figures = figures_of(key, nominated=queries.interconnectors_in(newest) if newest else ())
    digest = hashlib.sha256(encode(figures)).hexdigest()
    if newest and (newest.digest, newest.epoch) == (digest, epoch):
        return None
    if newest and newest.epoch == epoch and newest.number < LAST_REVISION:
        name, number = newest.document, newest.number + 1
    else:
        unique = hashlib.sha256(encode([key, epoch, newest and newest.document])).hexdigest()
        name, number = f"{key.area[:12]}-{key.day:%Y%m%d}-{unique[:12]}", 1
    created_at = (max(now, newest.created_at) if newest else now).replace(microsecond=0)
    nomination = Nomination(**asdict(figures), document=name, revision=number, created_at=created_at)
    revision = Revision(
        day=key.day,
        area_id=key.area,
        commodity=key.commodity,
        number=number,
        document=name,
        epoch=epoch,
        created_at=created_at,
        digest=digest,
        content=zlib.compress(encode(nomination)),
        file=zlib.compress(document.write(nomination)),
    )
    return Draft(revision, newest.id if newest else None)


def store(turn: Turn, key: Key, drafted: Draft) -> bool:
    """Store a draft unless another revision has overtaken it, and say whether it was stored."""
    ids = list(queries.revisions_of(key).values_list("id", flat=True))
    if (ids[0] if ids else None) != drafted.follows:
        return False
    Revision.objects.filter(id__in=ids[:1]).update(superseded_at=turn.now)
    Revision.objects.filter(id__in=ids[MAX_REVISIONS_KEPT - 1 :]).delete()
    drafted.revision.save()
    return True
