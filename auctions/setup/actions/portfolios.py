"""A member's portfolios, where each may bid, and who may use it."""

from django.db.models import ProtectedError
from msgspec.structs import replace

from auctions.models import Portfolio, PortfolioRight, Submission
from auctions.queries import find_session
from auctions.setup import queries, refusals, shapes
from auctions.setup.actions.changes import record, sent_in
from auctions.setup.queries import find_portfolio, session_with_orders
from auctions.setup.shapes import NewPortfolio, PortfolioChange, show_portfolio
from base.errors import Findings
from base.records import check_code
from journal.turn import Turn
from members.directory import SYSTEM, Caller, Directory, require
from members.models import NOT_DELETED, User
from members.roles import Right
from messages.refusals import TOO_MANY

MAX_PORTFOLIOS = 200
"""Of one member."""


def create_portfolio(turn: Turn, *, actor: Caller, new: NewPortfolio) -> Portfolio:
    require(turn, actor, Right.OPERATE)
    if Portfolio.objects.filter(member=new.member).count() >= MAX_PORTFOLIOS:
        raise TOO_MANY(limit=MAX_PORTFOLIOS, records=f"portfolios of member {new.member}")
    turn.reference(Directory).check_member(new.member, field="member")
    findings = Findings()
    with findings:
        check_code(new.name, field="name")
        if other := Portfolio.objects.filter(name__iexact=new.name).first():
            raise refusals.NAME_TAKEN(field="name", record=f"Portfolio {other.name}")
    return _save(turn, actor, new, None, findings)


def change_portfolio(turn: Turn, *, actor: Caller, name: str, change: PortfolioChange) -> Portfolio:
    old = show_portfolio(_operated(turn, actor, name, change.revision))
    new = replace(old, **sent_in(change))
    if new.is_active:
        turn.reference(Directory).check_member(new.member, field="is_active")
    return _save(turn, actor, new, old, Findings())


def delete_portfolio(turn: Turn, *, actor: Caller, name: str, revision: int | None = None) -> shapes.Portfolio:
    """With its rights and its quantity limits. Gives it as it was.

    Its submitted files and its orders' history stay, for operators only.
    """
    row = _operated(turn, actor, name, revision)
    check_unused(row)
    old = show_portfolio(row)
    Submission.objects.filter(portfolios=row).update(has_deleted_portfolio=True)
    try:
        row.delete()
    except ProtectedError:
        raise refusals.PORTFOLIO_IN_USE(named="Results", portfolio=name) from None
    record(turn, actor, "portfolio.deleted", name, old, None, member=old.member)
    return old


def check_unused(row: Portfolio) -> None:
    if session_with_orders(portfolio=row):
        raise refusals.PORTFOLIO_IN_USE(named="Orders", portfolio=row.name)


def check_may_leave(member: str) -> None:
    """A member is not deleted while its orders may yet be executed."""
    if session := session_with_orders(portfolio__member=member, session__state__in=queries.UNFINISHED):
        raise refusals.MEMBER_HAS_BIDS(member=member, session=find_session(session).title)


def follow_deleted_member(turn: Turn, member: str) -> None:
    """Its portfolios stay, as past orders name them."""
    for name in Portfolio.objects.filter(member=member, is_active=True).values_list("name", flat=True):
        change_portfolio(turn, actor=SYSTEM, name=name, change=PortfolioChange(is_active=False))


def follow_deleted_user(turn: Turn, user: str) -> None:
    """It loses its rights. The orders that it sent are the portfolio's, and stay."""
    for row in queries.portfolios_seen_by(SYSTEM).filter(rights__user=user):
        old = show_portfolio(row)
        _write(turn, SYSTEM, replace(old, rights={code: may for code, may in old.rights.items() if code != user}), old)


def _operated(turn: Turn, actor: Caller, name: str, revision: int | None) -> Portfolio:
    require(turn, actor, Right.OPERATE)
    row = find_portfolio(name)
    row.check_revision(revision, f"portfolio {name}")
    return row


def _save(turn: Turn, actor: Caller, new: NewPortfolio, old: shapes.Portfolio | None, findings: Findings) -> Portfolio:
    with findings:
        _level_ids(new)
    traders = User.objects.filter(NOT_DELETED, member=new.member).values_list("code", flat=True)
    for user in sorted(new.rights.keys() - set(traders)):
        findings.note(refusals.NOT_OWN_TRADER(field="rights", user=user, member=new.member))
    findings.refuse_any()
    if not old or (new.is_active, new.rights, _level_ids(new)) != (old.is_active, old.rights, _level_ids(old)):
        return _write(turn, actor, new, old)
    return find_portfolio(new.name)


def _write(turn: Turn, actor: Caller, new: NewPortfolio, old: shapes.Portfolio | None) -> Portfolio:
    row = Portfolio(name=new.name, member_id=new.member, is_active=new.is_active)
    row.revision += old.revision if old else 0
    row.save(update_fields=["is_active", "revision"] if old else None)
    row.levels.set(_level_ids(new))
    row.rights.all().delete()
    PortfolioRight.objects.bulk_create(
        PortfolioRight(portfolio=row, user_id=user, may_write=may == "write") for user, may in new.rights.items()
    )
    row = find_portfolio(new.name)
    action = "portfolio.changed" if old else "portfolio.created"
    record(turn, actor, action, row.name, old, show_portfolio(row), member=new.member)
    return row


def _level_ids(portfolio: NewPortfolio) -> set[int]:
    rows = queries.levels().filter(auction__name__in=portfolio.levels).values_list("auction__name", "name", "id")
    known = {(auction, name): level_id for auction, name, level_id in rows}
    wanted = [(auction, name) for auction, names in portfolio.levels.items() for name in names]
    for auction, name in wanted:
        if (auction, name) not in known:
            raise refusals.UNKNOWN_LEVEL(field="levels", level=f"{name} in auction {auction}")
    return {known[level] for level in wanted}
