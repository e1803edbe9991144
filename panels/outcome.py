"""What stands under a tool's button: its warnings, the switch between source and result, and its figures."""

from typing import Any

from ..addon.jobs import retry, settings
from ..addon.jobs.solver_operator import failures
from ..addon.scene import origins, reports
from ..addon.scene.user_edits import Edits
from ..addon.tools import trouble
from ..addon.viewport.until_changed import until_changed
from .paragraphs import draw_paragraph

_MEASURING = ("analyze", "size_beams")  # whose figures are their result, and so start open


def draw_outcome(layout: Any, context: Any, operator: Any) -> None:
    tool = settings.tool_name(operator)
    obj = operator.subject(context)
    failure = failures.get(tool)
    if failure and failure.session_uid == obj.session_uid:
        _draw_warning(layout, context, failure.message, "CANCEL")
    _draw_origin(layout, context, obj, tool)
    report = reports.load(obj)
    if report and report["tool"] == tool:
        draw_report(layout, context, obj, report)


def draw_report(layout: Any, context: Any, obj: Any, report: dict[str, Any]) -> None:
    stale = _staleness(obj)
    if stale:
        draw_paragraph(layout, context, stale, "ERROR")
    else:
        for warning in report["warnings"]:
            _draw_warning(layout, context, warning, "ERROR")
        for spot in _spots(obj):
            layout.operator("meshwright.select_trouble", text=spot.label, icon="RESTRICT_SELECT_OFF").spot = spot.name
    rows = reports.rows(report)
    header, body = layout.panel(f"meshwright_figures_{report['tool']}", default_closed=report["tool"] not in _MEASURING)
    header.label(text=": ".join(rows[0]), icon="NONE" if stale or report["warnings"] or _spots(obj) else "CHECKMARK")
    if body is None:
        return
    column = body.column(align=True)
    column.active = not stale
    for label, text in rows[1:]:
        _draw_figure(column, label, text)
    for note in report["notes"]:
        draw_paragraph(body, context, note, "INFO")


def _draw_figure(layout: Any, label: str, text: str) -> None:
    """Each half takes the room that it needs, so that a long label or a long value is not cut off."""
    row = layout.split(factor=(len(label) + 2) / (len(label) + len(text) + 4))
    row.label(text=label)
    right = row.row()
    right.alignment = "RIGHT"
    right.label(text=text, translate=False)


def _draw_warning(layout: Any, context: Any, text: str, icon: str) -> None:
    draw_paragraph(layout, context, text, icon)
    if place := trouble.named_in(text):
        label = f"Select {place.kind.title()} {place.index}"
        layout.operator("meshwright.select_trouble", text=label, icon="RESTRICT_SELECT_OFF").spot = str(place)


def _draw_origin(layout: Any, context: Any, obj: Any, tool: str) -> None:
    """Say what another press would start from."""
    origin = origins.load(obj)
    source = retry.source_for(context.view_layer, obj, tool)
    if origin is None or source is None:
        if result := retry.latest_result(obj, tool):
            _draw_switch(layout, obj, result, obj)
        return
    _draw_switch(layout, source, obj, obj)
    if obj.mode == "EDIT":
        return
    # Reading all weights after each dab would make painting lag.
    if obj.mode != "WEIGHT_PAINT" and _edits(obj) == Edits.EDITED:
        draw_paragraph(layout, context, "You edited this result, so another press starts from it.", "INFO")
        return
    row = layout.row(align=True)
    row.operator("meshwright.keep_result", icon="PINNED")
    if settings.differences(context.scene, tool, origin.settings):
        row.operator("meshwright.recall_settings", text="Its Settings", icon="LOOP_BACK")


def _draw_switch(layout: Any, source: Any, result: Any, shown: Any) -> None:
    row = layout.row(align=True)
    for text, obj in (("Source", source), ("Result", result)):
        row.operator("meshwright.switch_object", text=text, depress=obj == shown).name = obj.name


@until_changed
def _staleness(obj: Any) -> str | None:
    return reports.staleness(obj, drawing=True)


_edits = until_changed(retry.edits_of)
_spots = until_changed(trouble.spots)
