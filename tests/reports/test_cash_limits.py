from datetime import UTC, datetime

from reports import making
from reports.models import Part
from risk.models import CashLimit
from tests.clearinghouse.support import limit, send, xml
from tests.reports.support import CLEARING, LIMITS, add, fetch, listed, newest, table
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import rows_of


def test_it_lists_the_limits_in_force_and_which_applies(rig):
    """DFS170 9 and 3.2.4: the lowest internal limit beats a lower external one."""
    lowest = add(rig, "800000", valid_to="2027-01-31")
    CashLimit.objects.filter(id=add(rig, "900000")).update(
        kind="external", external_id="=CH-1", amount=500_000 * 10**6, amount_in_force=500_000 * 10**6
    )
    add(rig, "1", valid_from="2027-01-13")
    add(rig, "2", activation="DLYD")
    rig.operate("PATCH", f"cash-limits/{lowest}/", {"amount": "3", "activation": "DLYD"})
    rig.operate("DELETE", f"cash-limits/{rig.limit_id(B)}/")

    assert table(rig, LIMITS, "kind external_id amount valid_to standing initial_limit") == [
        ("internal", "", "1000000.00", "", "overridden", "800000.00"),
        ("internal", "", "800000.00", "2027-01-31", "applies", "800000.00"),
        ("external", "'=CH-1", "500000.00", "", "overridden", "800000.00"),
    ]
    assert table(rig, LIMITS, "day standing amount initial_limit made_at", member="TM002") == [
        ("2027-01-12", "no_limit", "", "0.00", "2027-01-12T16:00:00+01:00")
    ]


def test_it_waits_for_the_days_reset_but_not_on_a_day_without_one(rig):
    rig.operate("PATCH", "risk-settings/", {"reset_time": "18:00:00"})
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-01-13", "name": "Rest"})
    add(rig, "700", valid_to="2027-01-12", activation="DLYD")
    add(rig, "600", valid_from="2027-01-13")
    assert listed(rig, LIMITS) == []

    rig.pass_time(hours=2)
    assert table(rig, LIMITS, "amount standing") == [("1000000.00", "overridden"), ("700.00", "applies")]

    rig.pass_time(hours=6)
    assert table(rig, LIMITS, "day chosen_on amount standing initial_limit")[1:] == [
        ("2027-01-13", "2027-01-12", "700.00", "applies", "700.00"),
        ("2027-01-13", "2027-01-12", "600.00", "awaits_reset", "700.00"),
    ]


def test_after_a_downtime_it_follows_the_missed_reset(rig):
    listed(rig, LIMITS)
    add(rig, "5", activation="DLYD")
    rig.clock.at = datetime(2027, 1, 15, 9, tzinfo=UTC)
    rig.restart()
    assert listed(rig, LIMITS) == [("2027-01-12", 1)]

    rig.journal.run_due()
    assert listed(rig, LIMITS) == [(f"2027-01-{day}", 1) for day in (15, 14, 13, 12)]
    assert table(rig, LIMITS, "initial_limit") == [("5.00",), ("5.00",)]


def test_making_it_again_adds_a_version_only_after_a_change_and_only_on_its_day(rig, monkeypatch):
    first = newest(rig, LIMITS)
    before, path = fetch(rig, A, f"{first}/file/").content, f"reports/{first}/remake/"
    rig.pass_time(minutes=1)
    same = rig.request(OPERATOR, "POST", path)
    assert (same.status, same["id"]) == (200, first)

    rig.set_limit(A, 250)
    again = rig.request(OPERATOR, "POST", path)
    assert (again.status, again["version"]) == (201, 2)
    assert [(row["version"], row["is_superseded"]) for row in rig.results(A, "reports/")] == [(2, False), (1, True)]
    assert table(rig, LIMITS, "initial_limit version") == [("250.00", "2")]
    assert fetch(rig, A, f"{first}/file/").content == before
    assert rig.results(OPERATOR, "audit/")[0]["action"] == "report.remade"

    monkeypatch.setattr(making, "MAX_VERSIONS", 2)
    rig.set_limit(A, 260)
    assert rig.refused("POST", path) == (90303, None)
    rig.pass_time(days=1)
    assert rig.refused("POST", path) == (90302, None)


def test_the_clearing_house_gets_the_limits_that_it_has_just_sent(rig, monkeypatch):
    def external(path):
        return [row["amount"] for row in rows_of(fetch(rig, CLEARING, path)) if row["external_id"] == "L"]

    first = newest(rig, LIMITS)
    send(rig, xml("1", limit("L", 123)))
    assert external(f"kinds/{LIMITS}/provisional/file/") == ["123.00"]
    assert (external(f"{newest(rig, LIMITS)}/file/"), external(f"{first}/file/")) == (["123.00"], [])

    send(rig, xml("2", limit("L", 123), limit("LATER", first="2027-06-01")))
    assert listed(rig, LIMITS) == [("2027-01-12", 2), ("2027-01-12", 1)]
    rig.set_limit(A, 250)
    assert len(listed(rig, LIMITS)) == 2

    monkeypatch.setattr(making, "MAX_VERSIONS", 2)
    send(rig, xml("3", limit("L", 124)))
    assert (len(listed(rig, LIMITS)), external(f"kinds/{LIMITS}/provisional/file/")) == (2, ["124.00"])


def test_a_report_that_is_made_late_is_what_the_day_ended_with(rig):
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-01-13", "name": "Rest"})
    listed(rig, LIMITS)
    cut, gone = add(rig, "700", valid_from="2027-01-13"), add(rig, "900")
    rig.pass_time(days=1)
    rig.operate("PATCH", f"cash-limits/{cut}/", {"amount": "600", "activation": "DLYD"})
    rig.operate("DELETE", f"cash-limits/{gone}/")
    send(rig, xml("1", limit("L", 123, "TM002")))
    at_its_end = rows_of(fetch(rig, CLEARING, f"kinds/{LIMITS}/provisional/file/"))
    rig.pass_time(days=1)
    rig.operate("DELETE", f"cash-limits/{cut}/")
    rig.set_limit(A, 5)

    late = rows_of(fetch(rig, CLEARING, f"{newest(rig, LIMITS, '2027-01-13')}/file/"))

    def limits(rows):
        return [row | {"version": "", "made_at": ""} for row in rows if row["limit_id"]]

    assert limits(late) == limits(at_its_end)
    assert [row["amount"] for row in late if row["chosen_on"] == "2027-01-13" and row["member"] == "TM001"] == [
        "1000000.00",
        "700.00",
    ]


def test_two_processes_at_once_make_one_report_and_one_notice(rig, monkeypatch):
    rig.request(A, "PUT", f"reports/kinds/{LIMITS}/subscription/")
    twin, draft = rig.twin(), making._draft

    def overtaken(*arguments):
        monkeypatch.setattr(making, "_draft", draft)
        making.make_due(twin.journal)
        return draft(*arguments)

    monkeypatch.setattr(making, "_draft", overtaken)
    assert listed(rig, LIMITS) == listed(rig, LIMITS) == [("2027-01-12", 1)]
    assert rig.told(A).count(9042) == 1
    members = [row["code"] for row in rig.results(OPERATOR, "members/")]
    assert Part.objects.count() == len(members)
    assert len(rows_of(fetch(rig, CLEARING, f"{newest(rig, LIMITS)}/file/"))) == 2 * len(members)
