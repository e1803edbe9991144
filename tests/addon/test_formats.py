"""Files in and out. Blender's importers and exporters with their defaults stand for the user's other programs."""

import re
import shutil

import bpy
import mesh_files as text
import numpy as np
import pytest
from scenes import add_object, arrays
from support import shapes

from meshwright.addon.cli import entry as cli
from meshwright.addon.formats import staging
from meshwright.addon.formats.chatter import quiet

pytestmark = pytest.mark.usefixtures("scene", "in_scratch")

OPERATORS = {
    "obj": ("wm.obj_import", "wm.obj_export"),
    "ply": ("wm.ply_import", "wm.ply_export"),
    "stl": ("wm.stl_import", "wm.stl_export"),
    "glb": ("import_scene.gltf", "export_scene.gltf"),
    "gltf": ("import_scene.gltf", "export_scene.gltf"),
    "fbx": ("import_scene.fbx", "export_scene.fbx"),
    "usda": ("wm.usd_import", "wm.usd_export"),
    "usdc": ("wm.usd_import", "wm.usd_export"),
    "usdz": ("wm.usd_import", "wm.usd_export"),
    "blend": ("wm.open_mainfile", "wm.save_as_mainfile"),
}
KINDS = [kind for kind in OPERATORS if bpy.app.build_options.usd or "usd" not in kind]
RICH = [kind for kind in KINDS if kind not in ("ply", "stl")]
MESH = shapes.torus(6)[0].round(3) * [1, 2, 4] + [8, 0, 0], shapes.torus(6)[1]


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def through_blender(path, writing):
    module, name = OPERATORS[path.suffix[1:].lower()][writing].split(".")
    if not writing:
        bpy.ops.wm.read_homefile(use_empty=True)
    options = {"export_format": "GLTF_SEPARATE"} if writing and path.suffix == ".gltf" else {}
    getattr(getattr(bpy.ops, module), name)(filepath=str(path), **options)
    bpy.context.view_layer.update()
    return {obj.name: obj for obj in bpy.context.scene.objects if obj.type == "MESH"}


def bounds(*objects):
    points = np.array([obj.matrix_world @ vertex.co for obj in objects for vertex in obj.data.vertices])
    return np.array([points.min(axis=0), points.max(axis=0)])


def two_objects():
    wall, other = add_object(shapes.cube(), "Wall"), add_object(shapes.cube(), "Tür")
    wall.scale, wall.location, other.location, other.rotation_euler.z = (1, 2, 3), (5, 0, 1), (0, 7, 0), 0.5
    bpy.context.view_layer.update()
    return {obj.name: bounds(obj) for obj in (wall, other)}


def remesh(source, target, *more):
    return cli.run(["quad_remesh", str(source), str(target), "--target-quads", "88", "--use-sharp", "--quiet", *more])


@pytest.mark.parametrize(
    ("source", "target"), [*zip(RICH, RICH, strict=True), *zip(RICH, np.roll(RICH, 1), strict=True)]
)
def test_names_axes_and_scale_are_kept(source, target, tmp_path):
    expected = two_objects()
    if "usd" in source and bpy.app.version < (5, 0):  # The exporter's default spells the name in ASCII.
        bpy.data.objects["Tür"].name = bpy.data.meshes["Tür"].name = "Door"
        expected["Door"] = expected.pop("Tür")
    (folder := tmp_path / "modèles 模型").mkdir()
    through_blender(folder / f"in.{source}", writing=True)
    (folder / f"in.{source}").rename(upper := folder / f"Été (1).{source.upper()}")
    assert remesh(upper, folder / f"résultat.{target}") == 0
    found = through_blender(folder / f"résultat.{target}", writing=False)
    assert found.keys() == expected.keys() and not list(folder.glob(".*"))
    for name, obj in found.items():
        assert np.allclose(bounds(obj), expected[name], atol=1e-3) and len(obj.data.polygons) > 50


