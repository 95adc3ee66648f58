"""The clearing house's file (DFS170 3.2.1). It is 12 January 2027."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from lxml import etree

from clearinghouse import actions, reader
from clearinghouse.models import LimitFile
from tests.clearinghouse.support import CLEARING, ROUTE, delete, external, fetch, limit, post, send, xml
from tests.support.rig import OPERATOR, A
from tests.webgui.support import first_cells, link, rows_of, text_of


def counts(answer):
    return [answer[name] for name in ("created", "changed", "deleted", "unchanged", "skipped")]


def faults(answer):
    return [(error.get("line"), error.get("limit_id"), error.get("field"), error["code"]) for error in answer["errors"]]


def before_the_turn(monkeypatch, interlude):
    """Do something once, between a file's plan and its turn."""
    waiting, packed = [interlude], actions.LimitFilePlan.remarks.func

    def remarks(plan):
        if waiting:
            waiting.pop()()
        return packed(plan)

    monkeypatch.setattr(actions.LimitFilePlan, "remarks", property(remarks))


def test_limits_are_created_changed_and_deleted_at_once_and_breach_unasked_3_2_5(rig):
    rig.operate("DELETE", f"cash-limits/{rig.limit_id(A)}/")

    first = send(rig, xml("F1", limit("a", 500), limit("b", 900), limit("c", 700)))
    assert (first.status, first["status"], counts(first)) == (200, "PROCESSED", [3, 0, 0, 0, 0])
    assert rig.cash(A)["initial"] == "500.00"

    rig.buy(A, 8, 50)
    second = send(rig, xml("F2", delete("a"), limit("b", "300.5"), limit("c", "700.000")))
    assert counts(second) == [0, 1, 1, 1, 0]
    assert second["breaches"] == [{"member": "TM001", "currency": "EUR", "current": "-99.50"}]
    assert (external(rig), rig.states()) == ({"b": "300.50", "c": "700.00"}, ["HIBE"])
    assert "TM001 -99.50 EUR" in text_of(rig.browser(OPERATOR).get("/limit-files/2/"))


def test_known_members_limits_apply_and_the_answer_notes_the_rest_3_2_1(rig):
    send(rig, xml("F1", limit("ends")))
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"valid_to": "2027-01-31"})
    records = [limit("u", member="NOBODY"), limit("o"), limit("later", first="2027-02-01"), delete("gone")]

    answer = send(rig, xml("F2", *records, limit("old", last="2027-01-11"), limit("ends", last="2027-01-11")))

    assert (answer["status"], counts(answer)) == ("PROCESSED", [2, 1, 0, 0, 3])
    assert [(note["line"], note["kind"], note["member"]) for note in answer["notes"]] == [
        (2, "unknown_member", "NOBODY"),
        (3, "overridden", "TM001"),
        (5, "already_gone", None),
        (6, "expired", "TM001"),
        (7, "expired", "TM001"),
    ]
    assert "from 2027-01-12 to 2027-01-31" in answer["notes"][1]["message"]
    assert set(external(rig)) == {"ends", "o", "later"}


def test_every_fault_is_listed_and_nothing_changes(rig):
    send(rig, xml("F1", limit("m"), limit("c")))
    against_rules = [
        limit("fine"),
        limit("d", "1.001", first="2027-03-02", last="2027-03-01"),
        limit("x", currency="XXX", last="2027-01-02"),
        delete("fine"),
        limit("m", member="TM002"),
        limit("c", currency="GBP"),
    ]
    against_schema = ["<Other/>", limit("n", "1,000"), limit("t", first="2027-02-30"), "<Delete/>", delete("s") + "?"]

    ruled, both = send(rig, xml("F2", *against_rules)), send(rig, xml("F2", *against_rules, *against_schema))

    assert (ruled.status, ruled["status"], counts(ruled)) == (422, "ERROR", [0] * 5)
    assert faults(ruled) == [
        (3, "d", "amount", 2047),
        (3, "d", "validTo", 12660),
        (4, "x", "currency", 2077),
        (5, "fine", "id", 90326),
        (6, "m", "member", 90327),
        (7, "c", "currency", 90327),
    ]
    places = [(8, None, None), (9, "n", "amount"), (10, "t", "validFrom"), (11, None, "id"), (12, "s", None)]
    assert (both.status, faults(both)) == (400, faults(ruled) + [(*place, 90324) for place in places])
    assert external(rig) == {"m": "100.00", "c": "100.00"}
    assert (rig.told(OPERATOR).count(9050), rig.told(A).count(9050)) == (2, 0)


