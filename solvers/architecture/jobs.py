"""The jobs of the architecture tools: Blender's arrays and options in, attributes and a report out."""

import hashlib
from typing import Any

import numpy as np

from ..core.arrays import Arrays, Floats, Mask
from ..core.errors import ProcessError
from ..core.progress import Progress
from ..mesh.geometry import norm, unit
from ..mesh.polygons import Polygons
from .fabrication import schedules
from .fabrication.documents import Order, documents
from .form_find import finder as finding
from .form_find.finder import Form, Setting
from .form_find.live import LiveForm
from .form_find.settings import FormSettings
from .planarize import solver as planarizing
from .planarize.solver import PlanarizeSettings
from .shared import statics
from .shared.findings import Findings
from .shared.model import to_local
from .shared.statics import Loads
from .solving.holds import Reference

Answer = tuple[Arrays, dict[str, Any]]

_UNBALANCED = 0.01  # of the load: more than this needs bending, which bars do not have
_live: tuple[LiveForm, Setting, FormSettings] | None = None  # kept between the steps of live mode


def planarize(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    mesh, before, settings = Polygons.from_arrays(arrays), arrays["points"], PlanarizeSettings(**options["settings"])
    reference, wanted = _reference(arrays), _selected_faces(mesh, arrays["selected"])
    repeated = options.get("fingerprint") == _fingerprint(arrays, before, settings)
    points = before
    if not repeated:
        points = planarizing.planarize(
            mesh, before, settings, progress, held=_held(arrays), wanted=wanted, reference=reference,
            matrix=arrays["matrix"],
        )  # fmt: skip
    findings = Findings(mesh, points)
    over = findings.add_warp(settings.tolerance, settings.max_gap, wanted)
    findings.arrays["over"] = over & wanted
    if reference or not np.array_equal(points, before):
        findings.explain_planarizing(before, findings.add_deviation(reference or Reference(before, mesh.triangles)))
    if np.array_equal(points, before):
        findings.note("Nothing moved: the mesh was already as flat as these settings make it.")
    if findings.report["faces_over"]:
        findings.warn(_why_not_flat(findings, arrays, settings))
    elif bent := int((over & ~Findings(mesh, before).add_warp(settings.tolerance, settings.max_gap)).sum()):
        findings.warn(f"{bent:,} faces beside the selection were bent beyond the tolerance: select a larger area.")
    findings.report["fingerprint"] = _fingerprint(arrays, points, settings)
    return findings.arrays, findings.report


def panelize(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    from .panelize.pipeline import panelize

    surface, settings = Reference(arrays["points"], arrays["triangles"]), PlanarizeSettings(**options["settings"])
    panels = panelize(surface, options["target_quads"], options["edge_length"], settings, progress, arrays["matrix"])
    findings = Findings(panels.mesh, panels.points)
    findings.report |= {"quads": len(panels.mesh), "notes": panels.notes, "warnings": panels.warnings}
    findings.figure("Panels", f"{len(panels.mesh):,}")
    findings.figure("Mean Edge", float(panels.mesh.edge_lengths(panels.points).mean()))
    findings.arrays |= {"quads": panels.mesh.corners, "over": findings.add_warp(settings.tolerance, settings.max_gap)}
    findings.warn_if_far(findings.add_deviation(surface), "the panels are large for its curvature", "ask for more")
    if count := findings.report["faces_over"]:
        findings.warn(
            f"{count:,} panels could not be flattened to the tolerance without harming the mesh and are selected; ask "
            "for more panels, free the boundary, or raise the tolerance."
        )
    return findings.arrays, findings.report


def form_find(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    setting, settings = _setting(arrays, options), FormSettings(**options["settings"])
    form = finding.form_find(setting, settings, progress)
    findings = _form_findings(setting, settings, form)
    if len(setting.mesh) or setting.reference:
        deviation = findings.add_deviation(setting.reference or Reference(setting.points, setting.mesh.triangles))
        if not settings.reshapes:
            findings.warn_if_far(deviation, "its layout does not suit the constraints", "lay its lines out differently")
    if settings.use_geodesic and settings.keeps_size:
        findings.explain_geodesics(setting.points)
    return findings.arrays, findings.report


def live_step(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """One step. The first has the arrays and options of `form_find`, the others only `points` and `handles`."""
    global _live
    if "settings" in options:
        _live, setting, settings = None, _setting(arrays, options), FormSettings(**options["settings"])
        _live = LiveForm(setting, settings), setting, settings
    if _live is None:
        raise ProcessError("The solver was restarted: start live mode again.")
    live, setting, settings = _live
    if options.get("restart"):
        live.restart_from(arrays["points"])
    form, resting = live.step(arrays["handles"], arrays["points"])
    findings = _form_findings(setting, settings, form)
    findings.arrays.pop("over", None)  # The selection is the user's.
    return findings.arrays, findings.report | {"resting": resting} | ({} if resting else {"warnings": []})


def analyze(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    mesh, points, settings = Polygons.from_arrays(arrays), arrays["points"], PlanarizeSettings(**options["settings"])
    findings = Findings(mesh, points)
    if len(mesh):
        findings.add_warp(settings.tolerance, settings.max_gap)
    if reference := _reference(arrays):
        findings.add_deviation(reference)
    if options["use_forces"]:
        supports = arrays["pinned"] > 0 if options["has_supports"] else mesh.on_border
        statics.check_supports(mesh, supports)
        loads = _loads(arrays, options).on(mesh, points)
        densities = statics.fit_densities(mesh, points, supports, loads)
        findings.add_forces(*statics.forces_and_reactions(mesh, points, supports, densities, loads))
        findings.report["unbalanced"] = rest = 100 * statics.imbalance(mesh, points, supports, densities, loads)
        findings.figure("Unbalanced", f"{rest:.2g} %")
        if rest > 100 * _UNBALANCED:
            findings.warn(
                f"The edges alone cannot carry {rest:.0f} % of the load, so this shape needs bending and the forces "
                "shown are only a part: use Form Find with Equilibrium for a shape that does not."
            )
    return findings.arrays, findings.report


def export_fabrication(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """Returns the files' bytes under the ends of their names."""
    mesh, linear = Polygons.from_arrays(arrays), arrays["matrix"][:3, :3]
    if np.linalg.det(linear) < 0:  # A mirrored object's faces go round the other way.
        backward = 2 * mesh.starts[mesh.corner_faces] + mesh.sizes[mesh.corner_faces] - 1 - np.arange(len(mesh.corners))
        mesh = Polygons(mesh.corners[backward], mesh.sizes, mesh.vertex_count, mesh.edges)
    order = Order(options["name"], mesh, arrays["points"] * 1000 * options["metres_per_unit"])
    order.panel_columns["material"] = schedules.texts(options["materials"], arrays["material_index"])
    if "node_axis" in arrays:
        order.node_axes = arrays["node_axis"] @ linear.T
    if "section" in arrays and "utilisation" in arrays:
        order.beam_columns["section"] = schedules.texts(options["sections"], arrays["section"].astype(int))
        order.beam_columns["utilisation_percent"] = schedules.numbers(arrays["utilisation"], 1)
    if "beam_force" in arrays:
        order.beam_columns["force_kN"] = schedules.numbers(arrays["beam_force"], 3)
    for name, column in zip("xyz", arrays["reaction"].T if "reaction" in arrays else (), strict=False):
        order.node_columns[f"reaction_{name}_kN"] = schedules.numbers(column, 3)
    files, outlines = documents(order, options["joint_gap"], options["type_tolerance"], progress)
    findings = Findings(mesh, arrays["points"])
    counts = {"panels": len(mesh), "panel_types": int(outlines.types.max()) + 1 if outlines else 0}
    for key, count in (counts | {"beams": len(mesh.edges), "nodes": mesh.vertex_count}).items():
        findings.report[key] = count
        findings.figure(key.replace("_", " ").title(), f"{count:,}")
    if outlines and findings.add_warp(options["tolerance"]).any():
        findings.warn(
            f"{findings.report['faces_over']:,} panels are warped by more than {100 * options['tolerance']:.3g} %, so "
            "their flat outlines will fit only if bent: use Planarize first."
        )
    return {name: np.frombuffer(content, np.uint8) for name, content in files.items()}, findings.report


def _setting(arrays: Arrays, options: dict[str, Any]) -> Setting:
    setting = Setting(Polygons.from_arrays(arrays), arrays["points"], arrays["pinned"] > 0, ~arrays["selected"])
    setting.gliding, setting.track = arrays["gliding"] > 0, _reference(arrays, "track")
    setting.ground, setting.reference = arrays.get("ground", setting.ground), _reference(arrays)
    setting.loads, setting.matrix = _loads(arrays, options), arrays["matrix"]
    return setting


def _loads(arrays: Arrays, options: dict[str, Any]) -> Loads:
    loads = Loads(options["beam_load"], options["panel_load"], options["point_load"] * arrays["loaded"])
    return loads.in_units_of(options["metres_per_unit"])


def _form_findings(setting: Setting, settings: FormSettings, form: Form) -> Findings:
    findings = Findings(setting.mesh, form.points)
    worst = max(form.errors.values())
    findings.report |= {"errors": {name: 100 * error for name, error in form.errors.items()}, "notes": [*form.notes]}
    findings.figure("Worst Error", f"{100 * worst:.3f} %")
    if settings.flat_faces:
        findings.arrays["over"] = findings.add_warp(settings.tolerance)
    if form.forces is not None and form.reactions is not None:
        findings.add_forces(form.forces, form.reactions)
    if form.node_axes is not None and setting.matrix is not None:
        findings.arrays["node_axis"] = unit(form.node_axes @ np.linalg.inv(setting.matrix[:3, :3]).T)
    if worst > settings.tolerance:
        findings.warn(f"{finding.describe_misses(form, settings)}: this is as close as it comes.")
    elif findings.report.get("faces_over"):
        findings.warn(
            f"{findings.report['faces_over']:,} faces are warped and held at every corner: free some of them."
        )
    return findings


def _held(arrays: Arrays) -> Mask:
    return (arrays["pinned"] > 0) | ~arrays["selected"]


def _reference(arrays: Arrays, name: str = "reference") -> Reference | None:
    return Reference(arrays[f"{name}_points"], arrays[f"{name}_elements"]) if f"{name}_points" in arrays else None


def _selected_faces(mesh: Polygons, selected: Mask) -> Mask:
    """The faces that are wholly selected; if there are none, those that touch the selection; or else all."""
    counts = mesh.face_sums(selected[mesh.corners].astype(int))
    return next(faces for faces in (counts == mesh.sizes, counts > 0, counts >= 0) if faces.any())


def _fingerprint(arrays: Arrays, points: Floats, settings: object) -> str:
    """Names a problem and its points, so that running a tool on its own result does not distort it further."""
    local = to_local(points, arrays["matrix"])
    # Adding the size drops the rounding noise of the transform from coordinates that are zero.
    digest = hashlib.sha256((local.astype(np.float32) + np.float32(np.abs(local).max())).tobytes())
    digest.update(repr(settings).encode())
    for name in sorted(arrays.keys() - {"points"}):
        digest.update(np.ascontiguousarray(arrays[name]).tobytes())
    return digest.hexdigest()[:32]


def _why_not_flat(findings: Findings, arrays: Arrays, settings: PlanarizeSettings) -> str:
    mesh, report, over = findings.mesh, findings.report, findings.arrays["over"]
    held = _held(arrays) | (mesh.on_border & (settings.boundary != "FREE"))
    corners = mesh.corners[over[mesh.corner_faces]]
    local = to_local(findings.points[corners], arrays["matrix"])
    sides = np.median(norm(local - np.roll(local, 1, axis=0)))
    if np.spacing(np.float32(np.abs(local).max())) > settings.tolerance * sides:
        remedy = "Blender stores them too coarsely this far from the object's origin: set the origin to the geometry"
    elif held[corners].any():
        remedy = "free the boundary, pin fewer vertices, or raise the tolerance"
    else:
        remedy = "raise the tolerance, or use Panelize for a layout that follows the curvature"
    return (
        f"{report['faces_over']:,} faces could not be flattened to the tolerance without harming the mesh (worst warp "
        f"{report['worst_warp']:.3g} %) and are selected; {remedy}."
    )