@pytest.mark.parametrize(("source", "target"), [("ply", "stl"), ("stl", "glb"), ("fbx", "ply")])
def test_formats_without_objects_keep_axes_and_scale(source, target, tmp_path):
    two_objects()
    expected = bounds(*bpy.context.scene.objects)
    through_blender(tmp_path / f"in.{source}", writing=True)
    assert remesh(f"in.{source}", f"OUT.{target.upper()}") == 0
    found = through_blender(tmp_path / f"OUT.{target.upper()}", writing=False)
    assert np.allclose(bounds(*found.values()), expected, atol=1e-3)


@pytest.mark.parametrize("target", [kind for kind in ("glb", "fbx", "usda") if kind in KINDS])
def test_millimetres_come_out_at_their_true_size(target, tmp_path):
    (tmp_path / "in.ply").write_text(text.ply_text((1000 * MESH[0], MESH[1])))
    assert cli.run(["analyze", "in.ply", f"out.{target}", "--unit-scale", "0.001"]) == 0
    found = through_blender(tmp_path / f"out.{target}", writing=False)
    assert np.allclose(bounds(*found.values()), [MESH[0].min(axis=0), MESH[0].max(axis=0)], atol=1e-3)


@pytest.mark.skipif("usda" not in KINDS or bpy.app.version < (4, 4), reason="needs USD with units")
def test_a_stage_keeps_its_unit_and_up_axis(tmp_path):
    (tmp_path / "in.usda").write_text(
        '#usda 1.0\n(\nmetersPerUnit = 0.01\nupAxis = "Y"\n)\ndef Xform "Set" {\ndef Mesh "Wall" {\n'
        "int[] faceVertexCounts = [4]\nint[] faceVertexIndices = [0, 1, 2, 3]\n"
        "point3f[] points = [(0, 0, 0), (200, 0, 0), (200, 100, 0), (0, 100, 0)]\n}\n}\n"
    )
    assert remesh("in.usda", "out.usda") == 0
    written = (tmp_path / "out.usda").read_text()
    assert 'upAxis = "Y"' in written and re.search(r"metersPerUnit = 0\.0(1|0999)", written)
    assert re.findall(r'def (\w+) "(\w+)"', written) == [("Xform", "Set"), ("Mesh", "Wall")]
    assert np.allclose(bounds(through_blender(tmp_path / "out.usda", False)["Wall"]), [[0, 0, 0], [2, 0, 1]], atol=1e-4)


@pytest.mark.parametrize(("source", "target"), list(zip(RICH, np.roll(RICH, -1), strict=True)))
def test_a_texture_goes_along_and_is_found_after_a_move(source, target, tmp_path):
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    assert cli.run(["add_example", f"a/in.{source}", "--tool", "unwrap"]) == 0
    assert remesh(f"a/in.{source}", f"b/out.{target}") == 0
    if target != "blend":  # It refers to the files that it was given.
        shutil.rmtree(tmp_path / "a")
    (tmp_path / "b").rename(tmp_path / "c")
    (obj,) = through_blender(tmp_path / "c" / f"out.{target}", writing=False).values()
    (image,) = (node.image for node in obj.active_material.node_tree.nodes if node.type == "TEX_IMAGE")
    assert image.size[:] == (1024, 1024) and obj.data.uv_layers


def test_vertices_that_gltf_split_are_one_again(tmp_path):
    add_object(shapes.sphere()).data.shade_flat()
    through_blender(tmp_path / "in.glb", writing=True)
    assert cli.run(["fair", "in.glb", "out.obj"]) == 0
    assert len(text.read_obj(tmp_path / "out.obj")[0]) == len(shapes.sphere()[0])