def test_a_member_has_30_external_limits_and_a_deletion_makes_room_3_2_3(rig):
    assert send(rig, xml("F1", *map(limit, range(30)), limit("over", last="2027-01-02"))).status == 200

    assert faults(send(rig, xml("F2", limit("new")))) == [(2, "new", "member", 90021)]
    assert counts(send(rig, xml("F2", limit("new"), delete(0)))) == [1, 0, 1, 0, 0]


def test_a_file_that_cannot_be_read_says_why_in_valid_xml_and_in_the_history(rig, tmp_path):
    schema = etree.XMLSchema(etree.fromstring(fetch(rig, "schema/").content))
    (secret := tmp_path / "secret").write_text("hidden")
    entity = f'<!DOCTYPE LimitFile [<!ENTITY e SYSTEM "{secret.as_uri()}">]>' + xml("F", "&e;")
    nested = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    cases = [
        (b"", 400, 90322),
        (b"\0\xff", 400, 90322),
        (xml("F", limit("a"))[:-5], 400, 90322),
        (xml("F", "&e;"), 400, 90322),
        ('<?xml version="1.0" encoding="nonsense"?>' + xml("F"), 400, 90322),
        (entity, 400, 90323),
        (entity.encode("utf-16"), 400, 90323),
        (f'<!DOCTYPE LimitFile [<!ENTITY e0 "x">{nested}]>' + xml("&e12;"), 400, 90323),
        ('<LimitFile id="F"/>', 400, 90324),
        (xml("F" * 65, limit("a")), 400, 90324),
        (xml("F", limit("a", "9" * 20)), 400, 90324),
        (xml("F", *[delete("a")] * (reader.MAX_RECORDS + 1)), 413, 90321),
        (xml("F", limit("a")).ljust(reader.MAX_BYTES + 1), 413, 90320),
    ]

    for content, status, code in cases:
        response = post(rig, content)
        schema.assertValid(answer := etree.fromstring(response.content))
        assert (response.status_code, answer.get("status"), answer[0].get("code")) == (status, "ERROR", str(code))
        assert b"hidden" not in response.content

    assert post(rig, xml("F", limit("a")), "?preview=true").status_code == 400
    assert [row["status"] for row in rig.results(OPERATOR, ROUTE)] == ["ERROR"] * len(cases)
    assert (external(rig), fetch(rig, f"{len(cases)}/original/").status_code) == ({}, 404)


def test_the_sample_and_its_answer_fit_the_schema(rig):
    schema, sample = etree.XMLSchema(etree.fromstring(fetch(rig, "schema/").content)), fetch(rig, "sample/").content
    rig.operate("DELETE", f"cash-limits/{rig.limit_id(A)}/")
    send(rig, xml("F", limit("L-1001", 900_000)))
    rig.buy(A, 800, 1000)

    answer = etree.fromstring(post(rig, sample).content)

    schema.assertValid(etree.fromstring(sample))
    schema.assertValid(answer)
    assert (answer.get("status"), answer.get("fileId")) == ("PROCESSED", "SAMPLE-0001")
    assert [etree.QName(part).localname for part in answer] == ["Breach", "Note", "Note"]


