"""What Blender's importers and exporters would drop or change without a word."""

import json
import os
import re
import struct
import sys
from pathlib import Path

import bpy
import mesh_files as text
import numpy as np
import pytest
from commands import load, run, save  # noqa: F401
from processes import run_script
from scenes import add_object
from support import roofs, shapes

from meshwright.addon.cli import entry as cli
from meshwright.addon.formats import staging

# ruff: noqa: F811
needs_usd = pytest.mark.skipif(not bpy.app.build_options.usd or bpy.app.version < (4, 4), reason="needs USD's library")
POINTS, QUADS = map(np.array, roofs.grid(4))
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
SITE = np.array([512345.678, 5412345.678, 312.5])
WRITERS = {"obj": text.obj_text, "off": text.off_text, "ply": text.ply_text, "stl": text.stl_text}
LONG = "IfcWallStandardCase/Basic Wall:Exterior - Brick on Metal Stud:1234567:2O2Fr$t4X7Zf8NOew3FLO"


def statements(name, keyword):
    return re.findall(rf"(?m)^{keyword} (.*)", Path(name).read_text("utf-8"))


@pytest.mark.parametrize("chain", ["obj obj", "off ply obj", "ply stl obj", "stl glb obj", "obj blend obj"])
@pytest.mark.parametrize("place", ["survey", "tiny"])
def test_coordinates_keep_their_digits(chain, place, run):
    points = SITE + POINTS / 10 if place == "survey" else POINTS * 1e-6
    kinds = chain.split()
    Path(f"0.{kinds[0]}").write_text(WRITERS[kinds[0]]((points, TRIANGLES)))
    for number in range(len(kinds) - 1):
        run(f"analyze {number}.{kinds[number]} {number + 1}.{kinds[number + 1]} --up Y")
    found, faces = text.read_obj(f"{len(kinds) - 1}.obj")
    assert np.abs(found[faces] - points[TRIANGLES]).max() < 1e-5 * np.ptp(points, axis=0).max()


def test_a_survey_is_solved_with_rules_and_a_reference_in_its_own_coordinates(run):
    text.write_obj(Path("in.obj"), (SITE + POINTS / 10, QUADS))
    Path("above.off").write_text(text.off_text((SITE + POINTS / 10 + [0, 0, 0.001], QUADS)))
    run("analyze in.obj out.obj --reference above.off --report r.json")
    assert 0.0005 < json.loads(Path("r.json").read_text())["mean_deviation"] <= 0.001
    run("planarize in.obj out.obj --pin-group A --group A", f"y<{SITE[1] - 0.9}")
    still = np.abs(text.read_obj("out.obj")[0] - SITE - POINTS / 10).max(axis=1) < 2e-6
    assert np.array_equal(still, POINTS[:, 1] < -9)


def test_a_place_that_blender_rounds_is_named(run):
    add_object(shapes.cube())
    save("in.gltf")
    document = json.loads(Path("in.gltf").read_text())
    document["nodes"][0]["translation"] = SITE.tolist()
    Path("in.gltf").write_text(json.dumps(document))
    assert "moved it by up to 0.18 m" in run("analyze in.gltf out.glb")


@pytest.mark.parametrize("kind", ["glb", "fbx", "blend", pytest.param("usdc", marks=needs_usd)])
def test_millimetres_come_back_and_meet_a_reference_in_another_format(kind, run):
    Path("in.stl").write_bytes(text.stl_bytes((10 * POINTS, TRIANGLES)))
    run(f"analyze in.stl mid.{kind} --unit-scale 0.001")
    run(f"analyze mid.{kind} out.obj --unit-scale 0.001 --up z")
    assert text.read_obj("out.obj")[0].max() == pytest.approx(100, rel=1e-5)
    for source, reference in (("in.stl", f"mid.{kind}"), (f"mid.{kind}", "in.stl")):
        run(f"analyze {source} out.blend --reference {reference} --unit-scale 0.001 --report r.json")
        assert json.loads(Path("r.json").read_text())["mean_deviation"] < 1e-5
        assert len([obj for obj in load("out.blend") if obj.data]) == 1


