"""The actions that change a member's portfolios, where each portfolio may bid, and who may use it."""

from collections import defaultdict

from django.db.models import ProtectedError
from msgspec.structs import replace

from auctions.models import Portfolio, PortfolioRight, Submission
from auctions.plan import SETUP_CHANGES
from auctions.queries import find_session
from auctions.setup import delivery, queries, refusals, schemas
from auctions.setup.actions.changes import record_change, row_to_change, sent_fields
from auctions.setup.queries import find_portfolio, session_with_orders
from auctions.setup.schemas import Change, NewPortfolio, PortfolioChange, show_portfolio
from base.errors import Findings
from base.records import check_code
from base.wire import convert
from journal.turn import Turn
from members.directory import SYSTEM, Caller, Directory, require
from members.models import NOT_DELETED, User
from members.roles import Right
from messages.refusals import TOO_MANY

MAX_PORTFOLIOS = 200
"""The most portfolios that one member may have."""


def create_portfolio(turn: Turn, *, actor: Caller, new: NewPortfolio) -> schemas.Portfolio:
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


def change_portfolio(turn: Turn, name: str, *, actor: Caller, change: Change) -> schemas.Portfolio:
    old = show_portfolio(row_to_change(turn, actor, find_portfolio, name, change.revision))
    new = replace(old, **sent_fields(change))
    if new.is_active:
        turn.reference(Directory).check_member(new.member, field="is_active")
    return _save(turn, actor, new, old, Findings())


def delete_portfolio(turn: Turn, name: str, *, actor: Caller, revision: int | None = None) -> schemas.Portfolio:
    """Delete a portfolio with its rights and its quantity limits, and return it as it was.

    Its submitted files and its orders' history stay, for operators only.
    """
    row = row_to_change(turn, actor, find_portfolio, name, revision)
    check_unused(row)
    old = show_portfolio(row)
    Submission.objects.filter(portfolios=row).update(has_deleted_portfolio=True)
    try:
        row.delete()
    except ProtectedError:
        raise refusals.PORTFOLIO_IN_USE(named="Results", portfolio=name) from None
    record_change(turn, actor, "portfolio.deleted", name, old, None, member=old.member)
    return old


def check_unused(row: Portfolio) -> None:
    if session_with_orders(portfolio=row):
        raise refusals.PORTFOLIO_IN_USE(named="Orders", portfolio=row.name)


def check_may_leave(member: str) -> None:
    """A member is not deleted while its orders may yet be executed."""
    if session := session_with_orders(portfolio__member=member, session__state__in=queries.UNFINISHED):
        raise refusals.MEMBER_HAS_BIDS(member=member, session=find_session(session).title)


def follow_deleted_member(turn: Turn, member: str) -> None:
    """Make a deleted member's portfolios inactive. They are kept, because past orders name them."""
    for name in Portfolio.objects.filter(member=member, is_active=True).values_list("name", flat=True):
        change_portfolio(turn, name, actor=SYSTEM, change=convert({"is_active": False}, PortfolioChange))


def follow_deleted_user(turn: Turn, user: str) -> None:
    """Take away a deleted user's rights. The orders that the user sent belong to the portfolio, and stay."""
    for row in queries.portfolios_seen_by(SYSTEM).filter(rights__user=user):
        old = show_portfolio(row)
        rights = {code: access for code, access in old.rights.items() if code != user}
        _write(turn, SYSTEM, replace(old, rights=rights), old)


def follow_group(turn: Turn, group: str, *, is_deleted: bool) -> None:
    """Follow a change of a balancing group. A deleted one's portfolios lose it, and the levels that have an area."""
    turn.next_number(SETUP_CHANGES)  # An upload that was planned with the group as it was must be planned again.
    if not is_deleted:
        return
    for row in queries.portfolios_seen_by(SYSTEM).filter(balancing_group=group):
        old, levels = show_portfolio(row), defaultdict(list)
        for level in row.levels.all():
            if not level.delivery_area_id:
                levels[level.auction.name].append(level.name)
        _write(turn, SYSTEM, replace(old, balancing_group=None, levels=levels), old)


def _save(
    turn: Turn, actor: Caller, new: NewPortfolio, old: schemas.Portfolio | None, findings: Findings
) -> schemas.Portfolio:
    with findings:
        old_group = old.balancing_group if old else None
        delivery.check_portfolio(new.name, new.member, _level_ids(new), group=new.balancing_group, old=old_group)
    traders = User.objects.filter(NOT_DELETED, member=new.member).values_list("code", flat=True)
    for user in sorted(new.rights.keys() - set(traders)):
        findings.note(refusals.NOT_OWN_TRADER(field="rights", user=user, member=new.member))
    findings.refuse_any()
    if not old or _settings(new) != _settings(old):
        return _write(turn, actor, new, old)
    return old


def _settings(portfolio: NewPortfolio) -> object:
    return portfolio.is_active, portfolio.rights, portfolio.balancing_group, _level_ids(portfolio)


def _write(turn: Turn, actor: Caller, new: NewPortfolio, old: schemas.Portfolio | None) -> schemas.Portfolio:
    row = Portfolio(
        name=new.name, member_id=new.member, is_active=new.is_active, balancing_group_id=new.balancing_group
    )
    row.revision += old.revision if old else 0
    row.save(update_fields=["is_active", "balancing_group", "revision"] if old else None)
    row.levels.set(_level_ids(new))
    row.rights.all().delete()
    PortfolioRight.objects.bulk_create(
        PortfolioRight(portfolio=row, user_id=user, may_write=access == "write") for user, access in new.rights.items()
    )
    saved = show_portfolio(find_portfolio(new.name))
    record_change(turn, actor, f"portfolio.{'changed' if old else 'created'}", new.name, old, saved, member=new.member)
    return saved


def _level_ids(portfolio: NewPortfolio) -> set[int]:
    rows = queries.levels().filter(auction__name__in=portfolio.levels).values_list("auction__name", "name", "id")
    known = {(auction, name): level_id for auction, name, level_id in rows}
    wanted = [(auction, name) for auction, names in portfolio.levels.items() for name in names]
    for auction, name in wanted:
        if (auction, name) not in known:
            raise refusals.UNKNOWN_LEVEL(field="levels", level=f"{name} in auction {auction}")
    return {known[level] for level in wanted}
