"""The free-form curves of an OBJ file. Blender's importer trusts their numbers, and crashes on wrong ones."""

import re

from .text import NUMBER

KEYWORDS = (b"cstype", b"deg", b"curv", b"parm", b"end")
_CURVE = re.compile(
    rb"cstype (?:rat )?bspline\ndeg (?P<degree>[1-9])\ncurv(?: %s){2}(?P<vertices>(?: -?\d{1,18}+)++)\n"
    rb"parm u(?P<knots>(?: %s)++)\nend" % (NUMBER, NUMBER)
)


def sound_rows(statements: dict[int, bytes], vertices_before: dict[int, int]) -> set[int]:
    """The rows of the whole B-splines among these statements."""
    sound = set()
    rows: list[int] = []
    for row, statement in statements.items():
        rows.append(row)
        if statement.startswith(b"end"):
            text = b"\n".join(b" ".join(statements[each].split()) for each in rows)
            if _is_sound(text, vertices_before[rows[0]]):
                sound.update(rows)
            rows = []
    return sound


def _is_sound(text: bytes, vertex_count: int) -> bool:
    curve = _CURVE.fullmatch(text)
    if not curve:
        return False
    vertices = [int(word) for word in curve["vertices"].split()]
    knots = [float(word) for word in curve["knots"].split()]
    degree = int(curve["degree"])
    has_right_knots = len(knots) == len(vertices) + degree + 1 and knots == sorted(knots) and knots[0] < knots[-1]
    return has_right_knots and len(vertices) > degree and all(0 < abs(vertex) <= vertex_count for vertex in vertices)
