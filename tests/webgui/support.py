import csv
import html
import io
import re


def text_of(response):
    """A page's own words, without the layout around them."""
    assert response.status_code == 200, response
    main = response.text.partition("<main")[2] or response.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def first_cells(response):
    rows = re.findall(r"<tr><td[^>]*>(.*?)</td>", response.text)
    return [html.unescape(re.sub(r"<[^>]*>", "", cell)) for cell in rows]


def link(response, label):
    found = re.search(rf'<a [^>]*?href="([^"]*)"[^>]*>{label}</a>', response.text.partition("<main")[2])
    return found and html.unescape(found[1])


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def errors_of(response):
    return {name: " ".join(messages) for name, messages in response.context["form"].errors.items()}
