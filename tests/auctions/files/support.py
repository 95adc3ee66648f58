import io

import openpyxl

from auctions.bids import Terms
from base.units import millionths as m

TERMS = Terms(0, m(20), m("0.01"), m("0.1"), "lowest_cost", (240,) * 42)
MARGINAL = TERMS._replace(floor=m(-500), price_rule="marginal")


def places(sent):
    return [(fault.line, fault.column, fault.key) for fault in sent.faults]


def as_workbook(table):
    book = openpyxl.Workbook()
    for line in table.splitlines():
        book.active.append([float(cell) if cell[-1:].isdigit() and cell[0] < "A" else cell for cell in line.split(";")])
    book.save(file := io.BytesIO())
    return file.getvalue()


WAYS = {
    "plain": str.encode,
    "mark": lambda table: table.encode("utf-8-sig"),
    "utf-16 and tabs": lambda table: table.replace(";", "\t").encode("utf-16"),
    "windows-1252 with a title": lambda table: f"Gebote für;1\r\r{table}".encode("cp1252"),
    "commas": lambda table: table.replace(";", ",").encode(),
    "sep line": lambda table: f"sep=;\r\n{table}".encode(),
    "quotes and spaces": lambda table: ('"' + table.replace(";", '" ; "').replace("\n", '"\n"') + '"').encode(),
    "header case": lambda table: table.replace("Portfolio", "PORTFOLIO").replace("1P", "1p").encode(),
    "empty rows and trailing separators": lambda table: table.replace("\n", ";;\n;;;\n\n").encode(),
    "short rows": lambda table: "\n".join(line.rstrip(";") for line in table.splitlines()).encode(),
    "1.0": lambda table: table.replace(";1;", ";1.0;").encode(),
    "decimal commas": lambda table: table.replace(".", ",").encode(),
    "xlsx": as_workbook,
}
