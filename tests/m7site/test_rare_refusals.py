"""Refusals that the tests of their own subjects do not come across."""

import pytest

from base.errors import Refusal
from base.sheets.reader import Column, read
from base.sheets.table import MAX_COLUMNS, Width
from members.logins import actions
from reports import files, making
from tests.members.logins.support import browser, code_of, enrol
from tests.reports.support import LIMITS, NET, listed, newest
from tests.support.rig import OPERATOR, A, B


def test_a_code_is_taken_once_and_a_deleted_record_stays_so(rig):
    group = {"code": "TM001-BG", "name": "Another", "member": "TM001"}
    assert rig.refused("POST", "balancing-groups/", group) == (12531, "code")
    assert rig.refused("POST", "market-areas/", {"code": "NL", "name": "Another"}) == (12528, "code")

    rig.operate("POST", "market-areas/", {"code": "AT", "name": "Austria"})
    rig.operate("DELETE", "market-areas/AT/")

    assert rig.refused("PATCH", "market-areas/AT/", {"name": "Noricum"})[0] == 90050


def test_a_second_factor_is_not_replaced_by_a_set_up_that_was_overtaken(rig):
    enrol(rig, browser(rig, A), A)
    late = "A" * 32

    with pytest.raises(Refusal) as refused, rig.journal.turn() as turn:
        actions.add_factor(turn, user=A, key=late, code=code_of(late))

    assert refused.value.body.errors[0].code == 90110


def test_a_wide_table_has_no_more_cells_than_a_long_one():
    names = [f"c{n}" for n in range(2 * MAX_COLUMNS)]
    content = "\n".join([",".join(names), *(",".join([value] * len(names)) for value in "ab")]).encode()

    with pytest.raises(Refusal) as refused:
        read(content, [Column(name) for name in names], max_rows=3, width=Width(len(names)))

    assert refused.value.body.errors[0].message.startswith(f"The file has more than {3 * MAX_COLUMNS:,} cells")


def test_a_report_that_is_too_large_is_refused_but_not_one_members_csv(rig, monkeypatch):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    path = f"reports/{newest(rig, LIMITS)}/file/"
    monkeypatch.setattr(files, "MAX_ROWS", {"csv": 1, "xlsx": 1})
    monkeypatch.setattr(files, "MAX_PROVISIONAL_ROWS", 1)

    assert rig.refused("GET", path)[0] == 90306
    assert rig.refused("GET", f"reports/kinds/{NET}/provisional/file/")[0] == 90307
    assert rig.browser(None).get(f"/api/v1/{path}", headers=rig.headers(A)).status_code == 200


def test_of_two_operators_who_make_a_report_again_the_second_is_told(rig, monkeypatch):
    first, draft, twin = newest(rig, LIMITS), making._draft, rig.twin()
    rig.set_limit(A, 250)

    def overtaken(*arguments):
        monkeypatch.setattr(making, "_draft", draft)
        making.remake(twin.journal, actor=rig.caller(OPERATOR), report_id=first)
        return draft(*arguments)

    monkeypatch.setattr(making, "_draft", overtaken)

    assert rig.refused("POST", f"reports/{first}/remake/")[0] == 90304
    assert [version for _, version in listed(rig, LIMITS)] == [2, 1]
