"""Quad Remesh."""

import time
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene import reports
from ..addon.scene.results import new_result, replace_all_in_view
from ..addon.scene.shown_surfaces import SURFACE_TYPES, family, has_faces
from ..addon.tools.remesh import guides
from ..addon.tools.remesh.counting import present_count
from ..addon.tools.remesh.marks import mark_creases, mark_patches, mark_trouble
from ..addon.tools.remesh.reading import Reading, guide_objects, read_source
from ..addon.tools.remesh.seamless_map import own_faces, write_map
from ..addon.tools.remesh.selection import Selection, read_selection, with_selected_faces
from ..addon.tools.remesh.settings import FlowSettings, OperatorSharpMode, SidebarSharpMode, solver_settings
from ..addon.tools.remesh.splicing import replace_selection
from ..addon.tools.remesh.subdivision import CREASE_WEIGHTS, add_subdivision
from ..solvers.core.errors import InputError
from ..solvers.remesh.controls import RemeshSettings
from ..solvers.remesh.limits import MIN_QUADS
from ..solvers.remesh.messages import KeptBorder, Order, Refusal, RemeshAnswers, Remeshed, RemeshRequest, Subdivision

_SHARES = {0.5: "half as many", 1: "as many", 2: "twice as many"}


class QuadRemeshSettings(FlowSettings):
    crease_weights: BoolProperty(
        name="Crease Weights",
        description="Give the creases that are found a weight of one, so that subdivision keeps them sharp",
        options=set(),
    )
    keep_border: BoolProperty(
        name="Keep Border",
        description="Give open borders exactly the vertices that they have, so that tiles and modules still meet. In "
        "Edit Mode the border toward unselected faces is always kept",
        options=set(),
    )
    subdivision: EnumProperty(
        name="Subdivision",
        description="Whether the quads lie on the source, or are a cage whose subdivided surface does",
        items=[
            ("NONE", "None", "The quads lie on the source", 0),
            ("CAGE", "Cage", "Fit the quads for a Subdivision Surface modifier, and add it", 1),
            ("MULTIRES", "Multires", "The same with a Multiresolution modifier that holds the source's detail", 2),
        ],
        options=set(),
    )
    patch_face_sets: BoolProperty(
        name="Face Sets", description="Make each patch of the layout a sculpt face set", options=set()
    )
    patch_seams: BoolProperty(
        name="Seams", description="Mark the borders of the layout's patches as UV seams", options=set()
    )
    write_map: BoolProperty(
        name="Map on Source",
        description="Give the source mesh the seamless map as a UV map with its seams, and the field as an attribute",
        options=set(),
    )


class _SidebarSettings(QuadRemeshSettings, SidebarSharpMode):
    pass


