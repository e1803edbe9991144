"""Writing several files that belong together."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ..solvers.core.errors import InputError


def write_all_or_none(folder: Path, contents: Mapping[str, bytes], overwrite: bool) -> None:
    """After a failure the folder is as it was, with any earlier files of these names in their places."""
    try:
        for path in (folder / name for name in contents):
            if path.is_dir():
                raise InputError(f"{path} is a folder: choose another name.")
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists: choose another name, or allow files to be replaced.")
        with tempfile.TemporaryDirectory(prefix=".meshwright-", dir=folder) as scratch:
            moves = []
            for number, (name, content) in enumerate(contents.items()):
                Path(scratch, f"new{number}").write_bytes(content)
                if os.path.lexists(folder / name):
                    moves.append((folder / name, Path(scratch, f"old{number}")))
                moves.append((Path(scratch, f"new{number}"), folder / name))
            _move_all_or_none(moves)
    except OSError as error:
        raise InputError(
            f"The files cannot be written to {folder} ({error.strerror or error}): check the folder and the disk, and "
            "close them in other programs."
        ) from None


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
