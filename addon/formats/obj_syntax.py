"""The lines of an OBJ file in one plain form, each checked for its numbers. Blender would read a wrong one as zero."""

import re
from typing import NamedTuple

from .text import NUMBER, Damaged, bad_line, plain_text

# These begin with the end of the line before, which is found several times faster than the start of a line.
_BAD_VERTEX = re.compile(rb"\nv(?![^ \n])(?!(?: ++%s){3,}+ *+$)" % NUMBER, re.M)
_BAD_UV = re.compile(rb"\nvt(?![^ \n])(?!(?: ++%s){1,3}+ *+$)" % NUMBER, re.M)
_NAN_UV = re.compile(rb"\nvt [-+.\d ]*+(?i:nan|inf).*", re.M)
_BAD_NORMAL = re.compile(rb"\nvn(?![^ \n])(?!(?: ++%s){3} *+$)" % NUMBER, re.M)
_BAD_FACE = re.compile(rb"\nf(?![^ \n])(?!(?: ++-?\d{1,18}+(?:/(?:-?\d{1,18}+)?+){0,2}+){3,}+ *+$)", re.M)
_BAD_LINE = re.compile(rb"\nl(?![^ \n])(?!(?: ++-?\d{1,18}+(?:/(?:-?\d{1,18}+)?+)?+)++ *+$)", re.M)
_CONTROLS = bytes(code for code in range(1, 32) if code != ord("\n"))  # Blender takes them all for spaces.
_CONTROLS_TO_SPACES = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))


class Checked(NamedTuple):
    text: bytes
    cleared_uvs: int  # that were NaN or infinite
    has_bad_normals: bool


def check(data: bytes) -> Checked:
    """Raises `Damaged`."""
    padded, cleared_uvs = _NAN_UV.subn(b"\nvt 0 0", b"\n" + _tidy(data))
    text = padded[1:]
    for pattern, what in (
        (_BAD_VERTEX, "a vertex that is not three numbers with decimal points"),
        (_BAD_UV, "a UV that is not made of numbers with decimal points"),
        (_BAD_FACE, "a face that is not three or more indices"),
        (_BAD_LINE, "a line whose indices are not whole numbers"),
    ):
        if match := pattern.search(padded):
            raise bad_line(text, match, what)
    return Checked(text, cleared_uvs, bool(_BAD_NORMAL.search(padded)))


def _tidy(data: bytes) -> bytes:
    """One statement to a line, with spaces between its words and no comment behind its numbers."""
    text = plain_text(data).translate(_CONTROLS_TO_SPACES)
    if b"\0" in text.rstrip(b"\0"):
        raise Damaged("is not text")
    if b"\\" in text:
        text = re.sub(rb"\\ *+\n", b" ", text)
    if b"\n " in text or text.startswith(b" "):
        text = re.sub(rb"(?m)^ +", b"", text)
    if re.search(rb"#(?<=[^\n]#)", text):
        text = re.sub(rb"(?m)^((?:v[tn]?|f|l) [^#\n]*+)#.*", rb"\1", text)
    return text.rstrip(b"\0")
