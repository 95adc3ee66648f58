"""A file's rows run as baskets, in a dry run and for real, so they pass the same rules as any other order."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from base.errors import Faults, Refusal
from base.transfers import check_key
from base.units import Cash, cash_text, millionths
from base.wire import encode, plain
from imports.digests import check_digest, digest_of
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory, require
from members.roles import Right
from risk.ledger import Ledger
from risk.refusals import CASH_LIMIT_EXCEEDED
from trading.commands import Basket, Execution
from trading.engine import matching
from trading.engine.idempotency_keys import IdempotencyKeys
from trading.engine.order_store import OrderStore
from trading.files import layout, refusals, schemas
from trading.files.planning import RowPlan, amount_faults, plan
from trading.files.reading import SentRow, faults_of
from trading.models import OrderFile
from trading.orders import baskets
from trading.orders.actions import Result
from trading.orders.baskets import BasketRefused, Reservation
from trading.schemas import show_answer

MAX_ITEMS = 2 * layout.MAX_ROWS
"""A row may change both an order's terms and its state."""


@dataclass(frozen=True)
class Upload:
    content: bytes
    execution: Execution
    name: str = ""
    key: str = ""
    previewed: str = ""
    """This is a preview's digest, if only what the preview showed is to be done."""

    def __post_init__(self) -> None:
        check_key(self.key)

    @cached_property
    def sha256(self) -> str:
        return sha256(self.content).hexdigest()


class DryRun(NamedTuple):
    rows: list[schemas.RowPreview]
    cash: list[schemas.CashNeed]
    meaning: str
    """The digest covers what the rows were taken to mean."""
    refused: dict[int, Refusal]
    """Each refused row has its refusal here, by line."""

    @property
    def digest(self) -> str:
        return digest_of(self.meaning, [row.outcome for row in self.rows])


def earlier(trader: Caller, upload: Upload) -> OrderFile | None:
    """Find the submission that this one repeats."""
    row = OrderFile.objects.filter(member=trader.member, key=upload.key).first() if upload.key else None
    if row and (row.sha256, row.execution, row.user_id) != (upload.sha256, upload.execution, trader.code):
        raise refusals.KEY_REUSED(file=row.id)
    return row


def dry_run(turn: Turn, *, actor: Caller, execution: Execution, rows: Sequence[SentRow]) -> DryRun:
    """Say what each row would do after those before it, if none traded. Nothing is changed."""
    trader, listing = require(turn, actor, Right.TRADE), turn.reference(Listing)
    plans = [plan(turn, trader, row) for row in rows]
    turn.count_work(len(plans))
    basket = _basket(execution, plans)
    outcomes = iter(baskets.dry_run(turn, actor=trader, command=basket, max_items=MAX_ITEMS) if basket.items else ())
    previews, needed, refused = [], defaultdict[str, Cash](int), {}
    for planned in plans:
        row, own = planned.row, list(islice(outcomes, len(planned.items)))
        refusal = planned.refusal or next((outcome for outcome in own if isinstance(outcome, Refusal)), None)
        values = [outcome.value for outcome in own if isinstance(outcome, Reservation)]
        errors = faults_of(refusal, row.line) if refusal else []
        if refusal:
            refused[row.line] = refusal
            values = [millionths(e.needed) for e in errors if e.needed and e.code == CASH_LIMIT_EXCEEDED.code]
        contract = listing.contracts.get(planned.order.contract_id if planned.order else row.fields.get("contract", 0))
        currency = contract.product.currency if contract else None
        if refusal and contract:
            named = {error.column for error in errors}
            errors += [fault for fault in amount_faults(planned, contract.product) if fault.column not in named]
        if currency and values and _is_own(turn, trader, planned):
            needed[currency] += sum(values)
        previews.append(
            schemas.RowPreview(
                line=row.line,
                outcome="refused" if refusal else planned.outcome if values else "unchanged",
                cells=_filled(row),
                contract=contract.id if contract else None,
                changes=list(planned.changes),
                currency=currency,
                cash=cash_text(sum(values)) if values else None,
                errors=errors,
            )
        )
    free = {currency: turn.live_state(Ledger).balance((trader.member, currency)).current for currency in sorted(needed)}
    cash = [schemas.CashNeed(c, *map(cash_text, (needed[c], free[c], free[c] - needed[c]))) for c in free]
    return DryRun(previews, cash, _meaning(execution, plans), refused)


