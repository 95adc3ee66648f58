"""This page asks before an operator grants or rejects a recall, or cancels a trade."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from django.http import HttpResponse

from base.clock import instant_text
from base.errors import Refusal
from base.units import price_text, quantity_text, readable_cash
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.revisions import fingerprint
from members.roles import Right
from risk.ledger import WouldBreach
from trading import models, refusals
from trading.book.trade import CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, UNDONE, Trade
from trading.commands import Decision
from trading.engine.cash import last_charged
from trading.orders import recalls
from trading.queries import find_trade, trade_of
from webgui.common.action_pages import ConfirmationForm, ConfirmationPage
from webgui.common.cells import address
from webgui.common.forms import ShownRecord, breach_warning
from webgui.common.routes import page_at
from webgui.trading import parts


class Verdict(NamedTuple):
    action: Callable[..., Trade]
    state: str
    label: str
    question: str
    done: str


VERDICTS = {
    "grant": Verdict(
        recalls.grant, RECALL_GRANTED, "Grant the recall", "Grant the recall of trade {}?", "Trade {} is recalled."
    ),
    "reject": Verdict(
        recalls.reject,
        RECALL_REJECTED,
        "Reject the recall",
        "Reject the recall of trade {}?",
        "The recall is rejected, and trade {} stands.",
    ),
    "cancel": Verdict(recalls.cancel, CANCELLED, "Cancel the trade", "Cancel trade {}?", "Trade {} is cancelled."),
}


class DecisionForm(ConfirmationForm):
    """Limits and borders are asked about together. The tick counts only while the same kinds of question stand."""

    _asked: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        return fingerprint(self._asked)

    def overrides(self, refusal: Refusal) -> bool:
        self._asked = tuple(question.reason.wording for question in (refusal, *refusal.further))
        return refusal.reason in refusals.UNDOING_QUESTIONS and self.confirms

    def refuse(self, refusal: Refusal) -> None:
        if refusal.reason in refusals.UNDOING_QUESTIONS:
            self.breach = " ".join(
                breach_warning(question.breaches) if isinstance(question, WouldBreach) else refusals.cause_of(question)
                for question in (refusal, *refusal.further)
            )
        else:
            super().refuse(refusal)


class DecisionPage(ConfirmationPage):
    Form = DecisionForm
    form: DecisionForm


def decide(request: PageRequest, caller: Caller, trade_id: int, verb: str) -> HttpResponse:
    shown = ShownRecord(f"trade {trade_id}", lambda: find_trade(caller.visible, trade_id), lambda row: row.revision)
    verdict, trade = VERDICTS[verb], shown.value

    def action(turn: Turn) -> Trade:
        start, decision = turn.savepoint(), partial(Decision, id=trade_id, revision=trade.revision)
        try:
            return verdict.action(turn, actor=caller, command=decision())
        except Refusal as refusal:
            if not question.form.overrides(refusal):
                raise
        turn.undo(start)
        return verdict.action(turn, actor=caller, command=decision(confirm=True))

    def consequences() -> list[str]:
        recalls.check_decidable(trade.id, trade.state, verdict.state, phase=trade.phase)
        return _consequences(trade, verdict.state)

    crumbs = [("Trades", address("trades")), (f"Trade {trade_id}", address("trade", trade_id))]
    back = address("recalls") if request.GET.get("back") == "recalls" else address("trade", trade_id)
    title, style = verdict.question.format(trade_id), "btn-danger" if verdict.state in UNDONE else "btn-primary"
    question = DecisionPage(request, title, crumbs, verdict.label, consequences, record=shown, style=style, back=back)
    return question.respond(action, verdict.done.format(trade_id), way_back="Back")


def _consequences(trade: models.Trade, state: str) -> list[str]:
    product, last = trade.contract.product, trade.last_contract
    place = f"from {parts.market_areas(trade)}" if trade.route else f"in {trade.market_area_id}"
    said = [
        f"{trade.buy_member_id} bought {quantity_text(trade.quantity)} MW from {trade.sell_member_id} "
        f"at {price_text(trade.price)} {product.currency}: "
        f"{product.name}, {trade.contract.name}{f' to {last.name}' if last else ''}, {place}. "
        f"It traded at {instant_text(trade.executed_at)}."
    ]
    if trade.state == RECALL_REQUESTED:
        recall = trade.recall
        why = f": {recall.reason}" if recall.reason else ", and gave no reason."
        said.append(f"{recall.user_id} of {recall.member_id} has asked for its recall{why}")
    if state not in UNDONE:
        return [*said, "The trade stands, and its recall cannot be asked for again. Both parties are told."]
    values = last_charged(trade_of(trade), product.name)
    for member, value in zip((trade.buy_member_id, trade.sell_member_id), values, strict=True):
        if value:
            change = f"{'rises' if value > 0 else 'falls'} by {readable_cash(abs(value))} {product.currency}"
            said.append(f"The current cash limit of {member} {change}.")
    if trade.route:
        said.append(f"It has sent {parts.route(trade)}. That flow is returned.")
    return [*said, "The trade is undone for good, and its orders are not restored. Both parties are told."]


for verdict in VERDICTS:
    page_at(f"trades/<int:trade_id>/{verdict}/", Right.OPERATE, {"verb": verdict}, name=f"trade-{verdict}")(decide)
