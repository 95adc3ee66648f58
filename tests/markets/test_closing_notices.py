"""Contracts of one product that close together share a notice."""

from datetime import UTC, datetime

import pytest

from journal.journal import RETRY_DUE_AFTER
from journal.turn import Turn
from markets import contract_events
from markets.models import Contract
from tests.support.rig import GAS_HOUR, A

GAS_DAY_CLOSES = datetime(2027, 1, 13, 2, tzinfo=UTC)
WHOLE_DAY = f"{GAS_HOUR} 2027-01-13 06:00-07:00 to 2027-01-14 05:00-06:00, a series of 24 contracts, has closed."


def told(rig):
    messages = rig.results(A, "messages/?routine=false&page_size=1000")
    return [(m["id"], m["text"]) for m in reversed(messages) if m["product"] == GAS_HOUR and "has closed" in m["text"]]


def test_the_hours_of_a_gas_day_close_with_one_notice(rig):
    rig.move_to(GAS_DAY_CLOSES)

    assert told(rig) == [(74, WHOLE_DAY)]


def test_a_close_that_takes_several_turns_is_told_once_at_its_end(rig, monkeypatch):
    closed = Contract.objects.filter(product__name=GAS_HOUR, state="closed")
    with monkeypatch.context() as patch:
        patch.setattr(Turn, "is_full", property(lambda turn: closed.count() >= 10))
        rig.clock.at = GAS_DAY_CLOSES
        with rig.journal.turn():
            pass
        assert (closed.count(), told(rig)) == (10, [])

    rig.restart()
    rig.move_to(GAS_DAY_CLOSES)

    assert told(rig) == [(74, WHOLE_DAY)]


@pytest.mark.logs_errors
def test_a_series_is_not_told_while_one_of_its_closes_fails(rig, monkeypatch):
    second, publish = rig.contract("2027-01-13 07:00-08:00", GAS_HOUR), contract_events.publish_row
    with monkeypatch.context() as patch:
        patch.setattr(
            contract_events,
            "publish_row",
            lambda turn, row, **k: 1 / 0 if row.id == second else publish(turn, row, **k),
        )
        rig.move_to(GAS_DAY_CLOSES)
        assert told(rig) == []

    rig.move_to(GAS_DAY_CLOSES + RETRY_DUE_AFTER)

    assert told(rig) == [(74, WHOLE_DAY)]


def test_a_notice_spans_no_contract_that_closes_at_another_time(rig):
    second = rig.contract("2027-01-13 07:00-08:00", GAS_HOUR)
    rig.operate("PATCH", f"contracts/{second}/", {"closes_at": "2027-01-13T03:00:00Z"})

    rig.move_to(GAS_DAY_CLOSES)

    assert [text for _, text in told(rig)] == [
        f"{GAS_HOUR} 2027-01-13 06:00-07:00 has closed.",
        f"{GAS_HOUR} 2027-01-13 08:00-09:00 to 2027-01-14 05:00-06:00, a series of 22 contracts, has closed.",
    ]
