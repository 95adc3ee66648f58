"""The exchange's settings, traders' throttling actions and exempt tokens, through the API."""

import pytest

from journal.models import AuditEntry
from members.roles import Role
from tests.support.rig import OPERATOR, A, B
from throttling.models import Settings

SETTINGS, ACTIONS, TOKENS = "throttling/settings/", "throttling/actions/", f"users/{A}/tokens/"
DEFAULTS = {"short_bucket": 1, "long_bucket": 900, "pass_through": False, "suspension_threshold": None, "revision": 1}


def audited(action):
    return list(AuditEntry.objects.filter(action=action).order_by("id").values_list("actor", "old", "new"))


def test_what_is_left_out_stays_and_null_ends_protective_suspension(rig):
    assert rig.get(OPERATOR, SETTINGS) == DEFAULTS

    changes = {"suspension_threshold": 1}, {"long_bucket": 60}, {"suspension_threshold": None}

    assert [rig.operate("PATCH", SETTINGS, change)["suspension_threshold"] for change in changes] == [1, 1, None]
    assert audited("throttling_settings.changed")[1] == (OPERATOR, {"long_bucket": 900}, {"long_bucket": 60})


def test_unchanged_settings_write_nothing(rig):
    before = rig.seq

    assert rig.operate("PATCH", SETTINGS, DEFAULTS) == DEFAULTS
    assert (rig.seq, Settings.objects.count(), audited("throttling_settings.changed")) == (before, 0, [])


@pytest.mark.parametrize(
    "change",
    [
        {"suspension_threshold": 0},
        {"suspension_threshold": 2**40},
        {"short_bucket": 0},
        {"long_bucket": None},
        {"pass_through": "yes"},
        {"round": 7},
    ],
)
def test_an_invalid_setting_is_named(rig, change):
    assert rig.refused("PATCH", SETTINGS, change) == (102, *change)


def test_a_stale_revision_overwrites_nothing(rig):
    rig.operate("PATCH", SETTINGS, {"short_bucket": 2, "revision": 1})

    assert rig.request(OPERATOR, "PATCH", SETTINGS, {"short_bucket": 5, "revision": 1}).status == 409
    assert rig.get(OPERATOR, SETTINGS)["short_bucket"] == 2


def test_each_switch_of_pass_through_starts_a_round_and_tells_the_operators(rig):
    for change in ({"pass_through": True}, {"pass_through": True, "short_bucket": 2}, {"pass_through": False}):
        rig.operate("PATCH", SETTINGS, change)

    assert (Settings.current().round, rig.told(OPERATOR)[-2:]) == (2, [9040, 9041])
    assert 9040 not in rig.told(A)


def test_a_rule_with_no_bucket_takes_the_setting_and_stored_rules_keep_theirs(rig):
    rig.operate("PATCH", SETTINGS, {"short_bucket": 5, "long_bucket": 60})
    rule = {"window": 120, "l1": 1, "l2": 2, "tolerance": 0, "cooldown": 60}

    rig.set_rules(A, rule, rule)

    statuses = [rig.get(user, "throttling/") for user in (A, B)]
    assert [(status["short"]["bucket"], status["long"]["bucket"]) for status in statuses] == [(5, 60), (1, 900)]


def test_a_users_action_is_its_own_and_the_last_trader_sets_the_members(rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    rig.request(A, "PUT", ACTIONS, {"user_action": "HIBE_BG_ORDERS", "member_action": "NONE_MBR_ORDERS"})

    rig.request(colleague, "PUT", ACTIONS, {"member_action": "HIBE_MBR_ORDERS"})
    answer = rig.request(A, "PUT", ACTIONS, {"user_action": "HIBE_BG_ORDERS"})

    assert answer.body == rig.get(A, ACTIONS) == {"user_action": "HIBE_BG_ORDERS", "member_action": "HIBE_MBR_ORDERS"}
    assert rig.get(colleague, ACTIONS)["user_action"] == "NONE_USER_ORDERS"
    assert rig.get(B, ACTIONS) == {"user_action": "NONE_USER_ORDERS", "member_action": "NONE_MBR_ORDERS"}
    assert rig.get(OPERATOR, f"{ACTIONS}?member=TM001") == {"user_action": None, "member_action": "HIBE_MBR_ORDERS"}
    assert audited("user.throttling_action_set") + audited("member.throttling_action_set") == [
        (A, {"user_action": "NONE_USER_ORDERS"}, {"user_action": "HIBE_BG_ORDERS"}),
        (colleague, {"member_action": "NONE_MBR_ORDERS"}, {"member_action": "HIBE_MBR_ORDERS"}),
    ]


def test_a_wrong_action_and_another_members_are_refused(rig):
    wrong = rig.request(A, "PUT", ACTIONS, {"member_action": "HIBE_USER_ORDERS"})

    assert wrong.error["message"] == "member_action must be NONE_MBR_ORDERS or HIBE_MBR_ORDERS."
    assert rig.request(A, "GET", f"{ACTIONS}?member=TM002").status == 404


def test_an_operator_marks_and_unmarks_a_token(rig):
    (token,) = rig.results(OPERATOR, TOKENS)
    version, listed = rig.journal.references.version, []

    for exempt in (True, True, False):
        rig.operate("PATCH", f"{TOKENS}{token['id']}/", {"exempt": exempt})
        listed.append(rig.results(OPERATOR, TOKENS)[0]["exempt"])

    assert (token["exempt"], listed, rig.journal.references.version) == (False, [True, True, False], version + 2)
    assert [new["exempt"] for _, _, new in audited("user.token_exemption_set")] == [True, False]
    assert rig.request(OPERATOR, "PATCH", f"users/{B}/tokens/{token['id']}/", {"exempt": True}).status == 404


def test_a_client_cannot_claim_the_exemption(rig):
    form = {"name": "bot", "password": rig.logins[A]["password"]}
    rig.browser(A).post("/account/tokens/", form | {"exempt": "on", "is_exempt": "on"})
    token = rig.results(OPERATOR, TOKENS)[-1]

    assert (token["name"], token["exempt"]) == ("bot", False)
    assert rig.request(A, "PATCH", f"{TOKENS}{token['id']}/", {"exempt": True}).status == 403
    assert rig.refused("POST", TOKENS, {"name": "other", "exempt": True}) == (102, "exempt")
