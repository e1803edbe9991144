"""A scene that holds one object at a time.

Blender works through the whole scene after every operator, so a file of n objects would take a time like n squared.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import bpy

_FEW_OBJECTS = 20  # A scene of up to so many is quick enough itself.


class Workbench:
    """A copy of the scene's settings, with only the `guides` in it."""

    def __init__(self, guides: list[Any]) -> None:
        self._home = bpy.context.scene
        self._home_layer = bpy.context.view_layer
        self._guides = set(guides)
        self._scene: Any = None
        self._made: list[tuple[Any, list[Any]]] = []  # each new object, and the collections that it belongs in
        self.collections: dict[Any, list[Any]] = defaultdict(list)  # those of the scene that hold each object
        for collection in (self._home.collection, *self._home.collection.children_recursive):
            for obj in collection.objects:
                self.collections[obj].append(collection)
        if len(self.collections) > _FEW_OBJECTS:
            self._scene = self._empty_copy()

    @contextlib.contextmanager
    def holding(self, source: Any) -> Iterator[None]:
        """Within this, the context is the bench. Only a mesh goes there: a metaball needs its neighbours."""
        if self._scene is None or source.type != "MESH" or source.library:
            _show(self._home, self._home_layer)
            yield
            return
        _show(self._scene, self._scene.view_layers[0])
        on_bench = self._scene.collection.objects
        if source not in self._guides:
            on_bench.link(source)
        try:
            with bpy.context.temp_override(scene=self._scene, view_layer=self._scene.view_layers[0]):
                yield
        finally:
            for obj in set(self._scene.objects) - self._guides:
                if obj not in self.collections:
                    self._made.append((obj, self.collections[source]))
                if on_bench.get(obj.name):
                    on_bench.unlink(obj)

    def close(self) -> None:
        """Put what the tool made beside its sources."""
        if self._scene is None:
            return
        _show(self._home, self._home_layer)
        for obj, collections in self._made:
            editable = [each for each in collections if not (each.library or each.override_library)]
            for collection in editable or [self._home.collection]:
                collection.objects.link(obj)
        self._home.frame_start = self._scene.frame_start
        self._home.frame_end = self._scene.frame_end
        bpy.data.scenes.remove(self._scene)
        bpy.context.view_layer.update()

    def _empty_copy(self) -> Any:
        scene = self._home.copy()
        for collection in scene.collection.children[:]:
            scene.collection.children.unlink(collection)
        for obj in scene.collection.objects[:]:
            scene.collection.objects.unlink(obj)
        for obj in self._guides:
            scene.collection.objects.link(obj)
        return scene


def _show(scene: Any, layer: Any) -> None:
    """The active object is the window's, whatever the context is told. A change is slow, so it is left to stand."""
    for window in bpy.context.window_manager.windows:
        if window.scene != scene and window == (bpy.context.window or window):
            window.scene = scene
            window.view_layer = layer
