"""Setting members' rules through the API."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from base.errors import Refusal
from journal.models import AuditEntry
from members.directory import SYSTEM
from members.models import Member
from members.roles import Role
from reference import kinds
from reference.change_set import editing
from tests.support.rig import OPERATOR, A
from throttling.actions.rules import RuleForMany, apply_rule, import_rules, set_rules
from throttling.actions.settings import ThrottlingSettingsChange, change_settings
from throttling.schemas import ThrottlingRule, ThrottlingRules

RULE = {"window": 10, "bucket": 1, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 5}
APPLY = "throttling/rules/apply/"


def rules_of(rig, member):
    return rig.get(OPERATOR, f"members/{member}/throttling/")


def test_a_change_is_audited_with_both_values_and_a_repeat_writes_nothing(rig):
    old = rules_of(rig, "TM001")
    rig.set_rules(A, RULE)
    before = rig.seq, AuditEntry.objects.count()

    rig.set_rules(A, RULE)

    entry = AuditEntry.objects.latest("id")
    assert (entry.actor, entry.subject, entry.old, entry.new) == (OPERATOR, "TM001", old, {"short": RULE})
    assert (rig.seq, AuditEntry.objects.count()) == before


def test_the_faults_of_both_rules_are_told_at_once(rig):
    sent = {"short": RULE | {"l1": 7}, "long": RULE | {"bucket": 2}}

    errors = rig.request(OPERATOR, "PUT", "members/TM001/throttling/", sent)["errors"]

    assert [error["message"] for error in errors] == [
        "short.l2 must be between 7 and 1000000000.",
        "long.cooldown must be a multiple of the bucket, 2 s.",
    ]


def test_one_rule_goes_to_the_named_members_and_leaves_the_rest(rig):
    old = rules_of(rig, "TM001")

    done = rig.operate("POST", APPLY, {"name": "short", "rule": RULE, "members": ["TM002", "TM001", "TM002"]})

    assert done == {"changed": ["TM001", "TM002"]}
    assert [rules_of(rig, member) for member in ("TM001", "TM002", "TM003")] == [old | {"short": RULE}] * 2 + [old]


def test_removing_a_rule_from_all_lifts_its_restriction(rig):
    rig.set_rules(A, RULE)
    assert [rig.buy(A, 1, 50).status for _ in range(2)] == [201, 429]

    rig.operate("POST", APPLY, {"name": "short", "rule": None, "members": "all"})

    assert (rig.buy(A, 1, 50).status, rules_of(rig, "TM005")["short"]) == (201, None)


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        ({"rule": RULE, "members": ["TM001", "ZZ"]}, "members"),
        ({"rule": RULE, "members": []}, "members"),
        ({"rule": RULE, "members": "TM001"}, "members"),
        ({"rule": RULE | {"l1": 0}, "members": "all"}, "rule.l1"),
        ({"members": "all"}, "rule"),
    ],
)
def test_a_faulty_request_for_many_changes_nobody(rig, sent, field):
    before = rig.seq

    assert (rig.refused("POST", APPLY, sent | {"name": "short"})[1], rig.seq) == (field, before)


def test_500_members_cost_no_more_queries_than_a_few(rig):
    def queries(l2):
        with CaptureQueriesContext(connection) as made:
            changes = rig.act(apply_rule, sent=RuleForMany("short", ThrottlingRule(**RULE | {"l2": l2}), "all"))
        assert len(changes) == Member.objects.count()
        return len(made)

    few = queries(8)
    with rig.journal.turn() as turn, editing(turn, actor=SYSTEM) as register:
        for n in range(500):
            register.create(kinds.MEMBERS, kinds.MEMBERS.shape(code=f"M{n}", name=f"Member {n}"))

    assert queries(9) == few


@pytest.mark.parametrize(
    ("action", "arguments"),
    [
        (set_rules, {"member": "TM001", "rules": ThrottlingRules()}),
        (apply_rule, {"sent": RuleForMany("short", None, "all")}),
        (import_rules, {"changes": []}),
        (change_settings, {"change": ThrottlingSettingsChange(pass_through=True)}),
    ],
)
def test_an_operator_who_was_suspended_on_the_way_to_the_turn_is_refused(rig, action, arguments):
    caller = rig.caller(rig.add_user("SECOND", Role.OPERATOR))
    rig.switch(kinds.USERS, "SECOND", "suspend")

    with pytest.raises(Refusal, match="suspended"):
        rig.act(action, caller, **arguments)
