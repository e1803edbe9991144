"""From Form Find's settings to the constraints of a model, refusing those that the mesh cannot have."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...mesh.polygons import NONE, Polygons
from ..constraints.basic import anchor
from ..constraints.curvature import MeanCurvature
from ..constraints.nets import Asymptotic, Geodesic, Orthogonal, Spherical, Stars
from ..constraints.panels import AngleBalance, Circular, Conical, TorsionFree, Warp
from ..constraints.sizes import EdgeLengths, EqualLengths, PanelAreas, Volume, enclosed_volume
from ..shared.model import Model
from ..shared.warp import windows_of
from ..solving.lines import regular_stars
from .settings import FormSettings

_DEGENERATE = 1e-5  # of the mean edge
_NO_VOLUME = 1e-6  # of the area to the power 3/2: what rounding to float32 leaves of a flat mesh
_UPRIGHT_AXES = 0.3  # the weight that keeps node axes near the normals: parallel ones would do, but not for building


def check_sound(mesh: Polygons, points: Floats) -> None:
    """Refuse edges without a direction and faces without a normal, on which most constraints mean nothing."""
    lengths = mesh.edge_lengths(points)
    for kind, broken in (
        ("Edge {} has no length", lengths <= _DEGENERATE * lengths.mean()),
        ("Face {} has no area", mesh.face_areas(points) <= (_DEGENERATE * lengths.mean()) ** 2),
    ):
        if broken.any():
            raise InputError(f"{kind.format(broken.argmax())}: use Mesh > Clean Up > Degenerate Dissolve.")


def add_panels(model: Model, settings: FormSettings) -> None:
    mesh = model.mesh
    if settings.flat_faces:
        windows = windows_of(mesh).vertices
        if not len(windows):
            raise InputError("The mesh has no faces but triangles, which are always flat: switch Planar off.")
        model.require("planar faces", Warp(model, windows[~model.fixed[windows].all(axis=1)]))
    if settings.use_circular:
        model.require("circular faces", Circular(model))
    if settings.use_conical:
        if not (nodes := ~mesh.on_border & (mesh.valences > 3)).any():
            raise InputError("No inner vertex has four or more edges, so all are conical already: switch Conical off.")
        _check_oriented(mesh, "Conical")
        model.require("conical nodes", Conical(model, nodes))
        model.require("conical nodes", AngleBalance(model, *regular_stars(mesh)))
    if settings.use_torsion_free:
        model.require("torsion-free beams", TorsionFree(model))
        model.prefer(anchor(model.variables.blocks["node axes"], model.variables["node axes"]), _UPRIGHT_AXES)


def add_nets_and_curvature(model: Model, settings: FormSettings) -> None:
    """On an asymptotic net or an S-net, orthogonality gives the mean curvature; elsewhere it is asked for directly."""
    mesh = model.mesh
    constant = settings.curvature != "FREE"
    curvature = 0.0 if settings.curvature == "MINIMAL" else settings.mean_curvature * model.unit or None
    by_net = constant and (settings.use_asymptotic or settings.use_s_net)
    if settings.use_orthogonal or settings.use_asymptotic or settings.use_geodesic or settings.use_s_net:
        stars = Stars(model, *regular_stars(mesh))
        if not len(stars.vertices):
            raise InputError(
                "A net needs regular vertices, where four edges and four faces meet, and the mesh has none: make it "
                "of quads, for example with Quad Remesh."
            )
    if settings.use_orthogonal or by_net:
        quads = mesh.corners[mesh.starts[mesh.sizes == 4, None] + np.arange(4)]
        model.require("the orthogonal net", Orthogonal(model, quads[~model.fixed[quads].all(axis=1)]))
    if settings.use_asymptotic:
        model.require("the asymptotic net", Asymptotic(stars))
    if settings.use_geodesic:
        model.require("the geodesic net", Geodesic(stars))
    if settings.use_s_net:
        if constant:
            _check_oriented(mesh, "Mean curvature")
        model.require("the S-net", Spherical(stars, constant, curvature if constant else None))
    if constant and not by_net:
        _check_oriented(mesh, "Mean curvature")
        inner = np.flatnonzero(
            ~model.fixed & ~mesh.on_border & (np.bincount(mesh.corners, None, mesh.vertex_count) > 0)
        )
        if not len(inner):
            raise InputError("The mesh has no inner vertex that may move, so it has no curvature to set: subdivide it.")
        if curvature == 0 and not mesh.on_border.any() and not model.fixed.any():
            raise InputError("A closed surface cannot be minimal: open it, or ask for constant mean curvature.")
        model.require("the mean curvature", MeanCurvature(model, inner, curvature))


def add_sizes(model: Model, settings: FormSettings, given: Floats) -> Floats:
    """Returns the length that each edge can be expected to get. `given` are the points before any first guess."""
    mesh = model.mesh
    unit = model.unit
    expected = model.lengths
    inward = 1 + 2 * settings.tolerance  # Bounds are aimed at from inside, so that the result keeps them exactly.
    movable = ~model.fixed[mesh.edges].all(axis=1)
    if settings.use_volume:
        _check_oriented(mesh, "Volume")
        present = enclosed_volume(mesh, given)
        flat = abs(present) < _NO_VOLUME * mesh.face_areas(given).sum() ** 1.5
        if flat and not settings.volume:
            raise InputError("The mesh encloses no volume to keep: give the volume that it should have.")
        volume = settings.volume / unit**3 * (-1 if present < 0 and not flat else 1) or present
        model.require("the volume", Volume(model, volume))
    if settings.use_area:
        _check_faces(mesh, "Panel Area")
        least = settings.min_area / unit**2 * inward**2
        most = (settings.max_area or np.inf) / unit**2 / inward**2
        model.require("the panel areas", PanelAreas(model, min(least, most), most))
    if settings.lengths == "KEEP":
        expected = mesh.edge_lengths(given)
        model.require("the edge lengths", EdgeLengths(model, movable, expected[movable], expected[movable]))
    elif settings.lengths == "EQUAL":
        length = settings.edge_length / unit
        expected = np.where(movable, length or expected[movable].mean(), expected)
        equal = EdgeLengths(model, movable, length, length) if length else EqualLengths(model, movable)
        model.require("the equal edge lengths", equal)
    elif settings.lengths == "BOUNDED":
        least = settings.min_length / unit * inward
        most = (settings.max_length or np.inf) / unit / inward
        expected = np.where(movable, expected.clip(least, most), expected)
        model.require("the bounds on edge lengths", EdgeLengths(model, movable, min(least, most), most))
    return expected


def _check_faces(mesh: Polygons, option: str) -> None:
    if not len(mesh):
        raise InputError(f"{option} needs faces, and the mesh has only edges: fill it, or switch that off.")


def _check_oriented(mesh: Polygons, option: str) -> None:
    _check_faces(mesh, option)
    paired = np.flatnonzero(mesh.twins != NONE)
    if len(clashes := paired[mesh.corners[paired] == mesh.corners[mesh.twins[paired]]]):
        raise InputError(
            f"{option} needs normals that agree, and those at face {mesh.corner_faces[clashes[0]]} do not: use "
            "Mesh > Normals > Recalculate Outside."
        )
