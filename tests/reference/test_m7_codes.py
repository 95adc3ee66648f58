from importlib import import_module

from django.apps import apps

from markets import m7_codes
from markets.m7_names import Names
from markets.models import DeliveryArea
from members.models import Member, User
from reference import kinds
from tests.reference.test_files import counts, faults, upload
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B

TAKEN, MALFORMED = 92270, 102
NL = "10YNL----------L"


def names(rig):
    return rig.journal.refresh()[Names]


def add_member(rig, code, **more):
    return rig.operate("POST", "members/", {"code": code, "name": code, **more})["m7_code_in_effect"]


def test_a_derived_code_is_recognisable_and_no_other_record_moves_it(rig):
    assert [names(rig).users.m7[user] for user in (A, B, OPERATOR, "GRID")] == ["TRAD01", "TRAD02", "OPERAT", "GRID"]
    made = [add_member(rig, code) for code in ("ALDER-ENERGY", "ALDER", "Alder.Wind", "A.B", "ADMIN", "1234567")]
    assert made == ["ALDER", "ALDE2", "Alde3", "A_B", "ADMI2", "4567"]
    before = names(rig)

    rig.operate("PATCH", "members/ALDER-ENERGY/", {"m7_code": "AE"})
    rig.operate("PATCH", "members/ALDER/", {"name": "Renamed"})
    rig.operate("DELETE", "members/Alder.Wind/")
    rig.add_user("TRADE01", "trader", "TM001")

    after = names(rig)
    assert after.members.m7 == before.members.m7 | {"ALDER-ENERGY": "AE"}
    assert after.users.m7 == before.users.m7 | {"TRADE01": "TRAD06"}
    assert before.user_ids.items() < after.user_ids.items()
    assert rig.operate("PATCH", "members/ALDER-ENERGY/", {"m7_code": None})["m7_code_in_effect"] == "ALDER"


def test_thousands_of_like_codes_all_get_their_own():
    taken = set()
    for number in range(5_000):
        taken.add(m7_codes.MEMBER.derive(f"ENERGY{number}X", taken))
    assert (len(taken), {len(code) for code in taken}) == (5_000, {5})


def test_a_code_that_is_taken_or_misshapen_is_refused(rig):
    add_member(rig, "GONE")
    rig.operate("DELETE", "members/GONE/")
    before = rig.seq

    for path, field, sent, code in (
        ("members/TM001/", "m7_code", "tm002", TAKEN),
        ("members/TM001/", "m7_code", "SIXSIX", MALFORMED),
        ("members/TM001/", "m7_code", "Admin", MALFORMED),
        (f"users/{A}/", "m7_code", "TRAD02", TAKEN),
        (f"users/{A}/", "m7_id", names(rig).user_ids[B], TAKEN),
        (f"users/{A}/", "m7_id", 2**31, MALFORMED),
        (f"users/{A}/", "m7_id", 0, MALFORMED),
        ("delivery-areas/BE/", "m7_code", NL, TAKEN),
        ("market-areas/BE/", "m7_code", "SHORT", MALFORMED),
        (f"products/{HOUR}/", "m7_code", QUARTER, TAKEN),
        (f"products/{HOUR}/", "m7_code", "public", MALFORMED),
        (f"products/{HOUR}/", "m7_code", f"{QUARTER}.bg.TM001-BG", MALFORMED),
        ("exchange/", "m7_code", "E P", MALFORMED),
    ):
        assert rig.refused("PATCH", path, {field: sent}) == (code, field), sent
    assert rig.refused("PATCH", "members/TM001/", {"m7_code_in_effect": "X"})[1] == "m7_code_in_effect"
    refused = rig.request(OPERATOR, "PATCH", "members/TM001/", {"m7_code": "gone"})
    assert "Member GONE, which is deleted, is known as GONE" in refused.error["message"]
    assert rig.seq == before


