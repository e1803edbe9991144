"""Elastic Deform and Elastic Bake, as the solver process runs them."""

import numpy as np
from scipy.linalg import polar

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.messages import Figure
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..mesh.intake import Intake, take_in
from ..mesh.polygons import NONE
from ..mesh.triangulation import clean_triangulation
from ..mesh.verdict import Shape, compare
from .body import Body
from .dynamics import Motion, simulate
from .messages import BakeReport, BakeRequest, BakeResult, BodyInput, DeformReport, DeformRequest, DeformResult, Hold
from .settings import MAX_BAKED_POINTS, MAX_POISSON, ElasticSettings
from .statics import Rest, rest_shape

_ROUNDING = 1e-13  # of the largest coordinate: a smaller move is what the pins' matrices leave of none
_LARGEST_VOLUME_CHANGE = 0.1  # more shows as swelling or wasting
_NEARLY_INCOMPRESSIBLE = 0.48  # a Poisson's ratio that leaves nothing to gain by raising it


def deform(request: DeformRequest, progress: Progress) -> DeformResult:
    source = request.body
    intake = take_in(source.mesh)
    body = _body(source, intake, progress)
    if not body.held.any():
        raise InputError(
            f"Only loose vertices of {source.mesh.name} are held: put some of its faces into the pin group or a handle."
        )
    rest = rest_shape(body, progress=progress.span(0.05, 1))
    moves = (body.carried(rest.nodes) - body.points) / source.metres_per_unit
    moves[norm(moves) < _ROUNDING * (np.abs(intake.centre).max() + np.abs(intake.mesh.points).max())] = 0

    largest_move = float(norm(moves).max()) * source.metres_per_unit
    volume_ratio = _volume_ratio(body, rest.nodes)
    report = DeformReport(
        figures=[Figure("Cells", f"{len(body.grid.cells):,}"), Figure("Largest Move", f"{largest_move:.3g} m")],
        notes=_grid_notes(body) + intake.notes,
        warnings=_rest_warnings(body, rest) + _volume_warnings(volume_ratio, source.material) + intake.warnings,
        cells=len(body.grid.cells),
        largest_move=largest_move,
        inverted_cells=rest.inverted,
        iterations=rest.iterations,
        converged=rest.converged,
        volume_ratio=volume_ratio,
    )
    return DeformResult(report, source.mesh.points + intake.vertices.to_user(moves))


def bake(request: BakeRequest, progress: Progress) -> BakeResult:
    source = request.body
    intake = take_in(source.mesh)
    body = _body(source, intake, progress)
    frames = len(source.pins.motions)
    if frames * body.grid.to_corners.shape[0] > MAX_BAKED_POINTS:
        raise InputError(
            f"{frames:,} frames of this grid would not fit in memory: bake fewer, or lower the resolution."
        )
    motion = simulate(body, frames, request.motion, progress.span(0.02, 1))
    displacements = [(body.displacements(nodes) / source.metres_per_unit).astype(np.float32) for nodes in motion.nodes]
    return BakeResult(
        report=_bake_report(body, motion, intake, source.material),
        displacements=np.array(displacements),
        corners=intake.vertices.to_user(body.grid.corners),
        weights=intake.vertices.to_user(body.grid.weights),
        loose=intake.vertices.index == NONE,
    )


def _body(source: BodyInput, intake: Intake, progress: Progress) -> Body:
    """The clean mesh and its holds, in metres about the intake's centre."""
    progress("Building the grid", 0)

    def on_clean_mesh(hold: Hold, vertices: Mask) -> Hold:
        motions = hold.motions.copy()
        shifts = motions[:, :3, :3] @ intake.centre + motions[:, :3, 3] - intake.centre
        motions[:, :3, 3] = shifts * source.metres_per_unit
        return Hold(hold.name, vertices, motions)

    to_clean = intake.vertices.to_clean
    unselected = to_clean(~source.mesh.selected)
    holds = [on_clean_mesh(source.pins, to_clean(source.pins.vertices) | unselected)]
    holds += [on_clean_mesh(handle, to_clean(handle.vertices) & ~unselected) for handle in source.handles]
    triangles = clean_triangulation(intake, source.triangle_corners).triangles
    if not len(triangles):
        raise InputError(f"The faces of {source.mesh.name} have no area: move their vertices apart.")
    axes, _ = polar(source.mesh.matrix[:3, :3])
    return Body(intake.mesh.points * source.metres_per_unit, triangles, holds, source.material, axes)


