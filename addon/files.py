"""Mesh files through Blender's own importers and exporters, with axes and scale left as they are."""

import codecs
import contextlib
import ctypes
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ..solvers.core.errors import InputError

_SAME_AXES = {"forward_axis": "Y", "up_axis": "Z"}
# By extension: the options of `bpy.ops.wm.<extension>_import` and of `bpy.ops.wm.<extension>_export`.
_FORMATS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "obj": ({"use_split_objects": False}, {"export_materials": False, "export_normals": False}),
    "ply": ({}, {}),
    "stl": ({}, {}),
}
FORMAT_NAMES = ", ".join(f".{extension}" for extension in _FORMATS)


def mesh_format(path: Path) -> str:
    if (extension := path.suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path} is not of a known format: use one of {FORMAT_NAMES}.")
    return extension


def import_mesh(path: Path) -> Any:
    """Add the whole file to the scene as one active object."""
    extension = mesh_format(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file: check the path.")
    before = set(bpy.data.objects)
    # A failed import adds no mesh, which is reported below.
    with _readable_form(path) as plain, quiet(), contextlib.suppress(RuntimeError):
        getattr(bpy.ops.wm, f"{extension}_import")(filepath=str(plain), **_SAME_AXES, **_FORMATS[extension][0])
    added = [obj for obj in bpy.data.objects if obj not in before and obj.type == "MESH"]
    if not added:
        raise InputError(f"{path} holds no mesh that Blender can read: check that it is a whole .{extension} file.")
    bpy.context.view_layer.objects.active = added[0]
    return added[0]


@contextlib.contextmanager
def _readable_form(path: Path) -> Iterator[Path]:
    """The file, or a plain copy of an OBJ with a byte-order mark or bare CRs, whose lines Blender would misread."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check its permissions.") from None
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    odd = wide or start.startswith(codecs.BOM_UTF8) or (b"\r" in start and b"\n" not in start)
    if mesh_format(path) != "obj" or not odd:
        yield path.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_text(path.read_text("utf-16" if wide else "utf-8-sig", errors="replace"), "utf-8")
        yield copy


def export_selected(path: Path) -> None:
    extension = mesh_format(path)
    with quiet():
        try:
            getattr(bpy.ops.wm, f"{extension}_export")(
                filepath=str(path.resolve()), export_selected_objects=True, **_SAME_AXES, **_FORMATS[extension][1]
            )
        except RuntimeError as error:
            raise OSError(str(error)) from None


def check_writable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give a file name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or pass --force to replace it.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: its folder is missing or read-only.")


@contextlib.contextmanager
def whole_or_not_at_all(path: Path) -> Iterator[Path]:
    """A scratch path to write, which becomes `path` only if the block ends without an error."""
    try:
        with tempfile.TemporaryDirectory(prefix=".meshwright-", dir=path.parent) as folder:
            scratch = Path(folder, path.stem + path.suffix.lower())
            yield scratch
            os.replace(scratch, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}): check the folder and disk.") from None


@contextlib.contextmanager
def quiet(streams: tuple[int, ...] = (1, 2)) -> Iterator[None]:
    """Keep the chatter of Blender's C code off standard output and standard error."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in streams}
    try:
        with open(os.devnull, "wb") as nowhere:
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        for stream, original in saved.items():
            os.dup2(original, stream)
            os.close(original)
