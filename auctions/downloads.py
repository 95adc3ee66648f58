"""A session's files for a browser or a script: the orders, a template, and what was once submitted."""

from zoneinfo import ZoneInfo

from django.http import HttpResponse

from auctions import queries
from auctions.actions.orders import unpack
from auctions.files.json_orders import is_json
from auctions.files.names import export_name
from auctions.kinds import BidKind
from auctions.models import Session, Submission
from base.current_request import hand_over
from base.services import service
from base.transfers import Format, attachment, download
from journal.journal import Journal
from members.directory import Caller


def export(
    caller: Caller, session: Session, kind: BidKind, file_format: Format, *, zone: ZoneInfo | None = None
) -> HttpResponse:
    """The name has the time of its making in the user's `zone`, or else in the auction's."""
    hand_over()
    now = service(Journal).clock.now().astimezone(zone or session.zone)
    content = kind.write(kind.load(session, queries.portfolios_of(caller)), session.terms, file_format)
    return download(export_name(kind.name, session.auction.name, session.local_time, now), file_format, content)


def template(caller: Caller, session: Session, kind: BidKind, file_format: Format) -> HttpResponse:
    places = [
        (portfolio, name)
        for portfolio, levels in queries.places_of(caller, session).items()
        for name, level in levels.items()
        if getattr(level, kind.allowed_by)
    ]
    name = f"{kind.name.capitalize()}Order_{session.auction.name}_{session.local_time:%Y%m%d%H%M}_template"
    return download(name, file_format, kind.template(places, session.terms, file_format))


def original(row: Submission) -> HttpResponse:
    content = unpack(row)
    extension = "json" if is_json(content) else "xlsx" if content.startswith(b"PK") else "csv"
    return attachment(f"submission-{row.id}.{extension}", content)