def submit(
    turn: Turn, *, actor: Caller, upload: Upload, rows: Sequence[SentRow], previewed: DryRun | None = None
) -> tuple[OrderFile, bool]:
    """Give the submission, and whether it is new. A row that `previewed` showed as refused is not carried out."""
    trader = require(turn, actor, Right.TRADE)
    if stored := earlier(trader, upload):
        return stored, False
    plans = [plan(turn, trader, row) for row in rows]
    if previewed:
        check_digest(previewed.meaning, _meaning(upload.execution, plans))
        plans = [_refused(planned, previewed.refused.get(planned.row.line)) for planned in plans]
    if upload.execution == "NONE":
        for key in filter(None, (row.fields.get("client_order_id") for row in rows)):
            turn.live_state(IdempotencyKeys).expect(trader.member, key)
        with matching.batch(turn, orders=len(plans)):
            outcomes = [_alone(turn, trader, planned) for planned in plans]
    else:
        outcomes = list(_together(turn, trader, upload.execution, plans))
    results = [_result(turn, planned, outcome) for planned, outcome in zip(plans, outcomes, strict=True)]
    stored = OrderFile.objects.create(
        member_id=trader.member,
        user_id=trader.code,
        at=turn.now,
        name=upload.name,
        key=upload.key,
        sha256=upload.sha256,
        execution=upload.execution,
        counts=plain(schemas.count(results)),
        results=zlib.compress(encode(results), 1),
    )
    return stored, True


def _is_own(turn: Turn, trader: Caller, planned: RowPlan) -> bool:
    """Say whether a row needs the cash of the sender's own member. A broker is not told what its clients have."""
    group = planned.order.group_id if planned.order else planned.row.fields.get("balancing_group")
    return not trader.clients or turn.reference(Directory).member_of_group.get(group or "") in (None, trader.member)


def _meaning(execution: Execution, plans: Sequence[RowPlan]) -> str:
    """The same bytes can come to mean another contract, or another change of an order.

    An order that has traded since counts as different only where its row would put that quantity back.
    """
    resized = [planned.order.quantity for planned in plans if planned.order and "quantity" in planned.changes]
    return digest_of(execution, resized, [(p.row.line, p.row.id, p.row.fields, p.outcome, p.changes) for p in plans])


def _refused(planned: RowPlan, refusal: Refusal | None) -> RowPlan:
    return RowPlan(planned.row, "refused", refusal=refusal) if refusal else planned


def _alone(turn: Turn, trader: Caller, planned: RowPlan) -> list[Result] | Refusal:
    """Even a row that stands alone is carried out whole or not at all."""
    savepoint = turn.savepoint()
    try:
        matching.check_work(turn)
        return planned.refusal or _run(turn, trader, _basket("VALID", [planned]))
    except Refusal as refusal:
        turn.undo(savepoint)
        refusal.further = []  # A row's second command may fail only because its first did.
        return refusal


def _together(turn: Turn, trader: Caller, execution: Execution, plans: Sequence[RowPlan]) -> list[list[Result]]:
    refused = {planned.row.line: planned.refusal for planned in plans if planned.refusal}
    basket, failures = _basket(execution, plans), list[Refusal]()
    if not refused:
        try:
            results = iter(_run(turn, trader, basket))
            return [list(islice(results, len(planned.items))) for planned in plans]
        except BasketRefused as refusal:
            failures, refusal.further = [refusal, *refusal.further], []
    elif basket.items:
        failures = baskets.faults(turn, actor=trader, command=basket, max_items=MAX_ITEMS)
    lines = [planned.row.line for planned in plans for _ in planned.items]
    for failure in failures:
        if failure.index is None:
            raise Faults(failure.body.errors)
        refused.setdefault(lines[failure.index], failure)
    raise Faults([fault for line, cause in refused.items() for fault in faults_of(cause, line)])


def _basket(execution: Execution, plans: Sequence[RowPlan]) -> Basket:
    return Basket(execution=execution, items=[item for planned in plans for item in planned.items])


def _run(turn: Turn, trader: Caller, basket: Basket) -> list[Result]:
    results = baskets.run(turn, actor=trader, command=basket, max_items=MAX_ITEMS).results if basket.items else []
    return [result for result in results if isinstance(result, Result)]  # All of them, or it was refused.


def _result(turn: Turn, planned: RowPlan, outcome: list[Result] | Refusal) -> schemas.RowResult:
    row = planned.row
    if isinstance(outcome, Refusal):
        return schemas.RowResult(row.line, "refused", None, faults_of(outcome, row.line), _filled(row))
    order = planned.order or outcome[0].order
    is_repeat = planned.outcome == "entered" and not outcome[0].is_new
    if outcome:  # A later row may have traded with it.
        order = turn.live_state(OrderStore).get(order.id)
    shown = show_answer(order, [trade for result in outcome for trade in result.trades], None)
    return schemas.RowResult(row.line, "unchanged" if is_repeat else planned.outcome, shown)


def _filled(row: SentRow) -> dict[str, str]:
    return {name: text for name, text in row.cells.items() if text}
