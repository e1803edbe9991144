"""Size Beams' job for the solver process."""

from typing import Any

import numpy as np

from ..architecture.shared.findings import Findings
from ..core.arrays import Arrays
from ..core.errors import InputError
from ..core.progress import Progress
from ..mesh.polygons import Polygons
from . import size_beams as sizing
from .catalogue import Catalogue, read_catalogue
from .sections import built_in
from .solids import beam_solids
from .structure import Brief, Structure

_KILO = 1000.0


def size_beams(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    mesh, metres = Polygons.from_arrays(arrays), options["metres_per_unit"]
    if "catalogue" in arrays:
        catalogue = read_catalogue(arrays["catalogue"].tobytes(), options["catalogue"])
    else:
        catalogue = Catalogue(built_in(options["catalogue"]), [], priced=False)
    brief = Brief(
        _KILO * options["panel_load"],
        _KILO * options["snow_load"],
        options["fixed_supports"],
        options["safety_factor"],
        options["buckling_factor"],
        metres * options["max_deflection"],
    )
    if not np.isfinite(options["point_load"]):
        raise InputError("The point load is infinite or not a number: correct it.")
    supports = arrays["pinned"] > 0 if options["has_supports"] else mesh.on_border
    structure = Structure(
        mesh, arrays["points"] * metres, supports, _KILO * options["point_load"] * arrays["loaded"], brief
    )
    groups, by_cost = arrays.get("groups", options["group_count"]), options["objective"] == "COST"
    result = sizing.size_beams(structure, catalogue.sections, groups, by_cost, options["evaluations"], progress)

    findings = _describe(Findings(mesh, arrays["points"]), result, catalogue, by_cost)
    findings.report["deflection"] = deflection = float(result.best.response.deflections.max() / metres)
    findings.figure("Deflection", deflection)
    if not options["has_supports"]:
        findings.note("No supports were named, so the open border carries the loads.")
    if options["build_geometry"]:
        ends = arrays["points"][mesh.edges] * metres
        findings.arrays |= beam_solids(ends, structure.frame.axes, catalogue.sections, result.best.sections)
        findings.arrays["solid_points"] /= metres
    return findings.arrays, findings.report


def _describe(findings: Findings, result: sizing.Sizing, catalogue: Catalogue, by_cost: bool) -> Findings:
    best, single, report = result.best, result.single, findings.report
    used = sorted(set(best.sections.tolist()), key=lambda index: catalogue.sections[index].mass)
    places = np.zeros(len(catalogue.sections), int)
    places[used] = np.arange(len(used))
    axial = best.response.axial
    findings.arrays |= {
        "section": places[best.sections],
        "beam_group": result.groups,
        "utilisation": 100 * best.utilisation.strength,
        "beam_force": axial[np.arange(len(axial)), np.abs(axial).argmax(axis=1)] / _KILO,
        "reaction": best.response.reactions / _KILO,
    }
    report |= {
        "sections": [catalogue.sections[index].name for index in used],
        "mass": best.mass,
        "cost": best.cost,
        "single_section": single and catalogue.sections[single.sections[0]].name,
        "single_mass": single and single.mass,
        "single_cost": single and single.cost,
        "utilisation": {check: float(100 * values.max()) for check, values in best.utilisation._asdict().items()},
        "analyses": result.analyses,
    }
    findings.figure("Mass", f"{best.mass:,.0f} kg")
    if by_cost:
        findings.figure("Cost", f"{best.cost:,.0f}")
    if single:
        findings.figure("With One Section", f"{single.mass:,.0f} kg")
        findings.figure(
            "Saving", f"{100 * (1 - (best.cost / single.cost if by_cost else best.mass / single.mass)):.0f} %"
        )
    else:
        findings.note("No single section would do for all the beams.")
    for name, count in zip(report["sections"], np.bincount(findings.arrays["section"]), strict=True):
        findings.figure(name, f"{count:,} beams")
    for check, percent in report["utilisation"].items():
        findings.figure(f"{check.title()} Used", f"{percent:.0f} %")
    report["notes"] += [
        *catalogue.notes,
        "This is sizing for early design, not a code check. Buckling of the whole is not checked.",
    ]
    if by_cost and not catalogue.priced:
        findings.note("Sections without a price were given a rough one per kilogram of their material.")
    return findings