def test_an_area_is_known_by_its_own_eic_unless_another_is(rig):
    area = {"name": "North", "code": "NL.N", "market_area": "NL", "eic": NL}
    assert rig.operate("POST", "delivery-areas/", area)["m7_code_in_effect"] == "NL_N------------"
    rig.operate("PATCH", "delivery-areas/NL/", {"m7_code": "X" * 16})
    assert (names(rig).areas.m7["NL.N"], names(rig).market_areas.m7["NL"]) == ("NL_N------------", NL)
    rig.operate("PATCH", "delivery-areas/NL.N/", {"eic": "10YAT-APG------L"})
    assert names(rig).areas.ours["10YAT-APG------L"] == "NL.N"


def test_every_process_follows_the_codes_and_reloads_them_for_nothing_else(rig):
    twin = rig.twin()
    before = names(twin)
    rig.switch(kinds.CONTRACTS, rig.hour, "close")
    assert names(twin) is before

    rig.operate("PATCH", f"products/{HOUR}/", {"m7_code": "Hours"})
    rig.operate("PATCH", f"users/{A}/", {"m7_id": 7})
    assert (names(twin).products.ours["Hours"], names(twin).user_of_id[7], names(twin).market) == (HOUR, A, "M7")
    changed = rig.operate("PATCH", "exchange/", rig.get(OPERATOR, "exchange/") | {"m7_code": "EPEX"})
    assert changed["m7_code_in_effect"] == names(twin).market == "EPEX"


def test_a_file_sets_codes_and_one_without_their_columns_keeps_them(rig):
    assert faults(upload(rig, "users", f"code,m7_code\n{A},ANNA\n{B},anna")) == [(3, "m7_code", TAKEN)]
    assert counts(upload(rig, "users", f"code,m7_code,m7_id\n{A},ANNA,7\n{B},TRAD01,")) == (0, 2, 0)
    assert counts(upload(rig, "users", f"code,name\n{A},Anna")) == (0, 1, 0)

    assert (names(rig).users.m7[A], names(rig).user_ids[A], names(rig).users.m7[B]) == ("ANNA", 7, "TRAD01")
    entry = rig.results(OPERATOR, f"users/{B}/history/")[0]
    assert entry["new"] == {"m7_code": "TRAD01", "m7_code_in_effect": "TRAD01"}


def test_the_pages_set_a_code_and_show_the_one_in_effect(rig):
    browser = rig.browser(OPERATOR)
    assert "TRAD01 (derived)" in browser.get(f"/users/{A}/").text
    form = {"name": "Netherlands", "eic": NL, "m7_code": "Y" * 16, "revision": 1}
    assert browser.post("/market-areas/NL/edit/", form).status_code == 302
    assert names(rig).market_areas.m7["NL"] == "Y" * 16
    assert f'placeholder="{"Y" * 16}"' not in browser.get("/market-areas/NL/edit/").text
    assert 'placeholder="TRAD01"' in browser.get(f"/users/{A}/edit/").text


def test_the_search_finds_a_record_by_the_code_that_a_bot_knows(rig):
    paths = ("members/TM001/", f"users/{A}/", "market-areas/BE/", "delivery-areas/FR/", f"products/{HOUR}/")
    for path in paths:
        rig.operate("PATCH", path, {"m7_code": "QQQ".ljust(16 if "areas" in path else 0, "-")})
    found = rig.browser(OPERATOR).get("/search/?q=qqq")
    assert len(found.context["sections"]) == len(paths)
    assert [path for path in paths if f'href="/{path}"' not in found.text] == []


def test_the_migration_gives_stored_records_their_codes(rig):
    migration, before = import_module("markets.migrations.0005_m7_codes"), names(rig)
    stored = {"ACME-OLD": "deleted", "ACMEO-POWER": "active", "ACMEO": "active"}
    Member.objects.bulk_create(Member(code=code, name=code, state=state) for code, state in stored.items())
    User.objects.update(m7_code_in_effect=None, m7_id_in_effect=None)
    DeliveryArea.objects.update(m7_code_in_effect=None)
    DeliveryArea.objects.filter(code="TTF").update(eic=NL)

    migration.derive_codes(apps, None)
    migration.derive_ids(apps, None)

    after = Names.load()
    assert [after.members.m7[code] for code in stored] == ["ACME3", "ACME2", "ACMEO"]
    assert after.areas.m7 == before.areas.m7 | {"TTF": "TTF-------------"}
    assert (after.users, after.user_ids, after.products) == (before.users, before.user_ids, before.products)
