"""Materials, cross-sections computed from their dimensions, and the built-in catalogues. All in N, m and kg."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Material:
    modulus: float
    shear_modulus: float
    strength: float  # against normal stress
    density: float
    price: float  # per kilogram, in no currency: only to compare by


MATERIALS = {
    "steel": Material(210e9, 81e9, 355e6, 7850, 3.0),
    "aluminium": Material(70e9, 27e9, 160e6, 2700, 9.0),
    "timber": Material(11e9, 0.69e9, 14e6, 420, 2.0),  # softwood, less what lasting loads and moisture take
}


@dataclass(frozen=True)
class Profile:
    """A cross-section. Its height stands along the surface's normal, and the y axis is the one across it."""

    width: float
    height: float
    area: float
    inertia_y: float
    inertia_z: float
    torsion: float
    modulus_y: float  # elastic section moduli
    modulus_z: float
    round: bool = False
    # An I or a channel is drawn with these thicknesses. They are zero for other shapes.
    web: float = 0.0
    flange: float = 0.0
    channel: bool = False


@dataclass(frozen=True)
class Section:
    name: str
    profile: Profile
    material: Material
    mass: float  # per metre
    price: float  # per metre


def section(name: str, profile: Profile, material: Material) -> Section:
    mass = profile.area * material.density
    return Section(name, profile, material, mass, mass * material.price)


def circle(diameter: float, wall: float | None = None) -> Profile:
    """A round tube, or without a `wall` a rod."""
    bore = diameter - 2 * wall if wall else 0.0
    area = math.pi / 4 * (diameter**2 - bore**2)
    inertia = math.pi / 64 * (diameter**4 - bore**4)
    modulus = 2 * inertia / diameter
    return Profile(diameter, diameter, area, inertia, inertia, 2 * inertia, modulus, modulus, round=True)


def rectangle(width: float, height: float, wall: float | None = None) -> Profile:
    """A tube with sharp corners, or without a `wall` a solid bar."""
    if wall:
        return box(width, height, wall, wall)
    short, long = sorted((width, height))
    torsion = long * short**3 * (1 / 3 - 0.21 * short / long * (1 - (short / long) ** 4 / 12))  # a fit to the series
    return _hollowed(width, height, 0.0, 0.0, torsion)


def box(width: float, height: float, web: float, flange: float) -> Profile:
    """Two webs and two flanges. The torsion is by Bredt's formula."""
    enclosed = (width - web) * (height - flange)
    torsion = 2 * enclosed**2 / ((width - web) / flange + (height - flange) / web)
    return _hollowed(width, height, width - 2 * web, height - 2 * flange, torsion)


def _hollowed(width: float, height: float, inner_width: float, inner_height: float, torsion: float) -> Profile:
    inertia_y = (width * height**3 - inner_width * inner_height**3) / 12
    inertia_z = (height * width**3 - inner_height * inner_width**3) / 12
    area = width * height - inner_width * inner_height
    return Profile(width, height, area, inertia_y, inertia_z, torsion, 2 * inertia_y / height, 2 * inertia_z / width)


def flanged(
    width: float, height: float, web: float, flange: float, radius: float = 0, channel: bool = False
) -> Profile:
    """An I or a channel with parallel flanges. Fillets of `radius` count only toward the area and the strong axis."""
    clear = height - 2 * flange
    flanges = 2 * width * flange
    plates = flanges + clear * web
    fillets = (2 if channel else 4) * (1 - math.pi / 4) * radius**2
    fillet_arm = clear / 2 - radius * (10 - 3 * math.pi) / (12 - 3 * math.pi)
    inertia_y = (width * height**3 - (width - web) * clear**3) / 12 + fillets * fillet_arm**2
    web_offset = (width - web) / 2 if channel else 0.0  # from the middle of the flanges
    shift = clear * web * web_offset / plates  # of the centroid
    inertia_z = (flanges * width**2 + clear * web**3) / 12 + clear * web * web_offset**2 - plates * shift**2
    return Profile(
        width,
        height,
        area=plates + fillets,
        inertia_y=inertia_y,
        inertia_z=inertia_z,
        torsion=(2 * (width - 0.63 * flange) * flange**3 + clear * web**3) / 3,  # thin plates, less their free edges
        modulus_y=2 * inertia_y / height,
        modulus_z=inertia_z / (width / 2 + shift),
        web=web,
        flange=flange,
        channel=channel,
    )


# In millimetres. A tube comes in those walls that are neither nearly solid nor so thin that they would dent.
_DIAMETERS = (
    26.9,
    33.7,
    42.4,
    48.3,
    60.3,
    76.1,
    88.9,
    101.6,
    114.3,
    139.7,
    168.3,
    193.7,
    219.1,
    273,
    323.9,
    406.4,
    508,
)
_SIDES = (30, 40, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180, 200, 250, 300, 400)
_WALLS = (2.6, 3.2, 4, 5, 6.3, 8, 10, 12.5, 16)
_TIMBER_WIDTHS = (40, 60, 80, 100, 120, 140, 160, 200, 240)
_TIMBER_HEIGHTS = (60, 80, 100, 120, 140, 160, 200, 240, 280, 320, 400, 480, 600, 800)


def built_in(kind: str) -> list[Section]:
    """ROUND or SQUARE steel tubes, STEEL for both, or TIMBER rectangles."""
    steel = MATERIALS["steel"]
    timber = MATERIALS["timber"]
    rounds = [
        section(f"CHS {size:g}x{wall:g}", circle(size / 1000, wall / 1000), steel)
        for size in _DIAMETERS
        for wall in _WALLS
        if min(max(10, size / 6), 24) <= size / wall <= 50
    ]
    squares = [
        section(f"SHS {size:g}x{wall:g}", rectangle(size / 1000, size / 1000, wall / 1000), steel)
        for size in _SIDES
        for wall in _WALLS
        if min(max(10, size / 6), 20) <= size / wall <= 34
    ]
    bars = [
        section(f"Timber {width}x{height}", rectangle(width / 1000, height / 1000), timber)
        for width in _TIMBER_WIDTHS
        for height in _TIMBER_HEIGHTS
        if width <= height <= 4 * width
    ]
    return {"ROUND": rounds, "SQUARE": squares, "STEEL": rounds + squares, "TIMBER": bars}[kind]
