"""Panelize."""

import re
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene.attributes import read_attribute
from ..addon.scene.editable import read_input
from ..addon.scene.mesh_arrays import read_values
from ..addon.scene.results import FLATTENED, add_result
from ..addon.scene.shown_surfaces import SURFACE_TYPES
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import line_sources, read_lines, write_findings
from ..addon.tools.building.surfaces import exact_surface
from ..addon.tools.remesh import settings as remesh_settings
from ..solvers.architecture.panelize.messages import PanelizeRequest, PanelizeResult, PanelSettings
from ..solvers.architecture.planarize.messages import PlanarizeSettings
from ..solvers.core.errors import InputError
from ..solvers.remesh.limits import check_settings

_MOSTLY_SHARP = 0.5  # Marks on more of the edges mean flat shading, and no creases.


class PanelizeSettings:
    size_mode: remesh_settings.size_mode()
    target_quads: remesh_settings.target_quads("Panels", "Number of panels to aim for", 1000)
    edge_length: remesh_settings.edge_length(1.5)
    tolerance: shared.tolerance(0.5)
    max_gap: shared.max_gap()
    boundary: shared.boundary()
    shape: EnumProperty(
        name="Shape",
        description="The shape of the panels, but for those that are cut or split",
        items=[
            ("QUADS", "Quads", "Along conjugate directions", 0),
            ("TRIANGLES", "Triangles", "Nearly equilateral, and flat on any surface", 1),
            ("HEXAGONS", "Hexagons", "Convex on a dome, and bow-ties on a saddle", 2),
        ],
        options=set(),
    )
    layout_mode: EnumProperty(
        name="Layout",
        description="How the lines of the panels run",
        items=[
            ("AUTO", "Automatic", "Whichever keeps the design better", 0),
            ("CONJUGATE", "Along Curvature", "The way in which panels can be flat, cut at the outline", 1),
            ("BORDER", "Along Border", "A row of whole panels follows the outline", 2),
        ],
        options=set(),
    )
    max_deviation: shared.max_deviation("Zero for a fifth of a panel's side")
    max_length: shared.length(
        "Max Length", "Every panel fits in a rectangle this long, in scene units. Zero for no limit"
    )
    max_width: shared.length(
        "Max Width", "Every panel fits in a rectangle this wide, in scene units. Zero for no limit"
    )
    type_tolerance: shared.length(
        "Alike Within",
        "Move the net until many panels share an outline, each corner within this distance in scene units. "
        "Zero leaves each panel its own shape",
    )
    use_creases: BoolProperty(
        name="Creases", description="Make joints of folds, and of edges marked sharp", default=True, options=set()
    )
    guides: StringProperty(
        name="Guides",
        description="Curve, Grease Pencil or wire object, or a collection of curves, whose lines become joints",
        search=line_sources,
        options=set(),
    )
    floors: StringProperty(
        name="Floors",
        description="Heights of level joints in the world, in scene units and parted by spaces, such as 4.5 8 11.5",
        options=set(),
    )
    floor_spacing: shared.length(
        "Then Every", "Further floors at this distance in scene units, from the highest one given or from the bottom"
    )


class MESHWRIGHT_OT_panelize(PanelizeSettings, SolverOperator, bpy.types.Operator):
    """Cover the active surface with flat panels that keep its shape and outline, as a new object"""

    bl_idname = "meshwright.panelize"
    bl_label = "Panelize"
    source_types = SURFACE_TYPES
    Settings = PanelizeSettings
    shows_wire = True

    @property
    def adjustable(self) -> tuple[str, ...]:  # type: ignore[override]
        size = "target_quads" if self.size_mode == "COUNT" else "edge_length"
        return "shape", size, "tolerance", "max_deviation", "boundary", "layout_mode"

    def read(self, context: Any, source: Any) -> PanelizeRequest:
        sizes = remesh_settings.quad_size(self)
        check_settings(**sizes, sharp_angle=None)
        settings = PanelSettings(
            **sizes,
            shape=self.shape,
            layout=self.layout_mode,
            max_length=self.max_length,
            max_width=self.max_width,
            type_tolerance=self.type_tolerance,
            use_creases=self.use_creases,
            floors=_heights(self.floors),
            floor_spacing=self.floor_spacing,
        )
        flatness = PlanarizeSettings(self.tolerance / 100, self.max_gap, self.boundary, self.max_deviation)
        with exact_surface(context, source) as shown:
            given = read_input(source, shown)
            triangles = read_values(shown.loop_triangles, "vertices", np.int32, 3)
            sharp = read_attribute(shown, "sharp_edge", "EDGE")
        self._matrix = given.matrix
        if np.linalg.cond(self._matrix[:3, :3]) > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: apply its scale, or set it above zero on every axis.")
        if not self.use_creases or sharp is None or sharp.mean() > _MOSTLY_SHARP:
            sharp = None
        return PanelizeRequest(given, triangles, flatness, settings, sharp, read_lines(context, self.guides))

    def write(self, context: Any, source: Any, outcome: PanelizeResult) -> Any:
        result = add_result(
            context, source, "Panels", self._matrix, outcome.points, outcome.corners, outcome.face_sizes
        )
        write_findings(result, outcome, moved=True)
        if self.type_tolerance:
            context.window_manager.meshwright_overlay = "panel_type"
            context.window_manager.meshwright_show_overlay = True
        return result


def _heights(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(word) for word in re.split(r",?\s+|;", text) if word)
    except ValueError:
        raise InputError(
            f'"{text}" is no list of heights: give numbers with decimal points, parted by spaces.'
        ) from None