def test_any_encoding_gives_the_same_file(rig):
    text = xml("Fé", "<!-- ü -->", limit("Zürich"))
    first = post(rig, text)

    for name in ("UTF-16", "UTF-16BE", "UTF-32", "ISO-8859-1", "ISO-8859-15", "windows-1252"):
        assert post(rig, f'<?xml version="1.0" encoding="{name}"?>\r\n{text}'.encode(name)).content == first.content
    assert post(rig, text.encode("utf-8-sig")).content == first.content
    assert external(rig) == {"Zürich": "100.00"}


def test_a_repeat_gets_the_first_answer_even_after_later_files(rig):
    faulty, good = xml("F1", limit("a", -1)), xml("F1", limit("a", 1))
    refused, processed = post(rig, faulty), post(rig, good)
    send(rig, xml("F2", limit("a", 2)))
    rig.restart()
    seq = rig.seq

    for content, first, status in ((faulty, refused, 422), (good, processed, 200)):
        again = post(rig, content)
        assert (again.status_code, again.content, again["Idempotent-Replayed"]) == (status, first.content, "true")
    assert (rig.seq, LimitFile.objects.count()) == (seq, 3)

    other = send(rig, xml("F1", limit("a", 3)))
    assert (other.status, faults(other), external(rig)) == (409, [(None, None, "id", 90325)], {"a": "2.00"})


def test_two_requests_at_once_apply_a_large_file_once(live, rig, monkeypatch):
    content, both_planned, plan = (
        xml("F", limit("a")).ljust(2_000_000).encode(),
        Barrier(2, timeout=30),
        actions.LimitFilePlan,
    )
    monkeypatch.setattr(actions, "LimitFilePlan", lambda *arguments: (plan(*arguments), both_planned.wait())[0])

    with ThreadPoolExecutor() as pool:
        one, other = pool.map(lambda _: live.request(CLEARING, "POST", ROUTE, content), range(2))

    assert (one.status_code, other.status_code, one.content) == (200, 200, other.content)
    assert (LimitFile.objects.count(), len(rig.results(CLEARING, "cash-limits/?kind=external"))) == (1, 1)


def test_a_file_is_planned_again_if_another_overtakes_it(rig, monkeypatch):
    send(rig, xml("F0", limit("a", 1)))
    before_the_turn(monkeypatch, lambda: send(rig, xml("F1", limit("a", 2))))

    assert counts(send(rig, xml("F2", limit("a", 1)))) == [0, 1, 0, 0, 0]
    assert external(rig) == {"a": "1.00"}


def test_the_limits_are_not_stored_without_their_history(rig, monkeypatch):
    monkeypatch.setattr(LimitFile, "save", lambda row: 1 / 0)

    with pytest.raises(ZeroDivisionError):
        actions.receive(rig.journal, actor=rig.caller(CLEARING), content=xml("F", limit("a")).encode())

    assert external(rig) == {}


def test_the_history_has_each_answer_and_original(rig):
    client = rig.browser(CLEARING)
    assert "Nothing here yet" in text_of(client.get("/limit-files/"))
    sent = xml("&lt;b&gt;", limit("a", member="NOBODY")).encode("utf-16")
    answer = post(rig, sent)
    post(rig, xml("=1+1", limit("a", currency="XXX")))

    assert first_cells(client.get("/limit-files/")) == ["File 2", "File 1"]
    assert [row["file_id"] for row in rows_of(client.get("/limit-files/?status=ERROR&export=csv"))] == ["'=1+1"]
    assert [row["file_id"] for row in rig.results(OPERATOR, f"{ROUTE}?status=PROCESSED")] == ["<b>"]
    page = client.get("/limit-files/1/")
    assert ("<b>" in page.text, "2 a NOBODY The exchange has no such member" in text_of(page)) == (False, True)
    assert client.get(link(page, "Download the file")).content == fetch(rig, "1/original/").content == sent
    assert client.get(link(page, "Download the answer")).content == fetch(rig, "1/answer/").content == answer.content
    assert "2 a currency No product is traded in XXX" in text_of(client.get("/limit-files/2/"))
