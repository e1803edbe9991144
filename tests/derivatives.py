"""Checking an energy's derivative by central differences."""

import numpy as np
import pytest


def assert_derivative_matches(energy, x, step=1e-6):
    derivative = energy(x)[1]
    for direction in np.random.default_rng(7).normal(size=(4, *x.shape)):
        difference = (energy(x + step * direction)[0] - energy(x - step * direction)[0]) / (2 * step)
        assert np.vdot(derivative, direction) == pytest.approx(difference, abs=1e-6 * np.linalg.norm(derivative))
    assert np.linalg.norm(derivative) > 0
