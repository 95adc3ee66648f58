"""A scope is the day and the members that a file covers. Its summary says what to know before sending that file."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from django.db.models import Exists, Max, OuterRef

from auctions.models import BiddingLevel, BidVersion, Portfolio, Result
from auctions.queries import portfolios_of
from base.clock import instant_text, trading_day
from journal.models import AuditEntry
from markets.models import DeliveryArea
from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.refusals import UNKNOWN_MEMBER
from members.visibility import MemberSet
from reports.days import Day
from reports.remit import refusals
from reports.remit.parties import Parties
from reports.remit.schemas import MissingIdentity, RemitSummary
from trading.history.revisions import whole_since

WITHHELD = "The auction records of portfolios to which you have no right are left out. An operator's file has them."


@dataclass(frozen=True)
class Scope:
    day: date
    members: MemberSet
    is_provisional: bool
    portfolios: dict[str, int] | None
    """A trader reads only these portfolios, each given with its key. For an operator this is None."""

    @classmethod
    def of(cls, caller: Caller, day: date, member: str | None, *, now: datetime) -> Self:
        """Operators may name a deleted member too, as its past must still be reported."""
        if day > (today := trading_day(now)):
            raise refusals.DAY_TO_COME(field="day", day=day, today=today)
        if member and not (caller.sees(member) and Member.objects.filter(code=member).exists()):
            raise UNKNOWN_MEMBER(field="member", member=member)
        portfolios = dict(portfolios_of(caller).values_list("name", "key")) if caller.member else None
        return cls(day, caller.visible.narrowed(member), day == today, portfolios)

    @property
    def span(self) -> Day:
        return Day.of(self.day)

    def gaps_in_history(self) -> list[str]:
        with_bids = Result.objects.filter(published_at__gte=self.span.start).exclude(members={})
        emptied = with_bids.exclude(Exists(BidVersion.objects.filter(session=OuterRef("session"))))
        since = max(filter(None, (whole_since(), emptied.aggregate(at=Max("published_at"))["at"])), default=None)
        if since and since > self.span.start:
            return [f"Some events of orders before {instant_text(since)} are no longer kept."]
        return []

    def summary(self) -> RemitSummary:
        """List whoever lacks a code, whether or not it was active that day, so that no record has to be read."""
        parties, members = Parties(), Member.objects.filter(self.members.condition("code"))
        parties.reporting_entity()
        parties.market_place()
        lacking = {code for code in members.values_list("code", flat=True) if not parties.has_code(code)}
        deletions = AuditEntry.objects.filter(action="member.deleted", subject__in=lacking, at__lt=self.span.start)
        missing = [*sorted(parties.missing)]
        gone = set(deletions.values_list("subject", flat=True))
        missing += [MissingIdentity("member", code) for code in sorted(lacking - gone)]
        areas = DeliveryArea.objects.filter(NOT_DELETED).order_by("code").values_list("code", flat=True)
        missing += [MissingIdentity("delivery_area", code) for code in areas if not parties.has_eic(code)]
        levels = BiddingLevel.objects.filter(delivery_area=None).order_by("auction", "id")
        missing += [MissingIdentity("bidding_level", "/".join(n)) for n in levels.values_list("auction__name", "name")]
        gaps = self.gaps_in_history()
        if self.portfolios is not None:
            others = Portfolio.objects.filter(self.members.condition()).exclude(name__in=self.portfolios)
            gaps += [WITHHELD] * others.exists()
        return RemitSummary(self.day, self.members.only, self.is_provisional, missing, gaps)
