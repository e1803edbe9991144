"""A USD file through USD's own library: its inventory, and what is put back after Blender has written it."""

from pathlib import Path
from typing import Any

import numpy as np

from ..scene import versions
from .inventory import UNNAMED, Inventory
from .origin import rounding
from .source import Source, Stage
from .text import Damaged

_NOT_ATTRIBUTES = ("normals", "displayOpacity", "skel:", "sharp_", "material_index", "custom_normal")


def open_stage(path: Path) -> Any:
    """None where Blender comes without the library."""
    pxr = versions.usd_modules()
    if pxr is None:
        return None
    try:
        layer = pxr.Sdf.Layer.Find(str(path.absolute()))
        if layer:  # The library would answer from its memory of an earlier file of this name.
            layer.Reload(True)
        return pxr.Usd.Stage.Open(str(path.absolute()))
    except RuntimeError:
        raise Damaged("is cut off, or is not USD") from None


def describe(stage: Any, source: Source) -> None:
    """Note in `source` all that the stage holds and depends on."""
    pxr = versions.usd_modules()
    source.held = inventory(stage)
    source.stage = about = Stage(pxr.UsdGeom.GetStageUpAxis(stage), pxr.UsdGeom.GetStageMetersPerUnit(stage))
    about.default_prim = stage.GetRootLayer().defaultPrim
    about.frames_per_second = stage.GetTimeCodesPerSecond() if source.held.clips else None
    for prim in _prims(stage):
        path = str(prim.GetPath())
        about.paths.add(path)
        if _value(prim, "visibility") == "invisible":
            about.invisible.add(path)
        if prim.GetTypeName() == "Mesh":
            about.schemes[path] = _value(prim, "subdivisionScheme")
        if kind := prim.GetMetadata("kind"):
            about.kinds[path] = kind
        for name in prim.GetVariantSets().GetNames():
            source.held.extras.add(f'the other variants of "{name}"')
        if _value(prim, "purpose") in ("proxy", "guide"):
            source.held.extras.add("the proxies and guides")
        for name in ("xformOp:translate", "xformOp:transform"):
            if (value := _value(prim, name)) is not None:
                source.rounding = max(source.rounding, about.metres_per_unit * rounding(np.array(value)))
    _find_dependencies(stage, source)


def _find_dependencies(stage: Any, source: Source) -> None:
    pxr = versions.usd_modules()
    for layer in stage.GetUsedLayers():
        if layer.anonymous or "[" in layer.identifier:  # within a package
            continue
        source.depends_on.add(Path(layer.realPath))
        for name in filter(None, layer.GetCompositionAssetDependencies()):
            if not pxr.Sdf.Layer.FindOrOpenRelativeToLayer(layer, name):
                source.depends_on.add(Path(layer.realPath).parent / name)
                source.warnings.append(f"{name} was not found, so what {source.path.name} takes from it is missing.")
    for prim in _prims(stage):
        asset = _value(prim, "inputs:file")
        if asset and asset.resolvedPath and "[" not in asset.resolvedPath:
            source.depends_on.add(Path(asset.resolvedPath))


def inventory(stage: Any) -> Inventory:
    pxr = versions.usd_modules()
    found = Inventory()
    pictures = set()
    is_animated = False
    for prim in _prims(stage):
        kind = prim.GetTypeName()
        found.objects[prim.GetName()] += 1
        found.cameras += kind == "Camera"
        found.lights += kind.endswith("Light") and kind != "DomeLight"
        found.has_rig |= kind == "Skeleton"
        if kind == "BlendShape":
            found.shape_keys.add(prim.GetName())
        elif kind == "Material":
            found.materials.add(prim.GetName())
        elif kind == "Shader" and (asset := _value(prim, "inputs:file")):
            pictures.add(asset.path)
        elif kind == "Mesh" and pxr.UsdGeom.Imageable(prim).ComputePurpose() in ("default", "render"):
            _add_mesh(found, prim)
        is_animated = is_animated or any(each.GetNumTimeSamples() > 1 for each in prim.GetAuthoredAttributes())
    found.pictures = len(pictures)
    if is_animated:
        found.clips[UNNAMED] = (stage.GetEndTimeCode() - stage.GetStartTimeCode()) / stage.GetTimeCodesPerSecond()
    return found


def _add_mesh(found: Inventory, prim: Any) -> None:
    pxr = versions.usd_modules()
    sizes = np.array(_value(prim, "faceVertexCounts") or (), np.int64)
    found.add_faces(int((sizes > 2).sum()), int(sizes[sizes > 2].sum()))
    uv_maps = 0
    colour_sets = 0
    for primvar in pxr.UsdGeom.PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues():
        name = primvar.GetPrimvarName()
        kind = str(primvar.GetTypeName())
        if primvar.GetInterpolation() == "constant" or name.startswith(_NOT_ATTRIBUTES):
            continue
        if kind.startswith("texCoord2") or (kind.startswith("float2") and name.startswith("st")):
            uv_maps += 1
        elif kind.startswith("color"):
            colour_sets += 1
        else:
            found.attributes.add(name)
    found.uv_maps = max(found.uv_maps, uv_maps)
    found.colour_sets = max(found.colour_sets, colour_sets)


def restore(stage: Any, about: Stage, names: dict[str, str]) -> None:
    """Give the prims the `names` that Blender could not, and the settings of the prims that were in their places."""
    pxr = versions.usd_modules()
    layer = stage.GetRootLayer()
    renamed = [
        prim.GetPath()
        for prim in stage.Traverse()
        if prim.GetName() in names and str(prim.GetPath()) not in about.paths
    ]
    moves = {}
    for path in reversed(renamed):  # Children go first, while their paths still hold.
        if not layer.GetPrimAtPath(path.ReplaceName(names[path.name])):
            layer.GetPrimAtPath(path).name = moves[path] = names[path.name]
    for prim in stage.Traverse():
        _follow_moves(prim, moves)
        path = str(prim.GetPath())
        if path in about.invisible:
            pxr.UsdGeom.Imageable(prim).CreateVisibilityAttr("invisible")
        if path in about.kinds:
            prim.SetMetadata("kind", about.kinds[path])
        if path in about.schemes and prim.GetTypeName() == "Mesh":
            pxr.UsdGeom.Mesh(prim).CreateSubdivisionSchemeAttr(about.schemes[path])
    if about.default_prim and layer.GetPrimAtPath(f"/{about.default_prim}"):
        layer.defaultPrim = about.default_prim
    try:
        layer.Save()
    except RuntimeError as error:
        raise OSError(str(error).strip().splitlines()[-1]) from None


def pack(layer: Path, package: Path) -> None:
    """With the textures that the layer names."""
    if not versions.usd_modules().UsdUtils.CreateNewUsdzPackage(str(layer), str(package)):
        raise OSError("USD could not make the package")


def _follow_moves(prim: Any, moves: dict[Any, str]) -> None:
    for relationship in prim.GetAuthoredRelationships() if moves else ():
        targets = []
        for target in relationship.GetTargets():
            for prefix in reversed(target.GetPrefixes()):
                if prefix in moves:
                    target = target.ReplacePrefix(prefix, prefix.ReplaceName(moves[prefix]))
            targets.append(target)
        if targets != relationship.GetTargets():
            relationship.SetTargets(targets)


def _prims(stage: Any) -> Any:
    return stage.Traverse(versions.usd_modules().Usd.TraverseInstanceProxies())


def _value(prim: Any, name: str) -> Any:
    attribute = prim.GetAttribute(name)
    return attribute.Get(versions.usd_modules().Usd.TimeCode.EarliestTime()) if attribute else None
