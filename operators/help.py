"""Finding the sidebar and the manual."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from ..addon.jobs import toolbox

_ROOT = Path(__file__).parents[1]


def manual_page(page: str) -> Path | None:
    """The zip has the manual as web pages, and a checkout has their sources."""
    stem = f"docs/{page}" if page else "README"
    return next((path for path in (_ROOT / "manual" / f"{stem}.html", _ROOT / f"{stem}.md") if path.is_file()), None)


class MESHWRIGHT_OT_open_manual(bpy.types.Operator):
    """Open the manual in your browser. It needs no connection"""

    bl_idname = "meshwright.open_manual"
    bl_label = "Open Manual"
    bl_options = {"INTERNAL"}
    command = None

    page: StringProperty(description="The page's name, or nothing for the first", options={"SKIP_SAVE"})

    def execute(self, context: Any) -> set[str]:
        path = manual_page(self.page)
        if path is None:
            self.report({"ERROR"}, "This copy of Meshwright has no manual: it comes with the zip and with the sources.")
            return {"CANCELLED"}
        return bpy.ops.wm.url_open(url=path.as_uri())


class MESHWRIGHT_OT_show_sidebar(bpy.types.Operator):
    """Open the Meshwright tab of the sidebar, which has the tools' settings and warnings"""

    bl_idname = "meshwright.show_sidebar"
    bl_label = "Settings in the Sidebar"
    command = None

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D")

    def execute(self, context: Any) -> set[str]:
        toolbox.open_sidebar(context.area)
        return {"FINISHED"}
