"""These jobs store the gate's findings. They join the order queue directly behind the message that caused them."""

from collections.abc import Callable

from django.db import transaction

from journal import audiences
from journal.job import Job
from journal.turn import Turn
from members.directory import SYSTEM, Directory
from messages import notices
from messages.actions import announce
from throttling.actions import changes
from throttling.rule import Status
from throttling.state import Occurrence


class StoreChange(Job):
    """Every process that learns of a change queues it, so it is stored in order even if its finder dies."""

    must_run = True

    def __init__(self, member: str, occurrence: Occurrence, *, covers_commands: bool) -> None:
        """`covers_commands` says that this process may have commands of the member ahead in its queue."""
        self.member, self._occurrence, self._covers_commands = member, occurrence, covers_commands
        self.withdraws = occurrence.change.status is Status.RESTRICTED is not occurrence.change.before

    def run(self, turn: Turn) -> None:
        with transaction.atomic():  # Unlike a command, this job writes a row itself.
            is_new = changes.record_change(turn, self.member, self._occurrence)
            if self.withdraws and (is_new or self._covers_commands):
                changes.apply_actions(turn, self.member)


class Suspend(Job):
    must_run = True

    def __init__(
        self, user: str, threshold: int, suspend: Callable[[Turn, str], None], on_stored: Callable[[], None]
    ) -> None:
        self._user, self._threshold, self._suspend, self._on_stored = user, threshold, suspend, on_stored

    def run(self, turn: Turn) -> None:
        user = turn.reference(Directory).users[self._user]
        if user.is_active:
            with transaction.atomic():  # Unlike a command, this job writes rows itself.
                self._suspend(turn, user.code)
            slots = {"user": user.code, "member": user.member, "threshold": self._threshold}
            turn.audit(
                "user.protectively_suspended", actor=SYSTEM.code, subject=user.code, new={"threshold": self._threshold}
            )
            for audience in (audiences.OPERATORS, audiences.member(user.member)):
                announce(turn, notices.PROTECTIVE_SUSPENSION, audience, **slots)

    def finish(self, outcome: object) -> None:
        self._on_stored()


class TellOperators(Job):
    must_run = True

    def __init__(self, kind: notices.NoticeKind) -> None:
        self._kind = kind

    def run(self, turn: Turn) -> None:
        announce(turn, self._kind, audiences.OPERATORS)
