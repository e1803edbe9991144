"""The Installation panel, at the end of the tab."""

from typing import Any

import bpy

from ..addon.cli.background_check import background_check
from .common import SidebarPanel
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_installation(SidebarPanel, bpy.types.Panel):
    bl_label = "Installation"
    bl_order = 1000
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header(self, context: Any) -> None:
        """Blender draws this whenever the tab is shown, also while the panel is closed."""
        background_check.compile_once()
        if background_check.is_running:
            self.layout.label(icon="TIME")
        elif background_check.passed is False:
            self.layout.label(icon="ERROR")

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.operator("meshwright.check_installation", icon="CHECKMARK")
        faults = [line.removeprefix("FAILED").strip() for line in background_check.lines if line.startswith("FAILED")]
        for fault in faults:
            draw_paragraph(layout, context, fault, "ERROR")
        if background_check.is_running and background_check.is_asked_for:
            done = sum(line.startswith("ok") for line in background_check.lines)
            draw_paragraph(layout, context, f"{done} cases have passed. Press Esc to cancel.", "TIME")
        elif background_check.is_running:
            draw_paragraph(layout, context, "The solvers are being compiled. You can use the tools meanwhile.", "TIME")
        elif background_check.is_asked_for and background_check.passed is not None:
            verdict = "Meshwright works." if background_check.passed else "Please report this."
            draw_paragraph(layout, context, f"{verdict} The full text is on the clipboard.", "INFO")
