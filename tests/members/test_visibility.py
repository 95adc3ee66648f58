"""A caller reads the data of its set of members, whatever member it acts for."""

import pytest

from members import directory
from members.roles import RIGHTS, Right, Role
from members.visibility import ALL_MEMBERS, NO_MEMBERS, granted_to, members_of
from tests.auctions.support import Desk, curve
from tests.reports.support import LIMITS, NET, fetch, newest
from tests.support.rig import A, B, C
from tests.webgui.support import rows_of

TRADERS = {A: "TM001", B: "TM002", C: "TM003"}


def test_each_role_is_granted_its_members():
    assert {role: granted_to(role, None) for role in Role} == {
        Role.OPERATOR: ALL_MEMBERS,
        Role.OPERATOR_READ_ONLY: ALL_MEMBERS,
        Role.CLEARING: ALL_MEMBERS,
        Role.TRADER: NO_MEMBERS,
        Role.TRADER_READ_ONLY: NO_MEMBERS,
        Role.BROKER: NO_MEMBERS,
        Role.MARKET_DATA: NO_MEMBERS,
        Role.GRID_OPERATOR: NO_MEMBERS,
    }
    assert granted_to(Role.TRADER, "TM001") == granted_to(Role.TRADER_READ_ONLY, "TM001") == members_of("TM001")
    assert directory.Caller("NEW", Role.OPERATOR).visible == NO_MEMBERS


def test_rights_whose_pages_show_every_member_go_only_to_roles_that_see_all():
    for role, rights in RIGHTS.items():
        if rights & {Right.SUPERVISE, Right.OPERATE, Right.READ_LIMIT_FILES, Right.SUSPEND_MEMBERS}:
            assert granted_to(role, None).is_all


@pytest.mark.parametrize("codes", [set(), {"TM001"}, {"TM001", "TM003"}], ids=["none", "one", "two"])
def test_a_caller_without_a_member_reads_only_its_set_of_members(rig, monkeypatch, codes):
    # No role is like this yet, so the market data role gets a reader's rights and the set.
    monkeypatch.setitem(RIGHTS, Role.MARKET_DATA, RIGHTS[Role.TRADER_READ_ONLY])
    monkeypatch.setattr(
        directory,
        "granted_to",
        lambda role, own: members_of(*codes) if role == "market_data" else granted_to(role, own),
    )
    broker, auction = rig.add_user("BROKER", "market_data"), Desk(rig)
    for trader, member in TRADERS.items():
        auction.submit("linear", curve(portfolio=f"{member}-T01"), user=trader)
        rig.set_limit(trader, "900000")
    for buyer in (A, B, C):
        rig.sell(B, 1, 50)
        rig.buy(buyer, 1, 50)

    def members_in(path, field="member"):
        return {row[field] for row in rig.results(broker, f"{path}page_size=1000")} - {None, ""}

    for path in ("orders/?", "cash/?", "cash-limits/?", "messages/?", "messages/?routine=false&"):
        assert members_in(path) == codes, path
    assert members_in("trades/?", "buy_member") == codes
    assert len(rig.results(broker, "trades/")) == len(codes)
    assert members_in("trades/?", "sell_member") == members_in("trades/?member=TM002&", "id") == set()
    assert rig.request(broker, "GET", "cash/?member=TM002").status == 404
    assert {order["portfolio"] for order in auction.orders("linear", broker)} == {f"{code}-T01" for code in codes}

    browser = rig.browser(broker)
    for page in ("orders", "trades", "cash", "cash-limits", "throttling", "throttling/simulator", "messages"):
        response = browser.get(f"/{page}/")
        assert (response.status_code, b"TM002" in response.content) == (200, False), page

    for kind in ("orders", "order-history", "trades", "auction-orders", LIMITS, NET):
        assert {row["member"] for row in rows_of(fetch(rig, broker, f"kinds/{kind}/provisional/file/"))} == codes, kind
    rig.pass_time(hours=8)
    assert {row["member"] for row in rows_of(fetch(rig, broker, f"{newest(rig, NET)}/file/"))} == codes
