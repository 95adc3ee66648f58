"""The trading calendar. On its holiday a market area does not trade, from midnight to midnight at the exchange."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

import msgspec
from django.db.models import QuerySet

from base.clock import midnight, trading_day
from base.errors import INVALID_FIELD, Findings
from base.records import check_fields
from base.wire import Input, Label
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Turn
from markets import halts, notices, refusals
from markets.listing import Listing
from markets.models import MarketArea, TradingCalendar, TradingHoliday
from markets.queries import check_market_area
from markets.refusals import HOLIDAY_EXISTS, HOLIDAY_WITHOUT_NAME, UNKNOWN_HOLIDAY
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from messages.notices import NoticeKind
from messages.refusals import TOO_MANY

MAX_HOLIDAYS_AHEAD = 1_000
HORIZON = datetime.date(9000, 1, 1)

Year = Annotated[int, msgspec.Meta(ge=1, lt=HORIZON.year)]


class TradingCalendarState(Input, frozen=True):
    """While it is disabled, its holidays are kept, but close nothing and cannot be changed."""

    enabled: bool


class NewTradingHoliday(Input, frozen=True):
    """It needs a name and a market area."""

    date: datetime.date
    name: str | None = None
    market_area: Label | None = None
    year: Annotated[Year | None, msgspec.Meta(description="If given, the date must be in it.")] = None


class ShownTradingHoliday(msgspec.Struct):
    id: int
    date: datetime.date
    name: str
    market_area: str
    is_in_force: bool


def show(row: TradingHoliday) -> ShownTradingHoliday:
    return ShownTradingHoliday(row.id, row.date, row.name, row.market_area_id, row.is_in_force)


def listed() -> QuerySet[TradingHoliday]:
    return TradingHoliday.objects.exclude(market_area__state=MarketArea.State.DELETED)


@dataclass(frozen=True)
class Calendar:
    is_enabled: bool
    days: frozenset[datetime.date]
    """Those with a holiday that could come into force."""
    in_force: frozenset[datetime.date]

    @classmethod
    def load(cls) -> Self:
        is_enabled = TradingCalendar.objects.exists()
        waiting = listed().filter(is_in_force=False).values_list("date", flat=True) if is_enabled else ()
        in_force = TradingHoliday.objects.filter(is_in_force=True).values_list("date", flat=True)
        return cls(is_enabled, frozenset(waiting), frozenset(in_force))


def due_holidays(references: References, now: datetime.datetime) -> Iterator[Due]:
    calendar = references[Calendar]
    if not (calendar.days or calendar.in_force):
        return
    today = trading_day(now)
    if today in calendar.days or calendar.in_force - {today}:
        yield Due(midnight(today), "begin or end a holiday", _follow, precedes_commands=True)


def enable(turn: Turn, *, actor: Caller, state: TradingCalendarState) -> TradingCalendarState:
    require(turn, actor, Right.OPERATE)
    if state.enabled == turn.reference(Calendar).is_enabled:
        return state
    if state.enabled:
        TradingCalendar.objects.create(enabled_at=turn.now)
    else:
        TradingCalendar.objects.all().delete()
    word = "enabled" if state.enabled else "disabled"
    turn.audit(f"trading_calendar.{word}", actor=actor.code, subject="exchange")
    announce(turn, notices.CALENDAR_SWITCHED, audiences.EVERYONE, state=word)
    if not state.enabled:
        _end_now(turn, TradingHoliday.objects.all())
    _follow(turn)
    return state


def add(turn: Turn, *, actor: Caller, new: NewTradingHoliday) -> TradingHoliday:
    require(turn, actor, Right.OPERATE)
    if not turn.reference(Calendar).is_enabled:
        raise refusals.ADDED_WHILE_DISABLED()
    row = TradingHoliday(date=new.date, name=(new.name or "").strip(), market_area_id=new.market_area or "")
    findings = Findings()
    with findings:
        if not new.market_area:
            raise refusals.HOLIDAY_WITHOUT_AREA(field="market_area")
        check_market_area(new.market_area)
    if new.year not in (None, new.date.year):
        findings.note(refusals.HOLIDAY_IN_OTHER_YEAR(field="date", date=new.date, year=new.year))
    check_new(row, among=TradingHoliday.objects.filter(market_area=row.market_area_id), now=turn.now, findings=findings)
    row.save()
    turn.audit("trading_holiday.created", actor=actor.code, subject=row.market_area_id, new=show(row))
    _tell(turn, notices.HOLIDAY_ADDED, row)
    _follow(turn)
    return find(row.id)


def check_new(row: Any, *, among: QuerySet[Any], now: datetime.datetime, findings: Findings) -> None:
    """What holds for any calendar's new holiday, also the settlement calendar's. It refuses `findings` too."""
    today = trading_day(now)
    if not today <= row.date < HORIZON:
        findings.note(INVALID_FIELD(field="date", cause=f"must be from today, {today}, and before {HORIZON}"))
    if other := among.filter(date=row.date).first():
        findings.note(HOLIDAY_EXISTS(field="date", date=other.date, name=other.name))
    if not row.name:
        findings.note(HOLIDAY_WITHOUT_NAME(field="name"))
    with findings:
        check_fields(row)
    findings.refuse_any()
    if among.filter(date__gte=today).count() >= MAX_HOLIDAYS_AHEAD:
        raise TOO_MANY(limit=MAX_HOLIDAYS_AHEAD, records="holidays ahead")


def find(holiday_id: int) -> TradingHoliday:
    if row := listed().filter(id=holiday_id).first():
        return row
    raise UNKNOWN_HOLIDAY(holiday=holiday_id)


def check_may_delete(calendar: Calendar) -> None:
    if not calendar.is_enabled:
        raise refusals.DELETED_WHILE_DISABLED()


def delete(turn: Turn, *, actor: Caller, holiday_id: int) -> TradingHoliday:
    require(turn, actor, Right.OPERATE)
    check_may_delete(turn.reference(Calendar))
    row, rows = find(holiday_id), TradingHoliday.objects.filter(id=holiday_id)
    _tell(turn, notices.HOLIDAY_DELETED, row)
    _end_now(turn, rows)
    rows.delete()
    turn.reference_changed(Calendar)
    turn.audit("trading_holiday.deleted", actor=actor.code, subject=row.market_area_id, old=show(row))
    return row


def _follow(turn: Turn) -> None:
    """Begin today's holidays, and end the others. One that ends waits for the last batch of a sweep."""
    turn.reference_changed(Calendar)
    today = trading_day(turn.now)
    is_enabled = TradingCalendar.objects.exists()
    beginning = list(listed().filter(date=today, is_in_force=False).order_by("id")) if is_enabled else []
    for row in beginning:
        _set(turn, row, is_in_force=True)
    if not turn.reference(Listing).sweep_due_at:
        _end_now(turn, TradingHoliday.objects.exclude(date=today))
    if beginning:
        halts.sweep(turn)


def _end_now(turn: Turn, rows: QuerySet[TradingHoliday]) -> None:
    for row in rows.filter(is_in_force=True).order_by("id"):
        halts.check_swept(turn.reference(Listing))
        _set(turn, row, is_in_force=False)


def _set(turn: Turn, row: TradingHoliday, *, is_in_force: bool) -> None:
    TradingHoliday.objects.filter(id=row.id).update(is_in_force=is_in_force)
    turn.reference_changed(Listing)
    if is_in_force:
        _tell(turn, notices.HOLIDAY_BEGUN, row)
    elif not TradingHoliday.objects.filter(market_area=row.market_area_id, is_in_force=True).exists():
        _tell(turn, notices.HOLIDAY_ENDED, row)


def _tell(turn: Turn, kind: NoticeKind, row: TradingHoliday) -> None:
    announce(turn, kind, audiences.MARKET_AREAS, market_area=row.market_area_id, date=row.date, name=row.name)