def test_both_sides_of_a_sheet_and_faces_before_the_first_group_stay(run):
    front = text.obj_text((POINTS, QUADS))
    back = text.obj_text(([], QUADS[:, ::-1]))
    Path("in.obj").write_text(f"{front}o Roof Two\n{back}g North Side\n{front.partition('f ')[1]}1 2 7\n{back}")
    assert "lacks" not in run("analyze in.obj out.obj")
    assert len(statements("out.obj", "f")) == 3 * len(QUADS) + 1
    assert statements("out.obj", "o") == ["in", "Roof Two"]
    _, _, north_side = Path("out.obj").read_text().partition("g North Side")
    assert north_side.count("\nf ") == len(QUADS) + 1 and "\ng " not in north_side


@pytest.mark.parametrize("chain", ["obj", "glb obj", "gltf glb obj"])
def test_long_and_repeated_names_come_back(chain, run):
    names = ["Wheel", "Wheel", f"{LONG}A", f"{LONG}B"]
    parts = [f"o {name}\n" + text.obj_text((POINTS + k, TRIANGLES + k * len(POINTS))) for k, name in enumerate(names)]
    Path("0.obj").write_text("".join(parts))
    kinds = ["obj", *chain.split()]
    for number in range(len(kinds) - 1):
        assert "name" not in run(f"unwrap {number}.{kinds[number]} {number + 1}.{kinds[number + 1]}")
    found = statements(f"{len(kinds) - 1}.obj", "o")
    assert sorted(found) == sorted(names)
    if bpy.app.build_options.usd and bpy.app.version >= (4, 4):
        assert "spelt otherwise" in run("analyze 0.obj out.usda")


def test_the_scenes_of_a_gltf_come_back_or_are_named(run):
    add_object(shapes.cube(), "Day")
    add_object(shapes.sphere(), "Night")
    save("in.gltf")
    document = json.loads(Path("in.gltf").read_text())
    document |= {"scene": 1, "scenes": [{"name": "One", "nodes": [0]}, {"name": "Two", "nodes": [1]}]}
    Path("in.gltf").write_text(json.dumps(document))
    assert not run("unwrap in.gltf out.gltf")
    written = json.loads(Path("out.gltf").read_text())
    members = {scene["name"]: [written["nodes"][k]["name"] for k in scene["nodes"]] for scene in written["scenes"]}
    assert members == {"One": ["Day"], "Two": ["Night"]} and written["scene"] == 1
    assert "2 scenes" in run("unwrap in.gltf out.obj") and statements("out.obj", "o") == ["Night"]


def test_hidden_objects_stay_hidden_or_are_named(run):
    add_object(shapes.cube(), "Shown")
    add_object(shapes.cube(), "Collider").location.x = 5
    bpy.context.view_layer.update()
    bpy.data.objects["Collider"].hide_viewport = True
    save("in.blend")
    save("in.fbx")
    assert 'hidden objects "Collider"' in run("analyze in.blend out.fbx")
    assert 'hidden objects "Collider"' in run("analyze in.fbx out.obj")
    assert not run("analyze in.fbx out.fbx")
    collider = load("out.fbx")["Collider"]
    assert collider.hide_viewport and collider.location.x == pytest.approx(5)


@needs_usd
@pytest.mark.parametrize("target", ["out.usda", "out.usdz"])
def test_a_stage_keeps_its_paths_and_says_what_it_cannot(target, run):
    def mesh(name, more=""):
        return (
            f'def Mesh "{name}" {{\nint[] faceVertexCounts = [4]\nint[] faceVertexIndices = [0, 1, 2, 3]\n'
            f"point3f[] points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]\n{more}\n}}\n"
        )

    hidden = mesh("Spare", 'token visibility = "invisible"')
    parts = f'def Xform "Seat" {{\n{mesh("geo")}}}\ndef Xform "Leg" {{\n{mesh("geo")}}}\n{mesh("Back")}{hidden}'
    variants = 'variantSet "wood" = {\n"oak" {}\n}\n'
    Path("in.usda").write_text(
        f'#usda 1.0\ndef Xform "Chair" (\nkind = "component"\nvariantSets = "wood"\n) {{\n{parts}{variants}}}\n'
    )
    assert 'variants of "wood"' in run(f"quad_remesh in.usda {target} --target-quads 16")
    from pxr import Usd

    def prims(name):
        stage = Usd.Stage.Open(name)
        settings = ("visibility", "subdivisionScheme")
        return {
            str(prim.GetPath()): (
                prim.GetTypeName(),
                prim.GetMetadata("kind"),
                *(prim.GetAttribute(each).Get() for each in settings),
            )
            for prim in stage.Traverse()
        }

    assert prims(target) == prims("in.usda")


