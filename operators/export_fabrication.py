"""Export Fabrication."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..addon.formats.staging import write_all_or_none
from ..addon.jobs import settings
from ..addon.jobs.deform import MeshOperator
from ..addon.scene import units, versions
from ..addon.scene.editable import current_mesh
from ..addon.scene.mesh_arrays import read_values
from ..addon.tools.building import settings as shared
from ..addon.tools.building import stored
from ..addon.tools.building.findings import keep_lasting_findings, last_finding, note_modifiers
from ..solvers.architecture.fabrication.messages import ExportRequest, ExportResult, Workshop
from ..solvers.core.errors import InputError

_USUAL_WARP = 1.0  # percent: what to warn of if no tolerance was ever set for the mesh
_SHEET = re.compile(r"_sheet_\d+\.(dxf|svg)")
_LISTED = ("section", "utilisation", "beam_force", "reaction", "node_axis")  # the attributes that schedules use


class ExportFabricationSettings:
    joint_gap: shared.amount(
        "Joint Gap mm", "Gap between panels in millimetres. Each gives up half of it", 0.0, step=100
    )
    type_tolerance: shared.amount(
        "Alike Within mm", "Panels whose corners agree within this many millimetres share a type", 1.0, step=10
    )
    cut_by_type: BoolProperty(
        name="Cut by Type",
        description="Give all panels of a type their mean outline, and let the joint take up the difference",
        options=set(),
    )
    thickness: shared.amount(
        "Thickness mm", "Make plates this many millimetres thick under the faces, mitred to each other", step=100
    )
    sheet_length: shared.amount(
        "Sheet Length mm",
        "Nest the outlines on stock sheets this many millimetres long. Zero for no nesting",
        step=1000,
    )
    sheet_width: shared.amount("Sheet Width mm", "Width of the stock sheets in millimetres", step=1000)
    kerf: shared.amount("Kerf mm", "Least distance between outlines on a sheet, in millimetres", 3.0, step=10)
    grain: EnumProperty(
        name="Grain",
        description="Which direction of each panel lies along the length of the sheets",
        items=[
            ("NONE", "Any", "The material has no grain, so panels turn freely", 0),
            ("LONGEST", "Longest Edge", "The grain runs along each panel's longest edge", 1),
            ("SLOPE", "Up the Slope", "The grain runs up each panel as it is built in", 2),
            ("LEVEL", "Level", "The grain runs level across each panel as it is built in", 3),
        ],
        options=set(),
    )
    decimal_comma: BoolProperty(
        name="Decimal Comma",
        description="Write 1,5 for 1.5 and semicolons between cells, for spreadsheets in such languages",
        options=set(),
    )


class MESHWRIGHT_OT_export_fabrication(ExportFabricationSettings, MeshOperator, bpy.types.Operator):
    """Write schedules of panels, beams and nodes as CSV, and the panels' outlines at full size as DXF and SVG"""

    bl_idname = "meshwright.export_fabrication"
    bl_label = "Export Fabrication"
    command = "FILES"
    Settings = ExportFabricationSettings
    bl_options = {"UNDO"}  # Adjust Last Operation would write the files at each change.

    filepath: StringProperty(
        name="File Path",
        description="Folder and start of the files' names. A folder alone gets files named after the object",
        subtype="FILE_PATH",
        options=versions.path_options(),
    )
    overwrite: BoolProperty(name="Replace Files", description="Replace the files of an earlier export", default=True)

    def invoke(self, context: Any, event: Any) -> set[str]:
        settings.copy_to_operator(context.scene, self)
        self.as_click = True
        if not self.filepath:
            self.filepath = bpy.path.clean_name(context.active_object.name)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: Any) -> None:
        """Beside the file browser."""
        super().draw(context)
        self.layout.prop(self, "overwrite")

    def cancel(self, context: Any) -> None:
        """The file browser was closed, before any job began."""

    def read(self, context: Any, source: Any) -> ExportRequest:
        self._folder, self._stem = self._destination(source)
        given = self.read_input(source, need_faces=False)
        with current_mesh(source) as mesh:
            face_materials = read_values(mesh.polygons, "material_index", np.int32)
        measurements, self._stale = stored.read(source, _LISTED)
        measurements.panel_type = stored.read(source, ("panel_type",))[0].panel_type  # Stale ones are sorted anew.
        self.under_gravity = measurements.beam_force is not None
        return ExportRequest(
            mesh=given,
            metres_per_unit=units.metres_per_unit(context.scene),
            workshop=Workshop(**{each.name: getattr(self, each.name) for each in dataclasses.fields(Workshop)}),
            warp_tolerance=(last_finding(source, "tolerance") or _USUAL_WARP) / 100,
            materials=[slot.name for slot in source.material_slots],
            face_materials=face_materials,
            measurements=measurements,
            sections=stored.section_names(source) or [],
        )

    def write(self, context: Any, source: Any, outcome: ExportResult) -> Any:
        contents = {f"{self._stem}_{ending}": content for ending, content in sorted(outcome.contents.items())}
        write_all_or_none(self._folder, contents, self.overwrite)
        report = outcome.report
        report.files = list(contents)
        named = [name for name in contents if not _SHEET.fullmatch(name.removeprefix(self._stem))]
        sheets = f", and a DXF and an SVG for each of {report.sheets:,} sheets" if report.sheets else ""
        report.notes.append(f"Wrote {', '.join(named)}{sheets}.")
        if older := self._left_over(contents):
            report.warnings.append(
                f"{len(older):,} files of an earlier export are still in the folder and no longer apply, first "
                f"{older[0]}: delete them before the files go to the workshop."
            )
        if self._stale:
            report.warnings.append(
                f"{source.name} has changed since it was measured, so the schedules leave out what is out of date "
                f"({', '.join(self._stale)}): run Size Beams, Form Find or Analyze again, and then export."
            )
        stored.adopt(source)
        keep_lasting_findings(source, report)
        note_modifiers(source, report)
        return source

    def _left_over(self, written: dict[str, bytes]) -> list[str]:
        """The sheets and plates in the folder that have this export's name, but are not of it."""
        others = [name for name in os.listdir(self._folder) if name.startswith(self._stem) and name not in written]
        endings = {name: name.removeprefix(self._stem) for name in others}
        return sorted(name for name, ending in endings.items() if _SHEET.fullmatch(ending) or ending == "_plates.obj")

    def _destination(self, source: Any) -> tuple[Path, str]:
        if not self.filepath:
            raise InputError("No file path is given: name a folder, or a folder and the start of the files' names.")
        if self.filepath.startswith("//") and not bpy.data.filepath:
            raise InputError(
                f"{self.filepath} is relative to a file that was never saved: save it, or give a full path."
            )
        path = Path(bpy.path.abspath(self.filepath))
        if os.path.isdir(path) or self.filepath.endswith(("/", os.sep)):
            path /= bpy.path.clean_name(source.name)
        if not os.path.isdir(path.parent):
            raise InputError(f"The folder {path.parent} does not exist: make it, or choose another.")
        return path.parent, path.stem if path.suffix.lower() in (".csv", ".dxf", ".svg", ".blend") else path.name
