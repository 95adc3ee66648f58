"""The page that maps M7's requests to ours names only what exists."""

import re
from pathlib import Path

from tests.m7site.test_access import API

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "m7.md").read_text()


def test_every_route_on_the_page_exists():
    routes = {(method, re.sub("<.*?>", "{id}", path)) for path, methods in API.items() for method in methods}
    named = set(re.findall(r"`(GET|POST|PUT|PATCH|DELETE) (\S+)`", PAGE))

    assert named
    assert named - routes == set()


def test_every_link_on_the_page_leads_to_its_heading():
    for name, anchor in re.findall(r"\]\(([\w-]+\.md)#?([\w-]*)\)", PAGE):
        headings = re.findall(r"^#+ (.*)", (DOCS / name).read_text(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)], name
