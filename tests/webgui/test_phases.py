from m7client.records import Contract
from m7client.wire import decode
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, A
from tests.webgui.support import press, text_of
from tests.webgui.test_forms import as_shown


def test_an_operator_switches_a_phase_and_moves_its_end_and_a_trader_sees_it(rig):
    operator, trader, page = rig.browser(OPERATOR), rig.browser(A), f"/contracts/{rig.hour}/"
    assert f"{page}phase/" in operator.get(page).text

    press(operator, f"{page}phase/", {"phase": "AUCT", "market_area": "NL", "ends_at": "2027-01-12 16:10"})
    press(operator, f"{page}phase/end/", {"market_area": "NL", "ends_at": "2027-01-12 16:20"})

    listed = text_of(trader.get("/phases/"))
    assert all(words in listed for words in ("NL Call auction Operator", "16:20", "Continuous trading"))
    assert "Move end" not in listed
    assert "Move end" in text_of(operator.get(f"/phases/?contract={rig.hour}&phase=AUCT"))
    assert "Open Call auction" in text_of(trader.get(f"/contracts/?product={HOUR}"))
    contract = decode(Contract, rig.get(A, f"contracts/{rig.hour}/"))
    assert (contract.phase_in("NL"), contract.phase_in("DE"), contract.phases[0].ends_at.minute) == ("AUCT", "CONT", 20)


def test_the_products_form_sets_and_clears_a_schedule(rig):
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    operator, url = rig.browser(OPERATOR), f"/products/{HOUR}/edit/"
    for typed in ("AUCT open, CONT open+15", ""):
        operator.post(url, as_shown(operator, url) | {"phases": typed})
        assert rig.get(A, f"products/{HOUR}/")["phases"] == typed
