"""Where the field makes other than four quads meet, and the edits that leave only arrangements a grid can take.

Feature curves cut the faces around a vertex into sectors; elsewhere a vertex is one sector. A sector's valence is the
number of quads the field puts in it. Raising the jump of a halfedge by one moves a quad from its tail to its head.
"""

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Ints, Mask
from ...core.errors import InputError
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.graphs import Graph, Paths
from ...mesh.topology import BORDER
from ..controls import Singularities
from .cross_field import QUARTER, CrossField, FieldEnergy

_WIDEST_CORNER = np.radians(140)  # of a quad in a feature's sector, where there is a choice
_NARROWEST_CORNER = np.radians(62)
_CANCEL_WITHIN = 1.5  # in quads
_ABSORB_WITHIN = 1.0  # in quads
_SLIDE_STEPS = 4
_SLIDE_TURN = np.radians(18)  # a margin over 15 degrees, since the mesh is not quite regular
_ANY_VALENCE = 99  # more than any sector has


class Sectors:
    def __init__(self, energy: FieldEnergy) -> None:
        surface = energy.surface
        self.energy = energy
        self.at_tail = topology.fans(surface.twin, 3, cut=surface.curve != NO_CURVE).ravel()
        self.at_head = self.at_tail[surface.following]
        self.vertex = topology.owners(self.at_tail, surface.tail)
        self.inner = ~(surface.on_curve | surface.on_border)[self.vertex]
        self.angles = np.bincount(self.at_tail, surface.corner_angles)
        # At a border that is no feature the field may do as it likes.
        unfollowed = (surface.twin == BORDER) & (surface.curve == NO_CURVE)
        self.loose = np.isin(np.arange(len(self.vertex)), [self.at_tail[unfollowed], self.at_head[unfollowed]])
        fewest = np.maximum(np.ceil(self.angles / _WIDEST_CORNER), 1)
        most = np.maximum(self.angles // _NARROWEST_CORNER, fewest)
        on_rim = ((energy.working_mesh.rim_of >= 0) & ~surface.corner)[self.vertex]
        fewest[on_rim] = most[on_rim] = 2
        self.fewest = np.select([self.inner, self.loose], [3, -_ANY_VALENCE], fewest).astype(int)
        self.most = np.select([self.inner, self.loose], [5, _ANY_VALENCE], most).astype(int)

    def valences(self, field: CrossField) -> Ints:
        turning = np.bincount(self.at_head, self.energy.turns(field), len(self.angles))
        return np.round((self.angles - turning) / QUARTER).astype(int)

    def singular_vertices(self, field: CrossField) -> Mask:
        """Per vertex: whether the grid must have a vertex there, because it branches or a feature turns."""
        singular = self.energy.surface.corner.copy()
        singular[self.vertex[(self.valences(field) != np.where(self.inner, 4, 2)) & ~self.loose]] = True
        return singular


def tidy_field(sectors: Sectors, field: CrossField) -> CrossField:
    """Give every sector a valence that suits its angle, and cancel pairs of singularities too near to keep apart."""
    editor = _Editor(sectors, field)
    editor.settle_extremes()
    for _ in range(3):
        editor.cancel_pairs(_CANCEL_WITHIN)
        editor.absorb_into_features(_ABSORB_WITHIN)
        editor.slide(_SLIDE_STEPS)
    editor.cancel_pairs(_CANCEL_WITHIN)
    return editor.relaxed()


def impose_singularities(sectors: Sectors, field: CrossField, wanted: Singularities) -> tuple[CrossField, Ints]:
    """The field with its inner singularities carried to the `wanted` places, and the vertex that each is put on.

    The valences can only be moved about, not changed in sum, so any surplus stays where the field had it.
    """
    inner = np.flatnonzero(sectors.inner)
    editor = _Editor(sectors, field)
    points = sectors.energy.surface.points[sectors.vertex]
    places: list[int] = []
    if len(inner) < len(wanted.points):
        raise InputError(
            "A part has more edited singularities than it has room for: ask for more quads, or reset them."
        )
    tree = cKDTree(points[inner])
    for point in wanted.points:
        nearest = inner[np.atleast_1d(tree.query(point, min(len(places) + 1, len(inner)))[1])]
        places.append(next(sector for sector in nearest.tolist() if sector not in places))
    goal = np.where(sectors.inner, 4, editor.valences)
    goal[places] = wanted.valences
    surplus = editor.valences - goal
    givers, takers = (np.repeat(np.arange(len(goal)), (sign * surplus).clip(min=0)) for sign in (1, -1))
    if len(givers) and len(takers):
        from scipy.optimize import linear_sum_assignment  # It is slow to import, and most jobs never get here.

        routes = {taker: editor.graph.paths_to(np.array([taker])) for taker in np.unique(takers)}
        distances = np.array([routes[taker].distance[givers] for taker in takers])
        for taker, giver in zip(*linear_sum_assignment(distances.clip(max=1e6)), strict=True):
            if np.isfinite(distances[taker, giver]):
                editor.move_along(routes[takers[taker]], givers[giver], 1)
    for _ in range(3):  # the pull is toward the nearest principal direction, which changes as the field turns
        field = editor.relaxed()
    return field, sectors.vertex[places]


class _Editor:
    def __init__(self, sectors: Sectors, field: CrossField) -> None:
        self.sectors = sectors
        self.energy = sectors.energy
        self.field = CrossField(field.angles, field.jumps.copy())
        self.valences = sectors.valences(field)
        edges = self.energy.edges
        self.tails = sectors.at_tail[edges]
        self.heads = sectors.at_head[edges]
        self.graph = Graph(len(self.valences), self.tails, self.heads, self.energy.working_mesh.relative_lengths[edges])

    def relaxed(self) -> CrossField:
        self.field = self.energy.relax(self.field)
        return self.field

    def settle_extremes(self) -> None:
        """Hand each quad that a sector has too many or too few to the nearest inner vertex that can take it."""
        sectors = self.sectors
        for _ in range(8):
            if ((self.valences >= sectors.fewest) & (self.valences <= sectors.most)).all():
                break
            for sign, limit in ((1, sectors.most), (-1, sectors.fewest)):
                takers = sectors.inner & (sign * (self.valences - 4) <= 0)
                self._hand_over(sign * (self.valences - limit) > 0, takers, sign, np.inf)

    def cancel_pairs(self, reach: float) -> None:
        inner = self.sectors.inner
        while self._hand_over(inner & (self.valences > 4), inner & (self.valences < 4), 1, reach):
            pass

    def absorb_into_features(self, reach: float) -> None:
        """Let a feature's corner take a singularity beside it, where its angle allows."""
        sectors = self.sectors
        for sign, limit in ((1, sectors.most), (-1, sectors.fewest)):
            givers = sectors.inner & (sign * (self.valences - 4) > 0)
            self._hand_over(givers, ~sectors.inner & (sign * (limit - self.valences) > 0), sign, reach)

    def slide(self, steps: int) -> None:
        """Move singularities an edge at a time while that lowers the energy.

        On a regular mesh, with the angles relaxed afterwards, a move pays when the field turns by more than 15 degrees
        across the edge.
        """
        inner = self.sectors.inner
        for _ in range(steps):
            turns = self.energy.strains(self.relaxed())
            sign = np.sign(self.valences - 4)[self.tails] * inner[self.tails]
            gain = sign * turns * self.energy.weights / np.sqrt(3) - _SLIDE_TURN
            moves = np.flatnonzero((gain > 0) & inner[self.heads])
            moved: set[int] = set()
            for move in moves[np.argsort(-gain[moves], kind="stable")]:
                tail = self.tails[move]
                head = self.heads[move]
                if not {tail, head} & moved and sign[move] * (self.valences[head] - 4) <= 0:
                    self._move(move, sign[move])
                    moved |= {tail, head}
            if not moved:
                break

    def _hand_over(self, givers: Mask, takers: Mask, amount: int, reach: float) -> bool:
        """Move `amount` quads from each giver to its nearest taker within `reach`; a taker serves only its nearest."""
        if not givers.any() or not takers.any():
            return False
        paths = self.graph.paths_to(np.flatnonzero(takers), reach)
        served: set[int] = set()
        reached = np.flatnonzero(givers & np.isfinite(paths.distance))
        for giver in reached[np.argsort(paths.distance[reached], kind="stable")]:
            if paths.source[giver] not in served:
                served.add(paths.source[giver])
                self.move_along(paths, giver, amount)
        return bool(served)

    def move_along(self, paths: Paths, sector: int, amount: int) -> None:
        while paths.link[sector] >= 0:
            self._move(paths.link[sector], amount)
            sector = paths.parent[sector]

    def _move(self, link: int, amount: int) -> None:
        halfedge = self.energy.edges[link]
        self.field.jumps[halfedge] += amount
        self.field.jumps[self.energy.surface.twin[halfedge]] -= amount
        self.valences[self.tails[link]] -= amount
        self.valences[self.heads[link]] += amount
