from datetime import date

import pytest

from risk.limits import Limit, initial_limit, is_acceptable

DAY = date(2018, 1, 1)


@pytest.mark.parametrize(
    ("internal", "external", "applies"),
    [
        ([800_000, 900_000], [], 800_000),
        ([900_000], [500_000], 900_000),
        ([], [500_000, 1_100_000], 500_000),
        ([], [500_000], 500_000),
        ([], [], 0),
    ],
)
def test_the_minimal_rule_of_dfs170_3_2_6(internal, external, applies):
    amounts = {"internal": internal, "external": external}

    assert initial_limit([Limit(kind, a, DAY, None) for kind in amounts for a in amounts[kind]], day=DAY) == applies


def test_both_ends_of_a_validity_are_inclusive():
    limits = [Limit("internal", 5, date(2018, 1, 2), date(2018, 1, 3))]

    assert [initial_limit(limits, day=date(2018, 1, day)) for day in (1, 2, 3, 4)] == [0, 5, 5, 0]


@pytest.mark.parametrize(("before", "after", "passes"), [(5, 0, True), (5, -1, False), (-5, -4, True), (-5, -5, False)])
def test_an_order_passes_if_it_leaves_zero_or_improves_matters(before, after, passes):
    assert is_acceptable(before=before, after=after) is passes
