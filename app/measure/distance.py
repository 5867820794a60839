"""How far a response is from its target."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.response import FrequencyResponse
from ...dsp.fitting.deviation import POINTS_PER_OCTAVE
from ..errors import SpectiltError
from .targets import TargetCurve

# From 5 Hz to 20 kHz.
GRID_HZ = 5 * 2 ** (np.arange(12 * POINTS_PER_OCTAVE) / POINTS_PER_OCTAVE)


def distance_db(
    response: FrequencyResponse, target: TargetCurve, range_hz: tuple[float, float]
) -> float:
    """The standard deviation from the target, with the power smoothed over 1/6 octave."""
    return float(np.std(_deviation_db(response, target, range_hz)))


def target_offset_db(
    response: FrequencyResponse, target: TargetCurve, range_hz: tuple[float, float]
) -> float:
    """What to add to the target's levels to lay it on the response."""
    return float(np.median(_deviation_db(response, target, range_hz)))


def check_wide_enough(points: int | np.integer) -> None:
    if points < POINTS_PER_OCTAVE / 2:
        raise SpectiltError(
            "Less than half an octave of the range was measured where the speaker plays, clear "
            "of the background. Raise the level, or widen the range."
        )


def _deviation_db(
    response: FrequencyResponse, target: TargetCurve, range_hz: tuple[float, float]
) -> NDArray[np.float64]:
    hz = GRID_HZ[np.searchsorted(GRID_HZ, range_hz[0]) : np.searchsorted(GRID_HZ, range_hz[1])]
    deviation_db = response.smoothed_db(hz) - target.at(hz)
    deviation_db = deviation_db[np.isfinite(deviation_db)]
    check_wide_enough(len(deviation_db))
    return deviation_db
