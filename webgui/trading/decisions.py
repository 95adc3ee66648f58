"""This page asks before an operator grants or rejects a recall, or cancels a trade."""

from collections.abc import Callable
from typing import NamedTuple

from django.http import HttpResponse

from base.clock import instant_text
from base.errors import Refusal
from base.units import price_text, quantity_text, readable_cash
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from trading import models, refusals
from trading.book.trade import CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, UNDONE, Trade
from trading.commands import Decision
from trading.engine.cash import last_charged
from trading.orders import recalls
from trading.queries import find_trade, trade_of
from webgui.common.action_pages import ConfirmationForm, ConfirmationPage
from webgui.common.cells import address
from webgui.common.forms import ShownRecord
from webgui.common.routes import page_at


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
    def refuse(self, refusal: Refusal) -> None:
        """A commodity limit is asked about as a cash limit is."""
        if refusal.reason is refusals.UNDOING_EXCEEDS_POSITION:
            self.breach = refusal.message.partition(". ")[0] + "."
        else:
            super().refuse(refusal)


class DecisionPage(ConfirmationPage):
    Form = DecisionForm


def decide(request: PageRequest, caller: Caller, trade_id: int, verb: str) -> HttpResponse:
    shown = ShownRecord(f"trade {trade_id}", lambda: find_trade(caller.visible, trade_id), lambda row: row.revision)
    verdict, trade = VERDICTS[verb], shown.value

    def action(turn: Turn) -> Trade:
        decision = Decision(id=trade_id, revision=trade.revision, confirm=question.form.confirms)
        return verdict.action(turn, actor=caller, command=decision)

    def consequences() -> list[str]:
        recalls.check_decidable(trade.id, trade.state, verdict.state)
        return _consequences(trade, verdict.state)

    crumbs = [("Trades", address("trades")), (f"Trade {trade_id}", address("trade", trade_id))]
    back = address("recalls") if request.GET.get("back") == "recalls" else address("trade", trade_id)
    title, style = verdict.question.format(trade_id), "btn-danger" if verdict.state in UNDONE else "btn-primary"
    question = DecisionPage(request, title, crumbs, verdict.label, consequences, record=shown, style=style, back=back)
    return question.respond(action, verdict.done.format(trade_id), way_back="Back")


def _consequences(trade: models.Trade, state: str) -> list[str]:
    product, last = trade.contract.product, trade.last_contract
    said = [
        f"{trade.buy_member_id} bought {quantity_text(trade.quantity)} MW from {trade.sell_member_id} "
        f"at {price_text(trade.price)} {product.currency}: "
        f"{product.name}, {trade.contract.name}{f' to {last.name}' if last else ''}, in {trade.market_area_id}. "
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
    return [*said, "The trade is undone for good, and its orders are not restored. Both parties are told."]


for verdict in VERDICTS:
    page_at(f"trades/<int:trade_id>/{verdict}/", Right.OPERATE, {"verb": verdict}, name=f"trade-{verdict}")(decide)
