from datetime import timedelta

from markets.models import Contract
from tests.clearinghouse.accounts import require_accounts
from tests.pmi.listening import DAY, add_colleagues, heard, listed
from tests.pmi.support import refusal_of
from tests.support.rig import HOUR, OPERATOR, A, B, C


def test_settlement_states_of_own_trades(m7, rig):
    other, _ = add_colleagues(rig)
    client = m7.log_in(A)
    assert refusal_of(client.ask("StlmntProcessInfoReq", **DAY))[0] == 3023
    rig.operate("PATCH", "trade-settlements/settings/", {"enabled": True})
    rig.sell(B, 1, 50)
    made = rig.buy(A, 1, 50)["trades"][0]["id"]
    assert rig.request("CLEARING", "PUT", f"trade-settlements/{made}/", {"state": "SENT", "revision": 1}).status == 200
    rig.send(OPERATOR, "cancel_trade", id=made)

    def states(client, **more):
        return listed(client.ask("StlmntProcessInfoReq", **DAY, **more), "Trade", "revisionNo", "stlmntState")

    assert states(client) == states(m7.log_in("CLEARING"), clientAcctId="TM002-BG") == [("2", "INIT")]
    assert states(client, lastOnly="false") == [("1", "SENT"), ("2", "INIT")]
    assert states(client, lastOnly="false", unAcknOnly="true") == [("1", "SENT")]
    assert states(m7.log_in(C)) == states(m7.log_in(other)) == []
    assert refusal_of(client.ask("StlmntProcessInfoReq", clientAcctId="TM002-BG", **DAY))[0] == 2025
    assert refusal_of(m7.log_in("VENDOR01").ask("StlmntProcessInfoReq", **DAY))[0] == 100


def test_a_trader_gets_its_own_clearing_accounts_and_its_trades_name_them(m7, rig):
    require_accounts(rig)
    client = m7.log_in(A)
    report = client.ask("ClgInfoReq")
    assert listed(report, "ClgHse", "clgHseCode", "clgHseName", "clgHseState") == [("CCP", "House CCP", "ACTI")]
    numbers = dict(listed(report, "ClgAcct", "name", "clgAcctId"))
    assert list(numbers) == ["Account A-CLIENT", "Account A-OWN"]
    assert [node.text for node in report.iter("prodName")] == [client.names.products.m7[HOUR]] * 2
    assert listed(m7.log_in(OPERATOR).ask("ClgInfoReq"), "ClgAcct", "name") == [*numbers, "Account B-OWN"]
    assert listed(m7.log_in(C).ask("ClgInfoReq"), "ClgHse", "clgHseCode") == []
    assert refusal_of(m7.log_in("VENDOR01").ask("ClgInfoReq"))[0] == 100

    rig.sell(B, 1, 50, clearing_account_type="P")
    rig.buy(A, 1, 50, clearing_account="A-CLIENT", clearing_account_type="A")
    assert heard(rig, client)[0].values("Buy", "clgAcctId", "clearingAcctType") == [(numbers["Account A-CLIENT"], "A")]


def test_a_closing_price_holds_for_each_delivery_area_of_its_market_area(m7, rig):
    _, narrow = add_colleagues(rig)
    contract = Contract.objects.filter(product__name=HOUR, state="open").order_by("closes_at").first()
    for price in ("50.00", "50.01"):
        rig.sell(B, 1, price, contract=contract.id, area="DE-AMP")
        rig.buy(A, 1, price, contract=contract.id, area="DE-AMP")
    rig.move_to(contract.closes_at - timedelta(seconds=1))
    client, without_product = m7.log_in(A), m7.log_in(narrow)
    areas = client.names.areas.m7
    rig.move_to(contract.closes_at)
    rig.journal.run_due()

    expected = [(areas[area], str(contract.id), "5001") for area in ("DE-AMP", "DE-TTG")]
    columns = "RefPx", "dlvryAreaId", "contractId", "refPx"
    assert [got.values(*columns) for got in heard(rig, client, without_product)] == [expected, []]
    for asked, found in (
        ({}, expected),
        ({"date": DAY["startDate"], "contractId": contract.id, "dlvryAreaId": areas["DE-TTG"]}, expected[1:]),
        ({"date": DAY["endDate"]}, []),
        ({"contractId": rig.hour}, []),
        ({"refPxType": "O"}, []),
    ):
        assert listed(client.ask("RefPxReq", **asked), *columns) == found
    assert listed(without_product.ask("RefPxReq"), *columns) == []
    assert refusal_of(client.ask("RefPxReq", dlvryAreaId="X" * 16))[0] == 2008