def test_a_scanners_ply_keeps_its_texture_colours_and_values(run):
    bpy.data.images.new("skin", 4, 4).save(filepath=str(Path("my skin.png").absolute()))
    header = (
        "ply\nformat ascii 1.0\ncomment TextureFile my skin.png\nelement vertex 4\nproperty float x\nproperty float y\n"
        "property float z\nproperty int label\nelement face 2\nproperty list uchar int vertex_indices\n"
        "property list uchar float texcoord\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n"
        "property float quality\nelement camera 1\nproperty float focal\nend_header\n"
    )
    faces = "3 0 1 2 6 0 0 1 0 1 1 255 0 7 0.5\n3 0 2 3 6 .5 .5 1 1 0 1 0 99 0 0.25\n"
    Path("in.ply").write_text(f"{header}0 0 0 16777217\n1 0 0 2\n1 1 0 3\n0 1 0 4\n{faces}35\n")
    assert run("analyze in.ply out.ply") == "Of in.ply, Blender did not take in the camera properties focal."
    header, _, body = Path("out.ply").read_bytes().partition(b"end_header\n")
    assert Path(re.search(rb"TextureFile (.*)", header)[1].decode()).is_file() and b"vertex 4" in header
    assert struct.pack("<i", 16777217) in body
    assert struct.pack("<B3iB6f4B", 3, 0, 2, 3, 6, 0.5, 0.5, 1, 1, 0, 1, 0, 99, 0, 255) in body
    assert struct.pack("<f", 0.25) in body


def test_a_texture_is_found_under_a_chinese_name_or_named_as_missing(run):
    Path("in.obj").write_text("mtllib in.mtl\nusemtl Oak\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n")
    Path("in.mtl").write_bytes("newmtl Oak\nmap_Kd 木纹.png\n".encode("gbk"))
    assert "were not found" in run("analyze in.obj out.gltf")
    bpy.data.images.new("oak", 4, 4).save(filepath=str(Path("木纹.png").absolute()))
    assert not run("analyze in.obj out.gltf") and json.loads(Path("out.gltf").read_text())["images"]


TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
CUBE_STL = text.stl_bytes(shapes.cube())


