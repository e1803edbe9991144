"""Size Beams."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..addon.jobs.deform import MeshOperator, check_editable
from ..addon.scene import units, versions
from ..addon.scene.attributes import read_attribute, remove_attribute, write_attribute
from ..addon.scene.editable import current_mesh
from ..addon.scene.mesh_arrays import new_mesh, transform
from ..addon.tools.building import quantities
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import BEAM_SOLIDS, beam_solids, write_findings
from ..addon.tools.building.quantities import Quantity
from ..addon.tools.sizing import buckled_shape
from ..solvers.architecture.shared.messages import Measurements
from ..solvers.core.arrays import Floats, Ints, Mask
from ..solvers.core.errors import InputError
from ..solvers.sizing.messages import BeamSolids, CatalogueFile, SizeBeamsRequest, SizeBeamsResult

_LARGEST_CATALOGUE = 2_000_000  # bytes
_ON_SOLIDS = ("section", "utilisation")

quantities.offer(
    Quantity(
        "utilisation", "Utilisation", "Each beam's stress or buckling load over its limit", "%", limit=lambda _: 100
    )
)
quantities.offer(
    Quantity("section", "Section", "The section of each beam", names=lambda report: report.get("sections"))
)


class SizeBeamsSettings(shared.CarriedLoadSettings):
    catalogue: EnumProperty(
        name="Sections",
        description="The built-in sections to choose from, unless a catalogue file is given",
        items=[
            ("STEEL", "Steel Tubes", "Round and square steel tubes", 0),
            ("ROUND", "Round Tubes", "Round steel tubes", 1),
            ("SQUARE", "Square Tubes", "Square steel tubes", 2),
            ("TIMBER", "Timber", "Timber rectangles, standing upright", 3),
        ],
        options=set(),
    )
    catalogue_file: StringProperty(
        name="Catalogue",
        description="A CSV file of your own sections, used instead",
        subtype="FILE_PATH",
        options=versions.path_options(),
    )
    objective: EnumProperty(
        name="Minimize",
        description="What to spend least of",
        items=[("MASS", "Mass", "Find the lightest sections", 0), ("COST", "Cost", "Find the cheapest sections", 1)],
        options=set(),
    )
    group_count: IntProperty(
        name="Groups",
        description="Number of groups of like beams to make, by how hard they work",
        default=4,
        soft_min=1,
        soft_max=12,
        options=set(),
    )
    group_attribute: shared.named("Group By", "Edge attribute whose values are the groups, used instead")
    pin_group: shared.named("Supports", "Vertex group that carries the loads. If none, the outer border does")
    fixed_supports: BoolProperty(
        name="Fixed Supports", description="The supports also stop rotation, rather than being hinges", options=set()
    )
    fixed_group: shared.named("Fixed", "Vertex group of supports that also stop rotation")
    roller_group: shared.named("Rolling", "Vertex group of supports that hold only up and down")
    hinge_group: shared.named("Hinged Nodes", "Vertex group at which the beams' ends are hinged")
    hinge_attribute: shared.named(
        "Hinged Beams", "Edge attribute that marks beams with hinged ends. With Hinged Nodes, only their ends there"
    )
    wind_load: shared.amount(
        "Wind kN/m²", "The wind's peak pressure in kilonewtons per square metre. It presses, lifts and pushes", 0.5
    )
    snow_load: shared.amount("Snow kN/m²", "Snow in kilonewtons per square metre of plan", 0.75)
    safety_factor: FloatProperty(
        name="Stress Safety", description="Strength over the stress allowed", default=1.5, soft_min=1, options=set()
    )
    buckling_factor: FloatProperty(
        name="Buckling Safety",
        description="The buckling load of each beam, and of the whole structure, over the load allowed",
        default=3.0,
        soft_min=1,
        options=set(),
    )
    max_deflection: shared.length("Max Deflection", "How far any point may move. Zero for the mesh's size over 250")
    evaluations: IntProperty(
        name="Analyses",
        description="Number of designs that the search may try",
        default=60,
        soft_min=20,
        soft_max=1000,
        options=set(),
    )
    build_geometry: BoolProperty(
        name="Build Beams", description="Also make the beams as solids, in a child object", options=set()
    )


class MESHWRIGHT_OT_size_beams(SizeBeamsSettings, MeshOperator, bpy.types.Operator):
    """Choose the lightest or cheapest sections for the edges as beams. For early design, not a code check"""

    bl_idname = "meshwright.size_beams"
    bl_label = "Size Beams"
    under_gravity = True
    Settings = SizeBeamsSettings
    adjustable = ("catalogue", "group_count", "snow_load", "wind_load", "safety_factor", "build_geometry")

    @classmethod
    def register(cls) -> None:
        buckled_shape.register()

    @classmethod
    def unregister(cls) -> None:
        buckled_shape.unregister()

    def read(self, context: Any, source: Any) -> SizeBeamsRequest:
        check_editable(source)
        loaded = self.load_group and self.point_load
        return SizeBeamsRequest(
            mesh=self.read_input(source, need_faces=False),
            metres_per_unit=units.metres_per_unit(context.scene),
            catalogue=_read_catalogue(self.catalogue_file) if self.catalogue_file else self.catalogue,
            groups=_read_groups(source, self.group_attribute) if self.group_attribute else self.group_count,
            supports=self._weights(source, self.pin_group),
            fixed_supports=self.fixed_supports,
            fixed=self._weights(source, self.fixed_group),
            rolling=self._weights(source, self.roller_group),
            hinged_nodes=self._weights(source, self.hinge_group),
            hinged_edges=_read_marks(source, self.hinge_attribute) if self.hinge_attribute else None,
            panel_load=self.panel_load,
            snow_load=self.snow_load,
            wind_load=0.0 if self._indoors() else self.wind_load,
            point_loads=self.point_load * self.read_group(source, self.load_group) if loaded else None,
            safety_factor=self.safety_factor,
            buckling_factor=self.buckling_factor,
            max_deflection=self.max_deflection,
            by_cost=self.objective == "COST",
            evaluations=self.evaluations,
            build_geometry=self.build_geometry,
        )

    def _indoors(self) -> bool:
        """A script that turns the snow off and names no wind has given all its loads."""
        return self.snow_load == 0 and not self.properties.is_property_set("wind_load")

    def _weights(self, source: Any, group: str) -> Floats | None:
        return self.read_group(source, group) if group else None

    def write(self, context: Any, source: Any, outcome: SizeBeamsResult) -> Any:
        self.check_unchanged(source)
        remove_attribute(source, buckled_shape.ATTRIBUTE)  # The new design may have no mode.
        write_findings(source, outcome, moved=False)
        if outcome.solids:
            self._build(context, source, outcome.solids, outcome.measurements)
        elif solids := beam_solids(source):  # They show an earlier design.
            for attribute in _ON_SOLIDS:
                remove_attribute(solids, attribute)
        context.window_manager.meshwright_overlay = "utilisation"
        context.window_manager.meshwright_show_overlay = True
        return source

    def _build(self, context: Any, source: Any, built: BeamSolids, measurements: Measurements) -> None:
        name = f"{source.name} Beams"
        local = transform(np.linalg.pinv(self.given.matrix), built.points)
        mesh = new_mesh(name, local, built.corners, built.face_sizes)
        if solids := beam_solids(source):
            solids.data = mesh
        else:
            solids = bpy.data.objects.new(name, mesh)
            solids.parent = source
            solids[BEAM_SOLIDS] = 1
            context.scene.collection.objects.link(solids)
        for attribute in _ON_SOLIDS:
            write_attribute(solids, attribute, "FACE", getattr(measurements, attribute)[built.face_edges])


def _read_groups(source: Any, name: str) -> Ints:
    return np.unique(_read_on_edges(source, name), return_inverse=True)[1]


def _read_marks(source: Any, name: str) -> Mask:
    return _read_on_edges(source, name) != 0


def _read_on_edges(source: Any, name: str) -> Floats:
    with current_mesh(source) as mesh:
        values = read_attribute(mesh, name, "EDGE")
    if values is None or values.ndim > 1:
        raise InputError(f'{source.name} has no edge attribute "{name}" of numbers: make it, or clear the field.')
    return values


def _read_catalogue(filepath: str) -> CatalogueFile:
    path = Path(bpy.path.abspath(filepath))
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_CATALOGUE:
            raise InputError(f"The catalogue {path} is not a file of at most 2 MB: check the path.")
        return CatalogueFile(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"The catalogue {path} cannot be read ({error.strerror}): check the path.") from None
