"""Meshwright's entry in Blender's preferences."""

from typing import Any

import bpy

_PAGES = {
    "Manual": "",
    "Sculpt to Quads": "tutorial-sculpt",
    "Roof to Cutting Files": "tutorial-roof",
    "Troubleshooting": "troubleshooting",
}


class MESHWRIGHT_AP_preferences(bpy.types.AddonPreferences):
    bl_idname = __package__.rpartition(".")[0]

    def draw(self, context: Any) -> None:
        self.layout.label(text="In the 3D View, press N and open the Meshwright tab.")
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True)
        for text, page in _PAGES.items():
            grid.operator("meshwright.open_manual", text=text, icon="HELP").page = page
