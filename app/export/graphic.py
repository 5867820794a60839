"""A design as the gains of a graphic equaliser."""

import numpy as np

from ...dsp import units
from ...dsp.designs import decibels
from .target_response import Array, TargetResponse

# AutoEq's 127 frequencies, from 20 to 19871 Hz. Wavelet accepts no others.
FREQUENCIES_HZ = np.unique(np.floor(20 * 1.0563 ** np.arange(127)))
# Equalizer APO goes no lower.
_FLOOR_DB = -100.0


def fit_graphic(target: TargetResponse) -> tuple[Array, float]:
    """The gain at each frequency; and the error of straight lines between them."""
    design = target.design
    hz = np.minimum(FREQUENCIES_HZ, units.MAX_TOP_PER_RATE * design.sample_rate_hz)
    gains_db = np.maximum(decibels(design.response(hz)) + target.gain_db, _FLOOR_DB).round(1)
    between_db = np.interp(np.log(target.hz), np.log(FREQUENCIES_HZ), gains_db)
    return gains_db, target.error_db(between_db)
