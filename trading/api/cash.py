"""The routes that explain a member's cash."""

import re
from datetime import datetime
from typing import Annotated

import msgspec

from base.errors import unknown_cursor
from base.openapi import Spreadsheet
from base.rest import PageQuery
from base.transfers import Format
from base.units import cash_text
from base.wire import Label
from journal.queries import head_seq
from members.endpoints import Describer, Endpoint
from members.roles import Right
from risk.policy import RiskPolicy
from risk.queries import account_asked_for, balance
from trading.explanations import explanation, explanation_file
from trading.explanations.explanation import KINDS, AnyLine, ExplainedLine, Kind
from trading.explanations.what_if import Question, WhatIf, what_if

describe = Describer("Cash")
TOTALS = ("initial", "orders", "trades", "consumption", "current")
CURSOR = re.compile(f"({'|'.join(KINDS)})-([1-9][0-9]{{0,18}})")


class ExplanationQuery(PageQuery, frozen=True, kw_only=True):
    currency: Label
    member: Label | None = None
    kind: Kind | None = None


class FileQuery(msgspec.Struct):
    currency: Label
    member: Label | None = None
    type: Format = "csv"


class Explanation(msgspec.Struct):
    """Pages with the same seq add up to the consumption. The file has all lines of one seq."""

    member: str
    currency: str
    seq: int
    reset_at: Annotated[datetime | None, msgspec.Meta(description="Trades count from this reset on.")]
    initial: str
    orders: Annotated[str, msgspec.Meta(description="With the auction bids.")]
    trades: Annotated[str, msgspec.Meta(description="With the auction executions and the credits.")]
    consumption: str
    current: str
    results: Annotated[
        list[ExplainedLine],
        msgspec.Meta(description="Orders, bids, trades, executions, then credits; each newest first."),
    ]
    next: str | None


class Explain(Endpoint):
    @describe("explain_cash", "The consumption in one currency, for each order and trade", Right.READ_CASH)
    def get(self, query: ExplanationQuery) -> Explanation:
        found: list[AnyLine] = []
        cursor = CURSOR.fullmatch(query.cursor)
        if query.cursor and not cursor:
            raise unknown_cursor()
        with self.journal.reading() as references:
            key = account_asked_for(references, self.caller, member=query.member, currency=query.currency)
            for kind in KINDS[KINDS.index(cursor[1]) if cursor else 0 :]:
                if query.kind in (None, kind) and (room := query.page_size + 1 - len(found)):
                    below = int(cursor[2]) if cursor and cursor[1] == kind else None
                    found += explanation.lines(references, key, kind, limit=room, below=below)
            held, seq = balance(key), head_seq()
        shown = found[: query.page_size]
        onward = self.address_at(f"{shown[-1].kind}-{shown[-1].place}") if found[len(shown) :] else None
        return Explanation(
            *key,
            seq=seq,
            reset_at=references[RiskPolicy].last_reset_at,
            **{name: cash_text(getattr(held, name)) for name in TOTALS},
            results=[explanation.show(line) for line in shown],
            next=onward,
        )


class ExplanationFile(Endpoint):
    @describe("export_cash_explanation", "Every line of an explanation", Right.READ_CASH, tag="Files")
    def get(self, query: FileQuery) -> Spreadsheet:
        key = account_asked_for(self.references, self.caller, member=query.member, currency=query.currency)
        return explanation_file.download(self.journal, key, query.type)


class AskWhatIf(Endpoint):
    @describe(
        "what_if",
        "An order's cash value and the largest quantity that would pass, without entering it",
        Right.READ_CASH,
    )
    def get(self, query: Question) -> WhatIf:
        return what_if(self.journal, caller=self.caller, question=query)
