"""This module changes a password, and checks a login's one-time code. A wrong one counts towards the lock-out."""

import asyncio
from functools import partial

from base.services import service
from journal.turn import Turn
from members.connections.watch import Watch
from members.directory import require
from members.logins import actions, attempts, factor, passwords, queries
from members.logins.counters import ACCOUNT_FAILURES, count_own_change
from members.logins.models import Credentials
from members.logins.refusals import PASSWORD_MISSING
from members.models import User
from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.logins import refusals
from pmi.messages.logins.lifecycle import Logins
from pmi.requests import Answer, Request
from pmi.wire.addresses import PASSWORD_CHANGED
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import element


class ChgPwdReq(Asked, frozen=True, kw_only=True):
    current_pwd: Name
    new_pwd: Name


class Hashing:
    """Hashes go one at a time anyway, so waiting here leaves the other threads to inquiries."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self.lock = asyncio.Lock()


async def change_password(request: Request, asked: ChgPwdReq) -> Answer:
    caller, watch, hashing = request.caller, service(Watch), request.context.part(Hashing).lock
    if not (asked.current_pwd and asked.new_pwd):
        raise PASSWORD_MISSING()

    def admit(turn: Turn) -> User:
        """A user that tries too often must cost no hash."""
        user = queries.active_user(require(turn, caller, Right.USE_ACCOUNT).code)
        count_own_change(user.code)
        return user

    user = await watch.run(caller.member, admit)
    assert isinstance(user, User)
    async with hashing:
        await request.read(partial(attempts.confirm_through_broker, user, asked.current_pwd))
        new = await request.read(partial(passwords.prepare, user, asked.new_pwd))
    await watch.run(caller.member, partial(actions.set_password, user=caller.code, new=new, by="change"))
    logins = request.context.part(Logins)
    logins.lose(caller.code, queue=None)
    logins.disconnect(caller.code, PASSWORD_CHANGED)
    return [request.response(element("AckResp"))]


async def check_code(request: Request, code: str) -> None:
    """A user with a second factor has connected with a token, so the code grants nothing, and is not used up."""

    def judge(turn: Turn) -> bool:
        user = queries.active_user(request.caller.code)
        ACCOUNT_FAILURES.check(str(user.email))
        if factor.step_of(code, Credentials.of(user).factor_key) is not None:
            return True
        actions.record_account_failure(turn, email=str(user.email), client="the AMQP broker")
        return False

    caller, watch = request.caller, service(Watch)
    if await request.read(Credentials.objects.filter(user=caller.code).exclude(factor_key="").exists):
        watch.count_login(caller.code)
        if not await watch.run(caller.member, judge):  # A refusal in the turn would undo the count.
            raise refusals.WRONG_VERIFICATION_CODE(field="authVerificationCode")
