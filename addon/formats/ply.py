"""Reading and writing PLY, with the properties that scanners and MeshLab give it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers.core.arrays import Floats, Ints, enumerate_groups
from .bare_mesh import BareMesh, first_alike
from .origin import needs_doubles
from .ply_records import CODES, Column, read_records
from .text import Damaged

_CHANNELS = ("red", "green", "blue")
_COLOUR_NAMES = (_CHANNELS, ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b"))
_UV_NAMES = (("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))
_NORMAL_NAMES = ("nx", "ny", "nz")
_PICTURE = "TextureFile"
_TYPE_NAMES = {code: name for name, code in reversed(CODES.items())}
_COARSE = 1e-6  # the share of a model's size that float32 may round away, before doubles are written

Columns = dict[str, Column]


def read_ply(data: bytes) -> BareMesh:
    file = read_records(data)
    vertices = file.elements.pop("vertex", {})
    faces = file.elements.pop("face", {})
    points = _take(vertices, "xyz")
    if points is None:
        raise Damaged("has no vertices with x, y and z")
    mesh = BareMesh(points)
    _read_connections(mesh, faces, file.elements)
    mesh.check()
    mesh.pictures = [text[len(_PICTURE) :].strip() for text in file.comments if text.lower().startswith("texturefile ")]
    mesh.normals = _take(vertices, _NORMAL_NAMES)
    mesh.vertex_colours = _take_colours(vertices)
    mesh.face_colours = _take_colours(faces)
    _read_uvs(mesh, vertices, faces)
    mesh.vertex_values = _take_values(vertices)
    mesh.face_values = _take_values(faces)
    for element, columns in (file.elements | {"vertex": vertices, "face": faces}).items():
        if columns:
            mesh.extras.add(f"the {element} properties {', '.join(columns)}"[:200])
    if file.surplus:
        mesh.extras.add("what follows the last record that the header counts")
    return mesh


def _read_connections(mesh: BareMesh, faces: Columns, others: dict[str, Columns]) -> None:
    if faces:
        mesh.corners, mesh.sizes = _take_indices(faces)
    elif others.get("tristrips"):
        mesh.corners = _strip_triangles(*_take_indices(others["tristrips"])).ravel()
        mesh.sizes = np.full(len(mesh.corners) // 3, 3, np.int64)
    edges = _take(others.get("edge", {}), ("vertex1", "vertex2"))
    if edges is not None:
        mesh.edges = _whole(edges)


def _take_indices(columns: Columns) -> tuple[Ints, Ints]:
    name = next((name for name in columns if name.startswith("vertex_ind")), "")
    lengths = columns[name].lengths if name else None
    if lengths is None:
        raise Damaged("has faces without a list of vertex_indices")
    return _whole(columns.pop(name).values), lengths


def _whole(values: Floats) -> Ints:
    with np.errstate(invalid="ignore"):
        indices = values.astype(np.int64)
    if (indices != values).any():
        raise Damaged("has indices that are not whole numbers in range")
    return indices


def _strip_triangles(indices: Ints, lengths: Ints) -> Ints:
    """A strip ends with its record, or at -1. Every other triangle of it is turned over."""
    indices = np.insert(indices, np.cumsum(lengths), -1)
    places = np.arange(len(indices))
    in_strip = places - np.maximum.accumulate(np.where(indices == -1, places, -1)) - 1
    lasts = places[in_strip >= 2]
    odd = in_strip[lasts] % 2
    triangles = np.column_stack([indices[lasts - 2 + odd], indices[lasts - 1 - odd], indices[lasts]])
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _read_uvs(mesh: BareMesh, vertices: Columns, faces: Columns) -> None:
    on_faces = faces.get("texcoord")
    if (
        on_faces
        and on_faces.lengths is not None
        and ((on_faces.lengths == 2 * mesh.sizes) | (on_faces.lengths == 0)).all()
    ):
        mesh.uvs = np.zeros((len(mesh.corners), 2))
        mesh.uvs[np.repeat(on_faces.lengths > 0, mesh.sizes)] = faces.pop("texcoord").values.reshape(-1, 2)
        mesh.has_face_uvs = True
    for names in _UV_NAMES:
        if mesh.uvs is None and (uvs := _take(vertices, names)) is not None:
            mesh.uvs = uvs[mesh.corners]
    if mesh.pictures and (numbers := _take(faces, ["texnumber"])) is not None:
        mesh.face_pictures = _whole(numbers[:, 0]).clip(0, len(mesh.pictures) - 1)


def _take(columns: Columns, names: Sequence[str]) -> Floats | None:
    """Remove these properties and return them side by side, if all are there."""
    if not all(name in columns and columns[name].lengths is None for name in names):
        return None
    with np.errstate(invalid="ignore"):
        return np.column_stack([columns.pop(name).values.astype(float) for name in names])


def _take_colours(columns: Columns) -> Floats | None:
    for names in _COLOUR_NAMES:
        code = columns[names[0]].code if names[0] in columns else ""
        colours = _take(columns, names)
        if colours is not None:
            in_shares = code in "fd" and not (colours > 1).any()
            full = 1 if in_shares else 65535 if code == "H" and (colours > 255).any() else 255
            alpha = _take(columns, ["alpha"])
            return np.column_stack([colours / full, np.ones(len(colours)) if alpha is None else alpha / full])
    return None


def _take_values(columns: Columns) -> dict[str, Floats]:
    """The other single numbers, as Blender's floats or integers. Those that do not fit these are left."""
    found = {}
    for name, column in list(columns.items()):
        with np.errstate(invalid="ignore", over="ignore"):
            values = column.values.astype(np.float32 if column.code in "fd" else np.int32)
        if column.lengths is None and (column.code in "fd" or (values == column.values).all()):
            found[name] = values
            del columns[name]
    return found


