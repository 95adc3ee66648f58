"""Operators and grid operators keep interconnectors and capacities on these pages."""

from django.core.files.uploadedfile import SimpleUploadedFile

from reference.kinds import USERS
from tests.markets.network.support import GRID, cross, listed, post
from tests.support.rig import OPERATOR, A
from tests.webgui.support import agree, errors_of, first_cells, link, press, rows_of, text_of

LIST, FORM = "/network/capacities/", "/network/capacities/new/"
TYPED = {"from": "NL", "to": "DE", "start": "2027-01-13 23:00", "end": "2027-01-14", "capacity": "12,5"}
TOMORROW = "from_area=NL&to_area=DE&first_day=2027-01-13"


def test_an_operator_creates_finds_and_disables_an_interconnector(rig):
    operator = rig.browser(OPERATOR)
    typed = {"code": "BritNed", "from_area": "DE", "to_area": "NL", "closes_minutes_before": "45"}

    assert "NL-DE joins NL and DE already" in errors_of(press(operator, "/interconnectors/-/new/", typed))["to_area"]
    press(operator, "/interconnectors/-/new/", typed | {"from_area": "GB"})
    assert "border between GB and NL" in text_of(operator.get("/interconnectors/BritNed/disable/"))
    page = press(operator, "/interconnectors/BritNed/disable/", follow=True)

    assert (link(page, "Enable"), link(page, "Disable")) == ("/interconnectors/BritNed/enable/", None)
    assert first_cells(operator.get("/interconnectors/?state=disabled")) == ["BritNed"]
    assert first_cells(operator.get("/interconnectors/?area=NL")) == ["BritNed", "NL-BE", "NL-DE"]
    assert first_cells(rig.browser(GRID).get("/search/?q=britn")) == ["BritNed"]


def test_all_borders_are_disabled_and_enabled_after_a_question(rig):
    operator = rig.browser(OPERATOR)

    assert "This closes 4 interconnectors" in text_of(operator.get("/borders/disable/"))
    page = press(operator, "/borders/disable/", follow=True)

    assert text_of(page).count("Disabled with all borders") == 4
    assert "All borders are disabled" in text_of(rig.browser(A).get(LIST))
    assert "is disabled already" in text_of(operator.get("/borders/disable/"))
    press(operator, link(page, "Enable all borders"))
    assert rig.get(A, "borders/") == {"is_enabled": True}
    assert "Borders enabled All borders" in text_of(operator.get("/audit/"))


def test_the_form_sets_a_capacity_marks_faults_and_asks_before_a_cut(rig):
    grid = rig.browser(GRID)

    faulty = press(grid, FORM, TYPED | {"to": "FR", "start": "2027-01-13 23:05", "capacity": "-1"})
    assert set(errors_of(faulty)) == {"to", "start", "capacity"}
    saved = press(grid, FORM, TYPED, follow=True)
    assert "The capacity from NL to DE is 12.5 MW in 4 quarter hours." in text_of(saved)
    cross(rig, 10)
    assert "up to 6.0 MW below the flow" in text_of(press(grid, FORM, TYPED | {"capacity": "4"}))
    assert set(listed(rig, "capacity")) == {"12.5"}
    agree(grid, FORM, TYPED | {"capacity": "4"})

    newest_first = text_of(grid.get(f"{LIST}?{TOMORROW}&sort=-start"))
    assert "2027-01-13 23:45-00:00 CET NL DE 4.0 10.0 0.0 Open Flow above capacity" in newest_first
    rig.change(USERS, GRID, areas=["GB"])
    assert "no interconnector whose capacity you may set" in text_of(grid.get(FORM))


def test_the_list_is_filtered_paged_and_exported_and_its_export_is_imported(rig):
    post(rig, 30)
    grid = rig.browser(GRID)

    assert "51 to 96 of 96" in text_of(grid.get(f"{LIST}?{TOMORROW}&page=2"))
    assert "1 to 50 of 384" in text_of(
        grid.get(f"{LIST}?interconnector=BE-FR&first_day=2027-01-13&last_day=2027-01-14")
    )
    for query in ("first_day=soon", "from_area=GB", "first_day=2027-01-14&last_day=2027-01-12"):
        assert "Nothing matches" in text_of(grid.get(f"{LIST}?{query}"))
    exported = grid.get(f"{LIST}?{TOMORROW}&export=csv")
    assert rows_of(exported)[-1] == {
        "from": "NL",
        "to": "DE",
        "start": "2027-01-13T23:45:00+01:00",
        "end": "2027-01-14T00:00:00+01:00",
        "capacity": "30.0",
        "flow": "0.0",
        "available": "30.0",
    }

    def send(**fields):
        file = SimpleUploadedFile("capacities.csv", exported.content.replace(b",30.0,0.0", b",45,0.0"))
        return grid.post(f"{LIST}-/import/", {"file": file, **fields})

    preview = send()
    assert "4 to change , 92 unchanged" in text_of(preview)
    assert "Capacity, MW 30.0 → 45.0" in text_of(preview)
    assert send(digest=preview.context["digest"])["HX-Redirect"] == LIST
    assert set(listed(rig, "capacity")) == {"45.0"}


def test_the_history_names_the_sender_only_to_operators_and_grid_operators(rig):
    post(rig, 30, GRID)
    post(rig, 40, to="BE")
    history = f"{LIST}history/?interconnector=NL-DE"

    (row,) = rows_of(rig.browser(OPERATOR).get(f"{history}&export=csv"))

    assert (row["actor"], row["from"], row["to"], row["capacity"]) == (GRID, "NL", "DE", "30.0")
    shown = text_of(rig.browser(A).get(history))
    assert "NL DE 2027-01-13 23:00:00 CET 2027-01-14 00:00:00 CET 30.0" in shown
    assert GRID not in shown + rig.browser(A).get(f"{history}&export=csv").text
    assert "Start 2027-01-13 23:00:00 CET" in text_of(rig.browser(OPERATOR).get("/interconnectors/NL-DE/history/"))
