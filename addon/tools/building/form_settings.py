# mypy: disable-error-code="valid-type"
"""Form Find's properties and presets, and the job that they describe. Live mode uses them too."""

import dataclasses
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ....solvers.architecture.form_find.messages import FormFindRequest, Ground
from ....solvers.architecture.form_find.settings import FormSettings
from ....solvers.core.errors import InputError
from ....solvers.mesh.mesh_input import MeshInput
from ...jobs.deform import OutputSettings
from ...scene.editable import current_mesh, read_group
from ...scene.mesh_arrays import read_values, world_matrix
from . import settings as shared
from .findings import load_case, other_object, read_guide

_ROOF_BORDER = 2.0  # times the root of the area: a hemisphere has 2.5, and a head with eye holes about 1
_DEFAULTS = dataclasses.asdict(FormSettings())
_SWITCHES = [name for name in _DEFAULTS if name.startswith("use_")] + ["curvature", "lengths", "equilibrium"]
_PRESETS: dict[str, dict[str, Any]] = {
    "GLASS_ROOF": {"use_planar": True, "use_torsion_free": True},
    "SHELL": {"equilibrium": "COMPRESSION"},
    "HANGING_NET": {"equilibrium": "TENSION"},
    "GRIDSHELL": {"use_geodesic": True},
    "SAIL": {"equilibrium": "PRESTRESS"},
}


def _preset_values(preset: str) -> dict[str, Any]:
    return {name: _DEFAULTS[name] for name in _SWITCHES} | _PRESETS[preset]


def _apply_preset(settings: Any, _: Any) -> None:
    if isinstance(settings, bpy.types.PropertyGroup) and settings.preset != "CUSTOM":
        _applying.append(settings.preset)
        try:
            for name, value in _preset_values(settings.preset).items():
                setattr(settings, name, value)
        finally:
            _applying.pop()


def _leave_preset(settings: Any, _: Any) -> None:
    if isinstance(settings, bpy.types.PropertyGroup) and not _applying:
        settings.preset = "CUSTOM"


_applying: list[str] = []


def _switch(name: str, description: str) -> Any:
    return BoolProperty(name=name, description=description, options=set(), update=_leave_preset)


def _choice(name: str, description: str, *items: tuple[str, str, str], update: Any = _leave_preset) -> Any:
    numbered = [(*item, number) for number, item in enumerate(items)]
    return EnumProperty(name=name, description=description, items=numbered, options=set(), update=update)


class FormFindSettings(shared.LoadSettings, OutputSettings):
    preset: _choice(
        "Preset",
        "The constraints for a usual job. In a script, constraints that are given too are added to it",
        ("CUSTOM", "Custom", "Choose the constraints yourself"),
        ("GLASS_ROOF", "Glass Roof", "Flat panels on beams that meet without twist"),
        ("SHELL", "Shell", "A self-supporting shell, which stands by compression alone"),
        ("HANGING_NET", "Hanging Net", "Hangs under its own weight by tension alone"),
        ("GRIDSHELL", "Timber Gridshell", "Lines along which straight, flat laths can be bent"),
        ("SAIL", "Sail", "Weightless cloth under prestress, with a cable in each free edge"),
        update=_apply_preset,
    )
    tolerance: shared.tolerance(
        0.1, "Largest error of any constraint, in percent of the length, area or load concerned"
    )
    boundary: EnumProperty(
        name="Boundary",
        description="What the open border may do. A fixed or gliding border is also a support",
        items=[("AUTO", "Automatic", "Fixed if the form needs it to stand or span, else free", 0), *shared.BOUNDARIES],
        options=set(),
    )
    pin_group: shared.named("Supports", "Vertex group that does not move, and carries the loads")

    use_planar: _switch("Planar", "Every face is flat")
    use_circular: _switch("Circular", "Every face is flat and has its corners on a circle")
    use_conical: _switch("Conical", "Flat faces touch a cone at each node, so layers at a constant distance fit")
    use_torsion_free: _switch("Torsion-Free Beams", "Each beam lies in one plane with the axes of its two nodes")
    use_orthogonal: _switch("Orthogonal", "The lines of the quads cross at right angles")
    use_asymptotic: _switch("Asymptotic", "Straight strips can stand upright along the lines. For saddles only")
    use_geodesic: _switch("Geodesic", "Straight strips can lie flat along the lines")
    use_s_net: _switch("S-Net", "Each vertex lies on a sphere with its four neighbours")

    curvature: _choice(
        "Curvature",
        "The mean curvature of the surface",
        ("FREE", "Any", "No constraint"),
        ("MINIMAL", "Minimal", "A soap film"),
        ("CONSTANT", "Constant", "A soap bubble, or a cushion under pressure"),
    )
    mean_curvature: FloatProperty(
        name="Value",
        description="One over the radius of a sphere as curved, positive toward the normals. "
        "At zero, the solver chooses it",
        options=set(),
    )
    lengths: _choice(
        "Lengths",
        "The lengths of the edges",
        ("FREE", "Any", "No constraint"),
        ("KEEP", "Keep", "Each edge keeps its length"),
        ("EQUAL", "Equal", "All edges have one length"),
        ("BOUNDED", "Bounded", "Each edge is between two lengths"),
    )
    edge_length: shared.length("Length", "The length of every edge. At zero, the solver chooses it")
    min_length: shared.length("Min", "The shortest that an edge may be")
    max_length: shared.length("Max", "The longest that an edge may be. Zero for no limit")
    use_area: _switch("Bound Panel Area", "Each face's area is between two limits")
    min_area: shared.amount("Min", "The least area of a face", unit="AREA")
    max_area: shared.amount("Max", "The greatest area of a face. Zero for no limit", unit="AREA")
    use_volume: _switch("Hold Volume", "The mesh encloses a given volume, with a lid on each opening")
    volume: shared.amount("Volume", "The volume to enclose. Zero keeps the present one", unit="VOLUME")

    equilibrium: _choice(
        "Equilibrium",
        "The edges carry the loads to the supports without bending",
        ("NONE", "None", "No constraint"),
        ("COMPRESSION", "Compression Only", "As in masonry"),
        ("TENSION", "Tension Only", "As in cables"),
        ("BOTH", "Both", "As in a steel lattice"),
        ("PRESTRESS", "Prestress", "As in a sail: tension without weight, and a cable in each free edge"),
    )
    prestress: shared.amount("Prestress kN/m", "Tension in a sail, in kilonewtons per metre of its width", 1.0)
    cable_sag: shared.amount(
        "Cable Sag",
        "How far each edge cable of a sail curves in, in percent of its span",
        10.0,
        subtype="PERCENTAGE",
        soft_max=25,
    )
    rise: shared.length("Rise", "Start from a new shape this high or deep. Zero starts from the mesh if it can stand")

    use_surface: _switch("Stay on Surface", "Vertices glide on the reference, or else on the mesh's own surface")
    reference: shared.named("Reference", "Object whose surface the mesh should stay near or on, instead of its own")
    glide_group: shared.named("Gliding", "Vertex group that slides on the track, and carries loads")
    glide_object: shared.named("Track", "A surface, a curve, or an empty for its XY plane. If none, the ground plane")


