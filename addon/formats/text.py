"""Text files as editors and other programs save them."""

import codecs
import re
import warnings

import numpy as np

from ...solvers.core.arrays import Floats, Mask

NUMBER = rb"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_CODE_PAGE = "cp1252"  # of names in a file that is not Unicode: the usual one on Windows
_LARGEST = float(np.finfo(np.float32).max)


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
            data = data.decode("latin-1").translate(_FROM_CODE_PAGE).encode()
    data = data.rstrip(b"\x1a")  # the end mark of DOS
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def as_saved(text: str) -> bytes | None:
    """The bytes that `plain_text` took for this text, if it can come from a file that was not Unicode."""
    try:
        return text.translate(_TO_CODE_PAGE).encode("latin-1")
    except UnicodeEncodeError:
        return None


def bad_line(text: bytes, match: re.Match[bytes], what: str) -> Damaged:
    start = match.start()
    number = text.count(b"\n", 0, start) + 1
    line, _, _ = text[start : start + 60].partition(b"\n")
    return Damaged(f"has {what} on line {number:,}, {line.decode(errors='replace').strip()!r}")


def numbers_in(text: bytes, dtype: type = float) -> Floats:
    """All the words as numbers. Raises ValueError if one is none."""
    if not text or text.isspace():
        return np.zeros(0, dtype)
    if b"\0" in text:
        raise ValueError("NumPy would stop at the null")
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # It is all that NumPy 1 gives for a wrong word.
        try:
            return np.fromstring(text, dtype, sep=" ")  # type: ignore[call-overload]
        except DeprecationWarning as warning:
            raise ValueError(str(warning)) from None


def fits_float32(values: Floats) -> Mask:
    return np.abs(values) <= _LARGEST


def require_finite(values: Floats, what: str) -> None:
    if not fits_float32(values).all():
        raise Damaged(f"has {what} that are NaN, infinite or too large")


# The five bytes that the code page leaves open stay as they are, so that nothing of a name is lost.
_FROM_CODE_PAGE = {code: bytes([code]).decode(_CODE_PAGE, "ignore") or chr(code) for code in range(128, 160)}
_TO_CODE_PAGE = {ord(character): code for code, character in _FROM_CODE_PAGE.items()}