class MESHWRIGHT_OT_quad_remesh(QuadRemeshSettings, OperatorSharpMode, SolverOperator, bpy.types.Operator):
    """Rebuild each selected mesh as a new object of quads that follow its form, or in Edit Mode the selected faces"""

    bl_idname = "meshwright.quad_remesh"
    bl_label = "Quad Remesh"
    modes = ("OBJECT", "EDIT")
    source_types = SURFACE_TYPES
    Settings = _SidebarSettings
    shows_wire = True

    resize: FloatProperty(options={"HIDDEN", "SKIP_SAVE"})  # Half, Same and Double: a factor on the present count

    @property
    def adjustable(self) -> tuple[str, ...]:  # type: ignore[override]
        size = "target_quads" if self.size_mode == "COUNT" else "edge_length"
        return size, "symmetry", "sharp_mode", "adaptivity", "loop_closing", "seed"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        share = _SHARES.get(properties.resize)
        return f"Remesh with {share} quads as the mesh has now. A result starts from its source" if share else ""

    def works_in_mode(self, source: Any) -> bool:
        """In Edit Mode, a click with nothing selected means the whole object."""
        if source.mode == "EDIT" and source.type == "MESH" and self.as_click:
            return any(obj.data.total_face_sel for obj in bpy.context.objects_in_mode if obj.type == "MESH")
        return source.mode == "OBJECT" or (source.mode == "EDIT" and source.type == "MESH")

    def companions(self, context: Any, subject: Any) -> list[Any]:
        return [obj for obj in context.view_layer.objects.selected if obj != subject] if subject.select_get() else []

    def _prepare_click(self, context: Any) -> None:
        if self.resize:
            sidebar = context.scene.meshwright.quad_remesh
            count = max(MIN_QUADS, round(self.resize * present_count(context, context.active_object)))
            self.size_mode = sidebar.size_mode = "COUNT"
            self.target_quads = sidebar.target_quads = count
            self.resize = 0  # Adjust Last Operation has the count.
        super()._prepare_click(context)

    def read(self, context: Any, source: Any) -> RemeshRequest:
        editing = source.mode == "EDIT"
        settings = self._solver_settings(editing)
        self._readings: list[Reading | Selection] = []
        self._failures: list[str] = []
        orders = []
        objects = with_selected_faces(context) if editing else self._sources(context, source)
        for obj in objects:
            try:
                orders.append(
                    self._read_selection(context, obj, settings)
                    if editing
                    else self._read_object(context, obj, settings)
                )
            except InputError as error:
                self._failures.append(str(error))
        if not orders:
            raise InputError(" ".join(dict.fromkeys(self._failures)))
        self._strays = guides.stray_warnings(context, objects) if self.annotations != "IGNORE" else []
        return RemeshRequest(orders)

    def _solver_settings(self, editing: bool) -> RemeshSettings:
        """Also notes the settings that cannot be applied, for a warning."""
        settings = solver_settings(self)
        joining = editing or self.keep_border
        unapplied = {
            "Symmetry": joining and self.symmetry,
            "Unite Parts": joining and self.unite_parts,
            "Drop Specks": editing and self.drop_specks,
            "Subdivision": editing and self.subdivision != "NONE",
            "Map on Source": editing and self.write_map,
        }
        names = [name for name, given in unapplied.items() if given]
        when = "in Edit Mode" if editing else "with Keep Border"
        self._unapplied = [f"{name} does not apply {when}, and was left out: switch it off." for name in names]
        return replace(
            settings,
            symmetry=() if joining else settings.symmetry,
            speck_size=0 if editing else settings.speck_size,
            # The map has to cover the whole source, not one side of it.
            auto_symmetry=settings.auto_symmetry and not self.write_map,
        )

    def _read_object(self, context: Any, obj: Any, settings: RemeshSettings) -> Order:
        reading = read_source(context, obj, self, settings, with_data=self.use_transfer, unite=not self.keep_border)
        self._readings.append(reading)
        return Order(
            source=reading.source,
            data=reading.data.to_carry() if reading.data else None,
            own_faces=own_faces(obj, reading.source.matrix) if self.write_map else None,
            border=KeptBorder(np.zeros((0, 2), int), open_too=True) if self.keep_border else None,
            subdivision=Subdivision(self.subdivision),
            with_patches=self.patch_face_sets or self.patch_seams,
        )

    def _read_selection(self, context: Any, obj: Any, settings: RemeshSettings) -> Order:
        selection = read_selection(context, obj, self, settings)
        self._readings.append(selection)
        return Order(
            source=selection.source,
            data=selection.data,
            border=KeptBorder(selection.shared_edges, open_too=self.keep_border),
            with_patches=self.patch_face_sets or self.patch_seams,
        )

    def _sources(self, context: Any, active: Any) -> list[Any]:
        """The selected surfaces, with the active one last so that its result ends up active."""
        selected = context.view_layer.objects.selected[:] if active.select_get() else []
        lines = {obj for name in (self.flow_guides, self.loop_guides) for obj in guide_objects(name)}
        last = family(context, active)[0]
        holders = dict.fromkeys(family(context, obj)[0] for obj in selected if obj.type in SURFACE_TYPES)
        others = [obj for obj in holders if obj.type == "MESH" or (obj not in lines and has_faces(context, obj))]
        return [*(obj for obj in others if obj != last), last]

    def write(self, context: Any, source: Any, outcome: RemeshAnswers) -> Any:
        present = {obj.session_uid: obj for obj in context.view_layer.objects if obj}
        done = {}
        waiting = []
        for reading, answer in zip(self._readings, outcome.answers, strict=True):
            if isinstance(answer, Refusal):
                self._failures.append(f"{reading.source.name}: {answer.message}")
            elif reading.identity not in present:
                self._failures.append(f"{reading.source.name} was deleted during the solve.")
            elif isinstance(reading, Selection) and not reading.is_current(present[reading.identity]):
                self._failures.append(f"{reading.source.name} was edited during the solve: run the tool again.")
            elif isinstance(reading, Selection):
                replace_selection(present[reading.identity], reading, answer, self)
                done[present[reading.identity]] = answer.report
            else:
                waiting.append((present[reading.identity], reading, answer))
        # Each step is taken for all objects in turn. Blender evaluates the whole scene between two kinds of step.
        results = {
            obj: new_result(obj, "Quads", reading.source.matrix, made.points, made.corners, made.face_sizes)
            for obj, reading, made in waiting
        }
        if results:
            replace_all_in_view(context, results)
        for obj, reading, made in waiting:
            self._complete(context, obj, results[obj], reading, made)
            done[results[obj]] = made.report
        if not done:
            raise InputError(" ".join(self._failures))
        for result in done:
            result.select_set(True)
        for result, report in done.items():
            reports.store(result, "quad_remesh", report, time.perf_counter() - self._started)
        # The active result's report speaks for the whole run.
        result, report = done.popitem()
        for other, its_report in done.items():
            report.warnings += [f"{other.name}: {warning}" for warning in its_report.warnings]
        report.warnings += self._unapplied + self._strays + self._failures + outcome.report.warnings
        outcome.report = report
        return result

    def _complete(self, context: Any, source: Any, result: Any, reading: Reading, made: Remeshed) -> None:
        matrix = reading.source.matrix
        if made.cage:  # before any shape key or armature deforms it
            add_subdivision(context, result, made.cage, matrix)
        if reading.data and made.located:
            reading.data.apply(source, result, made.located, without=CREASE_WEIGHTS if made.cage else ())
            made.report.warnings += reading.data.warnings
        if made.cage:
            result.modifiers.move(0, len(result.modifiers) - 1)
            if reading.data and any(map(reading.data.holds, CREASE_WEIGHTS)):
                made.report.notes.append("The source's crease weights gave way to those that the cage was fitted with")
        if made.patches:
            made.report.notes += mark_patches(result, made.patches, self.patch_face_sets, self.patch_seams)
        mark_creases(result, made.creases, self.crease_weights)
        mark_trouble(result, made.trouble)
        made.report.notes += reading.notes
        if self.write_map and (warning := write_map(source, matrix, made.seamless_map)):
            made.report.warnings.append(warning)
