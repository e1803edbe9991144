"""The cross-section that a row of a catalogue describes. Where the row leaves doubt, it is refused."""

import dataclasses
import re
from enum import Enum

from ..core.errors import InputError
from .columns import KINDS
from .sections import Profile, box, circle, flanged, rectangle

PROPERTIES = ("area", "inertia_y", "inertia_z", "torsion", "modulus_y", "modulus_z")
AREA_TOLERANCE = 0.15  # rounded corners and fillets change an area by less; more means another shape
_MOST_GIVEN = {"torsion": 2.0}  # over the computed value: fillets add much to it, and less than 1.25 to the rest
_MOST_GIVEN_OTHERWISE = 1.25
_TAPERED = re.compile(r"\b(ipn|inp|upn|unp|rsj|[ius]|m?c)(?![a-z])")
_TAPER_LOSS = 0.8  # Sloping flanges have less at their tips, which is what counts about the weak axis.


class Shape(Enum):
    """Each with the words that name it. A single letter counts only before a size, or alone in a cell for the shape."""

    ROUND_TUBE = r"chs|pipe|round (tube|hollow)|circular|rundrohr"
    SQUARE_TUBE = r"shs|square (tube|hollow)"
    TUBE = r"rhs|hss|box|tubes?|hollow|\w*rohr"
    I_BEAM = r"ipe|ipn|inp|he[abm]?|hd|hp|ub|uc|ukb|ukc|rsj|[ih][- ](beam|section)s?|[ihw](?= ?\d\d|\d+x| shape)"
    CHANNEL = r"upn|unp|upe|uap|pfc|channels?|(u|m?c)(?= ?\d\d|\d+x| shape)"
    OTHER = r"angles?|tee|zed|rsa|[ltz](?= ?\d\d| shape)"
    SOLID = r"solid|bars?|rods?|flats?|plates?"


def shape_in(text: str) -> Shape | None:
    return next((shape for shape in Shape if re.search(rf"\b({shape.value})(?![^\W\d])", text.lower())), None)


def sizes_in(numbers: list[float], shape: Shape | None, has_wall: bool) -> dict[str, float]:
    """What the numbers of a size such as 100 x 50 x 4 stand for. The section stands upright."""
    *outer, last = numbers
    if len(numbers) == 3 and shape not in (Shape.I_BEAM, Shape.SOLID):
        return {"height": max(outer), "width": min(outer), "thickness": last}
    if len(numbers) <= 2 and shape in (Shape.ROUND_TUBE, Shape.SQUARE_TUBE):
        side = "diameter" if shape is Shape.ROUND_TUBE else "width"
        return {side: numbers[0]} | ({"thickness": last} if outer and last != numbers[0] else {})
    if len(numbers) == 2 and (shape is Shape.SOLID or has_wall):
        return {"height": max(numbers), "width": min(numbers)}
    return {}


def read_profile(values: dict[str, float], shape: Shape | None, name: str) -> Profile:
    """From the dimensions, with any properties that are given in place of the computed ones."""
    given = {key: values[key] for key in PROPERTIES if key in values}
    missing = [key for key in PROPERTIES if key not in given]
    if "diameter" in values and values.keys() & {"width", "height"}:
        raise InputError("it has a diameter and also a width or height: keep one, and head a depth Height")
    if not values.keys() & {"diameter", "width", "height"}:
        if missing:
            lacking = ", ".join(KINDS[key].headings.split()[0].title() for key in missing)
            raise InputError(
                f"it has no diameter or width, and lacks {lacking}: "
                "give its dimensions, or all of Area, Iy, Iz, J, Wy and Wz"
            )
        width = 2 * given["inertia_z"] / given["modulus_z"]
        height = 2 * given["inertia_y"] / given["modulus_y"]
        return Profile(width, height, **given)  # type: ignore[arg-type]

    profile = _from_dimensions(values, shape, name)
    if missing:
        if abs(given.get("area", profile.area) / profile.area - 1) > AREA_TOLERANCE:
            raise InputError("its area is not that of a tube or bar of its size: also give all of Iy, Iz, J, Wy and Wz")
        _check_complete(values, shape)
        profile = with_less_area(profile, given.get("area", profile.area))
    if profile.round or (profile.width == profile.height and not profile.web):  # Tables give such shapes one axis.
        given = {key[:-1] + "z": value for key, value in given.items() if key.endswith("_y")} | given
    for key, value in given.items():
        if value > _MOST_GIVEN.get(key, _MOST_GIVEN_OTHERWISE) * getattr(profile, key):
            raise InputError(
                f"its {KINDS[key].headings.split()[0].title()} is {value / getattr(profile, key):.3g} times what its "
                "dimensions give: check the unit, and that y is the axis along the width"
            )
    return dataclasses.replace(profile, **given)  # type: ignore[arg-type]


def with_less_area(profile: Profile, area: float) -> Profile:
    """If `area` is the smaller, the rest is taken to be missing at the corners, where it counts double in bending."""
    ratio = min(area / profile.area, 1)
    lessened = {key: getattr(profile, key) * ratio**2 for key in PROPERTIES} | {"area": profile.area * ratio}
    return dataclasses.replace(profile, **lessened)  # type: ignore[arg-type]


def _check_complete(values: dict[str, float], shape: Shape | None) -> None:
    every_property = "or all of Area, Iy, Iz, J, Wy and Wz"
    walled = "thickness" in values or {"web", "flange"} <= values.keys()
    if shape is Shape.OTHER:
        raise InputError("it is an angle, a T or a Z, which are not computed: give all of Area, Iy, Iz, J, Wy and Wz")
    if shape in (Shape.I_BEAM, Shape.CHANNEL) or values.keys() & {"web", "flange"}:
        if not walled or not {"width", "height"} <= values.keys() or _only_one_plate(values, shape):
            raise InputError(f"it has a web and flanges: give all of h, b, tw and tf, {every_property}")
    elif shape not in (Shape.SOLID, None) and not walled:
        raise InputError(f"it is a tube without a wall: give that in a column headed Thickness, {every_property}")


def _only_one_plate(values: dict[str, float], shape: Shape | None) -> bool:
    """Whether a single thickness would have to stand for the thinner web of an I too."""
    return shape is Shape.I_BEAM and "web" not in values


def _from_dimensions(values: dict[str, float], shape: Shape | None, name: str) -> Profile:
    wall = values.get("thickness", 0.0)
    sides = [values[key] for key in ("diameter", "width", "height") if key in values]
    if shape is Shape.SOLID and wall and len(sides) == 1 and "diameter" not in values:  # A board, or a flat.
        return rectangle(min(wall, *sides), max(wall, *sides))
    width = values.get("width", sides[0])
    height = values.get("height", sides[0])
    web = values.get("web", wall)
    flange = values.get("flange", wall)
    is_open = shape in (Shape.I_BEAM, Shape.CHANNEL) or (shape is None and "web" in values)
    if (web if is_open else 2 * web) >= width or 2 * flange >= height:
        raise InputError("its wall is half its size or more: correct it, or leave it empty for a solid bar")
    if "diameter" in values:
        return circle(width, wall)
    if not web or not flange:
        return rectangle(width, height)
    if not is_open:
        return box(width, height, web, flange)
    profile = flanged(width, height, web, flange, values.get("radius", 0.0), channel=shape is Shape.CHANNEL)
    loss = _TAPER_LOSS if _TAPERED.search(name.lower()) else 1
    return dataclasses.replace(profile, inertia_z=loss * profile.inertia_z, modulus_z=loss * profile.modulus_z)
