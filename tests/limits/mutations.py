"""Damage to valid input: to its bytes, to one of its values, or to a part inside a workbook."""

import io
import re
import zipfile

ODD_VALUES = [
    *(
        "",
        " ",
        "0",
        "-0",
        "-1",
        "1.5",
        "1,5",
        "1.000,5",
        ".",
        "-",
        "+1",
        "1_0",
        "0x10",
        "١٢",
        "²",
        "NaN",
        "inf",
        "null",
    ),
    *("1e3", "1e-7", "1e308", "1e999", "1e-9999", "0e9999", "1e99999999999999999999", "0.0000001", "true", "[]", "{}"),
    *(str(2**31), str(2**63 - 1), str(2**63), str(-(2**63) - 1), str(2**64), "9" * 64, "9" * 5_000, "0" * 5_000 + "1"),
    *("0001-01-01", "9999-12-31", "0000-00-00", "2027-02-30", "10000-01-01", "2027-01-01Z", "-2027-01-01", "24:00"),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "9999-12-31 23:59", "0001-01-01 00:00", "31.12.9999"),
    *("2027-03-28 02:30", "2027-10-31 02:00-03:00", "9999-12-31 23:00-24:00", "2027-01-13T10:00+99:99"),
    *("\0", "\x1b", "\x85", "\u2028", "\ufeff", "\uffff", "İß", "😀", "x" * 65, "é" * 300, "%s", "{x}", "'", '"', "\\"),
    *(
        "\\u0000",
        "\\ud800",
        "_x0000_",
        "_xD800_",
        "&#0;",
        "&#10;",
        "&amp;",
        "&x;",
        "<a/>",
        "]]>",
        "=1+1",
        "../x",
        "XFE1",
    ),
]
USUAL_VALUES = ["1", "2", "10", "20", "100"]
VALUE = re.compile(r'[^,;\t\r\n"<>={}\[\]]+')
ELEMENT = re.compile(r"<(row|si|sheet|Relationship|xf)\b(?:[^>]*/>|.*?</\1>)")
CONTENT = re.compile(r"(?<=>)[^<]+")
PLAIN_JSON = re.compile(r'(?<=: )"[^"]*"|(?<=\[)"[^"]*"|(?<=: )[-\w.]+')


def of_bytes(rng, content):
    start = rng.randrange(len(content) + 1)
    end = start + rng.choice((0, 1, 1, 2, 4, 30))
    other = rng.randrange(len(content) + 1)
    size = end - start
    new = rng.choice((b"", rng.randbytes(size or 1), b"\xff" * size, b"\0" * size, content[other : other + 40]))
    return content[:start] if rng.random() < 0.05 else content[:start] + new + content[end:]


def of_values(rng, text, pattern=VALUE):
    """Mostly late in the text, as damage to a header or a root element ends the reading at once."""
    if not (found := list(pattern.finditer(text))):
        return text
    place = found[max(rng.randrange(len(found)), rng.randrange(len(found)))]
    new = rng.choice(rng.choices((ODD_VALUES, USUAL_VALUES, [match[0] for match in found]), (6, 2, 2))[0])
    if place[0].startswith('"') and not new.startswith('"') and rng.random() < 0.9:
        new = f'"{new}"'
    return text[: place.start()] + new + text[place.end() :]


def of_elements(rng, text):
    """A workbook's XML has no lines. One of its rows, strings or settings is dropped, or repeated with a change."""
    if not (found := list(ELEMENT.finditer(text))):
        return text
    one, other = rng.choice(found), rng.choice(found)
    if rng.random() < 0.3:
        return text[: one.start()] + text[one.end() :]
    return text[: other.end()] + of_values(rng, one[0], CONTENT) + text[other.end() :]


def of_lines(rng, text):
    lines = text.splitlines() or [""]
    line = lines.pop(rng.randrange(len(lines)))
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), line)
    return "\n".join(lines)


def of_text(rng, text):
    for _ in range(rng.choice((1, 1, 2, 4))):
        text = rng.choices((of_values, of_elements if "<row" in text or rng.random() < 0.5 else of_lines), (3, 1))[0](
            rng, text
        )
    content = text.encode(rng.choice(("utf-8",) * 8 + ("utf-16", "cp1252")), "replace")
    return of_bytes(rng, content) if rng.random() < 0.2 else content


def of_json(rng, text):
    for _ in range(rng.choice((1, 1, 2))):
        text = of_values(rng, text, PLAIN_JSON)
    return of_bytes(rng, text.encode()) if rng.random() < 0.15 else text.encode()


def of_workbook(rng, content):
    if rng.random() < 0.25:
        return (
            of_bytes(rng, content[:-900]) + content[-900:]
            if rng.random() < 0.3
            else content[:-900] + of_bytes(rng, content[-900:])
        )
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    names = [name for name in source.namelist() if not name.startswith(("docProps", "xl/theme"))]
    chosen = rng.choice(names + [name for name in names if "sheet1" in name] * 6)
    with zipfile.ZipFile(file, "w") as archive:
        for name in names:
            archive.writestr(name, of_text(rng, source.read(name).decode()) if name == chosen else source.read(name))
    return file.getvalue()


def of_file(rng, seed):
    return of_text(rng, seed) if isinstance(seed, str) else of_workbook(rng, seed)
