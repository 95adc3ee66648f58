"""This module changes a password, and checks a login's one-time code. A wrong one counts towards the lock-out."""

import asyncio
from collections.abc import Callable
from functools import partial

from base.errors import Refusal
from base.services import service
from journal.turn import Turn
from members.connections.watch import Watch
from members.directory import require
from members.logins import actions, factor, passwords, queries
from members.logins.counters import ACCOUNT_FAILURES, count_own_change
from members.logins.models import Credentials
from members.logins.refusals import PASSWORD_MISSING, WRONG_PASSWORD
from members.models import User
from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.logins import refusals
from pmi.messages.logins.lifecycle import Logins
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import element

PASSWORD_CHANGED = "PWD_CHANGE"  # Clients take this reason for closing as the confirmation.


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
        """Those who are locked out, or try too often, must cost no hash."""
        user = queries.active_user(require(turn, caller, Right.USE_ACCOUNT).code)
        ACCOUNT_FAILURES.check(str(user.email))
        count_own_change(user.code)
        return user

    user = await watch.run(caller.member, admit)
    assert isinstance(user, User)
    async with hashing:
        is_right = await request.read(partial(passwords.matches, asked.current_pwd, user.password))
    await _judge(request, lambda user: is_right, WRONG_PASSWORD(field="currentPwd"))
    async with hashing:
        new = await request.read(partial(passwords.prepare, user, asked.new_pwd))
    await watch.run(caller.member, partial(actions.set_password, user=caller.code, new=new, by="change"))
    logins = request.context.part(Logins)
    logins.lose(caller.code, queue=None)
    logins.disconnect(caller.code, PASSWORD_CHANGED)
    return [request.response(element("AckResp"))]


async def check_code(request: Request, code: str) -> None:
    """A user with a second factor has connected with a token, so the code grants nothing, and is not used up."""

    def is_right(user: User) -> bool:
        return factor.step_of(code, Credentials.of(user).factor_key) is not None

    user = request.caller.code
    if await request.read(Credentials.objects.filter(user=user).exclude(factor_key="").exists):
        service(Watch).count_login(user)
        await _judge(request, is_right, refusals.WRONG_VERIFICATION_CODE(field="authVerificationCode"))


async def _judge(request: Request, is_right: Callable[[User], bool], wrong: Refusal) -> None:
    def judge(turn: Turn) -> bool:
        user = queries.active_user(request.caller.code)
        ACCOUNT_FAILURES.check(str(user.email))
        if not (verdict := is_right(user)):
            # All users come from the broker's address, which must never be locked.
            actions.record_failure(turn, email=str(user.email), client=f"M7's API as {user.code}", browser=None)
        return verdict

    if not await service(Watch).run(request.caller.member, judge):
        raise wrong  # Raising it in the turn would undo the count.
