"""What Size Beams tells its user."""

import numpy as np

from ..core.arrays import Floats
from ..core.messages import Figure
from ..mesh.geometry import norm
from ..mesh.topology import members
from .catalogue import Catalogue
from .messages import GroupReport, SizeBeamsReport
from .properties import BENDING_Y, BENDING_Z, TORSION
from .size_beams import Design, Sizing
from .structure import Structure

KILO = 1000.0
_LEAST_UPLIFT = 1e-6  # of the largest reaction: less is rounding error


def sections_used(found: Sizing, catalogue: Catalogue) -> list[int]:
    """Their places in the catalogue, the lightest first."""
    return sorted(set(found.best.sections.tolist()), key=lambda index: catalogue.sections[index].mass)


def write_report(
    structure: Structure, found: Sizing, catalogue: Catalogue, reactions: Floats, metres_per_unit: float, by_cost: bool
) -> SizeBeamsReport:
    """`reactions` are (nodes, 3, combinations)."""
    best = found.best
    analysis = best.analysis
    axial = analysis.response.axial
    largest_reaction = np.linalg.norm(reactions, axis=1).max()
    uplift = -reactions[:, 2].min()
    report = SizeBeamsReport(
        sections=[catalogue.sections[index].name for index in sections_used(found, catalogue)],
        mass=best.mass,
        cost=best.cost,
        deflection=float(analysis.deflection.max() * structure.deflection_limit / metres_per_unit),
        utilisation={check: 100 * value for check, value in analysis.utilisation().items()},
        analyses=found.analyses,
        combinations=structure.combinations.names,
        groups=_groups(structure, found, catalogue),
        most_compression=float(max(0, -axial.min()) / KILO),
        most_tension=float(max(0, axial.max()) / KILO),
        largest_reaction=float(largest_reaction / KILO),
        largest_uplift=float(uplift / KILO) if uplift > _LEAST_UPLIFT * largest_reaction else 0.0,
    )
    if analysis.whole.severity:
        report.critical_load_factor = 1 / analysis.whole.severity
        report.critical_combination = structure.combinations.names[analysis.whole.load]
        report.utilisation["stability"] = 100 * found.needed_factor * analysis.whole.severity
    report.utilisation["stress"] = max(report.utilisation["stress"], float(100 * best.proof.stress.max()))
    if single := found.single:
        report.single_section = catalogue.sections[single.sections[0]].name
        report.single_mass = single.mass
        report.single_cost = single.cost
    _add_figures(report, by_cost)
    if found.needed_factor > structure.brief.buckling_factor and report.critical_load_factor:
        report.notes.append(
            f"The whole was held to a buckling factor of {found.needed_factor:.2g}, not "
            f"{structure.brief.buckling_factor:.2g}, so that it also stands when built a little out of true."
        )
    report.warnings += _tipping(structure, best, catalogue)
    return report


def _groups(structure: Structure, found: Sizing, catalogue: Catalogue) -> list[GroupReport]:
    """What governs each group: its nearest limit. Deflection and stability belong to those that hold them most."""
    analysis = found.best.analysis
    frame = structure.frame
    stiffnesses = frame.stiffnesses(analysis.beams.rigidities)
    sagging = int(analysis.deflection.max(axis=(0, 1)).argmax())
    shared = {
        "deflection": (analysis.deflection.max(), sagging, analysis.response.unknowns[:, sagging]),
        "stability": (found.needed_factor * analysis.whole.severity, analysis.whole.load, analysis.whole.mode),
    }
    energies = {
        check: (stiffnesses * frame.per_beam(frame.strains @ shape) ** 2).sum(axis=1)
        for check, (_, _, shape) in shared.items()
    }
    weights = analysis.beams.mass * frame.lengths
    groups = []
    for beams in members(found.groups):
        limits = {}
        for check, by_load in (("stress", analysis.stress.max(axis=1)), ("buckling", analysis.buckling)):
            worst = by_load[beams].max(axis=0)
            limits[check] = (worst.max(), int(worst.argmax()))
        for check, (used, load, _) in shared.items():
            # A group holds a shape if it has at least half the strain energy that its mass would give it.
            if 2 * energies[check][beams].sum() * weights.sum() > energies[check].sum() * weights[beams].sum():
                limits[check] = (used, load)
        check = max(limits, key=limits.__getitem__)
        used, load = limits[check]
        section = catalogue.sections[found.best.sections[beams[0]]].name
        groups.append(GroupReport(section, len(beams), check, float(100 * used), structure.combinations.names[load]))
    return groups


def _add_figures(report: SizeBeamsReport, by_cost: bool) -> None:
    figures = [Figure("Mass", f"{report.mass:,.0f} kg")]
    if by_cost:
        figures.append(Figure("Cost", f"{report.cost:,.0f}"))
    if report.single_mass is None or report.single_cost is None:
        report.notes.append("No single section would do for all the beams.")
    else:
        spent = report.cost / report.single_cost if by_cost else report.mass / report.single_mass
        figures.append(Figure("With One Section", f"{report.single_mass:,.0f} kg"))
        figures.append(Figure("Saving", f"{100 * (1 - spent):.0f} %"))
    for name in dict.fromkeys(report.sections or []):
        figures.append(Figure(name, f"{sum(group.beams for group in report.groups if group.section == name):,} beams"))
    figures += [Figure(f"{check.title()} Used", f"{percent:.0f} %") for check, percent in report.utilisation.items()]
    factor = report.critical_load_factor
    figures.append(Figure("Buckles At", f"{factor:.3g} x load" if factor else "over 1,000 x load"))
    figures.append(Figure("Deflection", report.deflection))
    if report.largest_uplift:
        figures.append(Figure("Largest Uplift", f"{report.largest_uplift:,.1f} kN"))
    report.figures += figures
    for number, group in enumerate(report.groups):
        report.notes.append(
            f"Group {number}, {group.section}: {group.check} governs at {group.utilisation:.0f} %, under "
            f"{group.combination}."
        )


def _tipping(structure: Structure, design: Design, catalogue: Catalogue) -> list[str]:
    """Warn of lateral-torsional buckling, by the critical uniform moment of a beam that is held only at its ends."""
    rigidities = design.analysis.beams.rigidities
    critical = np.pi / structure.frame.lengths * np.sqrt(rigidities[:, TORSION] * design.analysis.beams.weakest)
    strong_axis = (rigidities[:, BENDING_Z] > rigidities[:, BENDING_Y]).astype(int)
    moments = np.abs(design.analysis.response.moments).max(axis=(2, 3))[strong_axis, np.arange(len(critical))]
    used = structure.brief.safety_factor * moments / critical
    if used.max() <= 1:
        return []
    return [
        f"{np.count_nonzero(used > 1):,} beams, such as those of "
        f"{catalogue.sections[design.sections[used.argmax()]].name}, may tip sideways under their bending, which the "
        "search does not limit: have the cladding brace them between the nodes, or use tubes."
    ]


def mode_at_nodes(structure: Structure, design: Design) -> Floats | None:
    """The buckling mode's displacements, of which the largest, perhaps between two nodes, is 1."""
    whole = design.analysis.whole
    if not whole.severity:
        return None
    mode = whole.mode[:, None]
    moves = structure.frame.displacements(mode)[:, :, 0] / norm(structure.frame.along_beams(mode)[..., 0]).max()
    return moves if moves.flat[np.abs(moves).argmax()] < 0 else -moves
