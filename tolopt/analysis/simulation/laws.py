"""How to draw from each law of scatter."""

import math
from collections.abc import Callable

import numpy as np

from tolopt.util.matrix import Floats

_RAYLEIGH_MEAN, _RAYLEIGH_SIGMA = math.sqrt(math.pi / 2), math.sqrt(2 - math.pi / 2)

Draw = Callable[["np.random.Generator", tuple[int, int]], Floats]
# Each law's raw draw, with that draw's mean and standard deviation, in alphabetical order.
LAWS: dict[str, tuple[Draw, float, float]] = {
    "constant": (lambda rng, shape: np.cos(np.pi * rng.random(shape)), 0.0, 2**-0.5),
    "normal": (lambda rng, shape: rng.standard_normal(shape), 0.0, 1.0),
    "rayleigh": (lambda rng, shape: rng.rayleigh(size=shape), _RAYLEIGH_MEAN, _RAYLEIGH_SIGMA),
    "triangular": (lambda rng, shape: rng.random(shape) - rng.random(shape), 0.0, 6**-0.5),
    "uniform": (lambda rng, shape: rng.random(shape), 0.5, 12**-0.5),
}
