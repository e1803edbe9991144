"""The jobs of the architecture tools: Blender's arrays and options in, attributes and a report out."""

import hashlib
from typing import Any

import numpy as np

from ..core.arrays import Arrays, Floats, Mask
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..mesh.polygons import Polygons
from . import planarize as planarizing
from .findings import Findings
from .holds import Reference
from .planarize import PlanarizeSettings

Answer = tuple[Arrays, dict[str, Any]]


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
    matrix = arrays["matrix"]
    local = (points - matrix[:3, 3]) @ np.linalg.inv(matrix[:3, :3]).T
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
    local = (findings.points[corners] - arrays["matrix"][:3, 3]) @ np.linalg.inv(arrays["matrix"][:3, :3]).T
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
