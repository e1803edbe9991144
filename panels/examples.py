"""The Add Example menu, at the top of the tab and in the 3D View's Add menu."""

from typing import Any

import bpy

from ..addon.examples import scenes as examples
from .common import SidebarPanel, draw_paragraph


def _draw_in_add_menu(menu: Any, context: Any) -> None:
    menu.layout.operator_menu_enum("meshwright.add_example", "tool", text="Meshwright Example", icon="SCENE_DATA")


class MESHWRIGHT_PT_examples(SidebarPanel, bpy.types.Panel):
    bl_label = "Examples"
    bl_order = 1

    @classmethod
    def register(cls) -> None:
        bpy.types.VIEW3D_MT_add.append(_draw_in_add_menu)

    @classmethod
    def unregister(cls) -> None:
        bpy.types.VIEW3D_MT_add.remove(_draw_in_add_menu)

    def draw(self, context: Any) -> None:
        self.layout.operator_menu_enum("meshwright.add_example", "tool", icon="SCENE_DATA")
        if example := examples.shown_in(context.scene):
            text = f"Open {example.label} below, and {example.hint}. Your own scene is in the list at the top right."
            draw_paragraph(self.layout, context, text, "INFO")
