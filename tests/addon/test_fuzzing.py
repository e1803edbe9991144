"""Seeded damage to OBJ, PLY, STL and OFF files. Each is read as a sound mesh, or refused in a line of ours."""

import os
import re
import sys
import tempfile
from pathlib import Path

import bpy
import mesh_files
import numpy as np
import pytest
from processes import run_script
from support import roofs, shapes

from meshwright.addon.formats import reading, writing
from meshwright.addon.formats.kinds import FileConvention
from meshwright.solvers.core.errors import InputError

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))  # for each format
WORDS = (
    (
        "0|-1|1|2|3|7|-9|255|65536|2147483648|99999999999999999999|1e39|1e-46|nan|-inf|0.5|.|-|/|//|1/1|1//1|-1/-1/-1|1/9/9|"
        "#|#MRGB|\x0f|\\|\0|é|v|vt|vn|f|l|p|g|o|s|usemtl|mtllib|curv|end|list|uchar|double|element|property|vertex|face|solid|endfacet"
    )
    .encode()
    .split(b"|")
)
RICH_OBJ = b"""mtllib none.mtl
v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 1 1 0 0 0 1\nv 0 1 0 1 1 1\nv 2 0 1 0 0 0\n#MRGB ff102030ff405060
vt 0 0\nvt 1 0\nvt 1 1\nvn 0 0 1\nvn 0 1 0
f 1/1/1 2/2/1 3/3/2\ng Roof\nusemtl A\ns 1\nf 1//1 3//1 4//2\no Second\nf -1/1 -3/2 -4/3\ng default\nf 3 2 1\nl 1 5 4
o Third\nv 3 3 3\ng Left Right\nf 1 2 5 6 4\ncstype bspline\ndeg 1\ncurv 0 1 1 2 3\nparm u 0 0 0.5 1 1\nend
"""
RICH_PLY = b"""ply\nformat ascii 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty double x\nproperty double y
property double z\nproperty float nx\nproperty float ny\nproperty float nz\nproperty uchar red\nproperty uchar green
property uchar blue\nproperty int label\nelement face 2\nproperty list uchar int vertex_indices
property list uchar float texcoord\nproperty int texnumber\nelement edge 1\nproperty int vertex1\nproperty int vertex2
end_header\n0 0 0 0 0 1 9 9 9 1\n1 0 0 0 0 1 9 9 9 2\n1 1 0 0 1 0 9 9 9 3\n0 1 1 0 0 1 9 9 9 4
3 0 1 2 6 0 0 1 0 1 1 0\n4 0 2 3 1 8 0 0 1 1 0 1 1 0 0\n1 3
"""
STRIPS = b"""ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z
element tristrips 1\nproperty list int int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n1 1 0\n8 0 1 2 3 -1 3 1 0
"""
RICH_OFF = b"STCNOFF\n3 2 0\n" + b"".join(b"%d %d 0 0 0 1 1 0 0 1 0 1\n" % place for place in ((0, 0), (1, 0), (0, 1)))
RICH_OFF += b"3 0 1 2 255 0 0\n2 0 1\n"
SEEDS = {
    "obj": [RICH_OBJ, RICH_OBJ, mesh_files.obj_text(roofs.grid(2)).encode()],
    "ply": [RICH_PLY, STRIPS, mesh_files.ply_bytes(roofs.grid(2)), mesh_files.ply_bytes(shapes.cube(), ">")],
    "stl": [mesh_files.stl_text(shapes.cube()).encode(), mesh_files.stl_bytes(shapes.cube())],
    "off": [RICH_OFF, mesh_files.off_text(roofs.grid(2)).encode()],
}


def damaged(data, random):
    """One to three changes: to a word, a line, a byte or the length."""
    for _ in range(random.integers(1, 4)):
        way = random.integers(8)
        parts = re.split(rb"(?<=\n)" if way in (3, 4, 5) else rb"( |\n)", data)
        here, there = random.integers(len(parts), size=2)
        if way in (0, 1, 2):
            parts[here - here % 2] = WORDS[random.integers(len(WORDS))]
        elif way == 3:
            parts[here] = b""
        elif way == 4:
            parts.insert(here, parts[there])
        elif way == 5:
            parts.insert(here, parts.pop(there))
        data = b"".join(parts)
        place = random.integers(len(data) + 1)
        if way == 6:
            data = data[:place] + random.bytes(1) + data[place + 1 :]
        elif way == 7 and random.random() < 0.3:
            data = data[:place]
    return data


def fuzz(kind, rounds):
    """In a process of its own, since what this looks for would end it."""
    reading.start_empty()
    accepted = 0
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rounds):
            random = np.random.default_rng(number)
            data = damaged(SEEDS[kind][number % len(SEEDS[kind])], random)
            print(data, file=sys.stderr, flush=True)
            Path(folder, f"in.{kind}").write_bytes(data)
            bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes, *bpy.data.materials, *bpy.data.images])
            try:
                added = reading.add_file(Path(folder, f"in.{kind}"), FileConvention(), [])
            except InputError:
                continue
            accepted += 1
            for obj in added.objects:
                assert obj.type != "MESH" or is_sound(obj.data)
            if any(obj.type == "MESH" and obj.data.polygons for obj in added.objects):
                written = Path(folder, "out." + kind.replace("off", "ply"))
                writing.write_scene(written, Path(folder), FileConvention(), added.source, [])
    print("ACCEPTED", accepted)


def is_sound(mesh):
    has_finite_points = np.isfinite([vertex.co for vertex in mesh.vertices]).all()
    elements = [tuple(each.vertices) for each in (*mesh.polygons, *mesh.edges)]
    repeats_none = all(len(set(each)) == len(each) for each in elements)
    return has_finite_points and repeats_none and all(max(each) < len(mesh.vertices) for each in elements)


def test_no_damaged_file_crashes_or_hangs():
    folders = [str(Path(__file__).parent), str(Path(__file__).parents[1])]
    done = run_script(
        f"import sys; sys.path += {folders!r}; import test_fuzzing as f\nfor kind in f.SEEDS: f.fuzz(kind, {ROUNDS})"
    )
    assert done.returncode == 0, done.stderr[-3000:]
    counts = [int(count) for count in re.findall(r"ACCEPTED (\d+)", done.stdout)]
    assert len(counts) == len(SEEDS) and all(0.05 * ROUNDS < count < 0.95 * ROUNDS for count in counts)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("obj", b"v " + b"1" * 200_000 + b"x 0 0\n"),
        ("obj", b"v 0 0 0\nf" + b" 1/" * 100_000 + b"x\n"),
        ("stl", b"solid\nvertex " + b"1" * 200_000 + b"x\nendsolid"),
        ("stl", b"solid" + b"\n " * 200_000),
        ("ply", STRIPS.replace(b"tristrips 1", b"tristrips 99999999999")),
        ("ply", b"ply\n" + b" " * 200_000),
        ("off", b"OFF 99999999999 1 0\n"),
    ],
    ids=lambda value: f"{value[:12]!r}",
)
def test_what_would_make_a_pattern_or_a_loop_run_for_hours_is_refused(kind, content, scene, tmp_path):
    (tmp_path / f"in.{kind}").write_bytes(content)
    with pytest.raises(InputError):
        reading.add_file(tmp_path / f"in.{kind}", FileConvention(), [])
