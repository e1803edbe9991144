"""What a batch has done so far, kept in its output folder. SQLite keeps entries whole, and locks out a second run."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from ....solvers.core.errors import InputError
from .protocol import Result

FORMAT_VERSION = 1


class Journal:
    """For each input, by its path within the input folder: its last result, and what that was made from.

    A file is claimed from the start of a run until its result is in. If the run is stopped in between, its output may
    be in place with no word of it here, and the next run may replace that.
    """

    NAME = ".meshwright-journal"

    def __init__(self, folder: Path) -> None:
        try:
            self._database = sqlite3.connect(folder / self.NAME, timeout=0)
            try:
                self._open(folder)
            except BaseException:
                self.close()
                raise
        except sqlite3.Error as error:
            if "locked" in str(error):
                raise InputError(f"Another batch is writing to {folder}: wait for it, or use another folder.") from None
            raise InputError(f"{folder / self.NAME} cannot be used ({error}): delete it to start anew.") from None

    def _open(self, folder: Path) -> None:
        self._database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(f"The batch in {folder} was begun by a newer Meshwright: update, or use another folder.")
        self._database.executescript(
            f"PRAGMA user_version = {FORMAT_VERSION}; "
            "CREATE TABLE IF NOT EXISTS results (name TEXT PRIMARY KEY, made_from TEXT, result TEXT); "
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
        return result if result.status == status else None

    def is_claimed(self, name: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM claims WHERE name = ?", (_key(name),)).fetchone())

    def claim(self, names: Iterable[str]) -> None:
        keys = [(_key(name),) for name in names]
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO claims VALUES (?)", keys)
            self._database.executemany("DELETE FROM results WHERE name = ?", keys)

    def record(self, name: str, made_from: str, result: Result) -> None:
        key = _key(name)
        text = json.dumps(asdict(result))
        with self._database:
            self._database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", (key, made_from, text))
            self._database.execute("DELETE FROM claims WHERE name = ?", (key,))

    def close(self) -> None:
        self._database.close()


def _key(name: str) -> str:
    return json.dumps(name)  # A file's name need not be valid Unicode.
