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


def hidden_fields(response):
    found = re.findall(r'<input type="hidden" name="([^"]*)" value="([^"]*)"', response.text.partition("<main")[2])
    return {name: html.unescape(value) for name, value in found}


def press(client, url, typed=None, **options):
    """Open a page and send its form, with the page's hidden fields as a browser would."""
    return client.post(url, hidden_fields(client.get(url)) | (typed or {}), **options)


def agree(client, url, typed, **options):
    """Send a form, and send it again with a tick for the question that it asks."""
    asked = press(client, url, typed)
    (tick,) = re.findall(r'<input type="checkbox" name="(breach|agreed)"', asked.text)
    return client.post(url, typed | hidden_fields(asked) | {tick: "on"}, **options)
