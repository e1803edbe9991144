"""Text files as editors and other programs save them."""

import codecs
import re

NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CODE_PAGE = "cp1252"  # of names in a file that is not Unicode: the usual one on Windows


class Damaged(Exception):
    """A file is not what its extension says, or is not whole. The text continues "The file ..."."""


def plain_text(data: bytes) -> bytes:
    """UTF-8 without a byte-order mark, with every line end a line feed."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = data.decode(_CODE_PAGE, "replace").encode()
    data = data.rstrip(b"\x1a")  # the end mark of DOS
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def bad_line(text: bytes, match: re.Match[bytes], what: str) -> Damaged:
    start = match.start()
    number = text.count(b"\n", 0, start) + 1
    line, _, _ = text[start : start + 60].partition(b"\n")
    return Damaged(f"has {what} on line {number:,}, {line.decode(errors='replace').strip()!r}")
