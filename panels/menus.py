"""The tools in Blender's own menus, which is also where its search finds them."""

from collections.abc import Callable
from typing import Any

import bpy

from ..addon.examples import scenes as examples
from ..addon.jobs import toolbox

_HOSTS = ("VIEW3D_MT_object", "VIEW3D_MT_edit_mesh", "VIEW3D_MT_sculpt", "VIEW3D_MT_paint_weight")
_UV_HOSTS = ("VIEW3D_MT_uv_map", "IMAGE_MT_uvs")
_OPERATORS = {  # where they are not the tool's name and its `others`
    "quad_remesh": ("quad_remesh", "draw_guide", "paint_density", "preview_field"),
    "sketch": ("setup_sketch",),
}


class MESHWRIGHT_MT_tools(bpy.types.Menu):
    """Each entry runs its tool with the settings in the sidebar."""

    bl_label = "Meshwright"

    @classmethod
    def register(cls) -> None:
        for host, draw in _entries():
            host.append(draw)

    @classmethod
    def unregister(cls) -> None:
        for host, draw in _entries():
            host.remove(draw)

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for group in toolbox.GROUPS:
            for tool in group.tools:
                for name in _OPERATORS.get(tool.name, (tool.name, *tool.others)):
                    layout.operator(f"meshwright.{name}", icon=tool.icon)
            layout.separator()
        layout.operator("meshwright.show_sidebar", icon="MENU_PANEL")


def _draw_tools(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.menu(MESHWRIGHT_MT_tools.__name__)


def _draw_unwrap(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator("meshwright.unwrap", text="Meshwright Unwrap")


def _draw_export(menu: Any, context: Any) -> None:
    menu.layout.operator("meshwright.export_fabrication", text="Meshwright Cutting Files (.dxf, .svg, .csv)")


def _draw_examples(menu: Any, context: Any) -> None:
    menu.layout.menu(MESHWRIGHT_MT_examples.__name__, icon="SCENE_DATA")


def _entries() -> list[tuple[Any, Callable[[Any, Any], None]]]:
    draws = dict.fromkeys(_HOSTS, _draw_tools) | dict.fromkeys(_UV_HOSTS, _draw_unwrap)
    draws |= {"TOPBAR_MT_file_export": _draw_export, "VIEW3D_MT_add": _draw_examples}
    return [(getattr(bpy.types, name), draw) for name, draw in draws.items()]


class MESHWRIGHT_MT_examples(bpy.types.Menu):
    """Named by their models, so that a search for a tool finds the tool."""

    bl_label = "Meshwright Example"

    def draw(self, context: Any) -> None:
        for name, example in examples.EXAMPLES.items():
            self.layout.operator("meshwright.add_example", text=example.description).tool = name
