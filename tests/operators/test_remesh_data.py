"""What carries over from the source, what is written back to it, and several objects at once."""

import bpy
import numpy as np
import pytest
from judging import assert_valid, distances
from scenes import arrays, remesh, snapshot
from support import shapes
from support.objects import activate, add_object

import meshwright

pytestmark = pytest.mark.usefixtures("scene")


def values(collection, name, width=1):
    return np.array([getattr(item, name) for item in collection]).reshape(len(collection), width).squeeze()


def tube():
    return shapes.parametric(lambda s, t: (np.cos(2 * np.pi * s), np.sin(2 * np.pi * s), 4 * t), 48, 24, (True, False))


def unwrap_tube(obj, name, turn=0.0):
    """Once around from a seam at the angle `turn`, so both sides of the seam belong to one island."""
    points, faces = arrays(obj)
    angles = np.arctan2(points[faces, 1], points[faces, 0]) - turn
    middle = np.angle(np.exp(1j * angles).mean(axis=1, keepdims=True)) % (2 * np.pi)
    around = middle + np.angle(np.exp(1j * (angles - middle)))
    uvs = np.stack([around / (2 * np.pi), points[faces, 2] / 4], axis=-1)
    obj.data.uv_layers.new(name=name).uv.foreach_set("vector", uvs.astype(np.float32).ravel())


def test_every_uv_map_carries_over_without_smearing_across_seams():
    source, turns = add_object(tube()), {"First": 0.0, "Second": np.pi / 4}
    for name, turn in turns.items():
        unwrap_tube(source, name, turn)
    source.data.uv_layers.active_index = 1
    result = remesh(target_quads=500)
    points, quads = arrays(result)
    assert result.data.uv_layers.active.name == "Second" and result.data.uv_layers["First"].active_render
    for name, turn in turns.items():
        uvs = values(result.data.uv_layers[name].uv, "vector", 2).reshape(-1, 4, 2)
        assert np.ptp(uvs[..., 0], axis=1).max() < 0.06
        error = uvs[..., 0] - (np.arctan2(points[quads, 1], points[quads, 0]) - turn) / (2 * np.pi)
        assert np.abs(error - np.round(error)).max() < 1e-3
        assert np.abs(uvs[..., 1] - points[quads, 2] / 4).max() < 1e-3
        # Away from the seam, the corners at a vertex agree exactly.
        assert len(np.unique(np.column_stack([quads.ravel(), uvs.reshape(-1, 2)]), axis=0)) < 1.06 * len(points)


def test_materials_attributes_and_shading_carry_over():
    source = add_object(tube())
    mesh, (points, faces) = source.data, arrays(source)
    upper = points[faces, 2].mean(axis=1) > 2
    for name in ("Lower", "Upper"):
        mesh.materials.append(bpy.data.materials.new(name))
    mesh.polygons.foreach_set("material_index", upper.astype(np.int32))
    mesh.polygons.foreach_set("use_smooth", upper)
    mesh.attributes.new("height", "FLOAT", "POINT").data.foreach_set("value", points[:, 2].astype(np.float32))
    mesh.attributes.new("floor", "INT", "POINT").data.foreach_set("value", 10 * (points[:, 2] > 1.01).astype(np.int32))
    colours = np.repeat(np.where(upper[:, None], [1, 0, 0, 1], [0, 0, 1, 1]), 3, axis=0).astype(np.float32)
    mesh.color_attributes.new("Paint", "BYTE_COLOR", "CORNER").data.foreach_set("color", colours.ravel())
    mesh.color_attributes.active_color_name = "Paint"
    result = remesh(target_quads=500)
    new, (points, quads) = result.data, arrays(result)
    upper = points[quads, 2].mean(axis=1) > 2
    assert [material.name for material in new.materials] == ["Lower", "Upper"]
    assert np.array_equal(values(new.polygons, "material_index"), upper)
    assert np.array_equal(values(new.polygons, "use_smooth"), upper)
    assert np.allclose(values(new.attributes["height"].data, "value"), points[:, 2], atol=1e-4)
    assert set(values(new.attributes["floor"].data, "value")) == {0, 10}
    assert np.allclose(values(new.color_attributes.active_color.data, "color", 4)[:, 0], np.repeat(upper, 4))