def test_a_rigged_and_animated_object_stays_so(tmp_path):
    bpy.ops.object.armature_add()
    rig, body = bpy.context.active_object, add_object(shapes.sphere(), "Body")
    body.parent, body.modifiers.new("Rig", "ARMATURE").object = rig, rig
    body.vertex_groups.new(name="Bone").add(range(len(body.data.vertices)), 1, "REPLACE")
    prop = add_object(shapes.cube(), "Prop")
    for frame, rig.pose.bones[0].location.x in ((1, 0), (9, 2)):
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
        prop.location.y = frame - 1
        prop.keyframe_insert("location", frame=frame)
    through_blender(tmp_path / "in.glb", writing=True)
    assert remesh("in.glb", "out.glb") == 0
    found = through_blender(tmp_path / "out.glb", writing=False)
    for obj in (found["Prop"], found["Body"].parent):  # The importer plays only the first animation.
        obj.animation_data.nla_tracks[0].mute = False
    bpy.context.scene.frame_set(9)
    assert np.allclose(arrays(found["Body"])[0].mean(axis=0), [2, 0, 0], atol=0.1)
    assert np.allclose(arrays(found["Prop"])[0].mean(axis=0), [0, 8, 0], atol=0.1)


def negative_indices(obj):
    return re.sub(
        r"(?m)^f .*", lambda f: "f " + " ".join(str(int(i) - len(MESH[0]) - 1) for i in f[0].split()[1:]), obj
    )


TEXTS = {"obj": text.obj_text(MESH), "off": text.off_text(MESH), "ply": text.ply_text(MESH), "stl": text.stl_text(MESH)}
AS_SAVED = {
    "mark and CRLF": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "CR": lambda t: t.replace("\n", "\r").encode(),
    "no last line end": lambda t: t.rstrip().encode(),
    "tabs and blank lines": lambda t: ("\n" + t.replace(" ", "\t").replace("\n", " \n\n  ")).encode(),
}
VARIANTS = {f"{kind}: {name}": (kind, save(TEXTS[kind])) for kind in TEXTS for name, save in AS_SAVED.items()} | {
    "negative indices": ("obj", negative_indices(TEXTS["obj"]).encode()),
    "missing materials": ("obj", f"mtllib gone.mtl\nusemtl Oak\n{TEXTS['obj']}".encode()),
    "code page and comments": ("obj", ("o Tür\n" + TEXTS["obj"].replace("\n", " # é\n")).encode("cp1252")),
    "continued lines": ("obj", TEXTS["obj"].replace("f ", "f \\\n").encode()),
    "counts after the keyword": ("off", TEXTS["off"].replace("OFF\n", "# by hand\nOFF", 1).encode()),
    "colours": ("off", ("COFF" + TEXTS["off"][3:].replace("\n", " 1 1 1 1\n").partition("1 1 1 1")[2]).encode()),
    "binary": ("ply", text.ply_bytes(MESH)),
    "big-endian": ("ply", text.ply_bytes(MESH, ">")),
    "capitals": ("stl", TEXTS["stl"].upper().encode()),
    "binary that says solid, and padding": ("stl", text.stl_bytes(MESH, b"solid part") + b"\0\0"),
}


@pytest.mark.parametrize(("kind", "content"), VARIANTS.values(), ids=VARIANTS)
def test_a_file_as_people_save_it(kind, content, tmp_path):
    (tmp_path / f"in.{kind}").write_bytes(content)
    assert cli.run(["analyze", f"in.{kind}", "out.obj"]) == 0
    points, faces = text.read_obj(tmp_path / "out.obj")
    assert len(points) == len(MESH[0]) and np.allclose(points[faces], MESH[0][MESH[1]], atol=1e-5)


def test_materials_as_windows_saves_them(tmp_path):
    (tmp_path / "maps").mkdir()
    bpy.data.images.new("Oak", 4, 4).save(filepath=str(tmp_path / "maps" / "oak grain.png"))
    (tmp_path / "my Wood.MTL").write_text("newmtl Chêne\r\nmap_Kd -s 1 1 1 maps\\oak grain.png\r\n", "utf-8-sig")
    (tmp_path / "in.obj").write_text(f"mtllib My wood.mtl\nusemtl Chêne\n{TEXTS['obj']}", "utf-8-sig")
    assert cli.run(["analyze", "in.obj", "out.obj"]) == 0
    written = (tmp_path / "out.mtl").read_text("utf-8")
    assert "newmtl Chêne" in written and (tmp_path / re.search(r"map_Kd (.*)", written)[1]).is_file()


