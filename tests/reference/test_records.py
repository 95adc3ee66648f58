"""What holds for every kind of record."""

import pytest

from journal.models import AuditEntry
from tests.support.rig import OPERATOR, A

AT_FIRST = {"state": "active", "type": "regular", "self_trade_prevention": False, "m7_code_in_effect": "ACME"}
UNSET = dict.fromkeys(("suspended_by", "eic", "lei", "acer_code", "vat_number", "address", "iban", "m7_code"))
ACME = {"code": "ACME", "name": "Acme"}


def test_a_record_is_created_read_changed_and_deleted(rig):
    created = rig.request(OPERATOR, "POST", "members/", ACME)
    changed = rig.operate("PATCH", "members/ACME/", created.body | {"name": " Acme Power "})
    deleted = rig.operate("DELETE", "members/ACME/")

    assert (created.status, created.body) == (201, ACME | AT_FIRST | {"revision": 1} | UNSET)
    assert (changed["name"], changed["revision"]) == ("Acme Power", 2)
    assert rig.get(OPERATOR, "members/ACME/") == deleted == changed | {"state": "deleted", "revision": 3}
    assert "ACME" not in [member["code"] for member in rig.results(OPERATOR, "members/")]
    assert rig.results(OPERATOR, "members/?state=deleted") == [deleted]
    assert "ACME" not in str(rig.get(OPERATOR, "cash/"))


def test_the_history_says_who_changed_what_from_what(rig):
    rig.operate("POST", "members/", ACME)
    rig.operate("PATCH", "members/ACME/", {"name": "Söhne"})
    rig.operate("PATCH", "members/ACME/", {"name": "Söhne"})
    rig.operate("POST", "market-areas/", ACME)
    rig.request("CLEARING", "POST", "members/ACME/suspend/")

    history = rig.results(OPERATOR, "members/ACME/history/")

    assert [(e["actor"], e["action"], e["old"], e["new"]) for e in history] == [
        (
            "CLEARING",
            "member.suspended",
            {"state": "active", "suspended_by": None},
            {"state": "suspended", "suspended_by": "clearing"},
        ),
        (OPERATOR, "member.changed", {"name": "Acme"}, {"name": "Söhne"}),
        (OPERATOR, "member.created", None, ACME | AT_FIRST),
    ]
    assert {entry["at"] for entry in history} == {"2027-01-12T15:00:00Z"}
    assert rig.results(OPERATOR, "audit/?q=Söhne") == [history[1]]
    assert rig.results(OPERATOR, "audit/?actor=CLEARING") == [history[0]]


@pytest.mark.parametrize(("method", "path"), [("PATCH", ""), ("POST", "suspend/"), ("DELETE", "")])
def test_the_second_of_two_editors_is_told_and_overwrites_nothing(rig, method, path):
    rig.operate("POST", "members/", ACME)
    rig.operate("PATCH", "members/ACME/", {"name": "First", "revision": 1})

    body = {"revision": 1} | ({"name": "Second"} if method == "PATCH" else {})
    assert rig.request(OPERATOR, method, f"members/ACME/{path}", body).refusal == (409, 12580)

    assert rig.get(OPERATOR, "members/ACME/").items() >= {"name": "First", "state": "active"}.items()


def test_a_stale_change_of_a_cash_limit_is_refused(rig):
    path = f"cash-limits/{rig.limit_id(A)}/"
    rig.operate("PATCH", path, {"amount": 5, "revision": 1})

    assert rig.request(OPERATOR, "PATCH", path, {"amount": 6, "revision": 1}).refusal == (409, 12580)


def test_a_deleted_record_stays_deleted_and_keeps_its_code_but_not_its_name(rig):
    rig.operate("POST", "members/", ACME)
    rig.operate("DELETE", "members/ACME/")

    for method, path, body in [
        ("POST", "members/ACME/activate/", None),
        ("PATCH", "members/ACME/", {"name": "Back"}),
        ("DELETE", "members/ACME/", None),
        ("POST", "balancing-groups/", {"code": "G", "name": "G", "member": "ACME"}),
    ]:
        assert rig.refused(method, path, body)[0] == 2040
    assert rig.refused("POST", "members/", ACME | {"name": "Other"}) == (12530, "code")
    assert rig.operate("POST", "members/", ACME | {"code": "ACME2"})["name"] == "Acme"


def test_bad_input_names_its_field_and_leaves_nothing(rig):
    before = AuditEntry.objects.count(), rig.seq
    for body, refusal in [
        ({"code": "tm001"}, (12530, "code")),
        ({"name": "ALDER energy"}, (12530, "name")),
        ({"code": "a/b"}, (12632, "code")),
        ({"code": "(system)"}, (12632, "code")),
        ({"name": "two\nlines"}, (102, "name")),
        ({"name": "nul\0"}, (102, "name")),
        ({"name": "x" * 101}, (102, "name")),
        ({"name": "  "}, (2031, "name")),
        ({"name": 7}, (102, "name")),
        ({"state": "deleted"}, (1084, "state")),
        ({"colour": "red"}, (102, "colour")),
    ]:
        assert rig.refused("POST", "members/", ACME | body) == refusal, body
    for body, field in [
        ({"code": "OTHER"}, "code"),
        ({"state": "suspended"}, "state"),
        ({"suspended_by": "x"}, "suspended_by"),
    ]:
        assert rig.refused("PATCH", "members/TM001/", body) == (90051, field)
    assert rig.request(OPERATOR, "GET", "members/NOBODY/").refusal == (404, 2024)
    assert (AuditEntry.objects.count(), rig.seq) == before


@pytest.mark.parametrize("route", ["contracts", "users", "products"])
def test_paging_gives_each_record_once(rig, route):
    whole = rig.results(OPERATOR, f"{route}/?page_size=1000")
    page = rig.get(OPERATOR, f"{route}/?page_size={7 if route == 'contracts' else 2}")
    paged = page["results"]
    while page["next"]:
        page = rig.get(OPERATOR, page["next"])
        paged += page["results"]

    assert paged == whole
    assert len(whole) > 2


def test_another_process_takes_up_a_change(rig):
    other = rig.twin()
    assert other.buy(A, 1, 50).status == 201

    rig.operate("POST", "balancing-groups/TM001-BG/suspend/")

    assert other.buy(A, 1, 50).refusal == (403, 2026)


def test_every_faulty_field_is_named_at_once(rig):
    def fields(route, body):
        return {error["field"] for error in rig.request(OPERATOR, "POST", route, body)["errors"]}

    user = {"code": "a b", "name": "", "email": "bad", "role": "boss", "member": "NOPE"}
    product = rig.get(A, "products/")["results"][0] | {
        "tick": 0,
        "max_price": -9999,
        "time_zone": "Mars",
        "currency": "e",
    }

    assert fields("users/", user) == set(user)
    assert fields("products/", product) == {"name", "tick", "max_price", "time_zone", "currency"}


def test_a_name_may_have_a_no_break_space_or_a_joiner_and_is_found_by_a_part(rig):
    name = "Soci\u00e9t\u00e9\u00a0X \U0001f469\u200d\U0001f527"

    assert rig.operate("POST", "members/", {"code": "SX", "name": name})["name"] == name.replace("\u00a0", " ")
    assert [member["code"] for member in rig.results(OPERATOR, "members/?q=soci")] == ["SX"]
