"""The rules for brokers' reference data, with DFS200's codes."""

from reference.kinds import GROUPS, USERS
from tests.support.rig import HOUR, OPERATOR
from tests.trading.brokers.setup import BROKER, DESK, FELLOW, FIRM, HIDDEN, OTHER_SERVED, SERVED


def user(**fields):
    named = {"code": "NEW", "name": "New", "email": "new@example.com"}
    return named | {"role": "broker", "member": FIRM, "balancing_groups": [DESK]} | fields


def test_what_contradicts_a_members_type_is_refused_and_changes_nothing(rig):
    rig.create(GROUPS, code="BRK-OWN", name="Own", member=FIRM)
    regular, before = {"member": "TM001", "balancing_groups": [SERVED]}, rig.seq

    assert rig.refused("PATCH", f"balancing-groups/{DESK}/", {"clients": ["BRK-OWN"]}) == (12582, "clients")
    assert rig.refused("PATCH", "balancing-groups/TM002-BG/", {"clients": [SERVED]}) == (12583, "clients")
    assert rig.refused("PATCH", "members/TM001/", {"type": "broker"}) == (12584, "type")
    assert rig.refused("PATCH", "members/TM002/", {"type": "broker"}) == (12588, "type")
    assert rig.refused("PATCH", f"members/{FIRM}/", {"type": "regular"}) == (12585, "type")
    assert rig.refused("PATCH", f"members/{FIRM}/", {"type": "agent"})[1] == "type"
    assert rig.refused("POST", "users/", user(**regular)) == (12587, "role")
    assert rig.refused("POST", "users/", user(**regular, role="trader", own_trading=True)) == (12587, "own_trading")
    assert rig.refused("POST", "users/", user(role="trader")) == (12588, "role")
    assert rig.refused("POST", "users/", user(balancing_groups=["BRK-OWN"])) == (12562, "balancing_groups")
    assert rig.seq == before
    assert rig.operate("POST", "users/", user(balancing_groups=["BRK-OWN"], own_trading=True))["own_trading"]
    assert rig.refused("PATCH", "users/NEW/", {"own_trading": False}) == (12562, "balancing_groups")


def test_a_member_turns_regular_once_its_clients_and_its_brokers_have_gone(rig):
    rig.operate("PATCH", f"balancing-groups/{DESK}/", {"clients": []})
    assert rig.refused("PATCH", f"members/{FIRM}/", {"type": "regular"}) == (12586, "type")
    for code in (BROKER, FELLOW):
        rig.switch(USERS, code, "delete")

    assert rig.operate("PATCH", f"members/{FIRM}/", {"type": "regular"})["type"] == "regular"
    change = rig.results(OPERATOR, f"balancing-groups/{DESK}/history/")
    assert [SERVED, OTHER_SERVED] in [(entry["old"] or {}).get("clients") for entry in change]


def test_a_served_group_cannot_be_deleted(rig):
    rig.create(GROUPS, code="SPARE", name="Spare", member="TM002")
    rig.change(GROUPS, DESK, clients=["SPARE"])

    assert DESK in rig.request(OPERATOR, "DELETE", "balancing-groups/SPARE/").error["message"]


def test_forms_and_files_assign_clients(rig):
    client, address = rig.browser(OPERATOR), f"/balancing-groups/{DESK}/edit/"
    assert 'name="clients"' not in client.get(f"/balancing-groups/{SERVED}/edit/").text
    shown = client.get(address).context["form"]
    assert DESK not in dict(shown.fields["clients"].choices)
    hidden = {field.name: field.value() or "" for field in shown.hidden_fields()}
    sent = hidden | {"name": "Desk", "products": [HOUR], "areas": ["NL"], "clients": [HIDDEN], "revision": 1}

    assert client.post(address, sent).status_code == 302
    assert rig.caller(BROKER).clients == {("TM001", HIDDEN)}
    assert (
        rig.request(OPERATOR, "POST", "files/balancing-groups/", f"code,clients\n{DESK},{SERVED}\n".encode()).status
        < 300
    )
    assert rig.caller(BROKER).clients == {("TM001", SERVED)}
