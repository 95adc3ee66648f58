"""Making, revoking, exempting and releasing API tokens."""

from collections import defaultdict
from datetime import datetime

from base.records import create
from base.text import folded, normalized
from journal.turn import Turn
from members.directory import SYSTEM, Caller, Directory, digest_of, require
from members.logins import queries, refusals
from members.logins.counters import count_own_change
from members.models import ApiToken
from members.roles import Right, Role

MAX_TOKENS = 20


def add_token(turn: Turn, *, actor: Caller, user: str, name: str, token: str, real_time: datetime) -> ApiToken:
    """Let `token`, made by `new_token`, identify a user. Only its digest is stored."""
    require(turn, actor, Right.USE_ACCOUNT if actor.code == user else Right.OPERATE)
    record = ApiToken(
        user=queries.active_user(user), name=normalized(name), digest=digest_of(token), created_at=real_time
    )
    if record.user.role == Role.OPERATOR and actor.code not in (user, SYSTEM.code):
        raise refusals.TOKEN_OF_OPERATOR()
    names = list(queries.tokens_of(user).values_list("name", flat=True))
    if folded(name) in map(folded, names):
        raise refusals.TOKEN_EXISTS(field="name")
    if len(names) >= MAX_TOKENS:
        raise refusals.TOO_MANY_TOKENS(limit=MAX_TOKENS)
    if actor.code == user:  # Revoking is never refused, and there is no more to revoke than was made.
        count_own_change(user)
    create(record, taken=refusals.TOKEN_EXISTS)
    turn.audit("user.token_created", actor=actor.code, subject=user, new={"name": record.name})
    turn.reference_changed(Directory)
    return record


def revoke_tokens(turn: Turn, *, actor: Caller, user: str, real_time: datetime) -> None:
    require(turn, actor, Right.OPERATE)
    for token in queries.tokens_of(queries.user_called(user).code):
        _revoke(turn, actor, token, real_time)


def revoke_token(turn: Turn, *, actor: Caller, user: str, token_id: int, real_time: datetime) -> ApiToken:
    require(turn, actor, Right.USE_ACCOUNT if actor.code == user else Right.OPERATE)
    token = _token(user, token_id)
    _revoke(turn, actor, token, real_time)
    return token


def set_exempt(turn: Turn, *, actor: Caller, user: str, token_id: int, is_exempt: bool) -> ApiToken:
    """Exempt a token's orders from throttling, or end that."""
    require(turn, actor, Right.OPERATE)
    token = _token(user, token_id)
    if token.is_exempt != is_exempt:
        token.is_exempt = is_exempt
        token.save(update_fields=["is_exempt"])
        old, new = {"exempt": not is_exempt}, {"name": token.name, "exempt": is_exempt}
        turn.audit("user.token_exemption_set", actor=actor.code, subject=user, old=old, new=new)
        turn.reference_changed(Directory)
    return token


def release_tokens(turn: Turn, *, actor: Caller, user: str | None = None) -> int:
    """Let the tokens that a restore has held work again, for one user or for all. Give their number."""
    require(turn, actor, Right.OPERATE)
    held = queries.held_tokens()
    if user is not None:
        held = held.filter(user=queries.user_called(user))
    names = defaultdict(list)
    for code, name in held.values_list("user", "name"):
        names[code].append(name)
    for code, own in names.items():
        turn.audit("user.tokens_released", actor=actor.code, subject=code, new={"names": own})
    if names:
        turn.reference_changed(Directory)
    return held.update(is_held=False)


def _token(user: str, token_id: int) -> ApiToken:
    token = queries.tokens_of(user).filter(id=token_id).first()
    if token is None:
        raise refusals.UNKNOWN_TOKEN()
    return token


def _revoke(turn: Turn, actor: Caller, token: ApiToken, real_time: datetime) -> None:
    token.revoked_at = real_time
    token.save(update_fields=["revoked_at"])
    turn.audit("user.token_revoked", actor=actor.code, subject=token.user_id, old={"name": token.name})
    turn.reference_changed(Directory)
