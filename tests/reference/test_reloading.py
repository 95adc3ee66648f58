"""A trader's own settings make no process load the rest of the reference data again."""

import pytest
from django.utils import timezone

from imports import flow
from reference import files, kinds
from risk.cash_warnings import CashWarnings
from tests.support.rig import OPERATOR, A
from trading.engine.self_trades import Preventions


@pytest.mark.parametrize(
    ("path", "body", "kind"),
    [("cash/warning/", {"percent": 80}, CashWarnings), ("self-trade-prevention/", {"enabled": True}, Preventions)],
)
def test_only_the_setting_itself_is_reloaded(rig, path, body, kind):
    journals = [process.journal for process in (rig, rig.twin(), rig.twin())]
    before = [journal.refresh() for journal in journals]

    assert rig.request(A, "PUT", path, body).status == 200
    journals[1].refresh()
    with journals[2].turn():
        pass

    for old, journal in zip(before, journals, strict=True):
        assert [other for other, part in journal.references.parts.items() if part is not old[other]] == [kind]


def test_a_members_users_share_one_limit_on_changing_its_settings(rig, monkeypatch):
    now, colleague = timezone.now(), rig.add_user("COLLEAGUE", "trader", "TM001")
    monkeypatch.setattr(timezone, "now", lambda: now)

    answers = [rig.request((A, colleague)[n % 2], "PUT", "cash/warning/", {"percent": n + 1}) for n in range(31)]

    assert [answer.status for answer in answers] == [200] * 30 + [429]
    monkeypatch.setattr(rig.journal, "turn", None)  # Neither a refusal nor a repeat takes a turn.
    assert [rig.request(A, "PUT", "cash/warning/", {"percent": n}).status for n in (31, 30)] == [429, 200]


def test_a_file_of_members_does_not_undo_a_switch_made_since_its_preview(rig):
    members = files.import_of(kinds.MEMBERS)
    plan = flow.preview(rig.journal, members, b"code,name\nTM001,Renamed", actor=rig.caller(OPERATOR))
    rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True})

    flow.apply(rig.journal, plan, previewed=plan.digest)

    member = rig.get(OPERATOR, "members/TM001/")
    assert (member["name"], member["self_trade_prevention"]) == ("Renamed", True)
