"""The Mails page, which tells operators what became of each mail."""

from django.template.loader import render_to_string

from members.directory import Caller
from members.logins import mail, queries
from members.logins.models import MailPurpose, MailState
from members.roles import Right
from webgui.common import filters
from webgui.common.cells import link
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at


@list_at("login-settings/mails/")
class Mails(ListPage):
    name = "mails"
    title = "Mails"
    right = Right.SUPERVISE
    queryset = queries.mails()
    default_sort = "-queued_at"
    is_long = True
    live = "message"
    every = "5s"
    empty = "Invitations, reset links and mails about reports are listed here, if the exchange has a mail server."

    class Filters(filters.Filters):
        q = filters.search("user__code", "email", "subject", "cause")
        purpose = filters.one_of("Purpose", MailPurpose.values)
        state = filters.one_of("State", MailState.values)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", ""),
            Column("queued_at", "Queued", sort="id"),
            Column("user", "User", lambda row: link("users", row.user_id), lambda row: row.user_id),
            Column("email", "E-mail address"),
            Column("subject", "Subject", style="wraps"),
            Column(
                "state",
                "State",
                lambda row: render_to_string("members/logins/mail_badge.html", {"mail": mail.show(row)}),
            ),
            Column("cause", "Cause", style="wraps"),
        ]
