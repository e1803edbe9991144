"""What Elastic Deform can be asked for. Only the standard library is needed, so Blender's process can check it."""

import math
from dataclasses import dataclass

from ..core.errors import InputError

MIN_RESOLUTION = 2
MAX_RESOLUTION = 96
MAX_POISSON = 0.49
MAX_STEP_FACTOR = 100.0
MAX_FRAMES = 10_000
MAX_BAKED_POINTS = 50_000_000  # over all frames: 600 MB


def _check(name: str, value: float, allowed: bool, remedy: str) -> None:
    if not (allowed and math.isfinite(value)):
        raise InputError(f"The {name} is {value:g}: use {remedy}.")


@dataclass(frozen=True)
class ElasticSettings:
    """In metres, kilograms and seconds."""

    stiffness: float = 1e6  # Young's modulus
    poisson: float = 0.3
    density: float = 1000.0
    gravity: float = 9.81  # along -Z
    resolution: int = 32  # cells along the longest side

    def __post_init__(self) -> None:
        _check("stiffness", self.stiffness, self.stiffness > 0, "a value above zero")
        _check("Poisson's ratio", self.poisson, 0 <= self.poisson <= MAX_POISSON + 1e-6, f"0 to {MAX_POISSON}")
        _check("density", self.density, self.density > 0, "a value above zero")
        _check("gravity", self.gravity, True, "a finite value")
        fits = MIN_RESOLUTION <= self.resolution <= MAX_RESOLUTION
        _check("resolution", self.resolution, fits, f"{MIN_RESOLUTION} to {MAX_RESOLUTION}")


@dataclass(frozen=True)
class MotionSettings:
    frame_time: float = 1 / 24  # seconds
    drag: float = 0.5  # Rayleigh's factor on the mass, per second
    damping: float = 0.02  # the damping ratio, from the factor on the stiffness, of a wave twice as long as the body
    step_factor: float = 15.0  # how many times longer a step is than it would be without the filter

    def __post_init__(self) -> None:
        _check("time per frame", self.frame_time, self.frame_time > 0, "a frame rate above zero")
        _check("drag", self.drag, self.drag >= 0, "zero or more")
        _check("damping", self.damping, 0 <= self.damping <= 1, "0 to 1")
        _check("step factor", self.step_factor, 1 <= self.step_factor <= MAX_STEP_FACTOR, f"1 to {MAX_STEP_FACTOR:g}")
