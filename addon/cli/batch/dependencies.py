"""The files that an input names, such as materials, textures, buffers and libraries, and whether they have changed."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

Digests = dict[str, str]  # by the file's path from the input's folder, so that the folder can be moved


def digest_of(path: str | Path) -> bytes:
    """Empty for a file that is missing or cannot be read."""
    if not os.path.isfile(path):  # Opening a named pipe would never return.
        return b""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return b""


def digests(source: str, paths: Iterable[str]) -> Digests:
    folder = Path(source).absolute().parent
    others = {Path(path).absolute() for path in paths} - {Path(source).absolute()}
    return {_from(folder, path): digest_of(path).hex() for path in sorted(others)}


def are_unchanged(source: str, earlier: Digests) -> bool:
    return all(digest_of(Path(source).parent / name).hex() == digest for name, digest in earlier.items())


def _from(folder: Path, path: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
