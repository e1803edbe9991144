"""The report of a remeshing: what came out, how close it is, what was done on the way, and what would help."""

from collections.abc import Iterator

import numpy as np

from ..core.messages import Figure
from ..mesh import topology
from ..mesh.bends import Bends
from ..mesh.creases import designed_creases
from ..mesh.geometry import corner_angles
from .faces import is_triangle
from .joining.joined import JOINED_COUNT_MISS, Joint
from .limits import MAX_QUADS, Flaw
from .messages import Cage, Patches, RemeshReport
from .pipeline import RemeshResult
from .prepare.prepared import THINNED, PreparedInput
from .prepare.rims import ROUND, affords_rings
from .verdict import Verdict, loop_length

_COUNT_WARNING = 0.1  # of the target
_LONG_BORDER_EDGE = 15  # in quads: no transition bridges more with sound quads
_VOLUME_WARNING = 0.03
_LOPSIDED = 2.0  # of the verdict's limit: nothing real is exactly symmetric
# the factors on the count that are advised
_LEAST_MORE = 2
_MOST_MORE = 8
_FEW_QUADS = 20  # a part with fewer is small enough to be a speck


def describe(result: RemeshResult, verdict: Verdict, joint: Joint | None = None) -> RemeshReport:
    prepared = result.prepared
    quads = result.quads
    gaps = verdict.gaps
    length = prepared.unit_scale.diagonal * prepared.settings.unit
    triangles = int(is_triangle(quads).sum())
    count = len(quads) - triangles
    angles = corner_angles(prepared.unit_scale.inward(result.points), quads[~is_triangle(quads)])
    irregular = len(topology.irregular_vertices(quads))
    loops = loop_length(quads)
    repair_notes = [f"{name.capitalize()}: {count:,}" for name, count in result.repairs.items()]
    return RemeshReport(
        quads=count,
        triangles=triangles,
        kept_border_edges=joint.kept_edges if joint else None,
        irregular_vertices=irregular,
        loop_length=loops,
        folded_quads=int((verdict.trouble == Flaw.FOLDED).sum()),
        troubled_quads=int(np.count_nonzero(verdict.trouble)),
        mean_angle_error=float(np.degrees(np.abs(angles - np.pi / 2).mean())),
        mean_deviation=float(gaps.mean() * length),
        max_deviation=float(gaps.max() * length),
        volume_ratio=verdict.volume_ratio,
        repairs={name: int(count) for name, count in result.repairs.items()},
        fallback_parts=result.fallback_parts,
        figures=[
            Figure("Quads", f"{count:,}"),
            Figure("Irregular Vertices", f"{irregular:,}"),
            Figure("Loop Length", f"{loops:.1f}"),
            Figure("Mean Deviation", f"{100 * gaps.mean():.3f} %"),
            Figure("Max Deviation", f"{100 * gaps.max():.2f} %"),
        ],
        notes=[*repair_notes, *_plane_notes(prepared), *_joint_notes(joint)],
        warnings=[
            *(_on_joined_count(result, joint) if joint and joint.kept_edges else _on_count(result)),
            *_on_joint(joint, triangles),
            *_on_shape(result, verdict),
            *_on_quads(result, verdict),
        ],
    )


def add_finishing(report: RemeshReport, patches: Patches | None, cage: Cage | None) -> None:
    if patches:
        report.patches = int(patches.labels.max()) + 1
        report.figures.append(Figure("Patches", f"{report.patches:,}"))
    if cage:
        report.subdivision_levels = cage.levels
        report.notes.append(f"Deviation and volume are those of the surface at subdivision level {cage.levels}")


def _joint_notes(joint: Joint | None) -> Iterator[str]:
    if joint and joint.kept_edges:
        yield f"{joint.kept_edges:,} border edges were kept, whose size suits {joint.matching_count:,.0f} quads"
    if joint and not joint.replaced.all():
        yield "Loose pieces much smaller than a quad were not remeshed"


def _on_joined_count(result: RemeshResult, joint: Joint) -> Iterator[str]:
    made = len(result.quads)
    wanted = result.prepared.count
    if abs(made - wanted) > JOINED_COUNT_MISS * wanted:
        yield (
            f"Joining the {joint.kept_edges:,} edges of the border gave {made:,} quads, not {wanted:,.0f}: ask for a "
            f"count nearer to {joint.matching_count:,.0f}, or give the border {'fewer' if made > wanted else 'more'} "
            "edges."
        )


def _on_joint(joint: Joint | None, triangles: int) -> Iterator[str]:
    if triangles:
        yield (
            "Quads alone cannot fill a border with an odd number of edges, so the result has "
            f"{'one triangle' if triangles == 1 else f'{triangles} triangles, one in each such piece'}: for none, add "
            "or remove one edge of the border."
        )
    if joint and joint.given_up:
        yield (
            f"Creases or marked lines run into the border where there is no room for quads, so {joint.given_up:,} of "
            "their edges were given up: let the border cross them squarely."
        )
    if joint and joint.longest_edge > _LONG_BORDER_EDGE:
        yield (
            f"The border has edges {joint.longest_edge:.0f} times as long as the quads, so those beside them are "
            "slivers: subdivide the border's long edges, or ask for fewer quads."
        )
    if joint and joint.lost_edges:
        yield (
            f"Other faces met the selection at {joint.lost_edges:,} edges inside it, and are no longer joined there: "
            "undo, and remesh each side of those edges by itself."
        )


