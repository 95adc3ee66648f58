import inspect
from datetime import timedelta

from markets import halts, m7_codes
from markets.listing import Listing
from markets.m7_names import Names
from markets.models import Contract
from members.models import BalancingGroup
from pmi import groups
from pmi.messages import capacity
from reference import kinds
from sandbox.demo import epex_names
from tests.pmi.listening import DAY, heard
from tests.pmi.support import refusal_of, xml
from tests.support.rig import HOUR, OPERATOR, QUARTER, START, A, B

NL, AMPRION, GERMANY = "10YNL----------L", "10YDE-RWENET---I", "10Y1001A1001A82H"


def texts(node, tag):
    return [child.text for child in node.iter(tag)]


def values(node, tag, name):
    return [child.get(name) for child in node.iter(tag)]


def test_a_user_sees_only_its_own_accounts_products_and_areas(m7, rig):
    rig.change(kinds.USERS, A, products=[HOUR], areas=["NL", "DE-AMP"])
    client = m7.log_in(A)

    (account,) = client.ask("AcctInfoReq").iter("Acct")
    assert (account.get("acctId"), account.get("mbrId"), account.get("state")) == ("TM001-BG", "TM001", "ACTI")
    assert (texts(account, "prodName"), texts(account, "dlvryAreaId")) == ([HOUR], [AMPRION, NL])
    assert refusal_of(client.ask("AcctInfoReq", xml("acctId", "TM002-BG")))[0] == 2025
    assert values(client.ask("ProdInfoReq"), "Prod", "prodName") == [HOUR]
    assert values(client.ask("ProdInfoReq", xml("prodName", "Other"), xml("prodName", HOUR)), "Prod", "prodName") == [
        HOUR
    ]
    assert refusal_of(client.ask("ProdInfoReq", xml("prodName", QUARTER)))[0] == 2021
    areas = client.ask("DlvryAreaInfoReq", xml("prodName", HOUR), acctId="TM001-BG")
    assert [(a.get("dlvryAreaId"), a.get("mktAreaId")) for a in areas.iter("DlvryArea")] == [
        (AMPRION, GERMANY),
        (NL, NL),
    ]
    assert set(texts(areas, "prodName")) == {HOUR}
    assert values(client.ask("MktAreaInfoReq"), "MktArea", "longName") == ["Germany", "Netherlands"]
    assert refusal_of(client.ask("MktAreaInfoReq", acctId="TM002-BG"))[0] == 2025

    seen = {
        user: len(m7.log_in(user).ask("AcctInfoReq").findall("*/Acct")) for user in (OPERATOR, "VENDOR01", "CLEARING")
    }
    assert seen == {OPERATOR: 9, "VENDOR01": 0, "CLEARING": 0}
    assert m7.log_in("VENDOR01").ask("AcctInfoReq", xml("acctId", "ADMIN")).tag == "AcctInfoRprt"


def test_a_product_has_the_shifts_that_bots_expect_and_never_passes_32_bits(m7, rig):
    terms = {"currency": "EUR", "areas": ["NL"], "time_zone": "Asia/Tokyo", "period_minutes": 1440, "state": "inactive"}
    ranges = {"tick": "5000.000001", "min_price": "-1000000", "max_price": "1000000", "max_quantity": "1000000"}
    rig.create(kinds.PRODUCTS, name="Fine.1", lot="0.000002", cash_limit_enabled=False, **terms, **ranges)

    hour, fine = m7.log_in(OPERATOR).ask("ProdInfoReq", xml("prodName", HOUR), xml("prodName", "Fine_1")).iter("Prod")

    expected = {"decShftPx": "2", "tickSize": "1", "minPx": "-999900", "maxPx": "999900", "decShftQty": "3"}
    expected |= {"lotSize": "100", "minQty": "100", "maxQty": "999000", "timeZone": "CET", "riskSetId": "1"}
    assert {name: hour.get(name) for name in expected} == expected
    settings = {each.get("cfgKey"): each.get("cfgVal") for each in hour.iter("ProdCfgs")}
    assert (settings["crossBorderProduct"], settings["icebergMinPeakSize"], "otcOnly" in settings) == (
        "true",
        "100",
        False,
    )
    assert [fine.get(name) for name in ("decShftQty", "maxQty", "state", "riskSetId")] == [
        "6",
        str(2**31 - 2),
        "HIBE",
        None,
    ]


def test_halts_are_broadcast_and_the_revision_outlasts_a_restart(m7, rig):
    client = m7.log_in(A)
    first = client.ask("MktStateReq")
    rig.act(halts.halt, target=halts.HaltTarget("market"))
    halted = client.broadcast("MktStateRprt")
    rig.act(halts.resume, target=halts.HaltTarget("market"))
    resumed = client.broadcast("MktStateRprt")

    assert [each.get("state") for each in (first, halted, resumed)] == ["ACTI", "HIBE", "ACTI"]
    assert int(first.get("revisionNo")) < int(halted.get("revisionNo")) < int(resumed.get("revisionNo"))
    assert rig.twin().journal.references.version == int(resumed.get("revisionNo"))

    rig.act(halts.halt, target=halts.HaltTarget("area", area="NL"))
    for root, tag in (("DlvryAreaInfoRprt", "DlvryArea"), ("MktAreaInfoRprt", "MktArea")):
        assert [(each.get("name"), each.get("state")) for each in client.broadcast(root).iter(tag)] == [("NL", "SUSP")]