def test_gltf_with_a_byte_order_mark(tmp_path):
    expected = two_objects()
    through_blender(path := tmp_path / "in 100%.gltf", writing=True)
    path.write_text(path.read_text("utf-8"), "utf-8-sig")
    assert remesh(path, "out.blend") == 0
    assert through_blender(tmp_path / "out.blend", writing=False).keys() == expected.keys()


def assert_refused(name, tmp_path, capfd, message=""):
    with quiet():  # Entering it flushes what the test's own export has left in C's buffer.
        pass
    capfd.readouterr()
    before = set(tmp_path.iterdir())
    assert cli.run(["analyze", name, "out.obj"]) == 1
    output = capfd.readouterr()
    assert output.out == "" and output.err.count("\n") == 1 and set(tmp_path.iterdir()) == before
    assert output.err.startswith(f"meshwright: error: {name}") and message in output.err


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_or_wrong_file_gets_one_line(kind, tmp_path, capfd):
    add_object(shapes.sphere())
    through_blender(path := tmp_path / f"in.{kind}", writing=True)
    whole = path.read_bytes()
    cuts = [whole[: int(share * len(whole))].rstrip(b"\n") for share in (0, 0.01, 0.3, 0.6, 0.9)]
    for content in (*cuts, b"<html>Not found</html>\n", np.random.default_rng(0).bytes(5000)):
        path.write_bytes(content)
        assert_refused(path.name, tmp_path, capfd)


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        *((kind, whole[: -len(whole) // 4], "stops") for kind, whole in TEXTS.items() if kind != "obj"),
        *((kind, whole.replace(".", ",").replace("1,0\ne", "1.0\ne"), "number") for kind, whole in TEXTS.items()),
        ("obj", TEXTS["obj"] + "f 1 2", "line"),
        ("obj", TEXTS["obj"] + "f 1 2 999\n", "vertex 999"),
        ("obj", "v nan 0 0\n" + TEXTS["obj"], "line 1,"),
        ("off", TEXTS["off"].replace("\n3 0", "\n3 999"), "vertex 999"),
        ("ply", TEXTS["ply"].replace("\n3 0", "\n3 999"), "vertex 999"),
        ("ply", TEXTS["ply"].rpartition(" ")[0], "face records"),
    ],
    ids=lambda value: value[:10],
)
def test_damaged_text_is_named(kind, content, message, tmp_path, capfd):
    (tmp_path / f"in.{kind}").write_text(content)
    assert_refused(f"in.{kind}", tmp_path, capfd, message)


def test_a_blend_runs_no_script_and_keeps_its_relative_paths(tmp_path):
    (tmp_path / "deep").mkdir()
    add_object(shapes.cube())
    script, image = bpy.data.texts.new("start.py"), bpy.data.images.new("Oak", 4, 4)
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w')")
    image.source, image.filepath, image.use_fake_user, script.use_module = "FILE", "//oak.png", True, True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "in.blend"), relative_remap=False)
    assert remesh("in.blend", "deep/out.blend") == 0 and not (tmp_path / "ran").exists()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "deep" / "out.blend"), use_scripts=False)
    assert bpy.data.images["Oak"].filepath.replace("\\", "/") == "//../oak.png"


def test_a_file_beside_the_output_is_not_replaced_either(tmp_path, capfd):
    (tmp_path / "out.mtl").write_text("mine")
    assert cli.run(["add_example", "out.obj", "--tool", "unwrap"]) == 1
    assert "out.mtl exists" in capfd.readouterr().err and [path.name for path in tmp_path.iterdir()] == ["out.mtl"]


def test_a_failure_among_the_renames_puts_everything_back(tmp_path, monkeypatch):
    for name in ("out.obj", "out.mtl"):
        (tmp_path / name).write_text("mine")
    replace = staging.os.replace

    def locked(source, target):
        if target.name == "Checker.png":
            raise PermissionError(13, "In use")
        replace(source, target)

    monkeypatch.setattr(staging.os, "replace", locked)
    assert cli.run(["add_example", "out.obj", "--tool", "unwrap", "--force"]) == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.obj": "mine", "out.mtl": "mine"}
