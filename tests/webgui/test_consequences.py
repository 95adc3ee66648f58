"""A form says beforehand what will follow, and says it in its own words."""

import re

import pytest

from base.errors import INVALID_FIELD
from risk import refusals
from tests.auctions.setup.support import level_id
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.webgui.support import agree, errors_of, hidden_fields, press, text_of
from tests.webgui.test_forms import as_shown
from webgui.common.forms import ActionForm


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


@pytest.fixture
def page(rig):
    """The pages of TM001's limit of 500 EUR."""
    rig.set_limit(A, 500)
    return f"/cash-limits/{rig.limit_id(A)}/"


def add_limit(rig, amount):
    return rig.operate("POST", "cash-limits/", {"member": "TM001", "currency": "EUR", "amount": amount})["id"]


def test_deleting_a_limit_names_the_one_that_takes_over(rig, operator, page):
    url = f"{page}delete/"
    alone = operator.get(url)
    assert "from 500.00 EUR to 0.00 EUR at once" in text_of(alone)
    dormant = add_limit(rig, 2_000_000)

    again = operator.post(url, hidden_fields(alone))

    assert f"from 500.00 EUR to 2,000,000.00 EUR at once, as internal limit {dormant} takes over" in text_of(again)
    assert rig.cash(A)["initial"] == "500.00"
    operator.post(url, hidden_fields(again))
    assert rig.cash(A)["initial"] == "2000000.00"


@pytest.mark.parametrize(
    ("dormant", "typed", "words", "initial"),
    [
        (None, {"valid_from": "2027-02-01"}, "from 500.00 EUR to 0.00 EUR at once", "0.00"),
        (None, {"valid_to": "2027-01-13"}, "will be 0.00 EUR instead of 500.00 EUR", "500.00"),
        (2_000, {"amount": "3000"}, "from 500.00 EUR to 2,000.00 EUR at once", "2000.00"),
    ],
)
def test_an_edit_with_an_unforeseen_result_is_asked_about(rig, operator, page, dormant, typed, words, initial):
    if dormant:
        add_limit(rig, dormant)
    url, before = f"{page}edit/", rig.seq
    typed = as_shown(operator, url) | typed

    assert words in text_of(operator.post(url, typed))
    assert words in text_of(operator.post(url, typed | {"agreed": "on"}))
    assert (rig.seq, rig.cash(A)["initial"]) == (before, "500.00")
    assert agree(operator, url, typed).status_code == 302
    assert rig.cash(A)["initial"] == initial


def test_one_tick_answers_a_question_with_a_breach_but_not_a_breach_that_came_later(rig, operator, page):
    url = f"{page}edit/"
    typed = as_shown(operator, url) | {"valid_from": "2027-02-01"}
    asked = operator.post(url, typed)
    rig.buy(A, 1, 50)

    again = operator.post(url, typed | hidden_fields(asked) | {"agreed": "on"})

    assert re.search(r"to 0.00 EUR at once.*hibernates 1 active order", text_of(again))
    assert rig.states() == ["ACTI"]
    operator.post(url, typed | hidden_fields(again) | {"breach": "on"})
    assert rig.states() == ["HIBE"]


def test_a_limit_with_a_deferred_change_shows_what_is_in_force(rig, operator, page):
    rig.operate("PATCH", page[1:], {"amount": 9_000, "activation": "DLYD"})
    url = f"{page}edit/"
    assert re.search(r"change to 9,000.00 EUR.*Until then this limit is 500.00 EUR", text_of(operator.get(url)))

    asked = operator.post(url, as_shown(operator, url) | {"activation": "IMDT"})

    assert "goes from 500.00 EUR to 9,000.00 EUR at once" in text_of(asked)
    assert rig.cash(A)["initial"] == "500.00"


def test_todays_holiday_counts_the_orders_first_and_is_not_held_up_by_trading(rig, operator):
    rig.operate("PUT", "trading-calendar/", {"enabled": True})
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)
    rig.buy(A, 1, 50, area="DE-AMP")
    url, typed = "/trading-calendar/new/", {"market_area": "NL", "date": "2027-01-12", "name": "Storm"}

    asked = press(operator, url, typed)

    assert "hibernates 2 active orders" in text_of(asked)
    assert (rig.states(), rig.results(A, "trading-calendar/holidays/")) == (["ACTI"] * 3, [])
    rig.buy(A, 1, 50)
    operator.post(url, typed | hidden_fields(asked) | {"agreed": "on"})
    assert rig.states() == ["HIBE", "HIBE", "ACTI", "HIBE"]
    assert press(operator, url, typed | {"date": "2027-01-13"}).status_code == 302


def test_a_throttling_rules_form_counts_the_orders_that_a_restriction_would_hibernate(rig, operator):
    def told():
        rule = {"rule_window": 10, "rule_l1": 1, "rule_l2": 1, "rule_tolerance": 0, "rule_cooldown": 5}
        many = operator.post("/throttling/rules/-/apply/", {"name": "short", "change": "set", "scope": "all"} | rule)
        pages = operator.get("/throttling/rules/TM001/edit/"), many
        return [re.findall(r"would hibernate (\d+) active", text_of(page)) for page in pages]

    for user in (A, A, rig.add_user("COLLEAGUE", "trader", "TM001"), B):
        rig.buy(user, 1, 50)
    rig.buy(A, 1, 50, state="HIBE")
    assert told() == [[], []]

    for user, change, counts in (
        (A, {"user_action": "HIBE_USER_ORDERS"}, [["2"], ["2"]]),
        (B, {"member_action": "HIBE_MBR_ORDERS"}, [["2"], ["3"]]),
        ("COLLEAGUE", {"user_action": "HIBE_BG_ORDERS"}, [["3"], ["4"]]),
    ):
        assert rig.request(user, "PUT", "throttling/actions/", change).status == 200
        assert told() == counts


def test_refusals_use_the_forms_labels(operator):
    level = press(operator, f"/auction-setup/auctions/-/levels/{level_id()}/edit/", {"name": "LFS", "allows_c02": "on"})
    volume = press(operator, "/volume-limits/new/", {"product": HOUR})

    assert errors_of(level) == {
        "allows_c02": '"Linked blocks (C02)" needs "Classic blocks (C01)", as each family starts with a C01.'
    }
    assert errors_of(volume) == {
        "max_quantity": '"Order quantity" is required, unless "Order amount" or "Open position" is set.'
    }
    assert "Market area does not go with" in text_of(operator.get("/halts/halt/?scope=market&market_area=DE"))


def test_a_field_that_the_form_lacks_is_put_in_words_and_a_users_name_is_left_alone():
    said = ActionForm().in_labels

    assert said(refusals.LIMIT_DATES_REVERSED(field="valid_to")) == "Valid to is before valid from."
    assert said(INVALID_FIELD(field="orders[0].on_behalf_of", cause="is wrong")) == "Orders on behalf of is wrong."
    assert said(refusals.UNKNOWN_RISK_SET(field="risk_set", name="my_set")) == "There is no risk set my_set."
