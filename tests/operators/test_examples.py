"""Each example is ready for its tool's button."""

import bpy
import numpy as np
import pytest
from scenes import shown_points, snapshot

import meshwright
from meshwright.addon.examples import scenes as examples
from meshwright.addon.examples import shapes as example_shapes

# The tool, and what its report must show.
CASES = {
    "QUAD_REMESH": ("quad_remesh", lambda report: abs(report["quads"] - 3000) < 150),
    "PANELIZE": ("panelize", lambda report: report["faces_over"] == 0),
    "PLANARIZE": ("planarize", lambda report: report["faces_over"] == 0 < report["mean_deviation"]),
    "FORM_FIND": ("form_find", lambda report: report["most_tension"] < 1e-3 < report["most_compression"]),
    "ANALYZE": ("analyze", lambda report: report["faces_over"] > 100),
    "SIZE_BEAMS": ("size_beams", lambda report: report["mass"] < report["single_mass"]),
    "EXPORT_FABRICATION": ("analyze", lambda report: report["faces_over"] == 0),
    "FAIR": ("fair", lambda report: report["energy"] < report["energy_before"] / 2),
    "UNWRAP": ("unwrap", lambda report: report["stretch"] < 1.2),
    "ELASTIC": ("elastic_deform", lambda report: 0.1 < report["largest_move"] < 2),
}


@pytest.mark.parametrize("example", CASES)
def test_the_tool_succeeds_with_the_settings_that_the_example_leaves(scene, example):
    tool, is_good = CASES[example]
    bpy.ops.meshwright.add_example(tool=example)
    sidebar = getattr(bpy.context.scene.meshwright, tool)
    given = {name: getattr(sidebar, name) for name in dir(sidebar) if name in sidebar.bl_rna.properties}
    getattr(bpy.ops.meshwright, tool)(
        **{n: v for n, v in given.items() if n != "rna_type" and sidebar.is_property_set(n)}
    )
    report = meshwright.report(bpy.context.active_object)
    assert is_good(report) and not report["warnings"]


def test_the_lamp_takes_a_cylinder(scene):
    assert set(examples.EXAMPLES) - set(CASES) == {"SKETCH"}
    bpy.ops.meshwright.add_example(tool="SKETCH")
    bpy.ops.meshwright.snap_primitive(kind="CYLINDER", location=(0, 0, 0.12), size=(1.1, 1.1, 0.22))
    assert np.allclose(np.ptp(shown_points(), axis=0), (1, 1, 0.2), atol=0.01)


def test_the_users_scene_stays_as_it_is(scene):
    bpy.ops.mesh.primitive_cube_add()
    scene.meshwright.quad_remesh.target_quads = 77
    objects = snapshot()[0]
    for _ in range(2):
        bpy.ops.meshwright.add_example(tool="QUAD_REMESH")
        assert examples.shown_in(bpy.context.scene).label == "Quad Remesh"
    bpy.context.window.scene = scene
    assert snapshot()[0] == objects and scene.meshwright.quad_remesh.target_quads == 77
    assert len(bpy.data.scenes) == 3 and examples.shown_in(scene) is None


def test_the_box_is_closed_and_faces_outward():
    points, quads = example_shapes.box((4, 3, 2), 0.5)
    corners = points[quads]
    areas = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
    assert len(points) - len(quads) == 2 and (areas * corners[:, 0]).sum() / 3 == pytest.approx(3)
