"""The terms and limits that every part shares. Imports nothing heavy."""

import math
from typing import Literal

DB_PER_OCTAVE_PER_ALPHA = 20 * math.log10(2)
MAX_ALPHA = 3.0
MAX_SLOPE_DB_PER_OCTAVE = MAX_ALPHA * DB_PER_OCTAVE_PER_ALPHA
COLOUR_ALPHAS = {"brown": -1.0, "red": -1.0, "pink": -0.5, "white": 0.0, "blue": 0.5, "violet": 1.0}
PINK_DB_PER_OCTAVE = COLOUR_ALPHAS["pink"] * DB_PER_OCTAVE_PER_ALPHA

Edges = Literal["shelf", "exact", "cut"]
EDGES: tuple[Edges, ...] = ("shelf", "exact", "cut")
Side = Literal["low", "high"]
SIDES: tuple[Side, ...] = ("low", "high")
ApplyTo = Literal["both", "mid", "side"]
APPLY_TO: tuple[ApplyTo, ...] = ("both", "mid", "side")

DEFAULT_BAND_HZ = (20.0, 20000.0)
DEFAULT_PIVOT_HZ = 1000.0
DEFAULT_LEVEL_DBFS = -20.0

# Of sound: for devices, files and settings.
MIN_FREQUENCY_HZ = 1.0
MAX_FREQUENCY_HZ = 384000.0
MIN_RATE_HZ = 1000.0
MAX_RATE_HZ = 768000.0
# The library also filters slow signals, such as a reading each day. Only ratios matter to it.
MIN_LIBRARY_RATE_HZ = 1e-9
MIN_FREQUENCY_PER_RATE = MIN_FREQUENCY_HZ / MAX_RATE_HZ
MAX_CHANNELS = 64
MAX_LIVE_CHANNELS = 8
# Just over 20 kHz at 44.1 kHz. Closer to Nyquist every digital response must level off.
MAX_TOP_PER_RATE = 0.4536

MAX_BENDS = 6
MAX_BEND_DB_PER_OCTAVE = 6.03
MAX_BELLS = 20  # and shelves, in all; a shelf has a bell's ranges
MAX_BELL_GAIN_DB = 24.0
MIN_BELL_Q = 0.1
MAX_BELL_Q = 50.0  # as REW writes for a room's modes
# As far as a knob, the wheel or a fit goes by itself.
MAX_USUAL_BELL_Q = 20.0
# A bell narrows to nothing as it nears Nyquist. From here up it is left out.
MAX_BELL_PER_RATE = 0.49
# The slopes of a high-pass or low-pass, by its order from 1.
PASS_DB_PER_OCTAVE = (6, 12, 18, 24, 30, 36, 42, 48)

# Sound goes 34 m in this time.
MAX_CORRECTION_DELAY_MS = 100.0

MIN_LEVEL_DBFS = -120.0
# Leaves 15 dB over the RMS, which Gaussian noise passes once in 50 million samples.
MAX_GAUSSIAN_LEVEL_DBFS = -12.0


def rms_from_dbfs(level_dbfs: float) -> float:
    """The RMS of a level, on the scale where a full-scale sine reads 0 dBFS."""
    return 10 ** (level_dbfs / 20) / math.sqrt(2)
