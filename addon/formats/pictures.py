"""The textures that go with a written file."""

from pathlib import Path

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
