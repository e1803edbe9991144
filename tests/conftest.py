import bpy
import pytest
from hypothesis import settings

import meshwright

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def addon():
    meshwright.register()
    yield
    meshwright.unregister()


@pytest.fixture
def scene(addon):
    """An empty scene with Meshwright registered."""
    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene
