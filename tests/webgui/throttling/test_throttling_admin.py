"""The pages on which throttling is administered."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from members.roles import Role
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import errors_of, first_cells, link, rows_of, text_of

EDIT, APPLY, IMPORT = "/throttling/rules/TM001/edit/", "/throttling/rules/-/apply/", "/throttling-rules/-/import/"
RULE = {"rule_window": 20, "rule_l1": 7, "rule_l2": 9, "rule_tolerance": 0, "rule_cooldown": 5}
FOR_TWO = {"name": "short", "change": "set", "scope": "ticked", "members": ["TM001", "TM002"]} | RULE


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def as_shown(client, url):
    values = {field.name: field.value() for field in client.get(url).context["form"]}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def rules_of(rig, member="TM001"):
    return rig.get(OPERATOR, f"members/{member}/throttling/")


def test_the_list_shows_filters_and_exports_the_rules(rig, operator):
    page = operator.get("/throttling/rules/?member=TM001")

    assert "TM001 10 s 1 s 100 200 5 s 5 s 86,400 s 900 s 50,000 100,000 3,600 s 900 s" in text_of(page)
    assert (first_cells(page), link(page, "Edit")) == (["TM001"], EDIT)
    assert [row["long_l1"] for row in rows_of(operator.get(link(page, "CSV")))] == ["50000"]
    assert "/throttling/rules/?member=TM001" in operator.get("/members/TM001/").text


def test_an_invalid_rule_marks_the_field_with_its_bound(rig, operator):
    page = operator.post(EDIT, as_shown(operator, EDIT) | {"short_l2": 99, "long_cooldown": 1_000})

    assert errors_of(page) == {
        "short_l2": "L2 must be between 100 and 1000000000.",
        "long_cooldown": "Cooldown must be a multiple of the bucket, 900 s.",
    }
    assert errors_of(operator.post(EDIT, as_shown(operator, EDIT) | {"long_l1": ""})) == {"long_l1": "L1 is required."}


def test_one_rule_is_changed_and_the_other_removed(rig, operator):
    before = rig.seq
    assert "Nothing was different" in text_of(operator.post(EDIT, as_shown(operator, EDIT), follow=True))
    assert rig.seq == before

    operator.post(EDIT, as_shown(operator, EDIT) | {"short_tolerance": 0, "remove_long": "on"})

    assert (rules_of(rig)["short"]["tolerance"], rules_of(rig)["long"]) == (0, None)


def test_the_second_of_two_editors_is_told_and_overwrites_nothing(rig, operator):
    opened = as_shown(operator, EDIT)
    rig.browser(rig.add_user("SECOND", Role.OPERATOR)).post(EDIT, opened | {"short_l1": 50})

    told = text_of(operator.post(EDIT, opened | {"short_l1": 60}))

    assert "This was changed after you opened the form. SECOND" in told
    assert rules_of(rig)["short"]["l1"] == 50


def test_a_rule_for_many_is_saved_only_as_it_was_previewed(rig, operator):
    preview = operator.post(APPLY, FOR_TWO)
    digest = {"digest": preview.context["digest"]}
    assert "This sets the short rule of 2 members, and replaces 2 rules." in text_of(preview)
    assert "Nothing is saved yet" in text_of(operator.post(APPLY, FOR_TWO | digest | {"rule_l1": 8}))
    assert rules_of(rig)["short"]["l1"] == 100

    operator.post(APPLY, FOR_TWO | digest)

    assert [rules_of(rig, member)["short"]["l1"] for member in ("TM001", "TM002", "TM003")] == [7, 7, 100]


def test_a_rule_is_removed_from_all(rig, operator):
    typed = {"name": "long", "change": "remove", "scope": "all"}

    operator.post(APPLY, typed | {"digest": operator.post(APPLY, typed).context["digest"]})

    assert {row["long_l1"] for row in rows_of(operator.get("/throttling/rules/?export=csv"))} == {""}


@pytest.mark.parametrize(
    ("typed", "field"), [({"members": []}, "members"), ({"scope": "all"}, "members"), ({"rule_l2": 1}, "rule_l2")]
)
def test_a_faulty_rule_for_many_marks_its_field(operator, typed, field):
    assert list(errors_of(operator.post(APPLY, FOR_TWO | typed))) == [field]


def test_an_import_is_previewed_and_refused_if_the_rules_changed_meanwhile(rig, operator):
    def upload(**more):
        content = operator.get(f"{IMPORT}?template=csv").content + b"TM002,10,,7,9,0,5"
        return operator.post(IMPORT, {"file": SimpleUploadedFile("rules.csv", content), **more})

    preview = upload()
    assert "This removes 1 rule. Import 0 to create, 1 to change , 0 unchanged." in text_of(preview)
    rig.lift_rules(B)

    stale = upload(digest=preview.context["preview"].digest)
    assert ("changed since the preview" in text_of(stale), rules_of(rig, "TM002")["short"]) == (True, None)

    assert upload(digest=stale.context["preview"].digest)["HX-Redirect"] == "/throttling/rules/"
    assert rules_of(rig, "TM002")["short"]["l1"] == 7


def test_the_settings_are_saved_unless_the_form_is_stale(rig, operator):
    url = "/throttling/settings/"
    opened = as_shown(operator, url)
    assert list(errors_of(operator.post(url, opened | {"suspension_threshold": 0}))) == ["suspension_threshold"]

    saved = operator.post(url, opened | {"pass_through": "on", "suspension_threshold": 500}, follow=True)
    stale = operator.post(url, opened)
    operator.post(url, as_shown(operator, url) | {"suspension_threshold": ""})

    assert ("Pass-through is on" in text_of(saved), "changed after you opened" in text_of(stale)) == (True, True)
    stored = rig.get(OPERATOR, "throttling/settings/")
    assert (stored["pass_through"], stored["suspension_threshold"]) == (True, None)


def test_saving_ones_own_action_does_not_undo_a_colleagues_choice(rig):
    url, trader = "/throttling/actions/", rig.browser(A)
    opened, colleague = as_shown(trader, url), rig.browser(rig.add_user("COLLEAGUE", Role.TRADER, "TM001"))
    colleague.post(url, opened | {"member_action": "HIBE_MBR_ORDERS"})

    trader.post(url, opened | {"user_action": "HIBE_BG_ORDERS"})

    assert rig.get(A, "throttling/actions/") == {"user_action": "HIBE_BG_ORDERS", "member_action": "HIBE_MBR_ORDERS"}


def test_an_operator_exempts_a_token_and_downloads_the_report(visit, rig):
    page = visit(OPERATOR, f"/users/{A}/")

    page.click("#user-login button[value=exempt]")
    expect(page.locator("#user-login .badge")).to_have_text("Exempt from throttling")
    assert rig.results(OPERATOR, f"users/{A}/tokens/")[0]["exempt"] is True
    page.click("text=End exemption")
    expect(page.locator("#user-login .badge")).to_have_count(0)

    page.goto("/throttling/report/")
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "ESU_Report_20261228_20270112.csv"
