"""The routes that explain a member's cash."""

import re
from datetime import datetime
from typing import Annotated

import msgspec
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from base.errors import INVALID_FIELD
from base.openapi import FILE, describe
from base.rest import PageQuery, query_of
from base.services import service
from base.transfers import Format
from base.units import cash_text
from base.wire import Label
from journal.journal import Journal
from journal.queries import head_seq
from members.access import Endpoint
from members.roles import Right
from risk.policy import RiskPolicy
from risk.queries import account_asked_for, balance
from trading import explanation, explanation_file
from trading.explanation import KINDS, ExplainedLine, Kind, Line
from trading.what_if import Question, WhatIf, what_if

TOTALS = ("initial", "orders", "trades", "consumption", "current")
CURSOR = re.compile(r"(order|trade|credit)-([1-9][0-9]{0,18})")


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
    orders: str
    trades: str
    consumption: str
    current: str
    results: Annotated[
        list[ExplainedLine], msgspec.Meta(description="Orders, trades, then credits; each newest first.")
    ]
    next: str | None


class Explain(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "explain_cash",
        "The consumption in one currency, for each order and trade",
        tag="Cash",
        query=ExplanationQuery,
        answers={200: Explanation},
    )
    def get(self, request: Request) -> Response:
        query, found = query_of(request, ExplanationQuery), list[Line]()
        cursor = CURSOR.fullmatch(query.cursor)
        if query.cursor and not cursor:
            raise INVALID_FIELD(field="cursor", cause="is not one that this list gave out")
        with service(Journal).reading() as references:
            key = account_asked_for(references, self.caller, member=query.member, currency=query.currency)
            for kind in KINDS[KINDS.index(cursor[1]) if cursor else 0 :]:
                if query.kind in (None, kind) and (room := query.page_size + 1 - len(found)):
                    below = int(cursor[2]) if cursor and cursor[1] == kind else None
                    found += explanation.lines(references, key, kind, limit=room, below=below)
            held, seq = balance(key), head_seq()
        shown, url = found[: query.page_size], request.build_absolute_uri()
        onward = (
            replace_query_param(url, "cursor", f"{shown[-1].kind}-{shown[-1].place}") if found[len(shown) :] else None
        )
        return Response(
            Explanation(
                *key,
                seq=seq,
                reset_at=references[RiskPolicy].last_reset_at,
                **{name: cash_text(getattr(held, name)) for name in TOTALS},
                results=[explanation.show(line) for line in shown],
                next=onward,
            )
        )


class ExplanationFile(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "export_cash_explanation", "Every line of an explanation", tag="Files", query=FileQuery, answers={200: FILE}
    )
    def get(self, request: Request) -> HttpResponse:
        query = query_of(request, FileQuery)
        key = account_asked_for(self.references, self.caller, member=query.member, currency=query.currency)
        return explanation_file.download(service(Journal), key, query.type)


class AskWhatIf(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "what_if",
        "An order's cash value and the largest quantity that would pass, without entering it",
        tag="Cash",
        query=Question,
        answers={200: WhatIf},
    )
    def get(self, request: Request) -> Response:
        return Response(what_if(service(Journal), caller=self.caller, question=query_of(request, Question)))
