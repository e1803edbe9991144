"""Remesh a subdivided Suzanne and panelize a roof; write the results and their pictures into a folder."""

import sys
from pathlib import Path

import bpy
from demo_roof import make_roof
from support.picture import draw_object, save_sheet

import meshwright
from meshwright.addon.scene import reports


def remesh_suzanne(folder: Path) -> None:
    bpy.ops.meshwright.add_example(tool="QUAD_REMESH")
    source = bpy.context.active_object
    before = draw_object(source, "Before: {faces:,} triangles")
    bpy.ops.meshwright.quad_remesh(target_quads=3000, symmetry={"X"})
    result = bpy.context.active_object
    bpy.ops.wm.obj_export(
        filepath=str(folder.resolve() / "suzanne.obj"), export_selected_objects=True, export_materials=False
    )
    save_sheet([before, draw_object(result, "After: {faces:,} quads")], folder / "suzanne.png")
    print(f"Wrote {folder / 'suzanne.obj'} and suzanne.png: {reports.summary(meshwright.report(result) or {})}")


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    meshwright.register()
    print("Remeshing Suzanne. The first run also compiles the solver.")
    remesh_suzanne(folder)
    bpy.ops.wm.read_homefile(use_empty=True)
    print(make_roof(folder))


if __name__ == "__main__":
    main()
