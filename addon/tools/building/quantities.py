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


@dataclass(frozen=True)
class Scale:
    """The range of values that the colours span."""

    low: float
    high: float
    signed: bool  # If so, colour goes with the square root, or a few large values would pale all the others.
    limited: bool  # whether values above `high` are over a limit

    def values_at(self, places: Floats) -> Floats:
        """The values whose colours are at `places` from 0 to 1 along the legend."""
        if self.signed:
            places = 0.5 + 2 * (places - 0.5) * np.abs(places - 0.5)
        return self.low + places * (self.high - self.low)

    def colours(self, values: Floats) -> Floats:
        """Red, green and blue for each value, as displayed."""
        ramp = _SIGNED if self.signed else _RISING
        places = (values - self.low) / (self.high - self.low)
        if self.signed:
            places = 0.5 + np.sign(places - 0.5) * np.sqrt(np.abs(places - 0.5) / 2)
        colours = np.stack([np.interp(places, np.linspace(0, 1, len(ramp)), channel) for channel in ramp.T], axis=1)
        if self.limited:
            colours[values > np.float32(self.high)] = OVER_LIMIT
        colours[np.isnan(values)] = _NO_VALUE
        return colours


offered: dict[str, Quantity] = {}


def offer(quantity: Quantity) -> None:
    offered[quantity.attribute] = quantity


def available(obj: Any) -> list[Quantity]:
    """The offered quantities that the object has."""
    if obj is None or obj.type != "MESH":
        return []
    return [quantity for quantity in offered.values() if quantity.attribute in obj.data.attributes]


def scale_of(quantity: Quantity, values: Floats, obj: Any) -> Scale:
    offsets = values[np.isfinite(values)] - quantity.ideal
    reach = float(np.abs(offsets).max(initial=0)) or 1.0
    if quantity.sides:
        return Scale(quantity.ideal - reach, quantity.ideal + reach, signed=True, limited=False)
    limit = quantity.limit(reports.load(obj) or {}) if quantity.limit else None
    if limit is not None and limit > quantity.ideal:
        return Scale(quantity.ideal, limit, signed=False, limited=True)
    return Scale(quantity.ideal, quantity.ideal + reach, signed=False, limited=False)
