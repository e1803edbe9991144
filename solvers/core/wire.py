"""The messages between Blender and the solver process.

A message is a tuple of plain values and NumPy arrays, pickled behind its length. It never holds one of our own
classes, because the two sides import this package under different names.

    to the solver     ("job", name, arrays, options)
    to Blender        ("progress", stage, fraction), then ("done", arrays, report) or ("error", kind, message)
"""

import pickle
import struct
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


def send(pipe: IO[bytes], *message: Any) -> None:
    """Write one message to an unbuffered pipe."""
    body = pickle.dumps(message, protocol=5)
    for part in (_LENGTH.pack(len(body)), body):
        rest = memoryview(part)
        while rest:
            rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> tuple[Any, ...]:
    """Wait for one message; raise EOFError if the other side has gone."""
    (length,) = _LENGTH.unpack(_read(pipe, _LENGTH.size))
    return pickle.loads(_read(pipe, length))


def _read(pipe: IO[bytes], count: int) -> bytearray:
    data = bytearray()
    while len(data) < count:
        if not (chunk := pipe.read(min(count - len(data), 1 << 20))):
            raise EOFError
        data += chunk
    return data
