"""The messages between Blender and the solver process.

A message is a tuple, pickled behind its length. It holds plain values, NumPy arrays, and the classes of `messages`.

    to the solver     ("job", request)
    to Blender        ("progress", stage, fraction), then ("done", result) or ("error", kind, message)
"""

import io
import pickle
import struct
from typing import IO, Any

_LENGTH = struct.Struct("<Q")
_OWN_ROOT = __name__.removesuffix("solvers.core.wire")


class _Unpickler(pickle.Unpickler):
    """The two sides import the solvers under different names, so each finds a class under its own."""

    def find_class(self, module: str, name: str) -> Any:
        _, ours, within = f".{module}".rpartition(".solvers.")
        return super().find_class(f"{_OWN_ROOT}solvers.{within}" if ours else module, name)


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
    return _Unpickler(io.BytesIO(_read(pipe, length))).load()


def _read(pipe: IO[bytes], count: int) -> bytearray:
    data = bytearray()
    while len(data) < count:
        if not (chunk := pipe.read(min(count - len(data), 1 << 20))):
            raise EOFError
        data += chunk
    return data
