"""Invites users for an operator. Call these outside a turn: they take their own."""

from dataclasses import dataclass, replace
from datetime import datetime

from django.conf import settings
from django.http import HttpRequest

from base.services import service
from journal.journal import Journal
from members.directory import Caller
from members.logins import actions, links, mail, queries
from members.logins.actions import Grant
from members.logins.mail import Delivery
from members.logins.mailer import Mailer
from members.logins.models import INVITATION_LIFE, Credentials, MailState
from members.models import User


@dataclass(frozen=True)
class Invitation:
    user: str
    email: str
    link: str | None
    """Only for a user with no password. An operator must not be able to take over anyone else's login."""
    valid_until: datetime
    is_mailed: bool
    """Whether a mail server has accepted the mail."""
    mail: Delivery | None
    """None if the exchange sends no mail."""


def invite(request: HttpRequest, caller: Caller, user: str) -> Invitation:
    with service(Journal).turn() as turn:
        grant = actions.invite(turn, actor=caller, user=user)
    service(Mailer).wake()
    return _show(request, grant)


def invite_all(request: HttpRequest, caller: Caller) -> list[Invitation]:
    with service(Journal).turn() as turn:
        grants = actions.invite_all(turn, actor=caller)
    service(Mailer).wake()
    return [_show(request, grant) for grant in grants]


def mail_again(caller: Caller) -> int:
    with service(Journal).turn() as turn:
        count = actions.mail_invitations_again(turn, actor=caller)
    service(Mailer).wake()
    return count


def with_outcomes(invitations: list[Invitation]) -> list[Invitation]:
    """Give the mail server a moment, so that a script usually learns from one answer what became of its mails."""
    done = service(Mailer).outcomes({each.mail.id for each in invitations if each.mail and each.mail.is_under_way})
    return [
        replace(each, mail=mail.show(row), is_mailed=row.state == MailState.SENT)
        if each.mail and (row := done.get(each.mail.id))
        else each
        for each in invitations
    ]


def shown_again(request: HttpRequest, users: list[User]) -> list[Invitation]:
    """Give the open invitations of users from `queries.invited_by`. Their links are signed anew, and are the same."""
    mails = queries.invitation_mails(users)
    return [
        _show(request, Grant(user, invited_at + INVITATION_LIFE, mails.get(user.code)))
        for user in users
        if (invited_at := Credentials.of(user).invited_at)
    ]


def _show(request: HttpRequest, grant: Grant) -> Invitation:
    user, link = grant.user, None
    if not user.has_usable_password():
        # This copy goes back to the operator alone, so the address that they came by will do.
        site = settings.SITE_URL or f"{request.scheme}://{request.get_host()}"
        link = site + links.path_for(user, grant.until)
    delivery = mail.show(grant.mail) if grant.mail else None
    is_mailed = delivery is not None and delivery.state == MailState.SENT
    return Invitation(user.code, str(user.email), link, grant.until, is_mailed, delivery)
