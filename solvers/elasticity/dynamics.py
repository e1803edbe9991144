"""Motion with filtered forces, eq. (11) of the paper, stepped explicitly.

The filter is H1, so the equation is (M + l^2 K) a = f with the Laplacian K: short waves get more inertia, and slow down
until a step can follow them. Gravity is filtered too. On a free body that changes nothing, and on a held one it makes
the motion end in the true rest shape.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, SolverError
from ..core.progress import SILENT, Progress
from ..optimize.sobolev.filters import H1, SobolevMetric
from .body import Body
from .settings import MotionSettings
from .statics import potential, rest_shape

SAFETY = 0.7  # of the stable step at rest, since a strained body is stiffer
MAX_STEPS_PER_FRAME = 2000
_RETRIES = 3  # each with half the step
_POWER_ITERATIONS = 30
_REVERSALS = 6  # steps in a row that each reverse the acceleration; no stable wave does so at a safe step
_NOISE = 1e-9  # of the body's size: a smaller move in one step is rounding
_REVERSED = -0.9  # the cosine between two steps' accelerations that counts as a reversal
_PROBE = 1e-6  # of a cell: so small a wave meets only the linear stiffness


class UnstableError(SolverError):
    def __init__(self, frame: int) -> None:
        super().__init__(
            f"The simulation became unstable {frame} frames after its start, so nothing was baked: lower the step "
            "factor, make the material stiffer, or move the handles less or more slowly."
        )
        self.frame = frame


class Motion(NamedTuple):
    nodes: Floats  # (frames, n, 3)
    steps_per_frame: int
    step_ratio: float  # the step over the longest that is stable without the filter
    retries: int
    inverted: int  # the frames in which a cell is inside out
    volume_ratios: Floats  # per frame: the volume of the grid's material over that at rest


class Stepper:
    """Steps a body with a filter of `length` (zero for none), in the body's own units."""

    def __init__(self, body: Body, settings: MotionSettings, length: float = 0.0) -> None:
        self._body = body
        self._length = length
        self._laplacian = body.energy.laplacian()
        self._filter = SobolevMetric(self._laplacian, H1, length, body.held).gradient if length else self._unfiltered
        self._drag = settings.drag * body.time_unit
        self._viscosity = 2 * settings.damping / np.pi
        self.frame_time = settings.frame_time / body.time_unit

    def _unfiltered(self, forces: Floats) -> Floats:
        return forces * (~self._body.held / self._laplacian.masses)[:, None]

    def highest_square(self) -> float:
        """The square of the highest angular frequency at rest, by power iteration."""
        rest = self._body.grid.nodes
        square = 0.0
        wave = self._filter(np.random.default_rng(0).normal(size=rest.shape) * self._laplacian.masses[:, None])
        for _ in range(_POWER_ITERATIONS):
            wave *= _PROBE * self._body.grid.spacing.min() / np.abs(wave).max()
            _, forces = self._body.energy(rest + wave)
            following = self._filter(forces)
            square = float(np.vdot(forces, following) / np.vdot(forces, wave))
            wave = following
        return square

    def stable_step(self, cell_size: float = 1.0) -> float:
        """The longest stable step, or what it would be with cells `cell_size` times as large."""
        return math.sqrt(self._viscosity**2 + 4 * cell_size**2 / self.highest_square()) - self._viscosity

    def allowed_square(self, step: float) -> float:
        """The highest squared frequency at which this step is stable."""
        return 4 / (step * (step + 2 * self._viscosity))

    def run(self, start: Floats, frames: int, steps_per_frame: int, progress: Progress = SILENT) -> Floats:
        """The nodes at each frame, by the symplectic Euler method; raise `UnstableError` if it blows up."""
        body = self._body
        step = self.frame_time / steps_per_frame
        energy = potential(body, body.gravity)
        coupling = self._length**2 * self._laplacian.stiffness[:, body.held]
        keys = [body.held_places(frame) for frame in range(frames)]
        nodes = start.copy()
        velocities = np.zeros_like(start)
        result = [start.astype(np.float32)]
        _, last_derivative = energy(nodes)
        last_forces = np.zeros_like(nodes)
        last_power = 0.0
        reversals = 0
        for frame in range(1, frames):
            around = np.stack([keys[min(max(frame + offset, 0), frames - 1)] for offset in (-2, -1, 0, 1)], axis=-1)
            for count in range(1, steps_per_frame + 1):
                _, derivative = energy(nodes)
                forces = -derivative - self._viscosity / step * (derivative - last_derivative)
                held_velocities = (around @ _catmull_rom(count / steps_per_frame) - nodes[body.held]) / step
                forces -= coupling @ (held_velocities - velocities[body.held]) / step
                accelerations = self._filter(forces)
                velocities = (velocities + step * accelerations) * math.exp(-self._drag * step)
                velocities[body.held] = held_velocities
                nodes += step * velocities
                power = float(np.vdot(forces, accelerations))
                jump = np.abs(accelerations).max() * step**2
                reverses = np.vdot(last_forces, accelerations) < _REVERSED * math.sqrt(abs(power * last_power))
                reversals = reversals + 1 if reverses and jump > _NOISE else 0
                if reversals >= _REVERSALS or not jump <= 1 + np.abs(held_velocities).max(initial=0) * step:
                    raise UnstableError(frame)
                last_derivative = derivative
                last_forces = forces
                last_power = power
            result.append(nodes.astype(np.float32))
            progress("Simulating", frame / frames)
        return np.array(result)


