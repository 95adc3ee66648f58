"""Every change to passwords, second factors and lock-outs."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from base.clock import real_now
from journal.turn import Turn
from members.connections.actions import browser_logged_in, browser_logged_out
from members.directory import SYSTEM, Caller, Directory, require
from members.logins import factor, mail, queries, refusals
from members.logins.counters import (
    ACCOUNT_FAILURES,
    ACCOUNT_RESETS,
    BROWSER_FAILURES,
    CLIENT_FAILURES,
    CLIENT_RESETS,
    check_resets,
)
from members.logins.links import RESET_LIFE
from members.logins.models import INVITATION_LIFE, UNDER_WAY, Credentials, Mail, MailPurpose, MailState, Policy, Session
from members.logins.passwords import HISTORY, NewPassword
from members.logins.tokens import revoke_tokens
from members.models import NOT_DELETED, ApiToken, User
from members.roles import Right

MAX_SESSIONS = 50
MAX_INVITATIONS_AT_ONCE = 500


@dataclass(frozen=True)
class Grant:
    """Leave to set a user's password, and the mail that carries its link."""

    user: User
    until: datetime
    mail: Mail | None = None


# Logging in


def record_failure(turn: Turn, *, email: str, client: str, browser: str | None) -> None:
    CLIENT_FAILURES.count(client)
    if browser:
        BROWSER_FAILURES.count(browser)
        if ACCOUNT_FAILURES.locked_until(email):  # The browser has passed the lock, and must not lengthen it.
            return
    record_account_failure(turn, email=email, client=client)


def record_account_failure(turn: Turn, *, email: str, client: str) -> None:
    if ACCOUNT_FAILURES.count(email) and (user := queries.active_user_at(email)):
        turn.audit("user.locked_out", actor=SYSTEM.code, subject=user.code, new={"client": client})


def record_login(turn: Turn, *, user: User, client: str) -> list[str]:
    """Give what the user must be told of lost connections."""
    # Only a whole login forgives failures, or the right password would buy more guesses at the code.
    ACCOUNT_FAILURES.clear(str(user.email))
    date_password(turn, user=user.code)
    Session.objects.filter(expire_date__lte=real_now()).delete()
    own = Session.objects.filter(user=user).order_by("-active_at").values_list("pk", flat=True)
    Session.objects.filter(pk__in=list(own[MAX_SESSIONS - 1 :])).delete()
    turn.audit("user.logged_in", actor=user.code, subject=user.code, new={"client": client})
    return browser_logged_in(turn, user=user.code)


def record_logout(turn: Turn, *, user: str, session: str) -> None:
    browser_logged_out(turn, user=user, session=session)
    turn.audit("user.logged_out", actor=user, subject=user)


def unlock(turn: Turn, *, actor: Caller, user: str) -> None:
    require(turn, actor, Right.OPERATE)
    email = queries.user_called(user).email or ""
    if until := ACCOUNT_FAILURES.locked_until(email):
        turn.audit("user.unlocked", actor=actor.code, subject=user, old={"locked_until": until})
    ACCOUNT_FAILURES.clear(email)


def recover(turn: Turn, *, actor: Caller, user: str) -> Grant:
    """Lift all that keeps a user out. Which client it comes from is not known, so every client is unlocked."""
    unlock(turn, actor=actor, user=user)
    CLIENT_FAILURES.clear_all()
    reset_factor(turn, actor=actor, user=user)
    turn.audit("user.recovered", actor=actor.code, subject=user)
    return Grant(queries.active_user(user), real_now() + RESET_LIFE)


def shut_out(turn: Turn, *, user: str) -> None:
    """End a suspended user's sessions and links, so that activating it brings none of them back."""
    end_links(turn, user=user)
    _end_sessions(user)


def end_links(turn: Turn, *, user: str) -> None:
    """End a user's links for good, and with them its open invitation."""
    ended = {"links_ended_at": real_now(), "invited_at": None}
    if not Credentials.objects.filter(user=user).update(**ended):
        Credentials.objects.create(user_id=user, **ended)


def close_invitations() -> None:
    """Call this when the secret key changes, which ends every link."""
    Credentials.objects.exclude(invited_at=None).update(invited_at=None)


def distrust_restored(*, keep_tokens: bool) -> None:
    """End every link and hold every API token, as a backup cannot know which of them ended after it.

    A restore calls this before any process reads the tables, so it needs no turn.
    """
    without_row = User.objects.filter(NOT_DELETED, credentials=None)
    Credentials.objects.bulk_create(Credentials(user=user) for user in without_row)
    Credentials.objects.update(links_ended_at=real_now(), invited_at=None)
    unsent = Mail.objects.filter(state__in=UNDER_WAY)
    unsent.update(state=MailState.CANCELLED, cause="The exchange was restored from a backup.", body="")
    if not keep_tokens:
        ApiToken.objects.filter(revoked_at=None).update(is_held=True)


def forget(turn: Turn, *, actor: Caller, user: str) -> None:
    """Drop what is kept about a user that is being deleted."""
    require(turn, actor, Right.OPERATE)
    revoke_tokens(turn, actor=actor, user=user, real_time=real_now())
    Credentials.objects.filter(user=user).delete()
    Mail.objects.filter(user=user).delete()
    _end_sessions(user)


# Passwords


def give_password(turn: Turn, *, user: str, password_hash: str) -> None:
    """For the users that a command creates."""
    User.objects.filter(code=user).update(password=password_hash)
    date_password(turn, user=user)


