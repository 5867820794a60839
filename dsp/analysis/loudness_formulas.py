"""How auto gain weighs a spectrum. The window interprets these, and the plug-in compiles them.

Those typed `Any` take a number or an array.
"""

import math
from typing import Any

import numpy as np

from ..native.layouts import GRID_STEP

# A trace of pink noise is always assumed, so that an empty region is never boosted without end.
# A live input needs more of it than a file, as the region may be filled at any moment.
RUNNING_PINK_SHARE = 1e-3
# One window of pink noise at -40 dBFS is assumed too. Otherwise the hum before a song would set
# the gain for its first note.
RUNNING_PINK_POWER = 0.5 * 10 ** (-40 / 10)
RUNNING_WINDOW_SECONDS = 0.08
_AVERAGING_SECONDS = 10.0
# Below this a live spectrum is held, so a pause does not move the gain.
_GATE_POWER = 10 ** (-66 / 10)
# Sound fainter than this is more likely the background, and counts for less.
_BACKGROUND_POWER = 10 ** (-51 / 10)


def k_weighting(hz: Any) -> Any:
    """The power response of a loudness meter: a 38 Hz high-pass, and 4 dB more above 2 kHz."""
    rise, ratio4 = 10 ** (4 / 10), (hz / 1682) ** 4
    return (hz**2 / (hz**2 + 38.0**2)) ** 2 * (1 + rise * ratio4) / (1 + ratio4)


def pink_power(hz: Any) -> Any:
    return (hz <= 20000) / hz


def lower_limit_hz(grid_tangent: Any, sample_rate_hz: float) -> Any:
    """Of what a point of the kernel's grid stands for."""
    return np.arctan(grid_tangent / math.exp(GRID_STEP / 2)) * sample_rate_hz / np.pi


def window_frames(seconds: float, sample_rate_hz: float) -> int:
    return 1 << round(math.log2(seconds * sample_rate_hz))


def running_shares(mean_square: float, hop_seconds: float) -> tuple[float, float]:
    """What the average so far and a new window each count for. Only time above the gate passes."""
    if mean_square <= _GATE_POWER:
        return 1.0, 0.0
    decay = math.exp(-hop_seconds / _AVERAGING_SECONDS)
    return decay, mean_square / (mean_square + _BACKGROUND_POWER)
