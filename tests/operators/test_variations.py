"""Every tool on its example, as users' files vary it. Each gives the clean input's result, or names the cause.

A tool joins by being registered: it needs only an example.
"""

import csv
import re
from dataclasses import dataclass

import bmesh
import bpy
import numpy as np
import pytest
from judging import distances
from mathutils import Matrix
from support.objects import shown_mesh

import meshwright
from meshwright import operators
from meshwright.addon.examples.scenes import EXAMPLES
from meshwright.addon.jobs.settings import tool_name
from meshwright.addon.registration import classes_in

TOOLS = {
    tool_name(cls): cls
    for cls in classes_in(operators)
    if hasattr(cls, "Settings") and cls.command in ("OBJECTS", "FILES")
}
# Weight, stiffness and stock sizes are not in proportion to a model.
DEPEND_ON_SIZE = {"size_beams", "elastic_deform", "elastic_bake", "form_find", "export_fabrication"}
# A remeshing answers the least change with another layout, as good as the first.
LAY_OUT_ANEW = {"quad_remesh", "panelize"}
QUICKER = {
    "quad_remesh": {"target_quads": 800},
    "panelize": {"target_quads": 200},
    "elastic_bake": {"frame_end": 4},
    "size_beams": {"evaluations": 20},
}
NOT_RESULTS = {"seconds", "iterations", "steps", "evaluations", "moved"}
SITE = (4.5e5, 5.4e6, 300)


def edited(obj, change):
    work = bmesh.new()
    work.from_mesh(obj.data)
    change(work)
    work.to_mesh(obj.data)
    work.free()


def unwelded(obj):
    edited(obj, lambda work: bmesh.ops.split_edges(work, edges=work.edges))


def flipped(obj):
    chosen = np.random.default_rng(0).random(len(obj.data.polygons)) < 0.15
    edited(obj, lambda work: bmesh.ops.reverse_faces(work, faces=[f for f in work.faces if chosen[f.index]]))


def doubled(obj):
    def change(work):
        bmesh.ops.duplicate(work, geom=list(work.faces)[:3])
        bmesh.ops.split_edges(work, edges=work.edges)

    edited(obj, change)


def loose_vertices(obj):
    places = 3 * max(obj.dimensions) * np.random.default_rng(0).normal(size=(3, 3))
    edited(obj, lambda work: [work.verts.new(place) for place in places])


def stored_under(matrix):
    """The same shape in the world, from other coordinates in the mesh."""

    def vary(obj):
        obj.data.transform(matrix)
        if matrix.is_negative:
            obj.data.flip_normals()
        obj.matrix_world = matrix.inverted()

    return vary


def placed(matrix):
    def vary(obj):
        obj.matrix_world = matrix

    return vary


def site_coordinates(obj):
    obj.data.transform(Matrix.Translation(SITE))


@dataclass
class Variation:
    change: object
    shift: tuple = (0, 0, 0)
    scale: float = 1


VARIATIONS = {
    "unwelded": Variation(unwelded),
    "flipped": Variation(flipped),
    "doubled": Variation(doubled),
    "loose vertices": Variation(loose_vertices),
    "far away": Variation(placed(Matrix.Translation((2e4, -3e4, 0))), (2e4, -3e4, 0)),
    "site coordinates": Variation(site_coordinates, SITE),
    "stored tiny": Variation(stored_under(Matrix.Scale(2**-13, 4))),
    "stored huge": Variation(stored_under(Matrix.Scale(2**13, 4))),
    "tiny": Variation(placed(Matrix.Scale(2**-10, 4)), scale=2**-10),
    "huge": Variation(placed(Matrix.Scale(2**10, 4)), scale=2**10),
    "mirrored": Variation(stored_under(Matrix.Diagonal((-1, 1, 1, 1)))),
    "unevenly scaled": Variation(stored_under(Matrix.Diagonal((2, 0.25, 8, 1)))),
}


@dataclass
class Outcome:
    points: np.ndarray
    faces: list
    figures: dict
    tables: dict
    warnings: list


