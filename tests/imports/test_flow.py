"""What every import does alike: the digest, the audit entry, every fault of a row, and what will follow."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from imports import flow
from journal.models import AuditEntry
from members.roles import Role
from reference import kinds
from tests.clearinghouse.support import limit, send, xml
from tests.risk.support import create
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.webgui.support import text_of

# Each file changes one record to the number that fills its gap.
CHANGES = {
    "members": "code,name\nTM001,Name {}",
    "cash-limits": "id,member,currency,amount\n{id},TM001,EUR,{}",
    "throttling-rules": "member,short_l2\nTM001,{}",
    "quantity-limits": "portfolio,auction,bidding_level,period,value\nTM004-T01,FRA,LFS,1,{}",
}


def upload(rig, route, content, query=""):
    return rig.request(OPERATOR, "POST", f"files/{route}/?{query}", content.encode())


def changing(rig, route, number):
    return CHANGES[route].format(number, id=rig.limit_id(A))


def imported():
    return list(AuditEntry.objects.filter(action="file.imported").order_by("id").values_list("subject", "new"))


@pytest.mark.parametrize("route", CHANGES)
def test_a_script_applies_just_what_it_previewed_and_that_is_audited(rig, route):
    def preview():
        return upload(rig, route, changing(rig, route, 300), "preview=true")

    digest = preview()["digest"]
    assert upload(rig, route, changing(rig, route, 301), f"digest={digest}").refusal == (409, 12580)
    assert imported() == []
    assert upload(rig, route, changing(rig, route, 250)).status == 200  # A colleague is quicker.
    assert upload(rig, route, changing(rig, route, 300), f"digest={digest}").refusal == (409, 12580)

    shown = preview()
    assert upload(rig, route, changing(rig, route, 300), f"digest={shown['digest']}").body == shown.body
    (change,) = shown["changes"]
    assert ("250" in str(change["old"]), "300" in str(change["new"]), len(change["new"])) == (True, True, 1)
    assert imported() == [(route, {"created": 0, "changed": 1, "unchanged": 0})] * 2


@pytest.mark.parametrize("route", CHANGES)
def test_a_preview_takes_no_turn(rig, route, monkeypatch):
    content = changing(rig, route, 300)
    with monkeypatch.context() as patch:
        patch.setattr(rig.journal, "turn", None)
        assert upload(rig, route, content, "preview=true")["changed"] == 1


@pytest.mark.parametrize("route", CHANGES)
def test_a_change_just_before_the_turn_is_noticed(rig, route, monkeypatch):
    content, apply = changing(rig, route, 300), flow.apply
    digest = upload(rig, route, content, "preview=true")["digest"]

    def overtaken(*sent, **options):
        monkeypatch.setattr(flow, "apply", apply)
        upload(rig, route, changing(rig, route, 250))
        return apply(*sent, **options)

    monkeypatch.setattr(flow, "apply", overtaken)
    assert (upload(rig, route, content, f"digest={digest}").refusal, len(imported())) == ((409, 12580), 1)


@pytest.mark.parametrize("route", CHANGES)
def test_an_operator_who_is_suspended_on_the_way_to_the_turn_imports_nothing(rig, route, monkeypatch):
    second, apply = rig.add_user("SECOND", Role.OPERATOR), flow.apply

    def overtaken(*sent, **options):
        rig.switch(kinds.USERS, second, "suspend")
        return apply(*sent, **options)

    monkeypatch.setattr(flow, "apply", overtaken)
    answer = rig.request(second, "POST", f"files/{route}/", changing(rig, route, 300).encode())
    assert ("suspended" in answer.error["message"], imported()) == (True, [])


def test_the_clearing_houses_file_is_audited_with_its_counts(rig):
    send(rig, xml("F", limit("a"), limit("b")))

    assert [counts for _, counts in imported()] == [{"created": 2}]


PRODUCT = "name,currency,areas,time_zone,period_minutes,tick,min_price,max_price,lot,max_quantity"
PLACE = "portfolio,auction,bidding_level,period,value"


@pytest.mark.parametrize(
    ("route", "header", "row", "faulty"),
    [
        ("cash-limits", "member,currency,amount,valid_from", "NOBODY,,much,2020-01-01", [0, 1, 2, 3]),
        ("cash-limits", "id,member,currency,amount,valid_to", "{id},TM002,GBP,-1,soon", [1, 2, 3, 4]),
        ("cash-limits", "member,currency,amount,kind", "TM001,XXX,1,external", [1, 3]),
        ("throttling-rules", "member,short_l1,short_l2,short_tolerance", "TM001,x,0,-1", [1, 2, 3]),
        ("throttling-rules", "member,short_l1,short_l2", "TM001,x,50", [1]),
        ("quantity-limits", PLACE, "X,FRA,Y,one,-1", [0, 2, 3, 4]),
        ("balancing-groups", "code,name,member,otc_enabled", "G 1,,NOBODY,perhaps", [0, 1, 2, 3]),
        ("users", "code,name,email,role,member,balancing_groups", "U1,,,trader,TM001,TM002-BG", [1, 2, 5]),
        ("users", "code,name", f"{OPERATOR},Myself", [0]),
        ("products", PRODUCT, "P,EUR,XX,UTC,60,tiny,0,9,0,9", [2, 5, 8]),
    ],
)
def test_one_fault_of_a_row_hides_no_other_and_invents_none(rig, route, header, row, faulty):
    answer = upload(rig, route, f"{header}\n{row}".format(id=rig.limit_id(A)))

    assert [(e["line"], e["column"]) for e in answer["errors"]] == [(2, header.split(",")[at]) for at in faulty]


def test_a_row_that_is_meant_to_raise_a_cash_limit_is_warned_of(rig):
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 500})
    content = "member,currency,amount\nTM001,EUR,2000000"
    warning = (
        "The limit of 2,000,000.00 EUR for TM001 does not apply, "
        f"as limit {rig.limit_id(A)}, of 500.00 EUR, is lower. No reset will choose it."
    )
    stays = "The limit in force for TM001 stays at 500.00 EUR."

    page = rig.browser(OPERATOR).post("/cash-limits/-/import/", {"file": SimpleUploadedFile("a.csv", content.encode())})
    answers = [upload(rig, "cash-limits", content, query) for query in ("preview=true", "")]

    assert (warning in text_of(page), stays in text_of(page)) == (True, True)
    assert [(answer["warnings"], answer["notes"]) for answer in answers] == [([warning], [stays])] * 2


def test_a_preview_is_stale_once_another_limit_would_take_over(rig):
    low = create(rig, 500)["id"]
    content = f"id,member,currency,amount,valid_to\n{low},TM001,EUR,500,2027-01-20"
    shown = upload(rig, "cash-limits", content, "preview=true")
    assert "From 2027-01-21 00:00:00 CET" in shown["warnings"][0]
    assert "will be 1,000,000.00 EUR instead of 500.00 EUR" in shown["warnings"][0]

    create(rig, 900)

    assert upload(rig, "cash-limits", content, f"digest={shown['digest']}").refusal == (409, 12580)


def test_rest_is_told_what_follows_from_reference_data_and_rules(rig):
    def warnings(route, content):
        return upload(rig, route, content, "preview=true")["warnings"]

    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)

    assert warnings("members", "code,state\nTM001,suspended\nTM003,suspended") == ["This hibernates 1 active order."]
    assert warnings("products", f"name,state\n{HOUR},inactive") == ["This hibernates 2 active orders."]
    assert warnings("users", f"code,state,role\n{A},suspended,\nTRADER03,suspended,trader_read_only") == [
        "This hibernates 1 active order.",
        "This ends the sessions and the invitations of 2 users.",
        "A new role revokes the API tokens of 1 user.",
    ]
    header = ",".join(f"{r}_{f}" for r in ("short", "long") for f in ("window", "l1", "l2", "tolerance", "cooldown"))
    assert warnings("throttling-rules", f"member,{header}\nTM001{',' * 10}") == [
        "This removes 2 rules.",
        "1 member will not be throttled at all.",
    ]


def test_the_preview_shows_text_as_it_was_read_however_far_down(rig):
    content = "code,name\n" + "".join(f"M{n},Member {n}\n" for n in range(250)) + "LAST,Müller"

    page = rig.browser(OPERATOR).post("/members/-/import/", {"file": SimpleUploadedFile("a.csv", content.encode())})

    assert "Line 252 Müller" in text_of(page)


def test_json_is_refused_by_every_file_route_and_csv_passes_under_any_content_type(rig):
    def post(user, path, body, content_type="application/json"):
        return Client().post(f"/api/v1/{path}", body, content_type, headers=rig.headers(user))

    routes = [*((OPERATOR, f"files/{route}/") for route in CHANGES), (A, "order-files/")]
    for user, path in routes:
        for content_type in ("application/json", "application/x-www-form-urlencoded"):
            answer = post(user, path, json.dumps([{"price": 1}]), content_type)
            assert (answer.status_code, "this route takes a file" in answer.text) == (400, True), path

    assert post(OPERATOR, "files/members/", "[Draft]\ncode,name\nM1,One").json()["created"] == 1
    assert post(OPERATOR, "files/members/", "[" * 100_000).status_code == 422


@pytest.mark.parametrize("route", ["cash-limits", "throttling-rules", "quantity-limits"])
def test_a_limit_file_names_records_in_any_letter_case(rig, route):
    exact = changing(rig, route, 300)

    assert upload(rig, route, exact.lower(), "preview=true").body == upload(rig, route, exact, "preview=true").body
    assert upload(rig, route, exact.lower())["changed"] == 1


def test_two_spellings_of_one_key_are_a_repeat(rig):
    [fault] = upload(rig, "throttling-rules", "member,short_l2\nTM001,300\ntm001,400")["errors"]

    assert (fault["line"], fault["key"]) == (3, "repeated_key")


def test_a_fault_in_a_column_that_the_file_leaves_out_gives_its_stored_value(rig):
    rig.operate("POST", "files/throttling-rules/", b"member,short_l2\nTM001,250")

    [fault] = upload(rig, "throttling-rules", "member,short_l1\nTM001,300")["errors"]

    assert (fault["column"], fault["message"].endswith("The file leaves it at 250.")) == ("short_l2", True)


def test_a_new_address_warns_of_the_invitation_that_it_ends(rig):
    rig.add_user("NEW", Role.OPERATOR)
    rig.operate("POST", "users/NEW/invite/")

    seen = upload(rig, "users", f"code,email\nNEW,a@example.org\n{B},b@example.org", "preview=true")

    assert seen["warnings"] == ["A new address ends the open invitation of 1 user. Invite them again."]
    assert "ends this user's open invitation" in text_of(rig.browser(OPERATOR).get("/users/NEW/edit/"))
