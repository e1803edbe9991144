"""The messages between Blender and the solver process.

A message is a tuple, pickled behind its length. It holds plain values, NumPy arrays, and the classes of `messages`.

    to the solver     ("job", request)
    to Blender        ("progress", stage, fraction), then ("done", result) or ("error", kind, message)
"""

import io
import pickle
import struct
from typing import IO, Any

import numpy as np

_LENGTH = struct.Struct("<Q")
_PROTOCOL = 5
_OWN_ROOT = __name__.removesuffix("solvers.core.wire")


class _Unpickler(pickle.Unpickler):
    """The two sides import the solvers under different names, so each finds a class under its own."""

    def find_class(self, module: str, name: str) -> Any:
        _, ours, within = f".{module}".rpartition(".solvers.")
        return super().find_class(f"{_OWN_ROOT}solvers.{within}" if ours else module, name)


class _WideningPickler(pickle.Pickler):
    """Blender's indices have 32 bits, in which a product of two overflows from 46,341 vertices."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.dtype == np.int32:
            return value.astype(np.int64).__reduce_ex__(_PROTOCOL)
        return NotImplemented


def send_job(pipe: IO[bytes], request: Any) -> None:
    """Write a request. Its arrays of 32-bit integers arrive with 64 bits."""
    body = io.BytesIO()
    _WideningPickler(body, _PROTOCOL).dump(("job", request))
    _write(pipe, body.getbuffer())


def send(pipe: IO[bytes], *message: Any) -> None:
    """Write one message to an unbuffered pipe."""
    _write(pipe, pickle.dumps(message, _PROTOCOL))


def _write(pipe: IO[bytes], body: bytes | memoryview) -> None:
    for part in (_LENGTH.pack(len(body)), body):
        rest = memoryview(part)
        while rest:
            rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> tuple[Any, ...]:
    """Wait for one message; raise EOFError if the other side has gone."""
    return decode(receive_bytes(pipe))


def receive_bytes(pipe: IO[bytes]) -> bytearray:
    (length,) = _LENGTH.unpack(_read(pipe, _LENGTH.size))
    return _read(pipe, length)


def decode(body: bytearray) -> tuple[Any, ...]:
    return _Unpickler(io.BytesIO(body)).load()


def _read(pipe: IO[bytes], count: int) -> bytearray:
    data = bytearray()
    while len(data) < count:
        if not (chunk := pipe.read(min(count - len(data), 1 << 20))):
            raise EOFError
        data += chunk
    return data
