"""Who wants to hear of a kind of report, and the notice that they get."""

from journal import audiences
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.logins.counters import count_own_change
from messages.actions import announce
from reports import notices
from reports.kind import ReportDefinition
from reports.kinds import KINDS
from reports.models import Report, Subscription


def set_subscription(turn: Turn, *, actor: Caller, kind: ReportDefinition, is_wanted: bool) -> None:
    """A user's own. Asking for what is so already changes nothing."""
    require(turn, actor, kind.right)
    own = Subscription.objects.filter(kind=kind.name, user=actor.code)
    if own.exists() == is_wanted:
        return
    count_own_change(actor.code)
    if is_wanted:
        Subscription.objects.create(kind=kind.name, user_id=actor.code)
    else:
        own.delete()
    turn.audit("report.subscribed" if is_wanted else "report.unsubscribed", actor=actor.code, subject=kind.name)


def subscribers(directory: Directory, kind: ReportDefinition) -> list[Caller]:
    """Those who are active and may still see it."""
    codes = Subscription.objects.filter(kind=kind.name).values_list("user", flat=True)
    users = (directory.users.get(code) for code in codes)
    return [user for user in users if user and user.is_active and user.may(kind.right)]


def tell(turn: Turn, report: Report, readers: list[Caller]) -> None:
    """One notice for the narrowest audience of each reader. If that is everyone, one notice serves all."""
    narrowest = {reader.audiences[-1] for reader in readers}
    notice = notices.READY if report.version == 1 else notices.REMADE
    for audience in [audiences.EVERYONE] if audiences.EVERYONE in narrowest else sorted(narrowest):
        announce(turn, notice, audience, title=KINDS[report.kind].title, day=report.day, version=report.version)
