"""A member's own side of each trade that was made in a day or changed its state in it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, islice

from base.sheets.writer import Cell
from base.units import cash_text, energy_and_amount, price_text, quantity_text
from journal.memory import References
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports.days import Contracts, Day, local_text
from reports.kind import ReportDefinition, Row
from trading.book.trade import BOOK, STANDS
from trading.history.revisions import Step
from trading.models import Order, Trade

TRADES_AT_A_TIME = 2_000
OTHER_SIDE = {"buy": "sell", "sell": "buy"}


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    span, contracts, names = Day.of(day), Contracts(), dict(Member.objects.values_list("code", "name"))
    trades = _trades(span, members)
    while batch := list(islice(trades, TRADES_AT_A_TIME)):
        orders = Order.objects.filter(id__in=[o for t, _ in batch for o in (t.buy_order_id, t.sell_order_id)])
        owners = {key: rest for key, *rest in orders.values_list("id", "group", "user", "client_order_id")}
        for trade, step in batch:
            contract, last = contracts[trade.contract_id], contracts[trade.last_contract_id or trade.contract_id]
            energy, amount = energy_and_amount(trade.price, trade.quantity, trade.minutes)
            figures = price_text(trade.price), quantity_text(trade.quantity), quantity_text(energy), cash_text(amount)
            state: list[Cell] = [trade.id, step.state, local_text(step.at), local_text(trade.executed_at), trade.type]
            delivery: list[Cell] = [
                *(contract.product, contract.name, trade.contract_id, trade.last_contract_id and last.name),
                *(contract.start, last.end, *map(Decimal, figures)),
            ]
            is_own = trade.buy_member_id == trade.sell_member_id
            for side, other in OTHER_SIDE.items():
                code, order, area = (getattr(trade, f"{side}_{name}_id") for name in ("member", "order", "area"))
                if code not in members:
                    continue
                actor = getattr(trade, f"{side}_actor")
                counterparty = None if trade.type == BOOK else getattr(trade, f"{other}_member_id")
                own = [side.upper(), area, order, *owners[order], actor, is_own, counterparty]
                own += [getattr(trade, f"{side}_clearing_account_{part}") for part in ("id", "type")]
                yield code, [names[code], contract.currency, *state, *delivery, *own]


def _trades(span: Day, members: MemberSet) -> Iterator[tuple[Trade, Step]]:
    """Give the trades by id, each with the step that led to its state at the day's end."""
    changes = span.changes_of_trades()
    made = span.own_trades(members).order_by("id").iterator(TRADES_AT_A_TIME)
    for trade in chain(span.older_trades(members, list(changes)), made):
        yield trade, changes.get(trade.id) or Step(trade.executed_at, STANDS)


TRADES = ReportDefinition(
    name="trades",
    title="trade report",
    about="A member's own side of every trade that was made in the day or changed its state in it. "
    "Made when the day has ended.",
    right=Right.READ_TRADES,
    columns=(
        *("member_name", "currency", "trade_id", "state", "state_since", "executed_at", "type"),
        *("product", "contract", "contract_id", "last_contract", "delivery_start", "delivery_end"),
        *("price", "quantity", "mwh", "amount", "side", "area", "order_id", "balancing_group", "user"),
        *("client_order_id", "actor", "self_trade", "counterparty"),
        *("clearing_account", "clearing_account_type"),
    ),
    rows=_rows,
    looks_back=True,
    reads_history=True,
)