def solver_settings(settings: Any) -> FormSettings:
    """From the operator's or the sidebar's `settings`. Contradictions are refused here, before the solver starts."""
    values = {name: getattr(settings, name) for name in _DEFAULTS} | {"tolerance": settings.tolerance / 100}
    if settings.preset != "CUSTOM":
        given = getattr(settings, "properties", settings).is_property_set
        values |= {name: value for name, value in _preset_values(settings.preset).items() if not given(name)}
    return FormSettings(**values)


def chooses_nothing(settings: Any) -> bool:
    """Whether no constraint is switched on, as in a new scene."""
    switched = any(getattr(settings, name) != _DEFAULTS[name] for name in _SWITCHES)
    return settings.preset == "CUSTOM" and not switched and not settings.glide_group


def usual_choice(source: Any, pin_group: str) -> tuple[dict[str, Any], str]:
    """The settings for a click that chose no constraint, and what they ask for."""
    with current_mesh(source) as mesh:
        if not len(mesh.polygons):
            return {"preset": "HANGING_NET"} | _PRESETS["HANGING_NET"], "a hanging net"
        points = read_values(mesh.vertices, "co", np.float32, 3)
        ends = points[read_values(mesh.edges, "vertices", np.int32, 2)]
        on_border = np.bincount(read_values(mesh.loops, "edge_index", np.int32), minlength=len(ends)) == 1
        area = read_values(mesh.polygons, "area", np.float32).sum()
    border = np.linalg.norm(ends[on_border, 0] - ends[on_border, 1], axis=1).sum()
    if pin_group or border > _ROOF_BORDER * np.sqrt(area):
        return {"preset": "SHELL"} | _PRESETS["SHELL"], "a self-supporting shell"
    return {"use_planar": True}, "flat faces"


def read_request(context: Any, source: Any, given: MeshInput, settings: Any) -> FormFindRequest:
    """`given` is the mesh of `source`."""
    with current_mesh(source) as mesh:
        request = FormFindRequest(
            mesh=given,
            settings=solver_settings(settings),
            loads=load_case(context, settings, read_group(source, mesh, settings.load_group)),
            pinned=read_group(source, mesh, settings.pin_group),
            gliding=read_group(source, mesh, settings.glide_group),
        )
    request.reference = read_guide(context, source, settings.reference)
    if not settings.glide_object:
        return request
    if not settings.glide_group:
        raise InputError(f"No vertices are chosen to glide on {settings.glide_object}: name a vertex group.")
    track = other_object(source, settings.glide_object)
    if track.type == "EMPTY":
        matrix = world_matrix(track)
        request.ground = Ground(point=matrix[:3, 3], normal=np.cross(matrix[:3, 0], matrix[:3, 1]))
    else:
        request.track = read_guide(context, source, track.name, need_faces=False)
    return request
