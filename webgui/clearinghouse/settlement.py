"""These pages show and set the settlement states of trades."""

import re
from dataclasses import replace
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.safestring import SafeString

from base.text import counted
from base.wire import convert
from clearinghouse.settlement import actions, queries
from clearinghouse.settlement.models import MAX_DELAY_MINUTES, Settings, Settlement, State
from clearinghouse.settlement.schemas import NewStates, SettlementSettingsChange, StatesSet
from journal.database import snapshot
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.models import Trade
from trading.queries import show_trade
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import WholeNumberField, checkbox, choice, several
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at
from webgui.trading import parts, trades

TITLE = "Settlement states"
CRUMBS = [(TITLE, "/trade-settlements/")]
SEVERITIES = dict(zip(State.values, ("none", "info", "info", "good"), strict=True))
CHOICES = [(state, f"{state}: {label}") for state, label in State.choices]
OFFERED_AT_ONCE = 200
TICKED = re.compile(r"([1-9][0-9]{0,17})/([1-9][0-9]{0,8})")
"""A tick names a trade and the revision that its page showed, so a newer revision never gets the state unseen."""


def _badge(state: str) -> SafeString:
    return cells.severity_badge(SEVERITIES[state], dict(CHOICES)[state])


def _state(trade: Trade) -> str:
    return trade.settlement_state or State.INIT.value


def _party(side: str, label: str, caller: Caller) -> list[Column]:
    """Show as much of a side as the API does."""

    def shown(trade: Trade, name: str) -> str | None:
        return getattr(show_trade(trade, to=caller.visible), f"{side}_{name}") or None

    def cell(trade: Trade) -> SafeString:
        account = shown(trade, "clearing_account")
        return parts.noted(shown(trade, "member"), account and f"{account} ({shown(trade, 'clearing_account_type')})")

    def in_file(name: str) -> Column:
        return Column(f"{side}_{name}", "", value=lambda trade: shown(trade, name))

    names = "member", "clearing_account", "clearing_account_type"
    return [Column("", label, cell, style="terms"), *map(in_file, names)]


