"""The guide's examples in Chromium: uploaded, exported, and uploaded again."""

from playwright.sync_api import expect

from tests.auctions.support import GUIDE_BLOCKS, curve, file_of
from tests.support.rig import A

DRAG = """text => {
    const dragged = new DataTransfer();
    dragged.items.add(new File([text], "blocks.csv", { type: "text/csv" }));
    return dragged;
}"""


def test_the_guides_examples_upload_export_and_upload_again_unchanged(visit, desk):
    page, watcher = visit(A, "/auctions/"), visit(A, "/auctions/")
    page.context.new_cdp_session(page).send("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})

    def choose(content):
        page.set_input_files("#file", {"name": "orders.csv", "mimeType": "text/csv", "buffer": content})

    def drop(content):
        page.dispatch_event("#drop-zone", "drop", {"dataTransfer": page.evaluate_handle(DRAG, content.decode())})

    def upload(kind, give, content, *, previewed, received):
        page.get_by_role("link", name="Upload", exact=True).click()
        expect(page.locator("#drop-zone")).to_be_visible()
        page.wait_for_load_state()
        give(content)
        expect(page.locator("#preview")).to_contain_text(previewed)
        page.click("#preview:not(.htmx-settling) #confirm")  # Until then htmx has not wired the button.
        expect(page.locator(".receipt")).to_contain_text(received)
        page.click(f"text=Show {kind} Order")
        page.wait_for_url(f"**/{kind.lower()}/")

    def export():
        with page.expect_download() as download:
            page.click("text=Export CSV")
        return download.value.suggested_filename, download.value.path().read_bytes()

    for kind, give, rows in (("Linear", choose, [curve()]), ("Block", drop, GUIDE_BLOCKS)):
        count = len(rows)
        page.goto("/auctions/?session=FRA+2027-01-15+09:30+GMT")
        page.click(f"text=Show {kind} Order")
        upload(kind, give, file_of(kind.lower(), *rows), previewed=f"{count} to create", received=f"{count} created")
        expect(page.locator("#list tbody tr")).to_have_count(count)
        name, exported = export()
        assert name == f"{kind}Order_FRA_202701150930_20270113000000.csv"  # 15:00 UTC is midnight in Tokyo.

        unchanged = f"{count} unchanged"
        upload(kind, choose, exported, previewed=unchanged, received=unchanged)
        assert export()[1] == exported

    expect(watcher.locator("#auction-log")).to_contain_text("submitted 3 block orders of TM001-T01")
    expect(watcher.locator("#list")).to_contain_text("1/1")


def test_a_file_saved_again_is_submitted_as_previewed_until_it_is_chosen_again(visit, desk, tmp_path):
    page, path = visit(A, f"/auctions/{desk.id}/block/upload/"), tmp_path / "blocks.csv"
    page.wait_for_load_state()
    for count in (1, 2):
        path.write_bytes(file_of("block", *GUIDE_BLOCKS[:count]))
        page.set_input_files("#file", path)
        expect(page.locator("#preview")).to_contain_text(f"{count} to create")

    path.write_bytes(file_of("block", *GUIDE_BLOCKS))
    page.click("#preview:not(.htmx-settling) #confirm")

    expect(page.locator(".receipt")).to_contain_text("2 created")
