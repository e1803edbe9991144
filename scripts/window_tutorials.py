"""The manual's two tutorials, step by step with the simulated hand, and what each step must lead to."""

import csv
import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from window_hand import Hand, Steps, in_view, pause, pixel_of, until, window

Picture = Callable[[str], Steps]  # is called wherever the manual shows the window


def no_picture(name: str) -> Steps:
    yield from ()


def active() -> Any:
    return window().view_layer.objects.active


def object_names() -> list[str]:
    return sorted(window().scene.objects.keys())


def finished(tool: str) -> Steps:
    """Wait for the tool under way, which must leave its report without a warning."""
    yield from until(lambda: not window().modal_operators)
    yield from pause()
    report = json.loads(active()["meshwright_report"])
    assert report["tool"] == tool and not report["warnings"], report


def assert_quads(count: int, mode: str) -> None:
    faces = active().data.polygons
    assert object_names() == ["Suzanne", "Suzanne Quads"], object_names()
    assert (active().name, active().mode) == ("Suzanne Quads", mode) and active().show_wire
    assert {len(face.vertices) for face in faces} == {4} and abs(len(faces) - count) < count / 10, len(faces)


def sculpt_to_quads(hand: Hand, picture: Picture = no_picture) -> Steps:
    yield from hand.search("suzanne in uneven")
    yield from hand.wait_for_sidebar()
    yield from hand.tap("TAB", ctrl=True)
    yield from hand.tap("NUMPAD_2")
    assert active().mode == "SCULPT"

    yield from hand.fill("target_quads", "1000")
    yield from hand.search("quad remesh")
    yield from finished("quad_remesh")
    assert_quads(1000, "SCULPT")
    yield from hand.press("quad_remesh(resize=2")
    yield from finished("quad_remesh")
    assert_quads(2000, "SCULPT")
    yield from picture("tutorial-remesh")

    yield from _loop_around_the_mouth(hand, picture)

    yield from hand.choose("meshwright_tool", "unwrap")
    yield from hand.press("unwrap")
    yield from finished("unwrap")
    uv = np.array([corner.vector for corner in active().data.uv_layers["Unwrap"].uv]).reshape(-1, 4, 2)
    (x1, y1), (x2, y2) = (uv[:, 2] - uv[:, 0]).T, (uv[:, 3] - uv[:, 1]).T
    areas = (x1 * y2 - x2 * y1) / 2
    assert uv.min() >= 0 and uv.max() <= 1 and areas.min() > 0 and areas.sum() > 0.5
    yield from picture("tutorial-unwrap")

    quads = active()
    yield from hand.to_viewport()
    yield from hand.tap("TAB", ctrl=True)
    yield from hand.tap("NUMPAD_4")
    yield from hand.search("add armature")
    yield from hand.tap("A")
    yield from hand.search("parent with automatic weights")
    assert quads.parent == active() and quads.vertex_groups.keys() == ["Bone"]
    assert np.mean([bool(vertex.groups) for vertex in quads.data.vertices]) > 0.8  # The eyes are loose parts.


def _loop_around_the_mouth(hand: Hand, picture: Picture) -> Steps:
    yield from hand.to_viewport()
    yield from hand.tap("NUMPAD_1")
    yield from hand.press("draw_guide")
    turns = np.linspace(0, 2 * np.pi, 21)
    ring = np.column_stack([0.2 * np.sin(turns), 0 * turns, 0.13 * np.cos(turns) - 0.73])
    yield from hand.drag([pixel_of(point) for point in ring])
    yield from hand.press("draw_guide")
    yield from hand.choose("meshwright.quad_remesh.annotations", "LOOP")
    yield from hand.press("quad_remesh(resize=1")
    yield from finished("quad_remesh")
    assert_quads(2000, "SCULPT")
    with in_view():
        [stroke] = bpy.context.annotation_data.layers["Guides"].frames[0].strokes
    drawn = np.array([point.co for point in stroke.points])
    points = np.array([vertex.co for vertex in active().data.vertices])
    ends = points[np.array([edge.vertices for edge in active().data.edges])]
    along_edges = np.linspace(ends[:, 0], ends[:, 1], 9).reshape(-1, 3)
    gaps = np.linalg.norm(drawn[:, None] - along_edges, axis=2).min(axis=1)
    side = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).mean()
    assert gaps.mean() < 0.15 * side, gaps.mean() / side
    yield from picture("tutorial-guide")


def roof_to_cutting_files(hand: Hand, picture: Picture = no_picture) -> Steps:
    yield from hand.search("a freeform roof")
    yield from hand.wait_for_sidebar()
    for count in (120, 240):
        yield from hand.fill("target_quads", str(count))
        yield from hand.press("panelize")
        yield from finished("panelize")
        assert object_names() == ["Roof", "Roof Panels"] and abs(len(active().data.polygons) - count) < count / 5
    yield from picture("tutorial-panelize")

    yield from hand.choose("meshwright_tool", "analyze")
    yield from hand.fill("tolerance", "0.5")
    yield from hand.press("analyze")
    yield from finished("analyze")
    assert max(_warp(face) for face in active().data.polygons if len(face.vertices) == 4) <= 0.005
    yield from picture("tutorial-analyze")

    yield from hand.choose("meshwright_tool", "export_fabrication")
    yield from hand.fill("joint_gap", "10")
    yield from hand.press("export_fabrication")
    with tempfile.TemporaryDirectory() as folder:
        yield from hand.accept_folder(folder)
        yield from finished("export_fabrication")
        with open(Path(folder, "Roof_Panels_panels.csv"), encoding="utf-8-sig", newline="") as schedule:
            assert len(list(csv.DictReader(schedule))) == len(active().data.polygons)
        drawing = Path(folder, "Roof_Panels_outlines.dxf").read_text("utf-8").splitlines()
        assert drawing.count("AcDb2dPolyline") == len(active().data.polygons)
    yield from picture("tutorial-export")


def _warp(quad: Any) -> float:
    a, b, c, d = (Vector(active().data.vertices[index].co) for index in quad.vertices)
    return 2 * abs((b - a).dot((c - a).cross(d - b).normalized())) / ((c - a).length + (d - b).length)
