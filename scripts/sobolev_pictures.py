"""The pictures in the manual pages of Fair, Unwrap and Elastic Deform."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from support import shapes
from support.picture import IMAGES, draw_mesh, save_sheet

from meshwright.solvers.elasticity.body import Body
from meshwright.solvers.elasticity.dynamics import simulate
from meshwright.solvers.elasticity.messages import Hold
from meshwright.solvers.elasticity.settings import ElasticSettings, MotionSettings
from meshwright.solvers.elasticity.statics import rest_shape
from meshwright.solvers.fairing.band import without_detail
from meshwright.solvers.fairing.fair_mesh import fair_mesh
from meshwright.solvers.fairing.fair_spline import fair_spline
from meshwright.solvers.fairing.settings import FairSettings
from meshwright.solvers.fairing.spline_basis import cage_spline
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.unwrap.starts import conformal_map
from meshwright.solvers.unwrap.unwrap import MarkedMesh, unwrap

SIZE, CLAY, BLUE = 280, (222, 214, 200), (120, 170, 220)


def fair_pictures() -> None:
    points, triangles = shapes.warty_body(4000, bumps=0.025)
    variants = {"Feature size 0.4": FairSettings(feature_size=0.4), "Amount 0.7": FairSettings(amount=0.7)}
    images = [draw_mesh(points, triangles, "Before", size=SIZE)]
    for caption, settings in (variants | {"To the minimum": FairSettings()}).items():
        images.append(
            draw_mesh(fair_mesh(points, triangles, None, settings).faired.points, triangles, caption, size=SIZE)
        )
    cylinder = shapes.capped_cylinder(below=2)
    for caption, (points, triangles, free) in (
        ("Capped cylinder", (*cylinder, cylinder[0][:, 2] > 0)),
        ("Filled hole", shapes.filled_hole(2000)),
    ):
        colours = np.where(free[triangles].any(axis=1)[:, None], CLAY, BLUE)
        for text, shown in ((caption, points), ("Faired", fair_mesh(points, triangles, ~free).faired.points)):
            images.append(draw_mesh(shown, triangles, text, (25, 25), SIZE, colours))
    save_sheet(images, IMAGES / "fair.png", 4)

    feature_pictures()

    points, quads = shapes.tube(16, 21, 4.5, dent=0.3)
    spline = cage_spline(Polygons.from_faces(quads, len(points)), np.zeros(len(points), bool), True)
    images = [draw_mesh(points, quads, "Cage", size=SIZE)]
    for caption, energy in (("Willmore", "WILLMORE"), ("Mehlum-Tarrou", "MEHLUM_TARROU")):
        images.append(draw_mesh(fair_spline(points, spline, FairSettings(energy)).points, quads, caption, size=SIZE))
    save_sheet(images, IMAGES / "fair-splines.png")


def feature_pictures() -> None:
    points, quads = shapes.bar((2, 2, 2), (16, 16, 16))
    noisy = points + np.random.default_rng(0).normal(0, 0.025, points.shape)
    faired = fair_mesh(noisy, shapes.triangulated(quads), None, FairSettings(feature_size=0.5)).faired.points
    images = [draw_mesh(noisy, quads, "Noisy", size=SIZE), draw_mesh(faired, quads, "Creases kept", size=SIZE)]

    def height(x: Any, y: Any) -> Any:
        return 0.012 * np.sin(30 * x) * np.sin(30 * y) + 0.1 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)

    points, quads = shapes.height_field(45, height)
    triangles = shapes.triangulated(quads)
    moves = fair_mesh(points, triangles, None, FairSettings(feature_size=1.2, tangent=False)).faired.points - points
    banded = points + without_detail(moves, points, triangles, 0.16)
    for caption, shown in (("Lumps and pores", points), ("Detail kept", banded)):
        images.append(draw_mesh(shown, quads, caption, (25, 35), SIZE))
    save_sheet(images, IMAGES / "fair-features.png")


def unwrap_pictures() -> None:
    points, triangles = shapes.head(5000)
    result = unwrap(MarkedMesh(points, triangles))
    atlas, images = result.islands.atlas, []
    for caption, uv in (("Conformal start", conformal_map(atlas)), ("Least stretch", result.uv)):
        squares = uv[atlas.triangles].mean(axis=1) * 11 / np.sqrt(atlas.area_ratios(uv))
        colours = np.where(((np.floor(squares.real) + np.floor(squares.imag)) % 2 == 0)[:, None], CLAY, BLUE)
        images.append(draw_mesh(points, triangles, caption, (25, 30), 380, colours))
    flat = np.column_stack([uv.real, np.zeros(len(uv)), uv.imag])
    save_sheet([*images, draw_mesh(flat, atlas.triangles, "Its map", (0, 0), 380, colours)], IMAGES / "unwrap.png")


def elastic_pictures() -> None:
    points, quads = shapes.bar((2, 0.35, 0.35), (24, 4, 4))
    root, tip = points[:, 0] == 0, points[:, 0] == 2
    colours = np.where(root[quads].any(axis=1)[:, None], BLUE, CLAY)

    def body(frames: int = 1, turn: Any = None, shift: Any = 0, **settings: Any) -> Body:
        holds = [Hold("Root", root, np.tile(np.eye(4), (frames, 1, 1)))]
        if turn:
            motion = np.eye(4)
            motion[:3, :3], motion[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), shift
            holds.append(Hold("Tip", tip, motion[None]))
        return Body(points, shapes.triangulated(quads), holds, ElasticSettings(**settings))

    cases = {
        "Gravity": body(stiffness=2e6),
        "Handle turned 90 degrees": body(turn=(np.pi / 2, 0, 0), gravity=0),
        "Handle moved": body(turn=(0, -2.5, 0), shift=(2.2, 0, 0), gravity=0),
    }
    images = [draw_mesh(points, quads, "Before", (-20, 15), SIZE, colours)]
    images += [
        draw_mesh(b.carried(rest_shape(b).nodes), quads, text, (-20, 15), SIZE, colours) for text, b in cases.items()
    ]
    swinging = body(13, stiffness=2e6)
    frames = [swinging.carried(nodes) for nodes in simulate(swinging, 13, MotionSettings()).nodes[::4]]
    faces = np.concatenate([quads + number * len(points) for number in range(len(frames))])
    spread = np.concatenate([frame + np.array([0, -0.5 * number, 0]) for number, frame in enumerate(frames)])
    images.append(draw_mesh(spread, faces, "Baked frames", (30, 15), SIZE, np.tile(colours, (len(frames), 1))))
    save_sheet(images, IMAGES / "elastic.png")


def draw_all() -> None:
    fair_pictures()
    unwrap_pictures()
    elastic_pictures()
