"""Checking the text of an OBJ file, and mending what Blender's importer would skip or crash on."""

from typing import NamedTuple

import numpy as np

from ...solvers.core.arrays import Floats, Ints
from . import obj_curves, obj_syntax
from .bare_mesh import sound_corners
from .inventory import Inventory
from .text import Damaged, numbers_in, require_finite

NO_GROUP = "(no group)"
_KEYWORDS = (b"v ", b"vt ", b"vn ", b"f ", b"l ")
_VERTEX, _UV, _NORMAL, _FACE, _LINE, _OTHER = range(6)  # the kinds of line; the first three also of index
_UNDERSTOOD = {b"o", b"g", b"s", b"usemtl", b"mtllib", b"#MRGB"}
_PHRASES = dict.fromkeys((b"surf", b"vp", *obj_curves.KEYWORDS), "the free-form shapes other than B-spline curves")
_PHRASES[b"p"] = "the single points"
# A file that stops in mid-line and leaves more than this many vertices, and this share of them, unused was cut off.
_STRAY_VERTICES = 8
_STRAY_SHARE = 0.02
_BYTE_COLOURS_FROM = 2  # Colours that go up to 1 may be a little over it.


class _Indices(NamedTuple):
    """All the numbers of some faces or lines."""

    values: Ints  # from 0, or negative where the file has no such vertex, UV or normal
    kinds: Ints
    rows: Ints  # the line of the file that each stands in
    written: Ints  # as the file has them


