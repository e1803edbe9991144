"""A mesh as a loaded frame, and the checks on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..architecture.shared.statics import check_supports
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..mesh.geometry import norm, sum_at
from ..mesh.polygons import Polygons
from .buckling import Buckling, buckle
from .frame import Frame, Response, beam_axes
from .imperfect import BOW, ImperfectFrame, out_of_true
from .loads import Intensities, combine
from .properties import Properties
from .supports import Supports, check_hinges, join, plane_normals

_SPAN_RATIO = 250  # span over deflection: the usual limit for a roof
_NO_LENGTH = 1e-4  # of the mean: so short a beam is stiffer than the factorisation can resolve beside the rest
_LEAST_RESERVE = 1.25  # the critical load over the factored one: nearer to it, moments grow without bound
_FAR_FROM_BUCKLING = 0.02  # a severity below which the change of shape does not matter
_RIVAL_LOADS = 3  # the most severe ones, which are tried on the imperfect frame
_RIVAL_SEVERITY = 0.6  # of the worst: milder loads are not


@dataclass(frozen=True)
class Brief:
    """The loads and limits, in N and m."""

    panel_load: float = 500.0  # per area of face
    snow_load: float = 750.0  # per area of plan
    wind_load: float = 500.0  # the pressure of the free stream
    safety_factor: float = 1.5  # on stress
    buckling_factor: float = 3.0  # on critical loads, which real structures fall well short of
    max_deflection: float = 0.0  # zero for the mesh's largest dimension over 250

    def __post_init__(self) -> None:
        for name in ("panel_load", "snow_load", "wind_load", "max_deflection"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"The {name.replace('_', ' ')} is negative or not a number: give zero or more.")
        if not (1 <= self.safety_factor < np.inf and 1 <= self.buckling_factor < np.inf):
            raise InputError("A safety factor is below 1: give 1 or more.")

    @property
    def least_critical_factor(self) -> float:
        return max(self.buckling_factor, _LEAST_RESERVE * self.safety_factor)


@dataclass
class Analysis:
    """Each check is a demand over its limit."""

    beams: Properties
    response: Response
    whole: Buckling
    stress: Floats  # (beams, stations, loads)
    buckling: Floats  # (beams, loads), of each beam alone
    deflection: Floats  # (beams, stations, loads)
    stability: float  # against buckling of the whole

    @property
    def strength(self) -> Floats:
        """Per beam."""
        return np.maximum(self.stress.max(axis=(1, 2)), self.buckling.max(axis=1))

    def utilisation(self) -> dict[str, float]:
        """The worst of each check."""
        return {name: float(np.max(getattr(self, name))) for name in ("stress", "buckling", "deflection", "stability")}

    @property
    def worst(self) -> float:
        return max(self.utilisation().values())


class Proof(NamedTuple):
    """How the imperfect frame bore its loads times the safety factor."""

    borne: float  # the share of them at which it gave way, or 1
    stress: Floats  # per beam, over the strength

    @property
    def passed(self) -> bool:
        return self.borne == 1 and self.stress.max() <= 1


class Structure:
    """The edges of a mesh as beams. `node_loads` act downward, and `hinges` (beams, 2) marks hinged beam ends."""

    def __init__(
        self,
        mesh: Polygons,
        points: Floats,
        supports: Supports,
        node_loads: Floats,
        brief: Brief,
        hinges: Mask | None = None,
    ) -> None:
        lengths = mesh.edge_lengths(points)
        if (short := lengths <= _NO_LENGTH * lengths.mean()).any():
            raise InputError(f"Edge {short.argmax()} has next to no length: use Mesh > Clean Up > Merge by Distance.")
        self.brief = brief
        self.deflection_limit = brief.max_deflection or np.ptp(points[mesh.valences > 0], axis=0).max() / _SPAN_RATIO
        check_supports(mesh, supports.all)
        normals = plane_normals(mesh, points, supports)
        self.has_plane_frame = bool(normals[supports.all & ~supports.fixed].any())
        axes = beam_axes(points, mesh.edges, _ups(mesh, points, normals))
        joints = join(mesh, points, axes, supports, np.zeros(mesh.edges.shape, bool) if hinges is None else hinges)
        intensities = Intensities(brief.panel_load, brief.snow_load, brief.wind_load)
        self.combinations = combine(mesh, points, node_loads, intensities)
        self.frame = Frame(points, mesh.edges, axes, joints, self.combinations.loads)
        check_hinges(self.frame)

    def analyse(self, beams: Properties) -> Analysis:
        frame = self.frame
        brief = self.brief
        response = frame.solve(beams)
        whole = buckle(frame, frame.stiffnesses(beams.rigidities), response)
        severity = self.capped(whole.severity)
        axial = response.axial
        compression = np.maximum(-axial.min(axis=1), 0)

        # Perry's rule: the force acts on a bow over the length at which the beam buckles when the whole does.
        bow = np.pi * BOW * np.sqrt(compression * severity) * beams.frailty[:, None]
        bending = self.amplification(severity) * (_bending(beams, response) + bow[:, None])
        euler = np.pi**2 * beams.weakest / frame.lengths**2
        moves = frame.along_beams(response.unknowns)
        return Analysis(
            beams,
            response,
            whole,
            stress=brief.safety_factor * (np.abs(axial) / beams.capacities[:, :1, None] + bending),
            buckling=brief.buckling_factor * compression / euler[:, None],
            deflection=np.sqrt(np.einsum("esil,esil->esl", moves, moves)) / self.deflection_limit,
            stability=brief.least_critical_factor * whole.severity,
        )

    def capped(self, severity: float) -> float:
        """A design with more fails in any case, and its stresses are to stay finite."""
        return min(severity, 1 / self.brief.least_critical_factor)

    def amplification(self, severity: float) -> float:
        """By how much the moments grow as the factored load nears the critical one."""
        return 1 / (1 - self.brief.safety_factor * severity)

    def prove(self, analysis: Analysis) -> Proof:
        """Load the frame, bent each way into its buckling mode, under the combinations that are nearest to buckling."""
        frame = self.frame
        beams = analysis.beams
        whole = analysis.whole
        borne = 1.0
        stress = np.zeros(len(frame.beams))
        if whole.severity < _FAR_FROM_BUCKLING:
            return Proof(borne, stress)
        factor = self.brief.safety_factor
        stiffnesses = frame.stiffnesses(beams.rigidities)
        frame.factorise(stiffnesses)
        imperfect = ImperfectFrame(frame, stiffnesses)
        pushes = frame.pushes(beams)
        rivals = np.argsort(-whole.severities, kind="stable")[:_RIVAL_LOADS]
        for load in rivals[whole.severities[rivals] >= _RIVAL_SEVERITY * whole.severity]:
            imperfection = out_of_true(frame, buckle(frame, stiffnesses, analysis.response, np.array([load])).mode)
            for sign in (1, -1):
                reached = imperfect.load(sign * imperfection, pushes[:, load], factor)
                borne = min(borne, reached.factor / factor)
                if reached.factor == factor:
                    pulls = factor * analysis.response.pulls[:, [load]]
                    state = Response(imperfection, reached.forces[:, :, None], pulls)
                    used = np.abs(state.axial) / beams.capacities[:, :1, None] + _bending(beams, state)
                    stress = np.maximum(stress, used.max(axis=(1, 2)))
        return Proof(borne, stress)


def _bending(beams: Properties, response: Response) -> Floats:
    """The bending stress at the worst fibre, over the strength."""
    about_y, about_z = np.abs(response.moments) / beams.capacities.T[1:, :, None, None]
    return np.where(beams.round[:, None, None] > 0, np.sqrt(about_y**2 + about_z**2), about_y + about_z)


def _ups(mesh: Polygons, points: Floats, plane_normals: Floats) -> Floats:
    """Where each section's height points: along its faces' normal, or without faces within its plane frame."""
    ups = sum_at(mesh.corner_edges, mesh.face_normals(points)[mesh.corner_faces], len(mesh.edges))
    first, second = mesh.edges.T
    within_plane = np.cross(plane_normals[first], points[second] - points[first])
    return np.where(norm(ups)[:, None] > 0, ups, within_plane)
