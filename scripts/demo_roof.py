"""The demo's roof: a freeform hall, panelized and exported. `python scripts/demo_roof.py FOLDER`."""

import sys
from pathlib import Path

import bpy
from support import picture, roofs
from support.objects import add_object, mesh_of

import meshwright
from meshwright.addon.scene import reports


def make_roof(folder: Path) -> str:
    """Write `roof.png` and the workshop's files into `folder`, and return a line about them."""
    surface = roofs.hall()
    add_object(surface, "Roof")
    bpy.ops.meshwright.panelize(target_quads=700, tolerance=0.5)
    panels = bpy.context.active_object
    report = reports.load(panels)
    assert report is not None
    captions = (f"{len(surface[1]):,} triangles", f"{report['quads']} flat panels, warp {report['worst_warp']:.2f} %")
    meshes = (surface, mesh_of(panels))
    pictures = [
        picture.draw_mesh(*mesh, caption, (30, 38), 520) for mesh, caption in zip(meshes, captions, strict=True)
    ]
    picture.save_sheet(pictures, folder / "roof.png")
    bpy.ops.meshwright.export_fabrication(filepath=str(folder.resolve() / "roof"), joint_gap=20)
    return f"Roof: {reports.summary(report)}"


if __name__ == "__main__":
    meshwright.register()
    (target := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    print(make_roof(target))
