"""This module makes the gateway's answers to commands about quotes."""

from msgspec.structs import asdict

from members.directory import Caller
from trading.quotes.actions import Outcomes
from trading.quotes.replacement import Quoted
from trading.quotes.schemas import QuoteAnswer, QuoteRequest, QuoteRequestAnswer, QuotesAnswer
from trading.schemas import show_answer


def of_quotes(outcomes: Outcomes, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    results = [_shown(outcome) if isinstance(outcome, Quoted) else outcome for outcome in outcomes.results]
    return 200, QuotesAnswer(results, outcomes.is_repeat, correlation_id)


def _shown(quoted: Quoted) -> QuoteAnswer:
    return QuoteAnswer(*(show_answer(side.order, side.trades, None) if side else None for side in quoted))


def of_request(request: QuoteRequest, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    return 200, QuoteRequestAnswer(**asdict(request), correlation_id=correlation_id)
