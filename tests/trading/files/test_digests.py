"""An order file that is sent with its preview's digest does just what that showed."""

from tests.support.rig import HOUR, A, B
from tests.trading.files.support import ELEVEN, TEN, file_of, outcomes, preview, upload
from trading.files import submission

STALE = (409, 12580)


def submit(rig, content, shown, **more):
    return upload(rig, content, f"execution={shown['execution']}&digest={shown['digest']}", **more)


def test_other_rows_or_another_execution_are_refused_and_a_repeat_is_not(rig):
    content = file_of("BUY,1,10")
    shown = preview(rig, content)

    assert submit(rig, file_of("BUY,1,11"), shown).refusal == STALE
    assert upload(rig, content, f"execution=NONE&digest={shown['digest']}").refusal == STALE
    assert [submit(rig, content, shown, key="k").status for _ in range(2)] == [201, 200]
    assert rig.states() == ["ACTI"]


def test_a_row_that_was_shown_as_refused_is_not_entered_after_all(rig):
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 50})
    content = file_of("BUY,1,10", "BUY,10,10")
    shown = preview(rig, content, "NONE")
    assert outcomes(shown) == ["entered", "refused"]

    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 5000})

    assert (submit(rig, content, shown).refusal, rig.states()) == (STALE, [])


def test_a_row_stays_refused_if_it_comes_to_pass_just_before_its_turn(rig, monkeypatch):
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 50})
    content, dry_run = file_of("BUY,1,10", "BUY,10,10"), submission._dry_run
    shown = preview(rig, content, "NONE")

    def overtaken(*sent):
        tried = dry_run(*sent)
        rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 5000})
        return tried

    monkeypatch.setattr(submission, "_dry_run", overtaken)
    assert outcomes(submit(rig, content, shown)) == ["entered", "refused"]


def test_a_row_does_not_put_back_a_quantity_that_has_traded_since(rig):
    contract = rig.contract(TEN)
    order = rig.buy(A, 10, 50, contract=contract)["id"]
    content = file_of(f"BUY,8,50,{order}", more="id")
    shown = preview(rig, content)

    rig.sell(B, 9, 50, contract=contract)

    assert submit(rig, content, shown).refusal == STALE
    assert rig.get(A, f"orders/{order}/")["quantity"] == "1.0"


def test_a_name_that_has_come_to_mean_another_contract_is_refused(rig):
    first, second = rig.contract(TEN), rig.contract(ELEVEN)
    rig.operate("PATCH", f"contracts/{first}/", {"name": "Peak"})
    content = file_of((HOUR, "Peak", "NL", "BUY,1,10"))
    shown = preview(rig, content)

    rig.operate("PATCH", f"contracts/{first}/", {"name": "Old peak"})
    rig.operate("PATCH", f"contracts/{second}/", {"name": "Peak"})

    assert (submit(rig, content, shown).refusal, rig.states()) == (STALE, [])
