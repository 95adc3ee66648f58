import pytest

from journal.models import AuditEntry
from reference import kinds
from tests.support.rig import OPERATOR, A, B
from tests.throttling.support import ONE, STRICT, configure
from tests.webgui.support import errors_of, text_of

DEFAULTS, PAGE = "throttling/rules/defaults/", "/throttling/rules/-/defaults/"
DELIVERED = {
    "short": {"window": 10, "bucket": 1, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5},
    "long": {"window": 86_400, "bucket": 900, "l1": 50_000, "l2": 100_000, "tolerance": 3_600, "cooldown": 900},
}
NEW = {"code": "NEW", "name": "Newcomer"}
WAYS = {
    "rest": lambda rig: rig.operate("POST", "members/", NEW),
    "file": lambda rig: rig.operate("POST", "files/members/", b"code,name\nNEW,Newcomer\nTM001,Renamed\n"),
    "page": lambda rig: rig.browser(OPERATOR).post("/members/-/new/", NEW | {"state": "active"}),
}


def rules_of(rig, member):
    return rig.get(OPERATOR, f"members/{member}/throttling/")


def checklist(rig):
    return text_of(rig.browser(OPERATOR).get("/dashboard/switch/"))


@pytest.mark.parametrize("way", WAYS)
def test_a_new_member_gets_the_default_rules_and_no_other_member_does(rig, way):
    rig.lift_rules(A)

    WAYS[way](rig)

    assert (rig.get(OPERATOR, DEFAULTS), rules_of(rig, "NEW")) == (DELIVERED, DELIVERED)
    assert rules_of(rig, "TM001") == {"short": None, "long": None}


def test_changed_defaults_are_audited_and_throttle_only_the_members_created_since(rig):
    rig.operate("PUT", DEFAULTS, {"short": ONE})
    entry = AuditEntry.objects.latest("id")
    configure(rig, short_bucket=2)
    rig.operate("POST", "members/", NEW)
    rig.create(kinds.GROUPS, code="NEW-BG", name="New", member="NEW", products=["Intraday_Hour_Power"], areas=["NL"])
    trader = rig.add_user("NEWT", "trader", "NEW")

    assert [rig.sell(trader, 1, 50).status for _ in range(2)] == [201, 429]
    assert rules_of(rig, "TM001") == DELIVERED
    assert (entry.actor, entry.action) == (OPERATOR, "throttling.default_rules_set")
    assert (entry.old, entry.new) == (DELIVERED, {"short": ONE})


def test_a_faulty_default_is_refused_by_field_and_a_repeat_writes_nothing(rig):
    before = AuditEntry.objects.count()

    assert rig.refused("PUT", DEFAULTS, {"short": STRICT, "long": STRICT | {"l2": 1}}) == (102, "long.l2")
    assert (rig.operate("PUT", DEFAULTS, DELIVERED), AuditEntry.objects.count()) == (DELIVERED, before)


def test_the_page_saves_the_defaults_and_overwrites_no_colleagues_change(rig):
    browser = rig.browser(OPERATOR)
    shown = browser.get(PAGE).context["form"].initial

    assert errors_of(browser.post(PAGE, shown | {"short_l1": 201})).keys() == {"short_l2"}
    assert browser.post(PAGE, shown | {"short_l1": 7, "remove_long": "on"}).status_code == 302
    assert browser.post(PAGE, shown | {"short_l1": 8}).context["form"].is_stale
    assert rig.get(OPERATOR, DEFAULTS) == {"short": DELIVERED["short"] | {"l1": 7}, "long": None}


def test_the_checklist_names_the_members_with_no_rule_also_after_the_first_trade(rig):
    assert "No rule" not in checklist(rig)
    rig.lift_rules(A, B)
    assert "No rule limits the orders of TM001, TM002." in checklist(rig)

    rig.sell(A, 1, 50)
    rig.buy(B, 1, 50)
    rig.set_rules(A, long=STRICT)
    assert "No rule limits the orders of TM002." in checklist(rig)

    rig.set_rules(B, STRICT)
    assert "Set up the exchange" not in checklist(rig)
