"""Tables as CSV files that a spreadsheet opens as they were meant."""

import csv
import io
from collections.abc import Mapping, Sequence


def as_csv(table: Mapping[str, Sequence[str]]) -> bytes:
    """Columns by heading. With a byte-order mark, without which Excel takes UTF-8 for the local code page."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table)
    writer.writerows(zip(*table.values(), strict=True))
    return text.getvalue().encode("utf-8-sig", "replace")


def as_text(name: str) -> str:
    """A user's text, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{name}" if name.lstrip()[:1] in tuple("=+-@") or name[:1] in ("\t", "\r") else name