def rig(obj):
    armature = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(armature)
    activate(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    for name, foot in (("Lower", 0), ("Upper", 2)):
        bone = armature.data.edit_bones.new(name)
        bone.head, bone.tail = (0, 0, foot), (0, 0, foot + 2)
    bpy.ops.object.mode_set(mode="OBJECT")
    lower, upper = (obj.vertex_groups.new(name=name) for name in ("Lower", "Upper"))
    for vertex in obj.data.vertices:
        upper.add([vertex.index], vertex.co.z / 4, "REPLACE")
        lower.add([vertex.index], 1 - vertex.co.z / 4, "REPLACE")
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = armature
    activate(obj)
    return armature


@pytest.mark.parametrize("subdivided", [False, True])
def test_a_posed_character_with_shape_keys_still_poses(scene, subdivided):
    source, collection = add_object(tube()), bpy.data.collections.new("Cast")
    scene.collection.children.link(collection)
    collection.objects.link(source)
    scene.collection.objects.unlink(source)
    armature = rig(source)
    if subdivided:
        source.modifiers.new("Subdivision", "SUBSURF").boundary_smooth = "PRESERVE_CORNERS"
    source.shape_key_add(name="Basis")
    bulge = source.shape_key_add(name="Bulge")
    for point in bulge.data:
        point.co.xy *= 1 + 0.3 * np.sin(point.co.z * np.pi / 4)
    bulge.value, bulge.slider_max = 0.7, 2
    bulge.driver_add("slider_min").driver.expression = "-1"
    armature.pose.bones["Upper"].rotation_quaternion = (0.92, 0.38, 0, 0)
    posed = arrays(source)

    result = remesh(target_quads=600)
    assert result.parent == armature and list(result.users_collection) == [collection]
    assert [(m.type, m.object) for m in result.modifiers] == [("ARMATURE", armature)]
    key = result.data.shape_keys.key_blocks["Bulge"]
    assert (key.value, key.slider_max) == pytest.approx((0.7, 2))
    assert len(result.data.shape_keys.animation_data.drivers) == 1
    assert np.allclose(np.linalg.norm(values(result.data.vertices, "co", 3)[:, :2], axis=1), 1, atol=0.01)
    weights = [{g.group: g.weight for g in v.groups}.get(1, 0) for v in result.data.vertices]
    assert np.allclose(weights, values(result.data.vertices, "co", 3)[:, 2] / 4, atol=0.01)
    assert distances(arrays(result)[0], *posed).max() < 0.01
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == (3, 2)

    activate(source)
    bare = remesh(target_quads=600, use_transfer=False)
    assert not bare.modifiers and not bare.vertex_groups and not bare.data.shape_keys
    assert distances(arrays(bare)[0], *posed).max() < 0.01


@pytest.mark.parametrize("symmetry", [set(), {"X"}])
def test_the_seamless_map_and_the_field_go_to_the_source(symmetry):
    source = add_object(shapes.sphere(30))
    twin = source.copy()
    count = len(remesh(target_quads=400, write_map=True, symmetry=symmetry).data.polygons)
    assert not twin.data.uv_layers
    mesh, (points, faces) = source.data, arrays(source)
    uvs = (values(mesh.uv_layers.active.uv, "vector", 2) @ [1, 1j]).reshape(-1, 3)
    areas = ((uvs[:, 1] - uvs[:, 0]).conj() * (uvs[:, 2] - uvs[:, 0])).imag / 2
    assert np.abs(areas).sum() == pytest.approx(count, rel=0.02)
    assert (areas * (np.sign(points[faces, 0].mean(axis=1)) if symmetry else 1) < 0).mean() < 0.002
    sides = {}
    for face, corners in zip(faces.tolist(), uvs, strict=True):
        for i in range(3):
            sides[face[i - 1], face[i]] = corners[i - 1], corners[i]
    seams, exact = 0, 0
    for edge in mesh.edges:
        (a, b), (d, c) = sides[edge.key], sides[edge.key[::-1]]
        assert edge.use_seam == (abs(a - c) + abs(b - d) > 1e-4)
        shifts = [(c - turn * a, d - turn * b) for turn in (1, 1j, -1, -1j)]
        exact += edge.use_seam and any(abs(s - np.round(s)) + abs(s - t) < 1e-3 for s, t in shifts)
        seams += edge.use_seam
    assert 0 < seams < 0.05 * len(mesh.edges) and exact > 0.85 * seams  # all but those at a singularity
    field = values(mesh.attributes["meshwright_field"].data, "vector", 3)
    assert np.abs((field * points[faces].mean(axis=1)).sum(axis=1)).max() < 0.2


def test_several_objects_are_remeshed_and_one_failure_stops_no_other():
    ball = add_object(shapes.sphere(), "Ball")
    empty = add_object((np.eye(3), []), "Empty", select_only=False)
    line = add_object((np.arange(9.0).reshape(3, 3), [[0, 1, 2]]), "Line", select_only=False)
    add_object(shapes.torus(), "Ring", select_only=False)
    bystander = add_object(shapes.cube(), "Bystander", select_only=False)
    bystander.select_set(False)
    activate(bpy.data.objects["Ring"], select_only=False)
    result = remesh(target_quads=300)
    assert result.name == "Ring Quads"
    assert sorted(obj.name for obj in bpy.context.selected_objects) == ["Ball Quads", "Ring Quads"]
    assert ball.hide_get() and not (empty.hide_get() or line.hide_get() or bystander.hide_get())
    for obj in bpy.context.selected_objects:
        assert_valid(*arrays(obj))
        assert meshwright.report(obj)["quads"] == len(obj.data.polygons) == pytest.approx(300, rel=0.05)
    warnings = " ".join(meshwright.report(result)["warnings"])
    assert "Empty has no faces" in warnings and "Line: The mesh has no area" in warnings


def test_linked_data_is_left_unharmed(scene, tmp_path):
    source = add_object(tube())
    unwrap_tube(source, "First")
    source.shape_key_add(name="Basis")
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {source})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, taken):
        taken.objects = ["Shape"]
    bpy.context.scene.collection.objects.link(taken.objects[0])
    activate(taken.objects[0])
    before = snapshot()[2]
    result = remesh(target_quads=200, write_map=True)
    assert result.library is None and result.data.library is None and "First" in result.data.uv_layers
    assert before[0] in snapshot()[2]
    assert "linked from another file" in meshwright.report(result)["warnings"][0]
