"""Curves on logarithmic axes, for the benchmarks' convergence plots."""

from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

_COLOURS = ["#000000", "#0072b2", "#56b4e9", "#009e73", "#8c8c00", "#cc79a7", "#e69f00", "#d55e00", "#888888"]
_LEFT, _TOP, _RIGHT, _BOTTOM = 110, 70, 1220, 800  # in pixels, at twice the final size


def draw_curves(curves: dict[str, Any], x_label: str, y_label: str) -> Image.Image:
    """Each curve is (n, 2) positive values."""
    logs = {name: np.log10(np.maximum(values, 1e-4)) for name, values in curves.items()}
    low, high = (bound(np.concatenate(list(logs.values())), axis=0) for bound in (np.min, np.max))
    image, font = Image.new("RGB", (1700, 900), "white"), ImageFont.load_default(28)
    canvas = ImageDraw.Draw(image)

    def place(values: Any) -> Any:
        return (values - low) / (high - low) * (_RIGHT - _LEFT, _TOP - _BOTTOM) + (_LEFT, _BOTTOM)

    for tick in np.outer(10.0 ** np.arange(-4, 5), (1, 3)).ravel():
        x, y = place(np.full(2, np.log10(tick)))
        if _LEFT <= x <= _RIGHT:
            canvas.line([x, _TOP, x, _BOTTOM], "#dddddd", 2)
            canvas.text((x, _BOTTOM + 12), f"{tick:g}", "black", font, anchor="mt")
        if _TOP <= y <= _BOTTOM:
            canvas.line([_LEFT, y, _RIGHT, y], "#dddddd", 2)
            canvas.text((_LEFT - 12, y), f"{tick:g}", "black", font, anchor="rm")
    canvas.text(((_LEFT + _RIGHT) / 2, _BOTTOM + 55), x_label, "black", font, anchor="mt")
    canvas.text((20, 15), y_label, "black", font)
    for row, ((name, values), colour) in enumerate(zip(logs.items(), _COLOURS, strict=False)):
        canvas.line(place(values).ravel().tolist(), colour, 5, joint="curve")
        canvas.line([_RIGHT + 30, _TOP + 20 + 50 * row, _RIGHT + 80, _TOP + 20 + 50 * row], colour, 7)
        canvas.text((_RIGHT + 95, _TOP + 20 + 50 * row), name, "black", font, anchor="lm")
    return image.resize((850, 450), Image.Resampling.LANCZOS).quantize(64)
