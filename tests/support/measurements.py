"""Made-up measurements and corrections."""

import numpy as np

from spectilt.app.measure.correction import SpeakerCorrection
from spectilt.app.measure.measurement import Measurement
from spectilt.app.measure.settings import MeasureSettings
from spectilt.app.measure.stimulus import Stimulus
from spectilt.app.speakers import Speaker
from spectilt.dsp.analysis.bands import Spectrum, cells_below
from spectilt.dsp.curve import Curve

PINK = Stimulus(Curve(-3.0103, edges="exact"), 48000.0)
CURVE = Curve(1.5, (50, 20000), bends=[(300, -1)], bells=[(63, -6, 4)])
SETTINGS = MeasureSettings().changed(target="drawn", max_boost_db=3)


def flat(name="Seat", third_dbfs=-30.0, rate_hz=48000, **details):
    cells = np.full(cells_below(rate_hz / 2), 10 ** (third_dbfs / 10) / 2 / 32)
    return Measurement(name, Spectrum(cells, 2.5), **{"stimulus": PINK, **details})


def trace(name, level_db=-50.0, **details):
    cells = np.full(cells_below(1000), 10 ** (level_db / 10))
    return Measurement(name, Spectrum(cells, 2.5, 7.5), **{"stimulus": PINK, **details})


def correction(speaker=None, curve=CURVE):
    before, target = (
        trace("Before", speaker=speaker and Speaker(speaker)),
        SETTINGS.target_with(None),
    )
    return SpeakerCorrection(curve, before, target, (40.0, 900.0), SETTINGS.correction_values)