def _volume_ratio(body: Body, nodes: Floats) -> float | None:
    """Of the mesh itself, not of its grid."""
    return compare(Shape(body.points, body.triangles), Shape(body.carried(nodes), body.triangles)).volume_ratio


def _volume_warnings(ratio: float | None, material: ElasticSettings) -> list[str]:
    if ratio is None or abs(ratio - 1) <= _LARGEST_VOLUME_CHANGE:
        return []
    remedy = "move the handles less, or make it stiffer against its weight"
    if material.poisson < _NEARLY_INCOMPRESSIBLE:
        remedy = f"raise Poisson's ratio towards {MAX_POISSON}, {remedy}"
    return [f"The body {'gains' if ratio > 1 else 'loses'} {abs(ratio - 1):.0%} of its volume: to keep it, {remedy}."]


def _grid_notes(body: Body) -> list[str]:
    if not body.grid.carried:
        return []
    return [f"{body.grid.carried:,} separate parts that nothing holds are carried by what lies next to them."]


def _grid_warnings(body: Body) -> list[str]:
    if not len(body.grid.unresolved):
        return []
    return [
        "Parts of the mesh are too thin for the cells that can be afforded, so they bend less than they should: "
        "make them thicker, lay the object's axes along them, or raise the resolution."
    ]


def _rest_warnings(body: Body, rest: Rest) -> list[str]:
    warnings = _grid_warnings(body)
    if unheld := int(body.loose_vertices().sum()):
        warnings.append(
            f"{unheld:,} vertices are in parts that nothing holds, and stay where they are: pin some of them."
        )
    if rest.inverted:
        warnings.append(
            f"{rest.inverted:,} cells are pressed inside out: move the handles less, or make the material stiffer."
        )
    if not rest.converged:
        warnings.append(
            "The shape was still settling at the last step: lower Poisson's ratio or the resolution, or pin more."
        )
    return warnings


def _bake_report(body: Body, motion: Motion, intake: Intake, material: ElasticSettings) -> BakeReport:
    notes = []
    if motion.retries:
        notes.append(
            f"The step was unstable under this strain, so the bake was redone with 1/{2**motion.retries} of it."
        )
    if body.loose().any() and body.gravity.any():
        notes.append("Parts that nothing holds fall freely.")
    warnings = _grid_warnings(body)
    if motion.inverted:
        warnings.append(
            f"Cells are pressed inside out in {motion.inverted:,} frames: raise the stiffness, or pull less."
        )
    volume_ratio = _volume_ratio(body, motion.nodes[np.abs(motion.volume_ratios - 1).argmax()])
    return BakeReport(
        figures=[
            Figure("Cells", f"{len(body.grid.cells):,}"),
            Figure("Frames", f"{len(motion.nodes):,}"),
            Figure("Substeps", f"{motion.steps_per_frame:,}"),
            Figure("Step Factor", f"{motion.step_ratio:.3g}"),
        ],
        notes=notes + _grid_notes(body) + intake.notes,
        warnings=warnings + _volume_warnings(volume_ratio, material) + intake.warnings,
        cells=len(body.grid.cells),
        frames=len(motion.nodes),
        steps_per_frame=motion.steps_per_frame,
        step_ratio=motion.step_ratio,
        retries=motion.retries,
        volume_ratio=volume_ratio,
    )
