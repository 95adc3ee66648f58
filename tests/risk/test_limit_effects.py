"""Which cash limit will be in force after a change. It is 12 January 2027, and each member has 1,000,000 EUR."""

from datetime import date

from base.wire import Amount
from risk.actions.limit_changes import Ground, LimitChanges, Terms
from risk.limit_effects import effects
from tests.risk.support import create
from tests.support.rig import A

TODAY, RESET = date(2027, 1, 12), "2027-01-13 00:00:00 CET"
STAYS = ("The limit in force for TM001 stays at 1,000,000.00 EUR.", False)


def told(rig, plan):
    with rig.journal.reading() as references:
        ground = Ground.of(references, rig.journal.clock.now())
        changes = LimitChanges(*ground, ["TM001"])
        plan(changes, changes.of_member["TM001"])
        return [(effect.text, effect.is_warning) for effect in effects(changes, ground)]


def test_a_higher_limit_is_said_not_to_apply(rig):
    found = told(rig, lambda changes, _: changes.create("TM001", "EUR", Terms(Amount(2_000_000), TODAY, None)))

    why = f"limit {rig.limit_id(A)}, of 1,000,000.00 EUR, is lower. No reset will choose it."
    assert found == [STAYS, (f"The limit of 2,000,000.00 EUR for TM001 does not apply, as {why}", True)]


def test_a_deletion_names_the_limit_that_takes_over(rig):
    dormant, low = rig.limit_id(A), create(rig, 500)["id"]

    found = told(rig, lambda changes, own: changes.delete(own[low]))

    goes = "The limit in force for TM001 goes from 500.00 EUR to 1,000,000.00 EUR at once"
    assert found == [(f"{goes}, as internal limit {dormant} takes over.", True)]


def test_a_moved_date_that_leaves_no_limit_is_a_warning(rig):
    def move(first, last):
        return told(rig, lambda changes, own: changes.change(own[rig.limit_id(A)], Terms(Amount(10**6), first, last)))

    none = "as no limit is valid then."
    assert move(date(2027, 2, 1), None)[0] == (
        f"The limit in force for TM001 goes from 1,000,000.00 EUR to 0.00 EUR at once, {none}",
        True,
    )
    assert move(TODAY, TODAY) == [
        STAYS,
        (f"From {RESET}, the limit in force for TM001 will be 0.00 EUR instead of 1,000,000.00 EUR, {none}", True),
    ]


def test_a_deferred_cut_says_when_it_applies_and_that_it_will_breach(rig):
    rig.buy(A, 2, 50)

    found = told(rig, lambda changes, _: changes.create("TM001", "EUR", Terms(Amount(60), TODAY, None, "DLYD")))

    waits = f"it waits for the next reset, at {RESET}. It applies from {RESET}."
    assert found == [
        STAYS,
        (f"The limit of 60.00 EUR for TM001 does not apply yet, as {waits}", False),
        (f"From {RESET}, the limit in force for TM001 will be 60.00 EUR instead of 1,000,000.00 EUR.", False),
        ("With its orders as they are, the next reset leaves TM001 below zero in EUR.", True),
    ]
