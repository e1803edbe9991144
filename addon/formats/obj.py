"""Checking an OBJ file, and copying it with its materials into the plain form that Blender's importer needs.

Blender skips what it cannot parse, so a damaged file would come in as a mesh with holes.
"""

import re
from pathlib import Path

import numpy as np

from .text import NUMBER, Damaged, bad_line, plain_text

_BAD_VERTEX = re.compile(rb"^v(?![^ \t\n])(?!(?:[ \t]+%s){3}(?!\S))" % NUMBER, re.M)
_BAD_FACE = re.compile(rb"^f(?![^ \t\n])(?!(?:[ \t]+-?\d+(?:/-?\d*){0,2}){3,}[ \t]*$)", re.M)
_ELEMENTS = re.compile(rb"^[flp][ \t](.*)", re.M)
_LIBRARY = re.compile(rb"^mtllib[ \t]+(.*\S).*", re.M)
_TEXTURE = re.compile(r"^\s*(?:map_\w+|bump|norm|disp|decal|refl)\s.*", re.M | re.I)
_MATERIALS = "materials.mtl"
# A file that stops in mid-line and leaves more than this many vertices, and this share of them, unused was cut off.
_STRAY_VERTICES = 8
_STRAY_SHARE = 0.02


def plain_copy(path: Path, data: bytes, scratch: Path, warnings: list[str]) -> bytes:
    """The text to import from the folder `scratch`, where this puts its materials."""
    text = re.sub(rb"\\[ \t]*\n", b" ", plain_text(data))
    text = re.sub(rb"(?m)^[ \t]+", b"", text)
    if b" #" in text or b"\t#" in text:
        text = re.sub(rb"(?m)^([vfl][ \t][^#\n]*)#.*", rb"\1", text)
    _check(text, path, warnings)
    libraries = [_read_materials(path.parent, name.decode(), warnings) for name in _LIBRARY.findall(text)]
    (scratch / _MATERIALS).write_text("\n".join(libraries), "utf-8")
    return b"mtllib %s\n%s\n" % (_MATERIALS.encode(), _LIBRARY.sub(b"", text))


def _check(text: bytes, path: Path, warnings: list[str]) -> None:
    if match := _BAD_VERTEX.search(text):
        raise bad_line(text, match, "a vertex that is not three numbers with decimal points")
    if match := _BAD_FACE.search(text):
        raise bad_line(text, match, "a face that is not three or more indices")
    count = text.startswith((b"v ", b"v\t")) + text.count(b"\nv ") + text.count(b"\nv\t")
    words = re.sub(rb"/\S*", b"", b" ".join(_ELEMENTS.findall(text)))
    if not count or not words.strip():
        if b"\ncurv " in text:
            return
        raise Damaged("has vertices but no faces" if count else "has no vertices")
    try:
        indices = np.array(words.split(), np.int64)
    except (ValueError, OverflowError):
        raise Damaged("has a line or face whose indices are not whole numbers in range") from None
    wrong = indices[(indices == 0) | (np.abs(indices) > count)]
    if len(wrong):
        raise Damaged(f"refers to vertex {wrong[0]:,}, and has vertices 1 to {count:,}")
    if (indices < 0).any() and text.rfind(b"\nv ") > text.find(b"\nf "):
        return  # Which vertex a negative index means depends on its place among the vertices.
    unused = count - len(np.unique(np.where(indices < 0, indices + count + 1, indices)))
    if unused > max(_STRAY_VERTICES, _STRAY_SHARE * count):
        if not text.endswith(b"\n"):
            raise Damaged(f"stops in the middle of a line, with {unused:,} vertices in no face")
        warnings.append(f"{unused:,} vertices of {path.name} are in no face: check that the file is whole.")


def _read_materials(folder: Path, names: str, warnings: list[str]) -> str:
    """One `mtllib` line's files, with the full paths of their textures. A name may have spaces, or be several."""
    whole = _find(folder, names)
    found = [whole] if whole else [_find(folder, name) for name in names.split()]
    if not all(found):
        warnings.append(f"{names} was not found, so its materials are plain.")
    return "\n".join(_with_full_paths(library) for library in found if library)


def _with_full_paths(library: Path) -> str:
    text = plain_text(library.read_bytes()).decode()
    return _TEXTURE.sub(lambda line: _locate(line.group(), library.parent), text)


def _locate(line: str, folder: Path) -> str:
    """Options come before a texture's name, so the name is the longest end of the line that names a file."""
    for gap in re.finditer(r"(?<=\S)\s+", line):
        if path := _find(folder, line[gap.end() :].strip()):
            return line[: gap.end()] + path.absolute().as_posix()
    return line


def _find(folder: Path, name: str) -> Path | None:
    """As on Windows: with either slash, and in any case. A file that was moved may lie beside the model."""
    wanted = Path(name.strip('"').replace("\\", "/"))
    try:
        if (folder / wanted).is_file():
            return folder / wanted
        alike = (path for path in folder.iterdir() if path.name.casefold() == wanted.name.casefold())
        return next((path for path in alike if path.is_file()), None)
    except (OSError, ValueError):
        return None
