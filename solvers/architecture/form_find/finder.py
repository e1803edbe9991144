"""Form Find: the shape nearest to a mesh that meets any combination of constraints."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError, SolverError
from ...core.progress import SILENT, Progress
from ...mesh.geometry import norm, unit
from ...mesh.polygons import Polygons
from ...optimize.guided_projection import Quadratic
from ..constraints.equilibrium import Equilibrium, OneSign
from ..constraints.gliding import Glide, Plane
from ..constraints.guard import EdgeGuard, FoldGuard, Guards
from ..constraints.sizes import enclosed_volume
from ..shared import statics
from ..shared.messages import Reference
from ..shared.model import Model
from ..shared.statics import Loads
from ..solving.holds import fixed_vertices, hold_border, surface_glide, track_of
from ..solving.lines import line_fairness
from ..solving.projection import Projection
from . import terms
from .messages import Ground
from .sail import prestressed
from .settings import FORCE_SIGNS, FormSettings

_LINE_FAIRNESS = 3.0
# Shares of the sizes expected, beyond which the guards push back.
_SHORTEST_EDGE = 0.3
_LONGEST_EDGE = 2.0
_SMALLEST_CORNER = 0.1
_HOPELESS = 0.6  # A shape that leaves more of its load unbalanced is no useful start.
_NO_RISE = 1e-9  # of the span
_FLAT = 0.05  # of the span
_USUAL_RISE = 0.25  # of the span
_SAIL_LOAD = 0.1  # of the mean force: what stands for the load on a vertex in a sail's errors
_KEEP_PRESTRESS = 1.0
_PATIENCE = 30  # steps without gain: constraints that pull against each other take long to come to terms
_NEAR_MISS = 0.02  # Up to this error a result is worth having, with a warning.


@dataclass
class Site:
    """A mesh and what surrounds it, in world space. Loads are per world unit."""

    mesh: Polygons
    points: Floats
    pinned: Mask | None = None  # These do not move, and are supports.
    still: Mask | None = None  # These do not move, but support nothing.
    gliding: Mask | None = None  # These stay on `track`, and are supports.
    track: Reference | None = None  # a surface or curves; None for the plane `ground`
    ground: Ground = field(default_factory=Ground)
    reference: Reference | None = None  # the surface to stay on or near; None for the mesh's own
    loads: Loads = field(default_factory=Loads)
    matrix: Floats | None = None  # see `Model`
    metres_per_unit: float = 1.0


@dataclass
class Form:
    points: Floats
    errors: dict[str, float]  # the worst of each constraint, as a ratio
    notes: list[str]
    forces: Floats | None = None  # in each edge; tension is positive
    reactions: Floats | None = None
    node_axes: Floats | None = None


def form_find(site: Site, settings: FormSettings, progress: Progress = SILENT) -> Form:
    """The form that meets `settings`, or misses them narrowly. Anything worse is an error that names the cause."""
    finder = FormFinder(site, settings)
    finder.projection.run(progress, "Finding the form", _PATIENCE)
    form = finder.form()
    if max(form.errors.values()) > max(_NEAR_MISS, settings.tolerance):
        raise SolverError(f"{describe_misses(form, settings)}: drop or loosen a constraint, or hold fewer vertices.")
    return form


def describe_misses(form: Form, settings: FormSettings) -> str:
    missed = {name: error for name, error in form.errors.items() if error > settings.tolerance}
    text = " and ".join(f"{name} (off by {100 * error:.2g} %)" for name, error in missed.items())
    if others := [name for name in form.errors if name not in missed]:
        return f"This mesh cannot have {text} together with {' and '.join(others)}"
    return f"This mesh cannot have {text} while it is held as it is"


class FormFinder:
    """The projection for a site and settings. If `live`, nothing draws the mesh back to its first surface."""

    def __init__(self, site: Site, settings: FormSettings, live: bool = False) -> None:
        if settings.equilibrium == "PRESTRESS":  # Cloth weighs nothing beside its prestress.
            site = replace(site, loads=Loads(at_vertices=site.loads.at_vertices))
        self._site = site
        self._is_sail = settings.equilibrium == "PRESTRESS"
        self._settings = settings
        self.notes = list[str]()
        mesh = site.mesh
        none = np.zeros(len(site.points), bool)
        pinned, still, gliding = (none if m is None else m for m in (site.pinned, site.still, site.gliding))
        terms.check_sound(mesh, site.points)
        boundary = settings.boundary
        if boundary == "AUTO":
            boundary = "FIXED" if settings.reshapes and not self._stands(pinned | gliding) else "FREE"
        fixed = fixed_vertices(mesh, site.points, pinned | still, boundary)
        fixed &= ~gliding | pinned | still
        self.supports = pinned | gliding | (mesh.on_border & (boundary != "FREE"))
        start, densities = self._first_guess(fixed)
        model = self.model = Model(mesh, start, fixed, site.matrix)
        given = model.from_world(site.points)

        terms.add_panels(model, settings)
        terms.add_nets_and_curvature(model, settings)
        expected = terms.add_sizes(model, settings, given)
        self._equilibrium = None if densities is None else self._add_equilibrium(densities)
        self._add_glides(gliding, live)
        if not model.constraints:
            raise InputError("No constraint is switched on: choose a preset, or switch some on.")
        keeps_size = settings.keeps_size and not live
        if boundary == "GLIDE" or keeps_size:
            hold_border(model, boundary, given, gliding)
        self.lines = line_fairness(model)
        if not (live and "node axes" in model.variables.blocks):  # Both together make a step too slow to drag with.
            model.prefer(self.lines, _LINE_FAIRNESS)
        shrink = min(1.0, float((expected / model.lengths).min()))
        longest = _LONGEST_EDGE if keeps_size else np.inf
        guards = Guards(
            model,
            EdgeGuard(model, np.minimum(expected, model.lengths), _SHORTEST_EDGE, longest),
            FoldGuard(model, _SMALLEST_CORNER, turning=True, scale=shrink),
        )
        if live:  # Fixed vertices are held by weights instead, so that they can be dragged.
            model.variables.fixed[model.points.indices] = False
        self.projection = Projection(model, guards, settings.tolerance)

    def form(self) -> Form:
        model = self.model
        mesh = self.model.mesh
        form = Form(model.to_world(model.current), self.projection.errors(), self.notes)
        if self._equilibrium:
            densities = self._equilibrium.densities()
            loads = self._site.loads.on(mesh, form.points)
            form.forces, form.reactions = statics.forces_and_reactions(
                mesh, model.current, self.supports, densities, loads
            )
        if "node axes" in model.variables.blocks:
            form.node_axes = unit(model.variables["node axes"])
        return form

    def _stands(self, supports: Mask) -> bool:
        """Whether the mesh can do without its border: a structure with supports can, a soap film never."""
        return self._settings.curvature == "FREE" and not self._settings.use_volume and bool(supports.any())

    def _first_guess(self, fixed: Mask) -> tuple[Floats, Floats | None]:
        """The points to start from, and their force densities if there is to be equilibrium."""
        settings = self._settings
        mesh = self._site.mesh
        points = self._site.points
        if settings.use_volume and settings.volume and len(mesh) and not (fixed.any() or mesh.on_border.any()):
            centre = points.mean(axis=0)
            if present := abs(enclosed_volume(mesh, points - centre)):
                growth = np.cbrt(settings.volume / present)
                points = points if abs(growth - 1) < settings.tolerance else centre + (points - centre) * growth
        if settings.equilibrium == "NONE":
            return points, None
        statics.check_supports(mesh, self.supports)
        sign = FORCE_SIGNS[settings.equilibrium]
        loads = self._site.loads.on(mesh, points)
        weightless = not loads[~self.supports].any()
        if weightless and settings.equilibrium == "TENSION":
            self._is_sail = True
            self.notes.append("Nothing loads the net, so it was taken as a prestressed sail with edge cables.")
        if self._is_sail:
            prestress = settings.prestress * self._site.metres_per_unit
            shape, densities = prestressed(mesh, points, self.supports, loads, prestress, settings.cable_sag / 100)
            return np.where(fixed[:, None], points, shape), densities
        if weightless:
            raise InputError("Nothing loads the mesh between its supports: give the beams or panels a weight.")
        densities = statics.fit_densities(mesh, points, self.supports, loads, sign)
        hopeless = statics.imbalance(mesh, points, self.supports, densities, loads) > _HOPELESS
        if not (hopeless or settings.rise) or settings.use_surface:
            return points, densities
        span = norm(np.ptp(points[mesh.valences > 0, :2], axis=0)) / np.sqrt(2)
        heights = (points - statics.funicular(mesh, points, self.supports, self._site.loads, _NO_RISE * span)[0])[:, 2]
        height = heights[np.abs(heights).argmax()]
        rise = settings.rise or (abs(height) if abs(height) > _FLAT * span else _USUAL_RISE * span)
        shape, densities = statics.funicular(
            mesh, points, self.supports, self._site.loads, rise * (sign or (-1 if height < 0 else 1))
        )
        if not settings.rise:
            self.notes.append(
                "The given shape was far from carrying its load, so a new one was raised on the supports."
            )
        return np.where(fixed[:, None], points, shape), densities

    def _add_equilibrium(self, densities: Floats) -> Equilibrium:
        model = self.model
        settings = self._settings
        equilibrium = Equilibrium(
            model, self.supports, self._site.loads.in_units_of(model.unit), densities * model.unit
        )
        model.require("equilibrium", equilibrium)
        if self._is_sail:  # Without a load, a slack net would be in equilibrium in any shape.
            equilibrium.unit = _SAIL_LOAD
            model.prefer(Quadratic(equilibrium.forces - model.variables["forces"]), _KEEP_PRESTRESS)
        if sign := FORCE_SIGNS[settings.equilibrium]:
            name = "compression only" if sign > 0 else "tension only"
            model.require(name, OneSign(equilibrium.forces, equilibrium.carrying, sign, settings.tolerance))
        return equilibrium

    def _add_glides(self, gliding: Mask, live: bool) -> None:
        model = self.model
        site = self._site
        settings = self._settings
        if len(vertices := np.flatnonzero(gliding & ~model.fixed)):
            if site.track is None:
                glide = Glide(model, vertices, Plane(model.from_world(site.ground.point), site.ground.normal))
            else:
                glide = Glide(model, vertices, track_of(model, site.track))
            model.require("the gliding vertices", glide)
        if not len(model.mesh) and site.reference is None:
            if settings.use_surface:
                raise InputError("The mesh has no faces, so no surface to stay on: choose a reference object.")
        elif settings.use_surface:
            model.require("its vertices on the surface", surface_glide(model, site.reference))
        elif site.reference is not None or not (live or settings.reshapes):
            model.prefer(surface_glide(model, site.reference), model.fineness**-2)
