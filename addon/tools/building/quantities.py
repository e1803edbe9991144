"""The attributes that the overlay can show, and their colours.

A tool offers one by calling `offer(Quantity(...))` when its operator's file is imported.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....solvers.core.arrays import Floats
from ...scene import reports

# Blue against orange, and light against dark, can be told apart with every common colour-vision deficiency.
_RISING = np.array([(0.95, 0.96, 0.93), (0.55, 0.77, 0.87), (0.16, 0.47, 0.73), (0.04, 0.17, 0.42)])
_SIGNED = np.array([(0.05, 0.3, 0.7), (0.4, 0.67, 0.9), (0.92, 0.92, 0.92), (0.98, 0.7, 0.3), (0.8, 0.35, 0.0)])
OVER_LIMIT = (0.98, 0.55, 0.05)
_UNIQUE = (0.85, 0.85, 0.85)
_NO_VALUE = (0.5, 0.5, 0.5)


@dataclass(frozen=True)
class Quantity:
    attribute: str  # on faces, edges or vertices
    label: str
    description: str
    unit: str = ""  # written after each number; "LENGTH" stands for the scene's unit of length
    ideal: float = 0.0  # where the scale starts, or its middle if it has `sides`
    sides: tuple[str, str] | None = None  # what values below and above the ideal mean
    limit: Callable[[dict[str, Any]], float | None] | None = None  # from the object's report; more is marked
    names: Callable[[dict[str, Any]], list[str] | None] | None = None  # from the report, for values 0, 1, 2...
    kinds: bool = False  # whether the values only tell kinds apart, and have no order


@dataclass(frozen=True)
class Scale:
    """The range of values that the colours span."""

    low: float
    high: float
    signed: bool  # If so, colour goes with the square root, or a few large values would pale all the others.
    limited: bool  # whether values above `high` are over a limit
    shared_kinds: Floats | None = None  # if the values are kinds: those that occur more than once

    def values_at(self, places: Floats) -> Floats:
        """The values whose colours are at `places` from 0 to 1 along the legend."""
        if self.signed:
            places = 0.5 + 2 * (places - 0.5) * np.abs(places - 0.5)
        return self.low + places * (self.high - self.low)

    def colours(self, values: Floats) -> Floats:
        """Red, green and blue for each value, as displayed."""
        if self.shared_kinds is not None:
            return np.where(np.isin(values, self.shared_kinds)[:, None], _kind_colours(values), _UNIQUE)
        ramp = _SIGNED if self.signed else _RISING
        places = (values - self.low) / (self.high - self.low)
        if self.signed:
            places = 0.5 + np.sign(places - 0.5) * np.sqrt(np.abs(places - 0.5) / 2)
        colours = np.stack([np.interp(places, np.linspace(0, 1, len(ramp)), channel) for channel in ramp.T], axis=1)
        if self.limited:
            colours[values > np.float32(self.high)] = OVER_LIMIT
        colours[np.isnan(values)] = _NO_VALUE
        return colours


def _kind_colours(kinds: Floats) -> Floats:
    """Steps of irrational length round the hues and through the shades keep near numbers far apart."""
    hues = 2 * np.pi * (kinds[:, None] * 0.618034 + np.arange(3) / 3)
    shades = 0.45 + 0.3 * (kinds[:, None] * 0.414214 % 1)
    return shades + 0.25 * np.cos(hues)


offered: dict[str, Quantity] = {}


def offer(quantity: Quantity) -> None:
    offered[quantity.attribute] = quantity


def available(obj: Any) -> list[Quantity]:
    """The offered quantities that the object has."""
    if obj is None or obj.type != "MESH":
        return []
    return [quantity for quantity in offered.values() if quantity.attribute in obj.data.attributes]


def scale_of(quantity: Quantity, values: Floats, obj: Any) -> Scale:
    if quantity.kinds:
        kinds, counts = np.unique(values, return_counts=True)
        return Scale(0, len(kinds), signed=False, limited=False, shared_kinds=kinds[counts > 1])
    offsets = values[np.isfinite(values)] - quantity.ideal
    reach = float(np.abs(offsets).max(initial=0)) or 1.0
    if quantity.sides:
        return Scale(quantity.ideal - reach, quantity.ideal + reach, signed=True, limited=False)
    limit = quantity.limit(reports.load(obj) or {}) if quantity.limit else None
    if limit is not None and limit > quantity.ideal:
        return Scale(quantity.ideal, limit, signed=False, limited=True)
    return Scale(quantity.ideal, quantity.ideal + reach, signed=False, limited=False)