def _catmull_rom(t: float) -> Floats:
    return np.array([-t * (1 - t) ** 2, 2 - 5 * t**2 + 3 * t**3, t + 4 * t**2 - 3 * t**3, t**2 * (t - 1)]) / 2


def filtered_stepper(body: Body, settings: MotionSettings, step: float) -> Stepper:
    """The stepper with about the weakest filter that makes `step` safe."""
    stepper = Stepper(body, settings)
    unfiltered = stepper.highest_square()
    allowed = stepper.allowed_square(step / SAFETY)
    if unfiltered <= allowed:
        return stepper
    # 1 / frequency^2 grows by length^2 / speed^2. The speed of the fastest wave is guessed, then measured.
    needed = 1 / allowed - 1 / unfiltered
    trial = Stepper(body, settings, math.sqrt(2 * needed))
    gained = max(1 / trial.highest_square() - 1 / unfiltered, needed / 100)
    return Stepper(body, settings, needed * math.sqrt(2 / gained))


def simulate(body: Body, frames: int, settings: MotionSettings, progress: Progress = SILENT) -> Motion:
    """Let go of the body at rest, with its holds where they are in the first frame, and follow it."""
    if body.held.all():
        raise InputError(
            "The pins and handles hold every cell of the grid: free some vertices, or raise the resolution."
        )
    plain = Stepper(body, settings)
    limit = plain.stable_step()
    # The filter also makes up for split cells, so that a thin tip does not slow the whole bake.
    smallest = body.grid.sizes.min()
    unsplit_limit = plain.stable_step(1 / smallest) if smallest < 1 < settings.step_factor else limit
    steps = math.ceil(plain.frame_time / (SAFETY * settings.step_factor * unsplit_limit))
    if steps > MAX_STEPS_PER_FRAME:
        raise InputError(
            f"So stiff a body needs {steps:,} steps per frame and the limit is {MAX_STEPS_PER_FRAME:,}: lower "
            "the stiffness, damping or resolution, or raise the step factor."
        )
    start = rest_shape(body, gravity=False, progress=progress.span(0, 0.05)).nodes
    stepper = filtered_stepper(body, settings, plain.frame_time / steps)
    retries = 0
    while True:
        try:
            with np.errstate(all="ignore"):  # Overflow is caught as instability.
                nodes = stepper.run(start, frames, steps, progress.span(0.05, 1))
            break
        except UnstableError:
            if retries == _RETRIES:
                raise
            steps = 2 * steps
            retries = retries + 1
    inverted = 0
    volume_ratios = []
    for shape in nodes:
        volumes = body.energy.corner_volumes(shape)
        inverted += bool((volumes <= 0).any())
        volume_ratios.append(np.average(volumes.mean(axis=1), weights=body.grid.volumes()))
    return Motion(nodes, steps, plain.frame_time / steps / limit, retries, inverted, np.array(volume_ratios))
