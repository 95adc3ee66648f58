"""The page that maps M7's requests to ours names only what exists."""

import re
from pathlib import Path

from tests.m7site.test_access import API

PAGE = (Path(__file__).parents[2] / "docs/porting.md").read_text()


def test_every_route_on_the_page_exists():
    routes = {(method, re.sub("<.*?>", "{id}", path)) for path, methods in API.items() for method in methods}
    named = set(re.findall(r"`(GET|POST|PUT|PATCH|DELETE) (\S+)`", PAGE))

    assert named
    assert named - routes == set()