@list_at("trade-settlements/", menu=("After the trade", 40, TITLE))
class Settlements(ListPage):
    name = "trade-settlements"
    title = TITLE
    right = Right.READ_TRADES
    prefetched = parts.RELATED
    default_sort = "-id"
    is_long = True
    live = "trade"
    every = "30s"
    template = "clearinghouse/settlements.html"
    empty = "Each trade of the continuous market appears here, with how far the clearing house has got with it."

    class Filters(filters.Filters):
        private = ("member",)
        # `rows` applies the state and the member.
        state = filters.Choice("Settlement", lambda: CHOICES, method=lambda rows, *_: rows)
        member = filters.record(kinds.MEMBERS, method=lambda rows, *_: rows)
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        trade = filters.WholeNumber(label="Trade", field_name="id")
        first_day, last_day = filters.days("From", "executed_at", by_id=True)

    @property
    def is_enabled(self) -> bool:
        return Settings.current().enabled

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.trades_of(caller.visible.narrowed(asked.get("member")), asked.get("state"))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        own = Settlement.objects.filter(trade=OuterRef("id"), revision=OuterRef("revision"))
        return super().fetch(rows.annotate(since=Subquery(own.values("at"))))

    def columns(self, caller: Caller) -> list[Column]:
        def offer(trade: Trade) -> SafeString:
            is_open = _state(trade) != State.ACKN
            return cells.buttons([Button("Set", address("trade-settlements-set", trade=trade.id))] * is_open)

        now = self.now
        return [
            Column("id", "Trade", lambda trade: cells.link(self.name, trade.id), sort="id", style="num key"),
            Column("revision", "Rev.", style="num"),
            Column("state", "Settlement", lambda trade: _badge(_state(trade)), _state),
            Column("since", "Since", lambda trade: trade.since and cells.moment(trade.since, now), style="text-wrap"),
            Column("trade_state", "State", lambda trade: trades.state_badge(trade.state), lambda trade: trade.state),
            Column("executed_at", ""),
            replace(parts.PRODUCT, label=""),
            parts.CONTRACT,
            parts.LAST_CONTRACT,
            parts.megawatts("quantity", "MW"),
            parts.PRICE,
            *_party("buy", "Buyer", caller),
            *_party("sell", "Seller", caller),
            *parts.IN_FILE,
            *([Column("", "Actions", offer, style="actions")] if caller.may(Right.SETTLE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        if caller.may(Right.SUPERVISE):
            return [Button("Settings", address("trade-settlements-settings"))]
        query = {"state": State.INIT} | {name: asked[name] for name in self.Filters.base_filters if asked.get(name)}
        if not caller.may(Right.SETTLE) or query["state"] == State.ACKN:
            return []
        return [Button("Set the state of several", address("trade-settlements-set", **query))]


SETTLEMENTS = Settlements()


@page_at("trade-settlements/<int:trade_id>/", Right.READ_TRADES, name="trade-settlement")
def history_page(request: PageRequest, caller: Caller, trade_id: int) -> HttpResponse:
    with snapshot():
        history = queries.history(caller.visible, trade_id)
    buttons = [Button("The trade", address("trade", trade_id))]
    if caller.may(Right.SETTLE) and history.state != State.ACKN:
        buttons.append(Button("Set the state", address("trade-settlements-set", trade=trade_id), "btn-primary"))
    rows = [(each, trades.state_badge(each.trade_state), _badge(each.state)) for each in history.revisions]
    context = {"title": f"Settlement of trade {trade_id}", "crumbs": CRUMBS, "buttons": buttons, "rows": rows}
    return render(request, "clearinghouse/settlement.html", context)


class StatesForm(ActionForm):
    state = choice("New state", CHOICES[1:], "A state only moves forward. All ticked trades get it, or none does.")
    trades = several("Trades", required=True)

    def new_states(self) -> NewStates:
        ticked = (tick.split("/") for tick in self.cleaned_data["trades"])
        named = [{"id": trade, "revision": revision} for trade, revision in ticked]
        return convert({"state": self.cleaned_data["state"], "trades": named}, NewStates)


def _offer(trade: Trade, revision: int) -> tuple[str, str]:
    now = f"{trades.STATES[trade.state][0].lower()}, {_state(trade)}" if revision == trade.revision else "changed since"
    return f"{trade.id}/{revision}", f"Trade {trade.id}, rev. {revision}: {now}"


@page_at("trade-settlements/set/", Right.SETTLE, name="trade-settlements-set")
def set_page(request: PageRequest, caller: Caller) -> HttpResponse:
    """Offer the oldest trades that pass the list's filters. A form that was sent keeps the revisions that it showed."""
    form = StatesForm(request.POST or None)
    editor = FormPage(request, "Set settlement states", CRUMBS, form, verb="Set the state")
    if form.is_bound:
        ticks = filter(None, map(TICKED.fullmatch, request.POST.getlist("trades")[:OFFERED_AT_ONCE]))
        ticked = [(int(tick[1]), int(tick[2])) for tick in ticks]
        known = Trade.objects.in_bulk([trade for trade, _ in ticked])
        offered = [_offer(known[trade], revision) for trade, revision in ticked if trade in known]
    else:
        found = list(SETTLEMENTS.filtered(caller, request.GET)[1].order_by("id")[: OFFERED_AT_ONCE + 1])
        offered = [_offer(trade, trade.revision) for trade in found[:OFFERED_AT_ONCE]]
        furthest = max((State.values.index(_state(trade)) for trade in found), default=0)
        form.initial.update(trades=[tick for tick, _ in offered], state=[*State.values, State.ACKN][furthest + 1])
        if len(found) > OFFERED_AT_ONCE:
            editor.warn(f"These are the oldest {OFFERED_AT_ONCE} of the trades. Come back here for the next ones.")
        if not found:
            editor.warn("No trade passes the list's filters.")
    form.offer("trades", offered)
    if not SETTLEMENTS.is_enabled and not form.is_bound:
        editor.warn("Settlement states are switched off, so nothing can be set. Ask a Market Operator.")

    def report(done: StatesSet) -> str:
        already = f" {done.unchanged:,} had that state already." if done.unchanged else ""
        return f"Set {counted(done.changed, 'trade')} to {form.cleaned_data['state']}.{already}"

    return editor.respond(lambda turn: actions.set_states(turn, actor=caller, new=form.new_states()), report)


class SettingsForm(ActionForm):
    enabled = checkbox("Use settlement states", "The clearing house can then set them, and is expected to.")
    delay_minutes = WholeNumberField(
        label="Tell operators after, minutes",
        help_text="Operators are told of trades that wait so long for ACKN, but not of those from before the switch.",
        min_value=1,
        max_value=MAX_DELAY_MINUTES,
    )


@page_at("trade-settlements/settings/", Right.SUPERVISE, name="trade-settlements-settings")
def settings_page(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("the settlement settings", Settings.current, lambda row: row.revision)
    initial = {name: getattr(shown.value, name) for name in SettingsForm.base_fields}
    form = SettingsForm(request.POST or None, initial=initial)
    return FormPage(request, "Settlement settings", CRUMBS, form, record=shown, right_to_save=Right.OPERATE).respond(
        lambda turn: actions.change_settings(turn, actor=caller, change=form.read(SettlementSettingsChange)),
        lambda saved: "The settings were saved." if saved.revision > shown.value.revision else "Nothing was different.",
    )