class ObjText:
    """The lines of a file, which has been checked. Raises `Damaged`."""

    def __init__(self, data: bytes) -> None:
        text, cleared_uvs, self._has_bad_normals = obj_syntax.check(data)
        self.warnings: list[str] = []  # each continues "The file ..."
        if cleared_uvs:
            self.warnings.append(f"has {cleared_uvs:,} UVs that are no numbers, which were set to 0")
        self.lines = text.split(b"\n")
        self._kinds = _kinds_of_lines(text)
        self._vertex_table = self._table(_VERTEX)
        self.points: Floats = self._vertex_table[:, :3]
        self._faces = self._indices(_FACE)
        self._edges = self._indices(_LINE)
        self._other_rows: dict[bytes, list[int]] = {}  # by their first word
        for row in self._rows(_OTHER):
            self._other_rows.setdefault(self.lines[row].partition(b" ")[0], []).append(row)
        self._curve_rows = self._sound_curves()
        self._check_indices(is_whole=text.endswith(b"\n"))

    def statements(self, keyword: bytes) -> dict[int, str]:
        """What follows this keyword, by line."""
        rows = self._other_rows.get(keyword, ())
        return {row: self.lines[row][len(keyword) :].strip().decode() for row in rows}

    def face_rows_by_object(self, unnamed: str) -> dict[str, list[int]]:
        """The objects have the names that their lines have now."""
        starts = self._other_rows.get(b"o", [])
        names = [unnamed, *self.statements(b"o").values()]
        faces = np.array([row for row in self._rows(_FACE) if self.lines[row]], np.int64)
        parts = np.split(faces, np.searchsorted(faces, starts))
        return {name: rows.tolist() for name, rows in zip(names, parts, strict=True) if len(rows)}

    def inventory(self) -> Inventory:
        has_colours = self._vertex_table.shape[1] >= 6 or bool(self.statements(b"#MRGB"))
        groups = {name for name in self.statements(b"g").values() if name not in ("", "off", "null", "default")}
        found = Inventory(
            has_bare_edges=bool((np.bincount(self._edges.rows) > 1).any()),
            uv_maps=int((self._faces.values[self._faces.kinds == _UV] >= 0).any()),
            colour_sets=int(has_colours),
            materials=set(self._used_materials()) - {"", "(null)"},
            attributes=groups,
        )
        found.objects.update(self.statements(b"o").values())
        found.add_faces(len(self._rows(_FACE)), int((self._faces.kinds == _VERTEX).sum()))
        unknown = sorted(word for word, rows in self._unknown().items() if rows and not word.startswith(b"#"))
        found.extras = {
            _PHRASES.get(word, f"the lines that begin with {word[:20].decode(errors='replace')!r}")
            for word in unknown[:4]
        }
        return found

    def move_points(self, points: Floats) -> None:
        for row, (x, y, z) in zip(self._rows(_VERTEX), points.tolist(), strict=True):
            self.lines[row] = b" ".join([b"v %.15g %.15g %.15g" % (x, y, z), *self.lines[row].split()[4:]])

    def mend(self) -> None:
        """Make it safe for Blender's importer. Do it last, since lines no longer keep their numbers."""
        for row in (row for rows in self._unknown().values() for row in rows):
            self.lines[row] = b""
        self._mend_colours()
        self._mend_faces()
        self._open_groups()
        if self._has_bad_normals:
            self.warnings.append("has normals that are no numbers, so all were computed anew")
        if self._refers_ahead():
            order = np.argsort(self._kinds > _NORMAL, kind="stable")
            self.lines = [self.lines[row] for row in order.tolist()]

    def _rows(self, kind: int) -> list[int]:
        return np.flatnonzero(self._kinds == kind).tolist()

    def _sound_curves(self) -> set[int]:
        rows = sorted(row for keyword in obj_curves.KEYWORDS for row in self._other_rows.get(keyword, ()))
        vertices_before = dict(zip(rows, np.cumsum(self._kinds == _VERTEX)[rows].tolist(), strict=True))
        return obj_curves.sound_rows({row: self.lines[row] for row in rows}, vertices_before)

    def _unknown(self) -> dict[bytes, list[int]]:
        """The rows that Blender is not shown, by their first word."""
        others = {word: rows for word, rows in self._other_rows.items() if word and word not in _UNDERSTOOD}
        return {word: [row for row in rows if row not in self._curve_rows] for word, rows in others.items()}

    def _table(self, kind: int) -> Floats:
        """The numbers of these lines, filled up with zeros."""
        lines = [self.lines[row][2:] for row in self._rows(kind)]
        if not lines:
            return np.zeros((0, 3))
        text = b"\n".join(lines)
        numbers = numbers_in(text)
        require_finite(numbers, "coordinates" if kind == _VERTEX else "UVs")
        _, owners = _word_starts(np.frombuffer(text, np.uint8))
        places = np.arange(len(owners)) - np.searchsorted(owners, np.arange(len(lines)))[owners]
        kept = places < 6  # three coordinates and a colour
        table = np.zeros((len(lines), places[kept].max() + 1))
        table[owners[kept], places[kept]] = numbers[kept]
        return table

    def _indices(self, kind: int) -> _Indices:
        rows = np.flatnonzero(self._kinds == kind)
        text = b"  " + b"\n".join([self.lines[row][1:] for row in rows.tolist()])
        spaced = text.replace(b"/", b" ")
        written = numbers_in(spaced, np.int64)
        starts, owners = _word_starts(np.frombuffer(spaced, np.uint8))
        is_slash = np.frombuffer(text, np.uint8) == ord("/")
        after_slash = is_slash[starts - 1]
        is_third = after_slash & (is_slash[starts - 2] | np.roll(after_slash, 1))
        kinds = after_slash.astype(np.int8) + is_third
        values = written - 1
        for each in (_VERTEX, _UV, _NORMAL):
            so_far = np.cumsum(self._kinds == each)
            relative = (kinds == each) & (written < 0)
            values[relative] = written[relative] + so_far[rows[owners[relative]]]
            values[(kinds == each) & (values >= so_far[-1])] = -1
        return _Indices(values, kinds, rows[owners], written)

    def _check_indices(self, is_whole: bool) -> None:
        count = len(self.points)
        self._table(_UV)
        used = np.zeros(count, bool)
        for indices in (self._faces, self._edges):
            vertices = indices.kinds == _VERTEX
            wrong = indices.written[vertices & (indices.values < 0)]
            if len(wrong):
                raise Damaged(
                    f"refers to vertex {wrong[0]:,}, and has vertices 1 to {count:,}" if count else "has no vertices"
                )
            used[indices.values[vertices]] = True
        if self._curve_rows:
            return
        if not used.any():
            raise Damaged("has vertices but no faces" if count else "has no vertices")
        unused = count - int(used.sum())
        if unused > max(_STRAY_VERTICES, _STRAY_SHARE * count) and not is_whole:
            raise Damaged(f"stops in the middle of a line, with {unused:,} vertices in no face")
        if unused:
            self.warnings.append(f"has {unused:,} vertices in no face, which were left out: check that it is whole")

    def _used_materials(self) -> list[str]:
        named = self.statements(b"usemtl")
        places = np.unique(np.searchsorted(list(named), np.flatnonzero(self._kinds == _FACE))) - 1
        names = list(named.values())
        return [names[place] for place in places if place >= 0]

    def _refers_ahead(self) -> bool:
        """Whether an index names what only a later line gives, which Blender does not look for."""
        if any((indices.written < 0).any() for indices in (self._faces, self._edges)):
            return False
        so_far = np.stack([np.cumsum(self._kinds == each) for each in (_VERTEX, _UV, _NORMAL)])
        return any((each.values >= so_far[each.kinds, each.rows]).any() for each in (self._faces, self._edges))

    def _mend_colours(self) -> None:
        """Some programs write them up to 255, and Blender takes 1 for white."""
        colours = self._vertex_table[:, 3:6]
        if colours.shape[1] < 3 or colours.max() < _BYTE_COLOURS_FROM:
            return
        if colours.max() > 255:
            raise Damaged("has vertex colours above 255")
        for row, colour in zip(self._rows(_VERTEX), (colours / 255).tolist(), strict=True):
            words = self.lines[row].split()
            if len(words) >= 7:
                self.lines[row] = b" ".join([*words[:4], b"%.6f %.6f %.6f" % tuple(colour)])

    def _mend_faces(self) -> None:
        """Take out of a face a vertex that it has twice, and the UVs or normals that the file lacks."""
        faces = self._faces
        vertices = faces.kinds == _VERTEX
        rows, sizes = np.unique(faces.rows[vertices], return_counts=True)
        kept, _ = sound_corners(faces.values[vertices], sizes)
        lacks = (faces.values < 0) | ((faces.kinds == _NORMAL) & self._has_bad_normals)
        without_uvs = set(faces.rows[lacks & (faces.kinds == _UV)].tolist())
        without_normals = set(faces.rows[lacks & (faces.kinds == _NORMAL)].tolist())
        starts = np.cumsum(sizes) - sizes
        for row in {*without_uvs, *without_normals, *faces.rows[vertices][~kept].tolist()}:
            start = starts[np.searchsorted(rows, row)]
            corners = []
            for corner, word in enumerate(self.lines[row].split()[1:], start):
                vertex, uv, normal = (word + b"//").split(b"/")[:3]
                parts = [vertex, b"" if row in without_uvs else uv, b"" if row in without_normals else normal]
                if kept[corner]:
                    corners.append(b"/".join(parts).rstrip(b"/"))
            self.lines[row] = b" ".join([b"f", *corners]) if corners else b""
        if without_uvs and (self._kinds == _UV).any():
            self.warnings.append(f"has {len(without_uvs):,} faces that refer to UVs that it lacks, so they have none")
        self._mend_edges()

    def _mend_edges(self) -> None:
        """An edge needs two different vertices."""
        vertices = self._edges.kinds == _VERTEX
        values = self._edges.values[vertices]
        rows = self._edges.rows[vertices]
        is_repeat = np.zeros(len(rows), bool)
        is_repeat[1:] = (rows[1:] == rows[:-1]) & (values[1:] == values[:-1])
        for row in set(rows[is_repeat].tolist()):
            words = self.lines[row].split()[1:]
            repeats = is_repeat[np.searchsorted(rows, row) :]
            self.lines[row] = b" ".join(
                [b"l", *(word for word, repeat in zip(words, repeats, strict=False) if not repeat)]
            )

    def _open_groups(self) -> None:
        """Blender crashes on an object that has faces both outside and inside groups, so those outside get one."""
        groups = self.statements(b"g")
        if not groups:
            return
        face_rows = np.flatnonzero(self._kinds == _FACE)
        for row in [-1, *self.statements(b"o")]:
            place = np.searchsorted(face_rows, row)
            if place == len(face_rows):
                continue
            first_face = int(face_rows[place])
            if not any(between in groups for between in range(first_face, row, -1)):
                groups[first_face] = NO_GROUP
                self.lines[first_face] = b"g %s\n%s" % (NO_GROUP.encode(), self.lines[first_face])


def _kinds_of_lines(text: bytes) -> Ints:
    characters = np.frombuffer(b"\n" + text + b"\n\n\n", np.uint8)
    starts = np.flatnonzero(characters[:-3] == ord("\n")) + 1
    kinds = np.full(len(starts), _OTHER, np.int8)
    for kind, keyword in enumerate(_KEYWORDS):
        kinds[np.all([characters[starts + place] == code for place, code in enumerate(keyword)], axis=0)] = kind
    return kinds


def _word_starts(characters: Ints) -> tuple[Ints, Ints]:
    """Where each word begins, and the number of its line."""
    is_start = characters > ord(" ")
    is_start[1:] &= characters[:-1] <= ord(" ")
    starts = np.flatnonzero(is_start)
    return starts, np.searchsorted(np.flatnonzero(characters == ord("\n")), starts)
