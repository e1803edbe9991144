"""Output that is written whole or not at all, also when it is several files in several folders."""

import contextlib
import errno
import filecmp
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...solvers.core.errors import InputError

PREFIX = ".meshwright-"
_BLOCK = 4096  # bytes


class Staging:
    """Hidden folders beside the destinations, so that each file reaches its place by a rename."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._scratches: dict[Path, Path] = {}

    def folder(self, destination: Path) -> Path:
        """Where to write what should end up in the folder `destination`."""
        destination = destination.absolute()
        if destination not in self._scratches:
            # Not by mkdtemp: on Windows its folder is the owner's alone, and files keep that when they are moved.
            scratch = destination / (self._prefix + os.urandom(6).hex())
            self._scratches[destination] = scratch
            scratch.mkdir()
            (scratch / "new").mkdir()
        return self._scratches[destination] / "new"

    def publish(self, overwrite: bool, remedy: str) -> list[Path]:
        """Move all files to their places, and return those. After a failure the destinations are as they were."""
        moves = []
        places = []
        for destination, scratch in self._scratches.items():
            files = sorted(path for path in (scratch / "new").rglob("*") if path.is_file())
            for number, new in enumerate(files):
                place = destination / new.relative_to(scratch / "new")
                places.append(place)
                _flush(new)
                # Texture folders may be shared with an earlier output that has the same pictures.
                if place.parent != destination and place.is_file() and filecmp.cmp(new, place, shallow=False):
                    continue
                check_free(place, overwrite, remedy)
                if os.path.lexists(place):
                    moves.append((place, scratch / f"old{number}"))
                moves.append((new, place))
        _move_all_or_none(moves)
        return places

    def discard(self) -> None:
        for scratch in self._scratches.values():
            shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def staging(what: Path, prefix: str = PREFIX) -> Iterator[Staging]:
    """`what` is the file or folder to name if writing fails."""
    staged = Staging(prefix)
    try:
        yield staged
    except OSError as error:
        raise InputError(
            f"{what} cannot be written ({error.strerror or error}): check the folder and the disk, and close the "
            "files in other programs."
        ) from None
    finally:
        staged.discard()


def write_all_or_none(folder: Path, contents: Mapping[str, bytes], overwrite: bool) -> None:
    with staging(folder) as staged:
        for name, content in contents.items():
            (staged.folder(folder) / name).write_bytes(content)
        staged.publish(overwrite, "allow files to be replaced")


def check_free(path: Path, overwrite: bool, remedy: str) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: choose another name.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists: choose another name, or {remedy}.")


def check_room(folder: Path) -> None:
    """Blender's exporters say nothing of a full disk. If it filled up under them, it has no room for one more file."""
    probe = folder / f"{PREFIX}probe"
    try:
        probe.write_bytes(bytes(_BLOCK))
    finally:
        probe.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    """A network disk may report that it is full only now."""
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some disks have no such call.
                raise


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done = []
    made = []
    try:
        for source, target in moves:
            if not target.parent.exists():
                target.parent.mkdir(parents=True)
                made.append(target.parent)
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        for folder in reversed(made):
            folder.rmdir()
        raise
