"""Small mesh files, written and read apart from Blender and from the product."""

import struct
from pathlib import Path

import numpy as np


def _lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def obj_text(mesh):
    return _lines([("v", *point) for point in mesh[0]] + [("f", *(i + 1 for i in face)) for face in mesh[1]])


def off_text(mesh):
    return _lines([("OFF",), (len(mesh[0]), len(mesh[1]), 0), *mesh[0], *((len(face), *face) for face in mesh[1])])


def _ply_header(mesh, form):
    rows = [
        ("ply",),
        ("format", form, "1.0"),
        ("element vertex", len(mesh[0])),
        *(("property float", a) for a in "xyz"),
    ]
    return _lines([*rows, ("element face", len(mesh[1])), ("property list uchar int vertex_indices",), ("end_header",)])


def ply_text(mesh):
    return _ply_header(mesh, "ascii") + off_text(mesh).split("\n", 2)[2]


def ply_bytes(mesh, order="<"):
    header = _ply_header(mesh, "binary_little_endian" if order == "<" else "binary_big_endian").encode()
    faces = b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in mesh[1])
    return header + np.asarray(mesh[0], f"{order}f4").tobytes() + faces


def stl_text(mesh):
    facets = (f"facet normal 0 0 0\nouter loop\n{_lines(('vertex', *p) for p in mesh[0][face])}" for face in mesh[1])
    return "solid part\n" + "".join(f"{facet}endloop\nendfacet\n" for facet in facets) + "endsolid part\n"


def stl_bytes(mesh, title=b""):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *mesh[0][face].ravel(), 0) for face in mesh[1])
    return title.ljust(80) + struct.pack("<I", len(mesh[1])) + facets


def write_obj(path, mesh):
    path.write_text(obj_text(mesh))
    return str(path)


def read_obj(path):
    rows = [line.split() for line in Path(path).read_text("utf-8").splitlines()]
    points = np.array([row[1:4] for row in rows if row[:1] == ["v"]], float)
    return points, np.array([[int(w.split("/")[0]) - 1 for w in row[1:]] for row in rows if row[:1] == ["f"]])
