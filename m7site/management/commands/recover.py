from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError

from base.clock import instant_text
from base.services import service
from journal.journal import Journal
from m7site.startup import bootstrap, signing_key
from members.directory import SYSTEM
from members.logins import actions, links
from members.logins.queries import user_at
from members.models import State, User
from members.roles import Role
from reference.change_set import editing
from reference.kinds import USERS


class Command(BaseCommand):
    help = (
        "Lets a locked-out user in again: lifts lock-outs, removes the second factor, reactivates a suspended "
        "operator, and prints a link to set a password. Safe beside a running server."
    )
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("who", metavar="EMAIL_OR_CODE")

    def handle(self, *, who: str, **options: Any) -> None:
        with bootstrap.plain_errors():
            bootstrap.require_current()
            signing_key.require_shared()  # The link is signed.
            with service(Journal).turn() as turn:
                user = User.objects.filter(code=who).first() or user_at(who)
                if user is None:
                    raise CommandError(f"No user has the code or e-mail address {who}.")
                is_reactivated = user.role == Role.OPERATOR and user.state == State.SUSPENDED
                if is_reactivated:
                    with editing(turn, actor=SYSTEM) as change_set:
                        change_set.switch(USERS, user.code, "activate")
                grant = actions.recover(turn, actor=SYSTEM, user=user.code)
            link = links.site_url() + links.path_for(grant.user, grant.until)
        self.stdout.write(
            f"{user.code} ({user.email}) is {'active again, ' if is_reactivated else ''}"
            "unlocked and without a second factor.\n"
            "If the password is lost or stolen, this link sets a new one and revokes the user's API tokens. "
            f"It works once, until {instant_text(grant.until)}:\n{link}"
        )
