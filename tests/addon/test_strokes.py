import bpy
import numpy as np
import pytest
from scenes import annotate
from support.objects import add_curve, link

from meshwright.addon.scene.strokes import annotation_polylines, object_polylines
from meshwright.solvers.core.errors import InputError

ZIGZAG = np.array([[0, 0, 0], [1, 0, 1], [2, 0, 0], [3, 1, 1]], float)


def grease_pencil(points, cyclic=False):
    if bpy.app.version < (4, 3):
        obj = link("Drawing", bpy.data.grease_pencils.new("Drawing"))
        stroke = obj.data.layers.new("Lines").frames.new(1, active=True).strokes.new()
        stroke.points.add(len(points))
        stroke.points.foreach_set("co", points.ravel())
        stroke.use_cyclic = cyclic
        return obj
    obj = link("Drawing", getattr(bpy.data, "grease_pencils_v3", bpy.data.grease_pencils).new("Drawing"))
    drawing = obj.data.layers.new("Lines").frames.new(1).drawing
    drawing.add_strokes([len(points)])
    drawing.attributes["position"].data.foreach_set("vector", points.ravel())
    drawing.strokes[0].cyclic = cyclic
    return obj


def read(obj):
    bpy.context.view_layer.update()
    return object_polylines(bpy.context, obj)


@pytest.mark.parametrize("make", [add_curve, grease_pencil])
def test_points_come_in_world_space(scene, make):
    obj = make(ZIGZAG)
    obj.location, obj.scale = (1, 2, 3), (2, 2, 2)
    (line,) = read(obj)
    assert line == pytest.approx(2 * ZIGZAG + [1, 2, 3])


@pytest.mark.parametrize("add", ["primitive_bezier_circle_add", "primitive_nurbs_circle_add"])
@pytest.mark.parametrize("dress", [{}, {"bevel_depth": 0.2}, {"dimensions": "2D", "fill_mode": "BOTH", "extrude": 1}])
def test_a_circle_is_one_closed_line_whatever_its_bevel_and_fill(scene, add, dress):
    getattr(bpy.ops.curve, add)()
    obj = bpy.context.active_object
    for name, value in dress.items():
        setattr(obj.data, name, value)
    (line,) = read(obj)
    assert (line[0] == line[-1]).all()
    assert np.ptp(np.linalg.norm(line, axis=1)) < 0.04
    assert (len(bpy.data.objects), len(bpy.data.curves)) == (1, 1)


def test_a_mirror_modifier_doubles_a_wire(scene):
    obj = add_curve(ZIGZAG + np.array([1, 0, 0]))
    obj.modifiers.new("Mirror", "MIRROR")
    assert sorted(line[:, 0].mean() for line in read(obj)) == pytest.approx([-2.5, 2.5])


def test_an_imported_svg_circle_is_round(scene, tmp_path):
    path = tmp_path / "circle.svg"
    path.write_text('<svg xmlns="http://www.w3.org/2000/svg"><circle cx="50" cy="50" r="40"/></svg>')
    bpy.ops.preferences.addon_enable(module="io_curve_svg")
    bpy.ops.import_curve.svg(filepath=str(path))
    (line,) = read(scene.objects[0])
    radii = np.linalg.norm(line - line[:-1].mean(axis=0), axis=1)
    assert np.ptp(radii) < 2e-3 * radii.mean()


def test_grease_pencil_follows_its_layer(scene):
    obj = grease_pencil(ZIGZAG, cyclic=True)
    layer = obj.data.layers[0]
    setattr(layer, "location" if obj.type == "GPENCIL" else "translation", (0, 0, 5))
    (line,) = read(obj)
    assert line == pytest.approx(ZIGZAG[[0, 1, 2, 3, 0]] + [0, 0, 5])
    layer.hide = True
    assert read(obj) == []


@pytest.mark.skipif(bpy.app.version < (4, 3), reason="Grease Pencil had no Bezier strokes")
@pytest.mark.parametrize("target", ["GREASEPENCIL", "CURVES"])
def test_bezier_strokes_are_evaluated(scene, target):
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.ops.object.convert(target=target)
    (line,) = read(bpy.context.active_object)
    assert len(line) > 40
    assert np.linalg.norm(line, axis=1) == pytest.approx(1, abs=2e-3)


def test_annotations_of_visible_layers_are_read(scene):
    assert annotation_polylines(scene) == []
    layer = annotate(ZIGZAG)
    (line,) = annotation_polylines(scene)
    assert line == pytest.approx(ZIGZAG)
    layer.annotation_hide = True
    assert annotation_polylines(scene) == []


def test_bad_objects_are_refused(scene):
    with pytest.raises(InputError, match="has no strokes"):
        read(link("Drawing", None))
    with pytest.raises(InputError, match="NaN"):
        read(grease_pencil(ZIGZAG * [1, np.nan, 1]))
