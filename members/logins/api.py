from datetime import datetime
from typing import Annotated

import msgspec

from base.clock import real_now
from base.rest import Page, PageQuery, given, query_of
from base.wire import PRINTABLE, Input, Label
from members.directory import new_token
from members.endpoints import Describer, Endpoint
from members.logins import actions, invitations, mail, queries, tokens
from members.logins.invitations import Invitation
from members.logins.mail import Delivery
from members.logins.models import MailPurpose, MailState, Policy
from members.logins.policy import PolicyChange, change_policy
from members.logins.queries import LoginState
from members.models import ApiToken
from members.roles import Right

describe = Describer("Login")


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


class MailQuery(PageQuery, frozen=True):
    user: Label | None = None
    purpose: MailPurpose | None = None
    state: MailState | None = None


class Settings(Endpoint):
    @describe("get_login_settings", "The login settings", Right.SUPERVISE)
    def get(self) -> LoginSettings:
        return _show_policy(Policy.current())

    @describe("change_login_settings", "Change the login settings", Right.OPERATE, example={"idle_minutes": 30})
    def patch(self, body: PolicyChange) -> LoginSettings:
        return _show_policy(self.run(change_policy, actor=self.caller, change=body))


class InviteAll(Endpoint):
    @describe(
        "invite_users",
        f"Invite up to {actions.MAX_INVITATIONS_AT_ONCE} users with neither a password nor an open invitation",
        Right.OPERATE,
    )
    def post(self) -> Page[Invitation]:
        return Page(invitations.with_outcomes(invitations.invite_all(self.request, self.caller)))


class Mails(Endpoint):
    @describe("list_mails", "What became of each mail, newest first", Right.SUPERVISE)
    def get(self, query: MailQuery) -> Page[Delivery]:
        rows = queries.mails().filter(**given(user=query.user, purpose=query.purpose, state=query.state))
        return self.paged(query, rows, by=["-id"], show=mail.show)


class UserLogin(Endpoint):
    @describe("get_login", "A user's password, second factor and lock", Right.SUPERVISE)
    def get(self, code: str) -> LoginState:
        return _state(code)


class Invite(Endpoint):
    @describe(
        "invite_user",
        "Mail a user a link to set a password; the answer has the link if the user has no password yet",
        Right.OPERATE,
    )
    def post(self, code: str) -> Invitation:
        return invitations.with_outcomes([invitations.invite(self.request, self.caller, code)])[0]


class Unlock(Endpoint):
    @describe("unlock_user", "End a user's lock-out", Right.OPERATE)
    def post(self, code: str) -> LoginState:
        self.run(actions.unlock, actor=self.caller, user=code)
        return _state(code)


class SecondFactor(Endpoint):
    @describe("reset_second_factor", "Remove a user's second factor", Right.OPERATE)
    def delete(self, code: str) -> LoginState:
        self.run(actions.reset_factor, actor=self.caller, user=code)
        return _state(code)


class Tokens(Endpoint):
    @describe("list_tokens", "A user's API tokens", Right.SUPERVISE, query=PageQuery)
    def get(self, code: str) -> Page[Token]:
        tokens = queries.tokens_of(queries.user_called(code).code)
        return self.paged(query_of(self.request, PageQuery), tokens, by=["id"], show=_show_token)

    @describe(
        "create_token",
        "Create an API token for a user; only this answer has it",
        Right.OPERATE,
        example={"name": "Trading bot"},
        status=201,
    )
    def post(self, code: str, body: NewToken) -> CreatedToken:
        name, token = body.name, new_token()
        row = self.run(tokens.add_token, actor=self.caller, user=code, name=name, token=token, real_time=real_now())
        return CreatedToken(row.id, row.name, row.created_at, row.is_exempt, row.is_held, token)


class OneToken(Endpoint):
    @describe(
        "change_token", "Exempt an API token from throttling, or end that", Right.OPERATE, example={"exempt": True}
    )
    def patch(self, code: str, token_id: int, body: TokenChange) -> Token:
        row = self.run(tokens.set_exempt, actor=self.caller, user=code, token_id=token_id, is_exempt=body.exempt)
        return _show_token(row)

    @describe("revoke_token", "Revoke an API token", Right.OPERATE)
    def delete(self, code: str, token_id: int) -> Token:
        row = self.run(tokens.revoke_token, actor=self.caller, user=code, token_id=token_id, real_time=real_now())
        return _show_token(row)


class ReleaseTokens(Endpoint):
    @describe("release_tokens", "Release a user's API tokens that a restore has held", Right.OPERATE)
    def post(self, code: str) -> ReleasedTokens:
        return ReleasedTokens(self.run(tokens.release_tokens, actor=self.caller, user=code))


class ReleaseAllTokens(Endpoint):
    @describe("release_all_tokens", "Release every API token that a restore has held", Right.OPERATE)
    def post(self) -> ReleasedTokens:
        return ReleasedTokens(self.run(tokens.release_tokens, actor=self.caller))


def _state(code: str) -> LoginState:
    return queries.state_of(queries.user_called(code))


def _show_policy(policy: Policy) -> LoginSettings:
    return LoginSettings(policy.second_factor, policy.idle_minutes, policy.notice, policy.revision)


def _show_token(row: ApiToken) -> Token:
    return Token(row.id, row.name, row.created_at, row.is_exempt, row.is_held)
