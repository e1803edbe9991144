"""Textures: which ones a material has, and those that go with a written file."""

import os
from pathlib import Path
from typing import Any

import bpy

_PICTURE_EXTENSIONS = {"JPEG": ".jpg", "TARGA": ".tga", "OPEN_EXR": ".exr"}


def picture_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_textures")


def gather_pictures(path: Path) -> None:
    """Put the textures beside the output, also packed and generated ones, and point the materials there."""
    for image in bpy.data.images:
        if not image.users or image.library:
            continue
        source = Path(bpy.path.abspath(image.filepath))
        stored = image.source == "FILE" and (image.packed_file or source.is_file())
        if not stored and image.source != "GENERATED":
            continue
        extension = _PICTURE_EXTENSIONS.get(image.file_format, f".{image.file_format.lower()}")
        extension = (source.suffix or extension) if stored else ".png"
        copy = picture_folder(path) / (bpy.path.clean_name(image.name.removesuffix(extension)) + extension)
        while copy.exists():
            copy = copy.with_stem(copy.stem + "_")
        copy.parent.mkdir(exist_ok=True)
        if stored:
            copy.write_bytes(image.packed_file.data if image.packed_file else source.read_bytes())
        image.filepath_raw = str(copy)
        if not stored:
            image.file_format = "PNG"
            image.save()
        elif image.packed_file:
            image.unpack(method="REMOVE")


def is_missing(image: Any) -> bool:
    return image.source == "FILE" and not image.packed_file and not os.path.isfile(picture_path(image))


def picture_path(image: Any) -> Path:
    return Path(bpy.path.abspath(image.filepath, library=image.library))


def pictures_of(material: Any) -> set[Any]:
    """The images that a material's nodes use."""
    found = set()
    trees = [material.node_tree] if material.node_tree else []
    for tree in trees:
        for node in tree.nodes:
            is_used = any(output.is_linked for output in node.outputs)
            if is_used and getattr(node, "image", None):
                found.add(node.image)
            if is_used and node.type == "GROUP" and node.node_tree and node.node_tree not in trees:
                trees.append(node.node_tree)
    return found


def colour_picture(material: Any) -> Any:
    """The image that gives a material its colour, if one does."""
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    sockets = [node.inputs["Base Color"] for node in nodes if node.type == "BSDF_PRINCIPLED"]
    for socket in sockets:
        for link in socket.links:
            if getattr(link.from_node, "image", None):
                return link.from_node.image
            sockets += [each for each in link.from_node.inputs if each not in sockets]
    return None


def textured_material(path: Path) -> Any:
    material = bpy.data.materials.new(path.stem)
    if material.node_tree is None:  # before Blender 5
        material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new(path.name, 1, 1)  # Loading would refuse a file that is missing.
    texture.image.source = "FILE"
    texture.image.filepath = str(path)
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    return material


def drop_unnamed_pictures(path: Path, named: list[str]) -> None:
    """Delete those of the gathered textures that the file at `path` does not name."""
    folder = picture_folder(path)
    if not folder.is_dir():
        return
    for picture in set(folder.iterdir()) - {path.parent / name for name in named}:
        picture.unlink()
