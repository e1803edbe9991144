"""What a part may cost. Limits count work and not seconds, so that a result is the same on any machine.

The unit is what one face of the working mesh takes on a smooth surface, which has about 3.4 of them for each quad.
"""

# about eight times one attempt on a smooth surface
_PER_QUAD = 27
_LEAST = 80_000
# fitted to plates with up to 300 holes
_PER_SQUARED_INTEGER = 0.02
_PER_CUBED_INTEGER = 5e-6


def budget(quads: float) -> float:
    return max(_PER_QUAD * quads, _LEAST)


def rounding_work(integers: float) -> float:
    return _PER_SQUARED_INTEGER * float(integers) ** 2 + _PER_CUBED_INTEGER * float(integers) ** 3