@pytest.mark.parametrize(
    ("kind", "content", "faces", "warning"),
    [
        ("obj", f"{TRIANGLE}vt 0 0\nf 1/0 2/0 3/7\n", 1, "UVs that it lacks"),
        ("obj", f"{TRIANGLE}vt 0.5 -nan\nf 1/1 2/1 3/1\n", 1, "1 UVs that are no numbers"),
        ("obj", f"{TRIANGLE}vn nan nan nan\nf 1//1 2//1 3//1\n", 1, "normals that are no numbers"),
        ("obj", f"{TRIANGLE}f 1 2 3 3\nf 1 1 2\n", 1, "collapsed"),
        ("obj", f"f 1 2 3\n{TRIANGLE}", 1, ""),
        ("obj", f"{TRIANGLE}v 5 5 5\nf 1 2 3\n", 1, "1 vertices in no face"),
        ("off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 2 1 0\n", 1, "after the last face"),
        ("stl", CUBE_STL[:80] + struct.pack("<I", 5) + CUBE_STL[84:], 12, "all 12"),
        ("stl", CUBE_STL[:80] + bytes(4) + CUBE_STL[84:], 12, "all 12"),
        ("ply", text.ply_bytes(shapes.cube()).replace(b"end_header\n", b"end_header\r\n"), 12, ""),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_an_odd_file_is_read_as_far_as_it_makes_sense(kind, content, faces, warning, run):
    Path(f"in.{kind}").write_bytes(content.encode() if isinstance(content, str) else content)
    said = run(f"analyze in.{kind} out.obj")
    assert len(statements("out.obj", "f")) == faces and (warning in said if warning else not said)


def test_ply_uvs_that_are_no_numbers_become_zero_and_the_rest_stay(run):
    properties = "".join(f"property float {name}\n" for name in "xyzst")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex 3\n{properties}element face 1\n"
    header += "property list uchar int vertex_indices\nend_header\n"
    vertices = np.array([[0, 0, 0, 0.25, np.nan], [1, 0, 0, 1, 0.5], [0, 1, 0, 0.5, 1]], "<f4")
    Path("in.ply").write_bytes(header.encode() + vertices.tobytes() + struct.pack("<B3i", 3, 0, 1, 2))
    assert "no numbers" in run("analyze in.ply out.obj")
    (obj,) = load("out.obj")
    assert sorted(tuple(uv.vector) for uv in obj.data.uv_layers[0].uv) == [(0.25, 0), (0.5, 1), (1, 0.5)]


@pytest.mark.parametrize("line", ["vt 0,5 0", "v 1e39 0 0", "v 0 0 0 red", "l 1 two"])
def test_a_bad_number_does_not_become_zero(line, run):
    Path("in.obj").write_text(f"{TRIANGLE}{line}\nf 1 2 3\n")
    assert cli.run(["analyze", "in.obj", "out.obj"]) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_file_that_was_cut_off_in_writing_replaces_nothing(tmp_path):
    text.write_obj(tmp_path / "in.obj", roofs.grid(40))
    kinds = ["obj", "ply", "stl", "glb", "gltf", "fbx", "blend", *["usda", "usdc", "usdz"] * bpy.app.build_options.usd]
    for kind in kinds:
        (tmp_path / f"out.{kind}").write_text("good")
    done = run_script(
        "import meshwright, resource; meshwright.register()\n"
        "from meshwright.addon.cli import entry; from meshwright.addon.formats import writing\n"
        "write = writing.write_scene\n"
        "def on_small_disk(*arguments):\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (16384, -1))\n"
        "    try: write(*arguments)\n"
        "    finally: resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))\n"
        "writing.write_scene = on_small_disk\n"
        f"print('CODES', {{entry.run(['analyze', 'in.obj', 'out.' + k, '--force', '--quiet']) for k in {kinds}}})",
        cwd=tmp_path,
    )
    assert "CODES {1}" in done.stdout and done.stderr.count("cannot be written") == len(kinds), done.stderr
    assert [path.read_text() for path in tmp_path.iterdir() if path.name != "in.obj"] == ["good"] * len(kinds)


def test_output_is_staged_in_a_folder_like_any_other(tmp_path):
    """On Windows, the files of a private folder stay private after they have left it."""
    (tmp_path / "usual").mkdir()
    with staging.staging(tmp_path) as staged:
        assert os.stat(staged.folder(tmp_path).parent).st_mode == os.stat(tmp_path / "usual").st_mode


@pytest.mark.parametrize("kind", ["stl", "ply"])
def test_one_mesh_takes_in_text_instances_and_mirrored_objects(kind, run):
    add_object(shapes.cube()).scale.x = -1
    parts = bpy.data.collections.new("Parts")
    parts.objects.link(bpy.data.objects.new("Part", bpy.context.active_object.data))
    bpy.ops.object.collection_instance_add(collection="Parts", location=(5, 0, 0))
    bpy.ops.object.text_add()
    letters = len(bpy.context.active_object.to_mesh().loop_triangles)
    save("in.blend")
    run(f"analyze in.blend out.{kind}")
    (whole,) = load(f"out.{kind}")
    corners = np.array([[whole.data.vertices[k].co for k in each.vertices] for each in whole.data.loop_triangles])
    assert len(corners) == 24 + letters and np.linalg.det(corners).sum() / 6 == pytest.approx(16)


def test_many_objects_keep_their_collections_parents_and_users(run):
    parts = bpy.data.collections.new("Parts")
    bpy.context.scene.collection.children.link(parts)
    objects = [add_object(roofs.grid(2), f"Part {number:02}") for number in range(22)]
    for obj in objects[::2]:
        bpy.context.scene.collection.objects.unlink(obj)
        parts.objects.link(obj)
    objects[0].location.z = 7
    objects[1].parent = objects[2].constraints.new("COPY_LOCATION").target = objects[0]
    names = sorted(bpy.data.objects.keys())
    save("in.blend")
    run("planarize in.blend out.blend --report r.json")
    found = load("out.blend")
    assert sorted(bpy.data.objects.keys()) == sorted(found.keys()) == names and len(bpy.data.scenes) == 1
    assert sorted(bpy.data.collections["Parts"].objects.keys()) == names[::2]
    assert found["Part 01"].parent == found["Part 02"].constraints[0].target == found["Part 00"]
    assert [found[name].matrix_world.translation.z for name in names[:4]] == [7, 7, 7, 0]
    assert all(obj.visible_get() and "meshwright_report" in obj for obj in found)
    assert [report["object"] for report in json.loads(Path("r.json").read_text())["objects"]] == names
