"""Text tables as spreadsheets and people save them: encodings, separators and ways of writing numbers."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019_](?=\d{3}(\D|$))")
_UNSURE = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # one and a bit, or over a thousand
_CURRENCY = re.compile(
    r"(US|[ACR])?[$\u00a2-\u00a5\u20a0-\u20c0]"
    r"|(?<![a-z])(EUR|euros?|USD|GBP|CHF|SEK|NOK|DKK|AUD|CAD|PLN|kr|z\u0142|Fr)\b\.?"
    r"|(?<=\d)[.,][-\u2013]+",
    re.IGNORECASE,
)
_OTHER_MARK = {".": ",", ",": "."}
_HEADER_WITHIN = 50  # rows: titles and notes may stand above it


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[str]


class Table(NamedTuple):
    titles: list[str]  # the lines above the header, the nearest first
    header: list[Row]
    body: list[Row]  # without empty rows and comments
    separator: str


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook, not text: save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
        guessed = False
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
        guessed = True
    text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), guessed


def split(text: str, known: Callable[[str], bool], is_unit: Callable[[str], bool]) -> Table:
    """The header is about the row with the most cells that are `known` headings, under whichever separator gives most.

    Rows of groups or units next to that row belong to it.
    """
    most_known = 1  # A single known word does not make a header.
    table: list[Row] = []
    first = 0
    best_separator = ""
    for separator in ",;\t|":
        rows = _filled_rows(text, separator)
        for place, row in enumerate(rows[:_HEADER_WITHIN]):
            count = sum(known(cell) and not (place and is_unit(cell) and len(cell) > 1) for cell in row.cells)
            if count > most_known:
                most_known = count
                table = rows
                first = place
                best_separator = separator
    if not table:
        raise InputError("no row has the headings: write a row such as  Name, Diameter (mm), Thickness (mm)")
    end = first + 1
    while end < len(table) and _continues_header(table[end].cells, known, is_unit):
        end += 1
    while first and sum(map(bool, table[first - 1].cells)) > 1 and any(map(known, table[first - 1].cells)):
        first -= 1
    header = table[first:end]
    repeated = [row.cells for row in header]
    body = [row for row in table[end:] if row.cells not in repeated and not row.cells[0].startswith("# ")]
    return Table([" ".join(row.cells) for row in reversed(table[:first])], header, body, best_separator)


def _continues_header(cells: list[str], known: Callable[[str], bool], is_unit: Callable[[str], bool]) -> bool:
    has_numbers = any(re.fullmatch(r"[-+]?\d[\d.,]*", cell) for cell in cells)
    return all(map(is_unit, cells)) or (not has_numbers and sum(map(known, cells)) > 1)


def without_currency(text: str) -> str:
    return _CURRENCY.sub("", text).strip()


def _filled_rows(text: str, separator: str) -> list[Row]:
    """The rows that are not empty; none if the text cannot be read with this separator."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(number, [cell.strip() for cell in cells]) for number, cells in enumerate(reader, 1)]
    except csv.Error:
        return []
    return [row for row in rows if any(row.cells)]


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The point or the comma, whichever the numbers show to be in use; None if they show neither or both."""
    marks = set()
    for cell in (_GROUPING.sub("", cell) for cell in cells):
        found = re.findall(r"[.,]", cell)
        if found and re.fullmatch(r"[-+\d.,eE]+", cell) and not _UNSURE.fullmatch(cell):
            last = found[-1]
            marks.add(last if found.count(last) == 1 else _OTHER_MARK[last])  # A repeated one groups thousands.
    if not marks and separator == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def number(cell: str, mark: str | None) -> float:
    text = _GROUPING.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    if mark is None and _UNSURE.fullmatch(text):
        raise InputError(f'"{cell}" may have decimals or thousands: write it with another number of decimals, or none')
    mark = mark or ("," if text.rfind(",") > text.rfind(".") else ".")
    other = re.escape(_OTHER_MARK[mark])
    if not re.fullmatch(rf"[+-]?(\d+|\d{{1,3}}({other}\d{{3}})+|(?=.\d))({re.escape(mark)}\d*)?([eE][+-]?\d+)?", text):
        raise InputError(f'"{cell}" is not a number: write digits only, and any unit in the heading')
    return float(re.sub(other, "", text).replace(",", "."))