def date_password(turn: Turn, *, user: str) -> None:
    """Start the age of a password that came with the user's creation, unless it has one."""
    credentials = Credentials.of(queries.user_called(user))
    if not credentials.password_set_at:
        credentials.password_set_at = real_now()
        credentials.save()


def set_password(turn: Turn, *, user: str, new: NewPassword, by: Literal["change", "expiry", "link"]) -> User:
    """For a user who has shown the old password or a link. It ends all of the user's sessions."""
    record = queries.active_user(user)
    if record.password != new.replaces:
        raise refusals.PASSWORD_OVERTAKEN()
    credentials = Credentials.of(record)
    if record.has_usable_password():
        if by == "link":
            _end_access(turn, record)
        credentials.earlier_hashes = [record.password, *credentials.earlier_hashes][: HISTORY - 1]
    credentials.password_set_at, credentials.invited_at = real_now(), None
    credentials.save()
    record.password = new.hash
    record.save(update_fields=["password"])
    if by == "link":
        ACCOUNT_FAILURES.clear(str(record.email))
    _end_sessions(user)
    turn.audit("user.password_set", actor=user, subject=user, new={"by": by})
    return record


def _end_access(turn: Turn, user: User) -> None:
    """A reset ends the user's tokens, sockets and requests under way, as a thief may hold any of them."""
    revoke_tokens(turn, actor=SYSTEM, user=user.code, real_time=real_now())
    user.reset_count += 1
    user.save(update_fields=["reset_count"])
    turn.reference_changed(Directory)


def request_reset(turn: Turn, *, email: str, client: str) -> None:
    """Does the same work whether or not the address is a user's."""
    check_resets(email, client)
    CLIENT_RESETS.count(client)
    ACCOUNT_RESETS.count(email)
    until = real_now() + RESET_LIFE
    if user := queries.active_user_at(email):
        mail.queue_links(MailPurpose.RESET, [user], until)
    else:
        mail.queue_decoy(until)


def invite(turn: Turn, *, actor: Caller, user: str) -> Grant:
    """An invitation ends the one before it. A user that has a password gets no more than a reset would give."""
    require(turn, actor, Right.OPERATE)
    record = queries.active_user(user)
    if not record.has_usable_password():
        return _invite(turn, actor, [record])[0]
    until = real_now() + RESET_LIFE
    if queued := mail.queue_links(MailPurpose.RESET, [record], until).get(user):
        turn.audit("user.reset_sent", actor=actor.code, subject=user, new={"email": record.email})
    return Grant(record, until, queued)


def invite_all(turn: Turn, *, actor: Caller) -> list[Grant]:
    require(turn, actor, Right.OPERATE)
    return _invite(turn, actor, list(queries.uninvited()[:MAX_INVITATIONS_AT_ONCE]))


def mail_invitations_again(turn: Turn, *, actor: Caller) -> int:
    """Queue the same links again for a batch of the actor's open invitations whose mail failed. Give their number."""
    require(turn, actor, Right.OPERATE)
    by_end = defaultdict(list)
    for user in queries.unreached(actor.code)[:MAX_INVITATIONS_AT_ONCE]:
        by_end[Credentials.of(user).invited_until].append(user)
    return sum(len(mail.queue_links(MailPurpose.INVITATION, users, end)) for end, users in by_end.items() if end)


def _invite(turn: Turn, actor: Caller, users: list[User]) -> list[Grant]:
    now = real_now()
    for user in users:
        credentials = Credentials.of(user)
        credentials.invited_at, credentials.invited_by = now, actor.code
        credentials.save()
        turn.audit("user.invited", actor=actor.code, subject=user.code, new={"email": user.email})
    mails = mail.queue_links(MailPurpose.INVITATION, users, now + INVITATION_LIFE)
    return [Grant(user, now + INVITATION_LIFE, mails.get(user.code)) for user in users]


# The second factor


def add_factor(turn: Turn, *, user: str, key: str, code: str) -> User:
    """For a user who has shown the password. The code proves that the app has the key."""
    record = queries.active_user(user)
    credentials = Credentials.of(record)
    if credentials.factor_key:
        raise refusals.FACTOR_EXISTS()
    step = factor.step_of(code, key)
    if step is None:
        raise refusals.WRONG_CODE(field="code")
    credentials.factor_key, credentials.factor_step = key, step
    credentials.save()
    _end_sessions(user)
    turn.audit("user.second_factor_added", actor=user, subject=user)
    return record


def use_code(turn: Turn, *, user: str, code: str) -> bool:
    """Say whether the code is right. If so, neither it nor an earlier one will be again."""
    credentials = Credentials.of(queries.active_user(user))
    step = factor.step_of(code, credentials.factor_key, after=credentials.factor_step)
    if step is not None:
        credentials.factor_step = step
        credentials.save()
    return step is not None


def give_up_factor(turn: Turn, *, user: str) -> None:
    """For a user who has shown the password and a code."""
    record = queries.active_user(user)
    if record.role in Policy.current().roles_needing_factor:
        raise refusals.FACTOR_REQUIRED()
    _remove_factor(turn, record, actor=user)


def reset_factor(turn: Turn, *, actor: Caller, user: str) -> None:
    require(turn, actor, Right.OPERATE)
    _remove_factor(turn, queries.user_called(user), actor=actor.code)


def _end_sessions(user: str) -> None:
    Session.objects.filter(user=user).delete()


def _remove_factor(turn: Turn, user: User, *, actor: str) -> None:
    credentials = Credentials.of(user)
    if credentials.factor_key:
        credentials.factor_key = ""
        credentials.save()
        _end_sessions(user.code)
        turn.audit("user.second_factor_removed", actor=actor, subject=user.code)
