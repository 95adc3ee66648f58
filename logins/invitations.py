"""Invites users for an operator. Call these outside a turn: they take their own, and mail once it has committed."""

from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.http import HttpRequest

from base.services import service
from journal.journal import Journal
from logins import actions, links, mail
from members.directory import Caller


@dataclass(frozen=True)
class Invitation:
    user: str
    email: str
    link: str | None
    """Only for a user with no password. An operator must not be able to take over anyone else's login."""
    valid_until: datetime
    is_mailed: bool
    """Whether it is on its way to a mail server."""


def invite(request: HttpRequest, caller: Caller, user: str) -> Invitation:
    with service(Journal).turn() as turn:
        grant = actions.invite(turn, actor=caller, user=user)
    return _send(request, grant)


def invite_all(request: HttpRequest, caller: Caller) -> list[Invitation]:
    with service(Journal).turn() as turn:
        grants = actions.invite_all(turn, actor=caller)
    return [_send(request, grant) for grant in grants]


def _send(request: HttpRequest, grant: actions.Grant) -> Invitation:
    user, link = grant.user, None
    if not user.has_usable_password():
        # This copy goes back to the operator alone, so the address that they came by will do.
        site = settings.SITE_URL or f"{request.scheme}://{request.get_host()}"
        link = site + links.path_for(user, grant.until)
    is_queued = mail.send_link(user, grant.until)
    return Invitation(user.code, str(user.email), link, grant.until, is_queued and settings.HAS_MAIL_SERVER)
