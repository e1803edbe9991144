"""Clips, their length and their rate, from file to file."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from commands import load, run, save  # noqa: F401
from scenes import add_object
from support import roofs, shapes

from meshwright.addon.formats import clips

# ruff: noqa: F811
needs_usd = pytest.mark.skipif(not bpy.app.build_options.usd or bpy.app.version < (4, 4), reason="needs USD's library")
CLIPS = {"Walk": (30, 1.0), "Dance": (300, -2.0)}  # the last frame at 30 a second, and how far things go


def key_clips(owner, holder, path, index=-1):
    animation = owner.animation_data_create()
    for name, (last, distance) in CLIPS.items():
        for frame, value in ((0, 0), (last, distance)):
            setattr(holder, path, (value, 0, 0) if index == 0 else abs(value) / 2)
            holder.keyframe_insert(path, frame=frame, index=index)
        track = animation.nla_tracks.new()
        track.name = name
        track.strips.new(name, 0, animation.action)
        track.mute = True
        animation.action = None
    setattr(holder, path, (0, 0, 0) if index == 0 else 0)


def two_actors():
    """Each clip moves a prop and a shape key of another object together."""
    bpy.context.scene.render.fps = 30
    prop = add_object(shapes.cube(), "Prop")
    key_clips(prop, prop, "location", 0)
    face = add_object(shapes.sphere(), "Face")
    face.shape_key_add(name="Basis")
    smile = face.shape_key_add(name="Smile")
    smile.data[0].co.x += 0.1
    key_clips(face.data.shape_keys, smile, "value")


def gltf_clips(name):
    """Of each clip, its length and the last value of each kind of channel that changes."""
    document = json.loads(Path(name).read_text())
    data = Path(document["buffers"][0]["uri"]).read_bytes()

    def numbers(index):
        view = document["bufferViews"][document["accessors"][index]["bufferView"]]
        return np.frombuffer(data, "<f4", view["byteLength"] // 4, view.get("byteOffset", 0))

    found = {}
    for animation in document["animations"]:
        clip = found[animation["name"]] = {}
        for channel in animation["channels"]:
            sampler = animation["samplers"][channel["sampler"]]
            times = numbers(sampler["input"])
            values = numbers(sampler["output"]).reshape(len(times), -1)
            if np.ptp(values, axis=0).max() > 1e-3:
                clip[channel["target"]["path"]] = round(float(values[-1, 0]), 3)
                clip["seconds"] = round(float(np.ptp(times)), 3)
    return found


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="the input is made with an option of 4.4")
@pytest.mark.parametrize("chain", ["glb gltf", "glb fbx fbx gltf", "blend fbx gltf"])
def test_clips_keep_their_names_lengths_and_actors(chain, run):
    two_actors()
    first, *later = chain.split()
    save(f"0.{first}", **({"export_merge_animation": "NLA_TRACK"} if first == "glb" else {}))
    for number, (source, target) in enumerate(zip(chain.split(), later, strict=False)):
        tool = "analyze" if number else "quad_remesh --target-quads 100"
        assert "lacks" not in run(tool, f"{number}.{source}", f"{number + 1}.{target}")
    assert gltf_clips(f"{len(later)}.gltf") == {
        name: {"seconds": last / 30, "translation": distance, "weights": abs(distance) / 2}
        for name, (last, distance) in CLIPS.items()
    }
    assert bpy.context.scene.render.fps == 30


@needs_usd
def test_a_format_with_one_timeline_gets_a_whole_clip_and_names_the_others(run):
    two_actors()
    save("in.blend")
    assert 'lacks the animation clips "Walk"' in run("analyze in.blend out.usda")
    assert "endTimeCode = 300" in Path("out.usda").read_text()


@needs_usd
@pytest.mark.parametrize("target", ["usda", "fbx", "glb"])
def test_a_stage_keeps_its_motion_and_its_rate(target, run):
    Path("in.usda").write_text(
        '#usda 1.0\n(\nupAxis = "Z"\nmetersPerUnit = 1\ntimeCodesPerSecond = 60\n'
        "startTimeCode = 0\nendTimeCode = 300\n)\n"
        'def Xform "Door" {\ndouble3 xformOp:translate.timeSamples = {0: (0, 0, 0), 300: (4, 0, 0)}\n'
        'uniform token[] xformOpOrder = ["xformOp:translate"]\ndef Mesh "Leaf" {\nint[] faceVertexCounts = [3]\n'
        "int[] faceVertexIndices = [0, 1, 2]\npoint3f[] points = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]\n}\n}\n"
    )
    assert not run(f"analyze in.usda out.{target}")
    (leaf,) = (obj for obj in load(f"out.{target}", **({"anim_offset": 0} if target == "fbx" else {})) if obj.data)
    if target == "usda":
        assert "timeCodesPerSecond = 60" in Path("out.usda").read_text()
        bpy.context.scene.render.fps = 60
    bpy.context.scene.frame_set(round(2.5 * bpy.context.scene.render.fps))
    assert leaf.matrix_world.translation.x == pytest.approx(2, abs=0.02)


def test_spare_actions_of_a_rig_are_clips(scene):
    bpy.ops.object.armature_add()
    rig = bpy.context.active_object
    for name in ("Idle", "Run"):
        rig.animation_data_create().action = None
        rig.pose.bones[0].keyframe_insert("location", frame=1)
        rig.animation_data.action.name = name
        rig.animation_data.action.use_fake_user = True
    assert {clip.name for clip in clips.of_objects([rig])} == {"Idle", "Run"}


@pytest.mark.parametrize("parting", ["shape key", "bone"])
def test_lips_that_touch_at_rest_stay_apart(parting, run):
    points, quads = roofs.grid(2, roofs.flat)
    mouth = add_object((np.vstack([points, points + np.array([20, 0, 0])]), np.vstack([quads, np.add(quads, 9)])))
    if parting == "shape key":
        mouth.shape_key_add(name="Basis")
        for point in mouth.shape_key_add(name="Open").data[9:]:
            point.co.x += 1
    else:
        bpy.ops.object.armature_add()
        mouth.parent = mouth.modifiers.new("Rig", "ARMATURE").object = bpy.context.active_object
        mouth.vertex_groups.new(name="Bone").add(range(9, 18), 1, "REPLACE")
    save("in.glb")
    run("analyze in.glb out.blend")
    assert [len(obj.data.vertices) for obj in load("out.blend") if obj.type == "MESH"] == [18]
