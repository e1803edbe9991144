"""What a batch has done so far, kept in its output folder. A lock on it keeps out a second run."""

import contextlib
import errno
import json
import os
import sqlite3
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from ....solvers.core.errors import InputError
from ..terminal import say
from .protocol import Result

FORMAT_VERSION = 1
_LOCKED_BYTE = 1 << 30  # SQLite keeps no data here, and locks it too, so an older Meshwright is kept out as well.


class Journal:
    """For each input, by its path within the input folder: its last result, and what that was made from.

    A file is claimed from the start of a run until its result is in. If the run is stopped in between, its output may
    be in place with no word of it here, and the next run may replace that.
    """

    NAME = ".meshwright-journal"

    def __init__(self, folder: Path) -> None:
        path = folder / self.NAME
        with contextlib.ExitStack() as opened:
            try:
                file = opened.enter_context(path.open("ab"))
                _lock(file.fileno(), folder)
                # SQLite's own locks overlap, which an SMB share takes for a conflict with another program.
                address = f"file:{quote(os.fsencode(path.absolute()), safe='')}?nolock=1"
                self._database = opened.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
                self._open(folder)
            except OSError as error:
                raise InputError(f"{folder} cannot be written ({error.strerror}): choose another folder.") from None
            except sqlite3.Error as error:
                raise InputError(f"{path} cannot be used ({error}): delete it to start anew.") from None
            self._opened = opened.pop_all()

    def _open(self, folder: Path) -> None:
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(f"The batch in {folder} was begun by a newer Meshwright: update, or use another folder.")
        self._database.executescript(
            f"PRAGMA user_version = {FORMAT_VERSION}; "
            "CREATE TABLE IF NOT EXISTS results (name TEXT PRIMARY KEY, made_from TEXT, result TEXT); "
            "CREATE TABLE IF NOT EXISTS dependencies (name TEXT PRIMARY KEY, digests TEXT); "
            "CREATE TABLE IF NOT EXISTS claims (name TEXT PRIMARY KEY)"
        )

    def result(self, name: str, made_from: str, status: str) -> Result | None:
        """The file's last result, if it was made from the same and has this status."""
        query = "SELECT result FROM results WHERE name = ? AND made_from = ?"
        row = self._database.execute(query, (_key(name), made_from)).fetchone()
        if row is None:
            return None
        (text,) = row
        result = Result(**json.loads(text))
        for (digests,) in self._database.execute("SELECT digests FROM dependencies WHERE name = ?", (_key(name),)):
            result.depends_on = json.loads(digests)
        return result if result.status == status else None

    def is_claimed(self, name: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM claims WHERE name = ?", (_key(name),)).fetchone())

    def claim(self, names: Iterable[str]) -> None:
        keys = [(_key(name),) for name in names]
        with self._writing():
            self._database.executemany("INSERT OR IGNORE INTO claims VALUES (?)", keys)
            self._database.executemany("DELETE FROM results WHERE name = ?", keys)

    def record(self, name: str, made_from: str, result: Result) -> None:
        key = _key(name)
        fields = asdict(result)
        digests = json.dumps(fields.pop("depends_on"))  # In a table of their own, which older versions pass over.
        text = json.dumps(fields)
        with self._writing():
            self._database.execute("INSERT OR REPLACE INTO dependencies VALUES (?, ?)", (key, digests))
            self._database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", (key, made_from, text))
            self._database.execute("DELETE FROM claims WHERE name = ?", (key,))

    def close(self) -> None:
        self._opened.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._database:
                yield
        except sqlite3.Error as error:
            raise InputError(f"The batch's journal cannot be written ({error}): check the disk, and resume.") from None


def _lock(descriptor: int, folder: Path) -> None:
    """One lock on one byte, which ends with the process."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _LOCKED_BYTE)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise InputError(f"Another batch is writing to {folder}: wait for it, or use another folder.") from None
        say(f"meshwright: warning: {folder} is on a disk without locks: see that no other batch writes to it.")


def _key(name: str) -> str:
    return json.dumps(name)  # A file's name need not be valid Unicode.
