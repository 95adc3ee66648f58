"""The cases of reference data and limits for which DFS200 has a row of its own, beside a more general one.

Where that row would say no more than a code that is released, the released code stays.
"""

from datetime import timedelta

from journal.models import AuditEntry
from markets.models import Contract
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, A

CLEARING = "CLEARING"
MARKET_AREA = {"code": "AT", "name": "Austria"}
AREA = {"code": "NL-2", "name": "Second", "market_area": "NL"}
GROUP = {"code": "BG", "name": "Group", "member": "TM001"}
USER = {"code": "NEW", "name": "New", "email": "new@example.com", "role": "clearing"}
PRODUCT = {"name": "Day", "currency": "EUR", "areas": ["NL"], "time_zone": "Europe/Berlin", "period_minutes": 1440}
PRODUCT |= {"tick": "0.01", "min_price": -500, "max_price": 4000, "lot": 1, "max_quantity": 500}
LONG_CODE, LONG_NAME = "X" * 33, "x" * 101


def test_each_case_gets_its_code_and_changes_nothing(rig):
    rig.create(kinds.MEMBERS, code="GONE", name="Gone")
    rig.switch(kinds.MEMBERS, "GONE", "delete")
    rig.create(kinds.GROUPS, **GROUP | {"code": "OLD"})
    rig.switch(kinds.GROUPS, "OLD", "delete")
    limit, audited = f"cash-limits/{rig.limit_id(A)}/", AuditEntry.objects.count()

    for user, method, path, body, expected in [
        (OPERATOR, "POST", "market-areas/", MARKET_AREA | {"code": ""}, (400, 106, "code")),
        (OPERATOR, "POST", "market-areas/", MARKET_AREA | {"name": " "}, (400, 106, "name")),
        (OPERATOR, "POST", "market-areas/", MARKET_AREA | {"code": LONG_CODE}, (400, 12611, "code")),
        (OPERATOR, "PATCH", "market-areas/NL/", {"name": LONG_NAME}, (400, 12612, "name")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"code": ""}, (400, 12605, "code")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"name": ""}, (400, 12606, "name")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"code": LONG_CODE}, (400, 12608, "code")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"name": LONG_NAME}, (400, 12609, "name")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"market_area": "N L"}, (404, 12559, "market_area")),
        (OPERATOR, "POST", "delivery-areas/", AREA | {"market_area": "AT"}, (404, 2004, "market_area")),
        (OPERATOR, "POST", "products/", PRODUCT | {"name": ""}, (400, 12652, "name")),
        (OPERATOR, "POST", "products/", PRODUCT | {"min_quantity": 501}, (400, 12556, "max_quantity")),
        (OPERATOR, "POST", "products/", PRODUCT | {"period_minutes": 72}, (400, 12672, "period_minutes")),
        (OPERATOR, "POST", "members/", {"code": "Member$1", "name": "M"}, (400, 12632, "code")),
        (OPERATOR, "POST", "members/", {"code": "M", "name": "M", "state": "deleted"}, (400, 1084, "state")),
        (OPERATOR, "POST", "members/GONE/activate/", None, (422, 2040, None)),
        (CLEARING, "POST", "members/GONE/activate/", None, (422, 2040, None)),
        (CLEARING, "POST", "members/TM001/activate/", None, (422, 2081, None)),
        (OPERATOR, "POST", "balancing-groups/", GROUP | {"member": ""}, (404, 12514, "member")),
        (OPERATOR, "PATCH", "balancing-groups/OLD/", {"name": "Other"}, (422, 90050, None)),
        (OPERATOR, "POST", "users/", USER | {"code": "a b"}, (400, 2003, "code")),
        (OPERATOR, "POST", "users/", USER | {"code": A}, (409, 12571, "code")),
        (OPERATOR, "POST", "users/", USER | {"role": ""}, (400, 10009, "role")),
        (OPERATOR, "POST", "users/", USER | {"on_behalf": True}, (422, 12533, "on_behalf")),
        (OPERATOR, "POST", "cash-limits/", {"member": "TM001", "currency": "EUR"}, (400, 2045, "amount")),
        (OPERATOR, "POST", "cash-limits/", {"member": "TM001", "amount": 1}, (400, 2031, "currency")),
        (OPERATOR, "PATCH", limit, {"amount": 1, "revision": 9}, (409, 12580, "revision")),
        (OPERATOR, "DELETE", f"{limit}?revision=9", None, (409, 12580, "revision")),
        (A, "POST", "messages/", {"text": "Hello"}, (403, 100, None)),
    ]:
        answer = rig.request(user, method, path, body)
        assert (*answer.refusal, answer.error.get("field")) == expected, (path, body)
    assert AuditEntry.objects.count() == audited


def test_an_order_command_for_a_wrong_role_group_or_area_changes_nothing(rig):
    rig.change(kinds.USERS, A, areas=["NL", "BE"])
    rig.buy(A, 1, 50)

    assert rig.buy("VENDOR01", 1, 50).refusal == (403, 100)
    assert rig.buy(A, 1, 50, balancing_group="no code").refusal == (403, 2015)
    assert {rig.buy(A, 1, 50, balancing_group=group).refusal for group in ("NONE", "TM002-BG")} == {(403, 10022)}
    assert rig.send(A, "all", action="delete", area="FR").status == 200
    assert rig.states() == ["ACTI"]


def test_an_edited_product_a_moved_close_and_a_corrected_price_are_announced(rig):
    def news(user, known):
        return rig.told(user)[known:]

    traders, operators = len(rig.told(A)), len(rig.told(OPERATOR))
    closes_at = Contract.objects.get(id=rig.hour).closes_at - timedelta(minutes=5)
    for _ in range(2):  # The second time, nothing changes.
        rig.operate("PATCH", f"products/{HOUR}/", {"settlement_minutes": 20})
        rig.operate("PATCH", f"contracts/{rig.hour}/", {"closes_at": closes_at})
    assert (news(A, traders), news(OPERATOR, operators)) == ([110, 9066], [110, 80, 9066, 81])
    assert rig.results(OPERATOR, "messages/")[0]["text"].startswith(f"{OPERATOR} has set {HOUR} ")

    rig.operate("POST", f"contracts/{rig.hour}/close/")
    rig.operate("PUT", f"settlement-prices/{rig.hour}/NL/", {"price": 10, "reason": "No trade"})
    newest = rig.results(A, "messages/")[0]
    assert (newest["id"], newest["text"].endswith(" in NL is now 10.00 EUR.")) == (147, True)
