"""OBJ through Blender's importer and exporter, with the text made right before the one and after the other."""

import re
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from . import companions, obj_groups
from .colours import put_on_vertices
from .inventory import Inventory
from .obj_text import NO_GROUP, ObjText
from .origin import local_origin
from .pictures import gather_pictures
from .placing import AXES, Frame, box_corners, under_parent
from .source import Source
from .text import Damaged, plain_text

_TEXTURE = re.compile(r"^[ \t]*(?:map_\w+|bump|norm|disp|decal|refl)[ \t].*", re.M | re.I)
_MATERIAL = re.compile(r"^[ \t]*newmtl[ \t]+(.*\S)", re.M)
_PBR = re.compile(r"^[ \t]*(?:map_)?P[rmsc][ \t]", re.M)
_MATERIALS = "materials.mtl"
_SMALL = 0.1  # Blender writes six decimals, so a smaller model is enlarged on the way.


def read(source: Source, scratch: Path) -> None:
    text = ObjText(source.path.read_bytes())
    source.held = text.inventory()
    origin = local_origin(text.points)
    if origin.any():
        text.move_points(text.points - origin)
    objects = text.statements(b"o")
    for row, alias in zip(objects, source.aliases(objects.values()), strict=True):
        text.lines[row] = f"o {alias}".encode()
    libraries = text.statements(b"mtllib")
    materials = "\n".join(_read_materials(source, names) for names in dict.fromkeys(libraries.values()))
    (scratch / _MATERIALS).write_text(materials, "utf-8")
    source.is_pbr = bool(_PBR.search(materials))
    for row in libraries:
        text.lines[row] = b""
    groups = obj_groups.by_object(text, source.path.stem)
    text.mend()
    source.warnings += [f"{source.path.name} {warning}." for warning in text.warnings]
    copy = scratch / f"{source.path.stem}.obj"  # The name becomes that of an unnamed object.
    copy.write_bytes(b"\n".join([b"mtllib " + _MATERIALS.encode(), *text.lines, b""]))
    before = set(bpy.data.objects)
    # Blender's validation would delete one of two faces with the same vertices, which a two-sided model has.
    bpy.ops.wm.obj_import(
        filepath=str(copy), import_vertex_groups=True, validate_meshes=False, **AXES[source.convention.up]
    )
    for image in bpy.data.images:  # The importer takes the path of a missing texture for a relative one.
        if image.filepath.startswith(str(scratch)):
            image.filepath_raw = image.filepath[len(str(scratch)) + 1 :]
    for obj in set(bpy.data.objects) - before:
        obj.location = Frame(source.convention.up).to_scene(origin)
        _rename_no_group(obj)
        if obj.name in groups:
            obj_groups.remember(obj, groups[obj.name], source)


def _rename_no_group(obj: Any) -> None:
    group = obj.vertex_groups.get(NO_GROUP)
    if group and len(obj.vertex_groups) == 1:
        obj.vertex_groups.remove(group)
    elif group:
        group.name = "default"  # the format's own word for it


def _read_materials(source: Source, names: str) -> str:
    """One `mtllib` line's files, with the full paths of their textures. A name may have spaces, or be several."""
    folder = source.path.parent
    whole = companions.find(folder, names)
    found = [whole] if whole else [companions.find(folder, name) for name in names.split()]
    source.depends_on.update(filter(None, found))
    if not all(found):
        source.depends_on.add(companions.expected_at(folder, names))
        source.warnings.append(f"{names} was not found, so its materials are plain.")
    return "\n".join(_with_full_paths(library) for library in found if library)


def _with_full_paths(library: Path) -> str:
    text = plain_text(library.read_bytes()).decode()
    return _TEXTURE.sub(lambda line: _locate(line.group(), library.absolute().parent), text)


def _locate(line: str, folder: Path) -> str:
    """Options come before a texture's name, so the name is the longest end of the line that names a file."""
    line = line.rstrip()
    gaps = list(re.finditer(r"(?<=\S)\s+", line))
    for gap in gaps:
        if path := companions.find(folder, line[gap.end() :]):
            return line[: gap.end()] + path.as_posix()
    if not gaps:
        return ""
    start = gaps[-1 if line[gaps[0].end()] == "-" else 0].end()
    return line[:start] + companions.expected_at(folder, line[start:]).as_posix()


def write(path: Path, shown: list[Any], frame: Frame, source: Source | None, warnings: list[str]) -> Inventory:
    meshes = {obj.data for obj in shown if obj.type == "MESH"}
    if not all([put_on_vertices(mesh) for mesh in meshes]):  # noqa: C419 - each must be converted
        warnings.append("OBJ has one colour for each vertex, so the faces' colours were blended: PLY keeps them.")
    gather_pictures(path)
    box = box_corners(shown)
    origin = local_origin(box)
    size = frame.scale * np.ptp(box, axis=0).max() if len(box) else 1
    zoom = 10 ** np.ceil(-np.log10(size)) if 0 < size < _SMALL else 1
    if origin.any():
        under_parent(bpy.context.scene.objects, "Origin", location=-origin)
    if frame.scale * zoom != 1:
        under_parent(bpy.context.scene.objects, "Units", scale=frame.scale * zoom)
    from_obj = source is not None and source.kind == "obj"
    bpy.ops.wm.obj_export(
        filepath=str(path),
        export_selected_objects=True,
        export_materials=any(slot.material for obj in shown for slot in obj.material_slots),
        export_pbr_extensions=source is not None and source.is_pbr,
        export_normals=any(mesh.normals_domain != "FACE" for mesh in meshes),
        export_colors=any(len(mesh.color_attributes) for mesh in meshes),
        export_vertex_groups=from_obj and any(obj.vertex_groups for obj in shown),
        path_mode="RELATIVE",
        **AXES[frame.up],
    )
    text = _read_back(path)
    groups = obj_groups.restore(text, shown, source) if source else set()
    changed = _restore_names(text, shown, source) or bool(groups)
    if origin.any() or zoom != 1:
        text.move_points(text.points / zoom + frame.to_file(origin))
        changed = True
    if changed:
        path.write_bytes(b"\n".join(filter(None, text.lines)) + b"\n")
    written = _with_materials(text.inventory(), path)
    written.attributes |= groups
    return written


def _read_back(path: Path) -> ObjText:
    data = path.read_bytes()
    if not data.endswith(b"\n"):
        raise Damaged("stops in the middle of a line")
    return ObjText(data)


def _restore_names(text: ObjText, shown: list[Any], source: Source | None) -> bool:
    """Blender writes underscores for spaces. Returns whether any name was put right."""
    objects = {obj.name: source.own_name(obj.name) if source else obj.name for obj in shown}
    groups = {group.name: group.name for obj in shown for group in obj.vertex_groups}
    changed = False
    for keyword, names in (("o", objects), ("g", groups)):
        wanted = {name.replace(" ", "_"): own for name, own in names.items()} | names
        for row, name in text.statements(keyword.encode()).items():
            own = wanted.get(name, name)
            if own != name and own.isprintable() and not own.endswith("\\"):  # Either would break the line.
                text.lines[row] = f"{keyword} {own}".encode()
                changed = True
    return changed


def _with_materials(written: Inventory, path: Path) -> Inventory:
    library = path.with_suffix(".mtl")
    if not written.materials:
        return written
    text = library.read_text("utf-8", "replace") if library.is_file() else ""
    if not text.endswith("\n") or written.materials - set(_MATERIAL.findall(text)):
        raise Damaged("has materials that are cut off")
    written.pictures = len({line.split()[-1] for line in _TEXTURE.findall(text)})
    return written
