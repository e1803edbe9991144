"""Our frames in PyNite, an independent program. There Y is up, and so is a beam's local y."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from Pynite import FEModel3D
from scipy.sparse.linalg import eigsh

from meshwright.solvers.sizing.frame import GRAVITY, Frame
from meshwright.solvers.sizing.sections import Section

CASE = "Combo 1"
_TO_PYNITE = np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)], float)


def solved(frame: Frame, points: Any, sections: Sequence[Section], load: int, pieces: int = 1) -> FEModel3D:
    """Under one of the frame's loads, with each beam cut into `pieces`. The node axes must be the world's."""
    model = FEModel3D()
    for node, point in enumerate(points):
        model.add_node(f"N{node}", *_TO_PYNITE @ point)
        model.def_support(f"N{node}", *map(bool, frame.joints.held[node, [0, 2, 1, 3, 5, 4]]))
        for direction, force in zip(("FX", "FY", "FZ"), _TO_PYNITE @ frame.loads.on_nodes[node, :, load], strict=True):
            model.add_node_load(f"N{node}", direction, force)
    for beam, ((first, second), section) in enumerate(zip(frame.beams, sections, strict=True)):
        profile = section.profile
        model.add_material(f"M{beam}", section.material.modulus, section.material.shear_modulus, 0.3, 0)
        model.add_section(f"S{beam}", profile.area, profile.inertia_z, profile.inertia_y, profile.torsion)
        inner = np.linspace(points[first], points[second], pieces + 1)[1:-1]
        between = [model.add_node(f"N{beam}.{piece}", *_TO_PYNITE @ point) for piece, point in enumerate(inner)]
        weight = GRAVITY * section.mass * frame.loads.weight_shares[load]
        line_load = _TO_PYNITE @ (frame.loads.on_beams[beam, :, load] - (0, 0, weight))
        for piece, ends in enumerate(itertools.pairwise([f"N{first}", *between, f"N{second}"])):
            name = model.add_member(f"B{beam}.{piece}", *ends, f"M{beam}", f"S{beam}")
            _, own_y, own_z = model.members[name].T()[:3, :3]
            up = _TO_PYNITE @ frame.axes[beam, 2]
            model.members[name].rotation = np.degrees(np.arctan2(up @ own_z, up @ own_y))
            start, end = (frame.joints.released[beam] & [[piece == 0], [piece == pieces - 1]]).tolist()
            model.def_releases(name, Rzi=start[0], Ryi=start[1], Rzj=end[0], Ryj=end[1])
            for direction, force in zip(("FX", "FY", "FZ"), line_load, strict=True):
                model.add_member_dist_load(name, direction, force, force)
    model.analyze_linear(check_stability=False)
    return model


def at_nodes(model: FEModel3D, prefix: str, count: int) -> Any:
    """The displacements ("D") or the reactions ("RxnF") of our nodes, in our axes."""
    nodes = [model.nodes[f"N{node}"] for node in range(count)]
    return np.array([[getattr(node, prefix + axis)[CASE] for axis in "XYZ"] for node in nodes]) @ _TO_PYNITE


def critical_load_factor(model: FEModel3D) -> float:
    """From PyNite's own elastic and geometric stiffness matrices."""
    directions = ("DX", "DY", "DZ", "RX", "RY", "RZ")
    nodes = sorted(model.nodes.values(), key=lambda node: node.ID)
    free = np.flatnonzero([not getattr(node, f"support_{name}") for node in nodes for name in directions])
    elastic = model.K(CASE, check_stability=False).tocsc()[free][:, free]
    geometric = model.Kg(CASE, first_step=False).tocsc()[free][:, free]
    return 1 / eigsh(-geometric, 1, elastic, which="LA")[0][0]