def _plane_notes(prepared: PreparedInput) -> Iterator[str]:
    for plane in prepared.planes:
        if plane.offset:
            offset = plane.offset * prepared.unit_scale.diagonal * prepared.settings.unit
            yield f"The {'XYZ'[plane.axis]} mirror plane was found {offset:.4g} from the object's origin"


def _on_count(result: RemeshResult) -> Iterator[str]:
    made = len(result.quads)
    wanted = result.prepared.count * 2 ** len(result.prepared.planes)
    if made > (1 + _COUNT_WARNING) * wanted:
        counts = np.array([len(part.placed.quads) for part in result.parts[:-1]], int)
        if counts[counts < _FEW_QUADS].sum() > (made - wanted) / 2:
            advice = "switch on Drop Specks, or remove small parts"
        elif result.creases.any():
            advice = "remove small holes and details, or set Sharp Edges to Off"
        else:
            advice = "remove small parts and holes"
        yield f"The shape needed {made:,} quads, not {wanted:,.0f}: for fewer, {advice}."
    if made < (1 - _COUNT_WARNING) * wanted:
        yield (
            f"The nearest grid that fits has {made:,} quads, not {wanted:,.0f}: ask for more quads, where the counts "
            "that fit lie closer together."
        )


def _on_shape(result: RemeshResult, verdict: Verdict) -> Iterator[str]:
    prepared = result.prepared
    if (verdict.trouble == Flaw.OFF_SURFACE).any():
        yield (
            f"The quads lie up to {100 * verdict.worst_miss:.1f} % of the mesh's size from it, where its detail is "
            f"finer than they are: {_advice(result, (verdict.worst_miss / verdict.limit) ** 2)}."
        )
    lopsided = verdict.lopsided > max(_LOPSIDED * verdict.limit, 1.5 * verdict.worst_miss)
    if lopsided:
        axes = " and ".join("XYZ"[plane.axis] for plane in prepared.planes)
        yield (
            f"The mesh is not symmetric in {axes}, so the mirrored side is up to {100 * verdict.lopsided:.1f} % of its "
            "size from it: to keep its shape, switch off Symmetry, or turn the mesh in Edit Mode until its plane faces "
            "the axis."
        )
    if verdict.volume_ratio is not None and abs(verdict.volume_ratio - 1) > _VOLUME_WARNING:
        more = 1.5 * abs(verdict.volume_ratio - 1) / _VOLUME_WARNING
        yield f"The quads enclose {100 * verdict.volume_ratio:.0f} % of the mesh's volume: {_advice(result, more)}."


def _on_quads(result: RemeshResult, verdict: Verdict) -> Iterator[str]:
    if result.fallback_parts:
        yield (
            f"{result.fallback_parts} of {len(result.parts)} parts got quads from split triangles, with many irregular "
            f"vertices, since no grid of this size fits them: {_more_quads(result)}, or clean the mesh."
        )
    if lost := (verdict.trouble == Flaw.CREASE_LOST).sum():
        yield f"Creases or borders are too crowded to follow at {lost:,} of the quads: {_more_quads(result)}."
    if result.repairs[THINNED]:
        yield (
            "There are more creases than quads of this size can follow, so the shortest were left out: "
            f"{_more_quads(result, 4)}, or set Sharp Edges to Off."
        )
    if angular := sum(part.angular_rims for part in result.parts):
        yield (
            f"Round holes or pegs came out angular, since their rims got fewer than {ROUND} edges: "
            f"{_more_quads(result, _factor_for_rings(result, angular))}."
        )
    if unmet := sum(part.edits_unmet for part in result.parts):
        yield f"{unmet} edited singularities could not be kept: move them apart, or ask for more quads."
    if folded := (verdict.trouble == Flaw.FOLDED).sum():
        yield f"{folded:,} quads are folded: {_more_quads(result)}."


def _advice(result: RemeshResult, more: float) -> str:
    """What brings the quads nearer to the mesh."""
    prepared = result.prepared
    if prepared.settings.sharp_angle is None and not prepared.settings.auto_creases:
        largest = prepared.parts[-1]
        if designed_creases(Bends(largest.points, largest.triangles, largest.twin), prepared.sizing.base).sharp.any():
            return f"set Sharp Edges to Auto, or {_more_quads(result, more)}"
    return _more_quads(result, more)


def _factor_for_rings(result: RemeshResult, rims: int) -> float:
    factors = range(_LEAST_MORE, _MOST_MORE)
    return next((factor for factor in factors if affords_rings(factor * result.prepared.count, rims)), _MOST_MORE)


def _more_quads(result: RemeshResult, factor: float = _LEAST_MORE) -> str:
    factor = float(np.clip(factor, _LEAST_MORE, _MOST_MORE))
    settings = result.prepared.settings
    if settings.edge_length is not None:
        return f"use an edge length of {settings.edge_length / np.sqrt(factor):.2g}"
    count = min(factor * max(len(result.quads), settings.target_quads), MAX_QUADS)
    return f"ask for {float(f'{count:.2g}'):,.0f} quads"
