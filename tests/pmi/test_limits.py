from markets.listing import Listing
from tests.clearinghouse import support as clearing
from tests.pmi.listening import add_colleagues, heard, listed
from tests.pmi.support import refusal_of, xml
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B

CURRENT = "CurrentCashLmt", "currency", "currentCashLmt", "decShft"


def test_what_is_available_is_rounded_down_and_its_revision_rises_across_a_restart(m7, rig):
    other, _ = add_colleagues(rig)
    users = A, other, OPERATOR, "CLEARING", B, "VENDOR01"
    clients = list(map(m7.log_in, users))
    order = rig.buy(A, "0.1", "0.01")
    got = heard(rig, *clients)
    deltas = [each.values("CashLmtDeltaRprt", "mbrId", "currency", "cashLmt", "decShft") for each in got]
    assert deltas == [[("TM001", "EUR", "99999999", "2")]] * 4 + [[], []]  # 999,999.999 EUR is left.
    (first,) = got[0].values("CashLmtDeltaRprt", "revisionNo")

    m7.stop()
    m7.start()
    client = m7.log_in(A)
    report = client.ask("CashLmtReq", mbrId="TM001")
    assert listed(report, *CURRENT) == [("EUR", "99999999", "2"), ("GBP", "100000000", "2")]
    assert listed(report, "CurrentCashLmt", "currentCashLmtRevision")[0] == first
    rig.send(A, "delete", id=order["id"])
    ((second, available),) = heard(rig, client)[0].values("CashLmtDeltaRprt", "revisionNo", "cashLmt")
    assert (int(second) > int(first), available) == (True, "100000000")


def test_a_changed_limit_brings_a_full_report(m7, rig):
    client, outsider = m7.log_in(A), m7.log_in(B)
    rig.sell(B, "0.1", "0.01")
    rig.buy(A, "0.1", "0.01")
    new = {"member": "TM001", "currency": "EUR", "amount": "0", "valid_to": "2027-01-20", "confirm": True}
    made = rig.operate("POST", "cash-limits/", new)
    own, foreign = heard(rig, client, outsider)

    (report,) = own.of("CashLmtRprt")
    assert (report.get("mbrId"), foreign.of("CashLmtRprt")) == ("TM001", [])
    assert listed(report, *CURRENT)[0] == ("EUR", "-1", "2")  # That is -0.001 EUR.
    assert listed(report, "CashLmt", "currency", "cashLmt", "state", "endDate") == [
        ("EUR", "100000000", "IACT", None),
        ("GBP", "100000000", "ACTI", None),
        ("EUR", "0", "ACTI", "2027-01-19T23:00:00.000Z"),
    ]
    assert listed(report, "CashLmt", "lmtId", "startDate")[-1] == (str(made["id"]), "2027-01-11T23:00:00.000Z")


def test_only_those_who_see_a_member_get_its_limits(m7, rig):
    trader, operator, clearing, vendor = map(m7.log_in, (A, OPERATOR, "CLEARING", "VENDOR01"))
    for request in ("CashLmtReq", "CommodityLmtReq", "OrdrLmtReq"):
        assert [refusal_of(trader.ask(request, mbrId=member))[0] for member in ("TM002", "NONE")] == [10031, 10031]
        assert {client.ask(request, mbrId="TM001").tag for client in (trader, operator, clearing)} == {
            request.replace("Req", "Rprt")
        }
        assert refusal_of(operator.ask(request, mbrId="NONE"))[0] == 2024
        assert refusal_of(vendor.ask(request, mbrId="TM001"))[0] == 100
    assert refusal_of(vendor.ask("RiskSetInfoReq"))[0] == 100
    assert listed(trader.ask("OrdrLmtReq"), "Mbr", "mbrId") == ["TM001"]
    assert {"TM001", "TM005"} <= set(listed(operator.ask("OrdrLmtReq"), "Mbr", "mbrId"))


def test_volume_limits_are_merged_for_each_member(m7, rig):
    client, outsider = m7.log_in(A), m7.log_in(B)
    hour = client.names.products.m7[HOUR]
    orders = "OrdrLmt", "lmtId", "prodName", "maxQty", "maxAmount"
    general = rig.operate("POST", "volume-limits/", {"product": HOUR, "max_quantity": "50"})
    assert [got.values(*orders) for got in heard(rig, client, outsider)] == [
        [(str(general["id"]), hour, "50000", "0")]
    ] * 2

    own = {"member": "TM001", "product": HOUR, "max_quantity": "70", "max_amount": "2500.50", "max_position": "30"}
    expected = [(str(rig.operate("POST", "volume-limits/", own)["id"]), hour, "50000", "250050")]
    got, foreign = heard(rig, client, outsider)
    assert (got.values(*orders), foreign.of("OrdrLmtRprt")) == (expected, [])
    assert listed(client.ask("OrdrLmtReq", xml("ProdName", hour)), *orders) == expected
    assert listed(client.ask("OrdrLmtReq", xml("ProdName", client.names.products.m7[QUARTER])), *orders) == []
    (before,) = set(got.values("CommodityLmt", "revisionNo"))

    rig.operate("POST", "volume-limits/", {"member": "TM001", "commodity": "power", "max_position": "100"})
    (got,), contracts = heard(rig, client), rig.journal.references[Listing].contracts
    limits = got.values("CommodityLmt", "contractId", "commodityLmt")
    assert listed(client.ask("CommodityLmtReq", mbrId="TM001"), "CommodityLmt", "contractId", "commodityLmt") == limits
    assert {(contracts[int(contract)].minutes, limit) for contract, limit in limits} == {
        (60, "30000"),
        (30, "200000"),
        (15, "400000"),
    }
    assert int(got.values("CommodityLmt", "revisionNo")[0]) > int(before)
    assert listed(outsider.ask("CommodityLmtReq", mbrId="TM002"), "CommodityLmt", "contractId") == []


def test_risk_sets_are_given_only_when_asked_for(m7, rig):
    client = m7.log_in(A)
    made = rig.operate("POST", "risk-sets/", {"name": "Cautious", "parameters": {"a_order_buy_positive": "1.20"}})
    assert heard(rig, client)[0].of("RiskSetInfoRprt") == []
    assert listed(client.ask("RiskSetInfoReq"), "RiskSet", "name", "predefined") == [
        ("Pre-defined", "true"),
        ("Cautious", "false"),
    ]
    parameters = dict(listed(client.ask("RiskSetInfoReq", riskSetId=made["id"]), "Param", "name", "value"))
    assert (len(parameters), parameters["a_order_buy_positive"]) == (12, "120")
    assert refusal_of(client.ask("RiskSetInfoReq", riskSetId=999))[1].endswith("999.")


def test_a_limit_of_the_clearing_house_may_have_any_dates(m7, rig):
    client = m7.log_in(A)
    clearing.send(rig, clearing.xml("F", clearing.limit("ever", first="0001-01-01", last="9999-12-31")))
    (told,) = heard(rig, client)[0].of("CashLmtRprt")
    for report in (told, client.ask("CashLmtReq", mbrId="TM001")):
        dates = listed(report, "CashLmt", "startDate", "endDate")[-1]
        assert dates == ("1970-12-31T23:00:00.000Z", "9999-12-30T23:00:00.000Z")