def test_changed_records_reach_only_those_who_see_them(m7, rig):
    own, other = m7.log_in(A), m7.log_in(B)

    rig.change(kinds.GROUPS, "TM001-BG", name="N" * 100, products=[HOUR, QUARTER])
    for root in ("AcctChangeRprt", "AcctInfoRprt"):
        (account,) = own.broadcast(root).iter("Acct")
        assert (account.get("name"), texts(account, "prodName")) == ("N" * 64, [HOUR, QUARTER])
    rig.change(kinds.USERS, A, products=[HOUR])
    assert texts(own.broadcast("AcctInfoRprt"), "prodName") == [HOUR]
    rig.switch(kinds.MEMBERS, "TM001", "suspend")
    assert own.broadcast("MbrChangeRprt").get("state") == "SUSP"
    rig.switch(kinds.PRODUCTS, QUARTER, "deactivate")
    (product,) = other.broadcast("ProdInfoRprt").iter("Prod")

    assert (product.get("prodName"), product.get("state")) == (QUARTER, "HIBE")
    sent = [(message.type, message.queues) for message in m7.sent if message.queues and message.type]
    private = ("AcctChangeRprt", "AcctInfoRprt", "MbrChangeRprt")
    assert {queue for root, queues in sent if root in private for queue in queues} == {f"m7.broadcastQueue.{A}"}
    assert [list(queues) for root, queues in sent if root == "ProdInfoRprt"] == [[f"m7.broadcastQueue.{B}"]]


def test_no_product_can_be_named_like_the_start_of_another_groups_key(rig):
    references = rig.journal.references
    arguments = {"names": references[Names], "product": references[Listing].offered[0], "area": "NL"}
    arguments |= {"account": "TM001-BG", "member": "TM001", "user": A}
    makers = [make for name, make in vars(groups).items() if name.startswith("of_")]
    made = [make(*(arguments[name] for name in inspect.signature(make).parameters)) for make in makers]

    starts = {group.key.split(".")[0] for group in (groups.PUBLIC, capacity.GROUP, *made)}

    assert {start.upper() for start in starts - {HOUR}} <= set(m7_codes.PRODUCT.reserved)


def test_an_account_lists_its_clearing_accounts(m7, rig):
    client = m7.log_in(A)
    rig.create(kinds.CLEARING_HOUSES, code="ECC", name="House")
    terms = {"clearing_house": "ECC", "balancing_groups": ["TM001-BG"], "areas": ["NL"]}
    rig.create(kinds.CLEARING_ACCOUNTS, code="OWN", name="Own", m7_id=42, **terms)

    assert texts(client.broadcast("AcctInfoRprt"), "clgAcctId") == ["42"]


def test_a_bot_finds_epexs_names(m7, rig):
    epex_names.use(rig.journal)
    client = m7.log_in(A)
    dates = {"startDate": START.isoformat(), "endDate": (START + timedelta(hours=1)).isoformat()}

    report = client.ask("ContractInfoReq", xml("prodName", "XBID_Hour_Power"), **dates)

    assert report.find("StandardHeader").get("marketId") == "EPEX"
    assert "XBID_Quarter_Hour_Power" in texts(client.ask("AcctInfoReq"), "prodName")
    assert report.tag == "ContractInfoRprt"


def test_deleted_records_end_no_session(m7, rig):
    clients = trader, operator = m7.log_in(A), m7.log_in(OPERATOR)
    hours = Contract.objects.filter(product__name=HOUR, state="open").order_by("-delivery_start")
    for contract in ({}, {"type": "BLOCK", "contract": hours[1].id, "last_contract": rig.hour}):
        rig.sell(B, 1, 50, **contract)
        rig.buy(A, 1, 50, **contract)
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    for group in BalancingGroup.objects.filter(products__name=HOUR):
        others = group.products.exclude(name=HOUR).values_list("name", flat=True)
        rig.change(kinds.GROUPS, group.code, products=list(others))
    for kind, key in ((kinds.PRODUCTS, HOUR), (kinds.USERS, B), (kinds.GROUPS, "TM002-BG"), (kinds.MEMBERS, "TM002")):
        rig.switch(kind, key, "delete")

    _, admin = heard(rig, *clients)
    assert (HOUR, "IACT") in admin.values("Prod", "prodName", "state")
    assert ("TM002", "DELE") in admin.values("MbrChangeRprt", "mbrId", "state")
    assert (str(rig.hour), "IACT") in admin.values("Contract", "contractId", "state")
    assert values(operator.ask("TradeCaptureReq", **DAY), "Sell", "acctId") == ["TM002-BG"] * 2
    assert len(values(operator.ask("PblcTradeConfReq", **DAY), "PblcTradeConf", "tradeId")) == 2
    assert HOUR not in values(trader.ask("ProdInfoReq"), "Prod", "prodName")