def example_of(tool):
    (name,) = [name for name in EXAMPLES if tool.upper().startswith(name)]
    return name


def run(tool, variation, folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.meshwright.add_example(tool=example_of(tool))
    sidebar = getattr(bpy.context.scene.meshwright, tool)
    settings = {}
    for prop in sidebar.bl_rna.properties:
        if prop.identifier not in ("rna_type", "name") and sidebar.is_property_set(prop.identifier):
            value = getattr(sidebar, prop.identifier)
            settings[prop.identifier] = value * variation.scale if prop.unit == "LENGTH" else value
    if TOOLS[tool].command == "FILES":
        settings["filepath"] = str(folder / "part")
    variation.change(bpy.context.active_object)
    getattr(bpy.ops.meshwright, tool)(**settings | QUICKER.get(tool, {}))
    bpy.context.scene.frame_set(4)
    result = bpy.context.active_object
    points, faces = shown_mesh(result)
    report = meshwright.report(result) or {"warnings": []}
    figures = {key: value for key, value in report.items() if type(value) in (int, float) and key not in NOT_RESULTS}
    tables = {path.name: numbers_in(path, variation.shift) for path in folder.glob("*.csv")}
    return Outcome((points - variation.shift) / variation.scale, faces, figures, tables, report["warnings"])


def numbers_in(path, shift):
    """Each measured column, sorted, since the elements may be numbered in another order."""
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    moved = {f"{axis}_mm": 1000 * metres for axis, metres in zip("xyz", shift, strict=True)}
    return {
        name: sorted(abs(float(cell) - moved.get(name, 0)) for cell in cells if cell)
        for name, cells in columns.items()
        if all(re.fullmatch(r"(-?\d+\.\d+)?", cell) for cell in cells)
    }


def differences(tool, clean, varied, scale):
    size, anew = np.linalg.norm(np.ptp(clean.points, axis=0)), tool in LAY_OUT_ANEW
    for one, other in ((clean, varied), (varied, clean)):
        used = np.unique(np.concatenate(one.faces))
        triangles = np.array([(face[0], face[i], face[i + 1]) for face in other.faces for i in range(1, len(face) - 1)])
        gap = distances(one.points[used[:: 1 + len(used) // 1000]], other.points, triangles).max()
        if gap > (0.025 if anew else 0.002) * size:
            yield f"the shapes are {gap / size:.2%} apart"
    for key, value in clean.figures.items():
        if anew and key != "quads":
            continue
        other = varied.figures.get(key, np.nan)
        if not any(other / scale**power == pytest.approx(value, rel=0.05, abs=1e-3) for power in range(-2, 4)):
            yield f"{key} is {other}, not {value}"
    for name, table in clean.tables.items():
        for column, numbers in table.items():
            if varied.tables[name].get(column) != pytest.approx(numbers, rel=1e-3, abs=0.1):
                yield f"{column} differs in {name}"


@pytest.fixture(scope="module")
def clean_outcomes():
    return {}


@pytest.mark.parametrize(
    ("tool", "name"),
    [
        (tool, name)
        for tool in TOOLS
        for name, variation in VARIATIONS.items()
        if variation.scale == 1 or tool not in DEPEND_ON_SIZE
    ],
)
def test_a_variation_gives_the_clean_result_or_names_its_cause(scene, tool, name, clean_outcomes, tmp_path_factory):
    variation = VARIATIONS[name]
    if tool not in clean_outcomes:
        clean_outcomes[tool] = run(tool, Variation(lambda _: None), tmp_path_factory.mktemp("clean"))
    try:
        varied = run(tool, variation, tmp_path_factory.mktemp("varied"))
    except RuntimeError as error:
        messages = [str(error)]
    else:
        messages = [warning for warning in varied.warnings if warning not in clean_outcomes[tool].warnings]
        if name != "site coordinates":
            assert not list(differences(tool, clean_outcomes[tool], varied, variation.scale))
            return
    # Only site coordinates have no right result: the digits are gone before any tool sees them.
    assert name == "site coordinates", messages
    assert any("origin" in message for message in messages), messages
