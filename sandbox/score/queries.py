"""This module puts members' scores together, for the API and for the page."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from auctions.models import Auction
from base.units import cash_text, price_text, quantity_text
from journal.database import snapshot
from markets.models import Product
from members.models import NOT_DELETED, Member
from members.visibility import MemberSet
from risk.positions.holdings import QUARTER
from sandbox.score import conduct, dealings, schemas
from sandbox.score.dealings import Market
from sandbox.score.period import Period
from sandbox.score.prices import Reference, ReferencePrices
from sandbox.score.valuation import Figures, OpenPosition, energy_of, figures_of

MAX_LISTED_POSITIONS = 2_000


@dataclass(frozen=True)
class MemberScore:
    member: str
    name: str
    figures: list[Figures]
    refusals: schemas.ScoreRefusals
    restrictions: schemas.ScoreRestrictions
    price_at: Callable[[Market, datetime], Reference | None]
    """This gives the member's reference price for any quarter hour of the period, if the market has made one."""


def scores(members: MemberSet, period: Period, *, now: datetime) -> list[MemberScore]:
    with snapshot():
        names = Member.objects.filter(members.condition("code")).order_by("code")
        currencies = {
            *Product.objects.filter(NOT_DELETED).values_list("currency", flat=True),
            *Auction.objects.values_list("currency", flat=True),
        }
        dealt, delivered_in = dealings.read(members, period)
        prices = ReferencePrices(delivered_in)
        found = [
            (code, name, figures_of(dealt[code], prices, currencies=currencies))
            for code, name in names.values_list("code", "name")
        ]
    return [
        MemberScore(
            code,
            name,
            figures,
            conduct.refusals_of(code, period),
            conduct.restrictions_of(code, period, now=now),
            partial(prices.of, without=dealt[code]),
        )
        for code, name, figures in found
    ]


def show(score: MemberScore, period: Period, *, now: datetime) -> schemas.Score:
    positions = sorted(position for figures in score.figures for position in figures.positions)
    return schemas.Score(
        score.member,
        now,
        *period,
        currencies=[show_figures(figures, now=now) for figures in score.figures],
        open_positions=[_show_position(position, now=now) for position in positions[-MAX_LISTED_POSITIONS:]],
        open_position_count=len(positions),
        refusals=score.refusals,
        restrictions=score.restrictions,
    )


def show_figures(figures: Figures, *, now: datetime) -> schemas.ScoreInCurrency:
    def open_energy(*, is_delivered: bool, sign: int) -> str:
        nets = (sign * each.net for each in figures.positions if (each.start <= now) == is_delivered)
        return quantity_text(energy_of(net for net in nets if net > 0))

    unpriced = energy_of(abs(each.net) for each in figures.positions if each.reference.source == "own")
    return schemas.ScoreInCurrency(
        currency=figures.currency,
        trades=figures.trades,
        bought_mwh=quantity_text(figures.bought_energy),
        sold_mwh=quantity_text(figures.sold_energy),
        cash=cash_text(figures.cash),
        fees=cash_text(figures.fees),
        net_cash=cash_text(figures.net_cash),
        position_value=cash_text(figures.position_value),
        profit=cash_text(figures.profit),
        delivered_long_mwh=open_energy(is_delivered=True, sign=1),
        delivered_short_mwh=open_energy(is_delivered=True, sign=-1),
        undelivered_long_mwh=open_energy(is_delivered=False, sign=1),
        undelivered_short_mwh=open_energy(is_delivered=False, sign=-1),
        unpriced_mwh=quantity_text(unpriced),
    )


def _show_position(position: OpenPosition, *, now: datetime) -> schemas.ScorePosition:
    start, area, (_, commodity, currency), net, (price, source) = position
    amounts = quantity_text(net), price_text(price), source, cash_text(position.value)
    return schemas.ScorePosition(start, start + QUARTER, area, commodity, currency, *amounts, start <= now)
