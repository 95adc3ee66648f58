from datetime import datetime
from typing import Annotated

import msgspec
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, paged, query_of
from base.services import service
from base.wire import PRINTABLE, Input, parse
from journal.journal import Journal
from logins import actions, invitations, queries, tokens
from logins.invitations import Invitation
from logins.models import Policy
from logins.policy import PolicyChange, change_policy
from logins.queries import LoginState
from members.access import Endpoint
from members.directory import new_token
from members.models import ApiToken
from members.roles import Right

TAG = "Login"
USER = {"code": str}


class LoginSettings(msgspec.Struct):
    second_factor: str
    idle_minutes: int
    notice: str
    revision: int


class NewToken(Input, frozen=True):
    name: Annotated[str, msgspec.Meta(min_length=1, max_length=100, pattern=PRINTABLE)]


class TokenChange(Input, frozen=True):
    exempt: Annotated[bool, msgspec.Meta(description="From throttling.")]


class Token(msgspec.Struct):
    id: int
    name: str
    created_at: datetime
    exempt: bool
    held: Annotated[bool, msgspec.Meta(description="Refused since a restore, until an operator releases it.")]


class CreatedToken(Token):
    token: str


class ReleasedTokens(msgspec.Struct):
    released: int


class Settings(Endpoint):
    rights = {"GET": Right.SUPERVISE, "PATCH": Right.OPERATE}

    @describe("get_login_settings", "The login settings", tag=TAG, answers={200: LoginSettings})
    def get(self, request: Request) -> Response:
        return Response(_show_policy(Policy.current()))

    @describe(
        "change_login_settings",
        "Change the login settings",
        tag=TAG,
        body=PolicyChange,
        example={"idle_minutes": 30},
        answers={200: LoginSettings},
    )
    def patch(self, request: Request) -> Response:
        change = parse(request.body, PolicyChange)
        with service(Journal).turn() as turn:
            policy = change_policy(turn, actor=self.caller, change=change)
        return Response(_show_policy(policy))


class InviteAll(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "invite_users",
        f"Invite up to {actions.MAX_INVITATIONS_AT_ONCE} users with neither a password nor an open invitation",
        tag=TAG,
        answers={200: Page[Invitation]},
    )
    def post(self, request: Request) -> Response:
        return Response(Page(invitations.invite_all(request, self.caller)))


class UserLogin(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe("get_login", "A user's password, second factor and lock", tag=TAG, path=USER, answers={200: LoginState})
    def get(self, request: Request, code: str) -> Response:
        return _state(code)


class Invite(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "invite_user",
        "Mail a user a link to set a password; the answer has the link if the user has no password yet",
        tag=TAG,
        path=USER,
        answers={200: Invitation},
    )
    def post(self, request: Request, code: str) -> Response:
        return Response(invitations.invite(request, self.caller, code))


class Unlock(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("unlock_user", "End a user's lock-out", tag=TAG, path=USER, answers={200: LoginState})
    def post(self, request: Request, code: str) -> Response:
        with service(Journal).turn() as turn:
            actions.unlock(turn, actor=self.caller, user=code)
        return _state(code)


class SecondFactor(Endpoint):
    rights = {"DELETE": Right.OPERATE}

    @describe("reset_second_factor", "Remove a user's second factor", tag=TAG, path=USER, answers={200: LoginState})
    def delete(self, request: Request, code: str) -> Response:
        with service(Journal).turn() as turn:
            actions.reset_factor(turn, actor=self.caller, user=code)
        return _state(code)


class Tokens(Endpoint):
    rights = {"GET": Right.SUPERVISE, "POST": Right.OPERATE}

    @describe("list_tokens", "A user's API tokens", tag=TAG, path=USER, query=PageQuery, answers={200: Page[Token]})
    def get(self, request: Request, code: str) -> Response:
        tokens = queries.tokens_of(queries.user_called(code).code)
        return paged(request, query_of(request, PageQuery), tokens, by=["id"], show=_show_token)

    @describe(
        "create_token",
        "Create an API token for a user; only this answer has it",
        tag=TAG,
        path=USER,
        body=NewToken,
        example={"name": "Trading bot"},
        answers={201: CreatedToken},
    )
    def post(self, request: Request, code: str) -> Response:
        name, token = parse(request.body, NewToken).name, new_token()
        with service(Journal).turn() as turn:
            row = tokens.add_token(turn, actor=self.caller, user=code, name=name, token=token, real_time=timezone.now())
        return Response(CreatedToken(row.id, row.name, row.created_at, row.is_exempt, row.is_held, token), status=201)


class OneToken(Endpoint):
    rights = {"PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe(
        "change_token",
        "Exempt an API token from throttling, or end that",
        tag=TAG,
        path=USER | {"token_id": int},
        body=TokenChange,
        example={"exempt": True},
        answers={200: Token},
    )
    def patch(self, request: Request, code: str, token_id: int) -> Response:
        is_exempt = parse(request.body, TokenChange).exempt
        with service(Journal).turn() as turn:
            row = tokens.set_exempt(turn, actor=self.caller, user=code, token_id=token_id, is_exempt=is_exempt)
        return Response(_show_token(row))

    @describe("revoke_token", "Revoke an API token", tag=TAG, path=USER | {"token_id": int}, answers={200: Token})
    def delete(self, request: Request, code: str, token_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = tokens.revoke_token(turn, actor=self.caller, user=code, token_id=token_id, real_time=timezone.now())
        return Response(_show_token(row))


class ReleaseTokens(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "release_tokens",
        "Release a user's API tokens that a restore has held",
        tag=TAG,
        path=USER,
        answers={200: ReleasedTokens},
    )
    def post(self, request: Request, code: str) -> Response:
        with service(Journal).turn() as turn:
            count = tokens.release_tokens(turn, actor=self.caller, user=code)
        return Response(ReleasedTokens(count))


class ReleaseAllTokens(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "release_all_tokens", "Release every API token that a restore has held", tag=TAG, answers={200: ReleasedTokens}
    )
    def post(self, request: Request) -> Response:
        with service(Journal).turn() as turn:
            count = tokens.release_tokens(turn, actor=self.caller)
        return Response(ReleasedTokens(count))


def _state(code: str) -> Response:
    return Response(queries.state_of(queries.user_called(code)))


def _show_policy(policy: Policy) -> LoginSettings:
    return LoginSettings(policy.second_factor, policy.idle_minutes, policy.notice, policy.revision)


def _show_token(row: ApiToken) -> Token:
    return Token(row.id, row.name, row.created_at, row.is_exempt, row.is_held)
