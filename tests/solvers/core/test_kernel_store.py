"""Kernels on disk: found again, never stale, and no reason for a job to fail."""

import os

import pytest

from meshwright.solvers.core import cache_folder, jit

SOURCE = """
FACTOR = {factor}

@helper
def scaled(x):
    return FACTOR * x + {offset}

@kernel
def twice(x):
    return scaled(scaled(x))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_FOLDERS", [tmp_path / "kernels"])
    return tmp_path / "kernels"


def call(folder, factor=2, offset=0):
    """The result for 1 of a kernel that is defined anew, and whether it had to be compiled."""
    path = folder.with_name("source.py")
    path.write_text(SOURCE.format(factor=factor, offset=offset))
    names = {"__name__": "meshwright.solvers.core.jit", "kernel": jit.kernel, "helper": jit.helper}
    exec(compile(path.read_text(), path, "exec"), names)
    return names["twice"](1), not names["twice"].stats.cache_hits


def test_a_kernel_is_compiled_again_only_when_something_that_it_uses_changes(folder):
    assert call(folder) == (4, True)
    assert call(folder) == (4, False)
    assert call(folder, factor=3) == (9, True)
    assert call(folder, offset=1) == (7, True)
    assert call(folder) == (4, False)


def test_a_damaged_file_is_replaced(folder):
    call(folder)
    (stored,) = folder.glob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert call(folder) == (4, True)
    assert call(folder) == (4, False)


def test_a_read_only_folder_is_still_read(folder, monkeypatch):
    call(folder)
    spare = folder.with_name("spare")
    monkeypatch.setattr(jit, "_FOLDERS", [folder, spare])
    assert call(folder) == (4, False)
    assert call(folder, factor=3) == (9, True)
    assert len(list(folder.glob("*.kernel"))) == len(list(spare.glob("*.kernel"))) == 1


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows has no shared temporary folder")
def test_the_spare_folder_is_used_only_if_no_one_else_can_write_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "file").touch()
    impossible = tmp_path / "file" / "cache"
    first, spare = cache_folder.cache_folders(str(impossible))
    assert first == impossible and spare.parent == tmp_path
    spare.chmod(0o777)
    assert cache_folder.cache_folders(str(impossible)) == [impossible]
