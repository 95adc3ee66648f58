"""This REST view gives a member's score."""

from typing import Annotated

import msgspec
from msgspec import Meta

from base.spans import span_of
from base.wire import Instant, Label
from members.directory import Directory
from members.roles import Right
from members.visibility import members_of
from sandbox.endpoints import SandboxEndpoint, describe
from sandbox.score import queries, schemas
from sandbox.score.period import period_of


class ScoreQuery(msgspec.Struct, frozen=True):
    member: Label | None = None
    start: Annotated[Instant | None, Meta(description="Of the first delivery. By default, 31 days ago.")] = None
    end: Annotated[Instant | None, Meta(description="Deliveries from then on are left out. By default, none.")] = None


class Score(SandboxEndpoint):
    @describe("get_score", "How well the member has traded; an operator names the member", Right.READ_ORDERS)
    def get(self, query: ScoreQuery) -> schemas.Score:
        member, now = self.references[Directory].member_asked_for(self.caller, query.member), self.journal.clock.now()
        period = period_of(span_of(query), now=now)
        (score,) = queries.scores(members_of(member), period, now=now)
        return queries.show(score, period, now=now)