def ply_bytes(mesh: BareMesh) -> bytes:
    """Binary. Unless UVs go on the faces, a vertex is split where they differ, which is the form that Blender reads."""
    vertices: Columns = {}
    faces: Columns = {}
    if mesh.uvs is not None and mesh.has_face_uvs:
        faces["texcoord"] = Column(mesh.uvs.ravel(), "f", 2 * mesh.sizes)
    elif mesh.uvs is not None:
        mesh, uvs = _split_at_seams(mesh, mesh.uvs)
        vertices = _columns("st", uvs, "f")
    place_code = "d" if needs_doubles(mesh.points, _COARSE) else "f"
    normals = _columns(_NORMAL_NAMES, mesh.normals, "f")
    vertices = _columns("xyz", mesh.points, place_code) | normals | _colour_columns(mesh.vertex_colours) | vertices
    faces = {"vertex_indices": Column(mesh.corners, "i", mesh.sizes)} | faces | _colour_columns(mesh.face_colours)
    if len(mesh.pictures) > 1 and mesh.face_pictures is not None:
        faces["texnumber"] = Column(mesh.face_pictures, "i")
    for columns, values in ((vertices, mesh.vertex_values), (faces, mesh.face_values)):
        for name, column in values.items():
            columns.setdefault(re.sub(r"\s", "_", name), Column(column, "f" if column.dtype.kind == "f" else "i"))
    parts = [_element("vertex", len(mesh.points), vertices), _element("face", len(mesh.sizes), faces)]
    if len(mesh.edges):
        parts.append(_element("edge", len(mesh.edges), _columns(("vertex1", "vertex2"), mesh.edges, "i")))
    header = "ply\nformat binary_little_endian 1.0\n" + "".join(
        f"comment {_PICTURE} {name}\n" for name in mesh.pictures
    )
    header += "".join(lines for lines, _ in parts) + "end_header\n"
    return header.encode() + b"".join(body for _, body in parts)


def _split_at_seams(mesh: BareMesh, corner_uvs: Floats) -> tuple[BareMesh, Floats]:
    """The mesh with more vertices at its end, and each vertex's UV."""
    count = len(mesh.points)
    firsts, kinds = np.unique(first_alike(np.column_stack([mesh.corners, corner_uvs])), return_inverse=True)
    numbers = mesh.corners[firsts]
    is_copy = first_alike(numbers[:, None]) != np.arange(len(numbers))
    originals = np.concatenate([np.arange(count), numbers[is_copy]])
    numbers[is_copy] = np.arange(count, len(originals))
    uvs = np.zeros((len(originals), 2))
    uvs[numbers] = corner_uvs[firsts]
    split = replace(
        mesh,
        points=mesh.points[originals],
        corners=numbers[kinds],
        normals=None if mesh.normals is None else mesh.normals[originals],
        vertex_colours=None if mesh.vertex_colours is None else mesh.vertex_colours[originals],
        vertex_values={name: values[originals] for name, values in mesh.vertex_values.items()},
    )
    return split, uvs


def _columns(names: Sequence[str], table: Floats | None, code: str) -> Columns:
    return {} if table is None else {name: Column(values, code) for name, values in zip(names, table.T, strict=True)}


def _colour_columns(colours: Floats | None) -> Columns:
    return {} if colours is None else _columns((*_CHANNELS, "alpha"), np.rint(255 * colours.clip(0, 1)), "B")


def _element(name: str, total: int, columns: Columns) -> tuple[str, bytes]:
    """Its lines of the header, and its records."""
    header = f"element {name} {total}\n"
    fields = []  # of each: its bytes, and how many of them each record has
    for key, (values, code, lengths) in columns.items():
        size = np.dtype(code).itemsize
        if lengths is None:
            header += f"property {_TYPE_NAMES[code]} {key}\n"
            fields.append((values.astype(f"<{code}"), np.full(total, size, np.int64)))
        else:
            length_code = "B" if lengths.max(initial=0) < 256 else "I"
            header += f"property list {_TYPE_NAMES[length_code]} {_TYPE_NAMES[code]} {key}\n"
            fields.append((lengths.astype(f"<{length_code}"), np.full(total, np.dtype(length_code).itemsize, np.int64)))
            fields.append((values.astype(f"<{code}"), size * lengths))
    return header, _interleave(fields)


def _interleave(fields: list[tuple[Floats, Ints]]) -> bytes:
    widths = np.column_stack([width for _, width in fields])
    if not len(widths):
        return b""
    if (widths == widths[0]).all():
        return np.hstack([values.view(np.uint8).reshape(len(widths), -1) for values, _ in fields]).tobytes()
    starts = (np.cumsum(widths) - widths.ravel()).reshape(widths.shape)
    body = np.zeros(widths.sum(), np.uint8)
    for start, (values, width) in zip(starts.T, fields, strict=True):
        owners, positions = enumerate_groups(width)
        body[start[owners] + positions] = values.view(np.uint8)
    return body.tobytes()
