"""The defaults of a room's correction. Imports nothing heavy, for ``--help``."""

from typing import Literal, get_args

# "auto" corrects what the next seat would share, and "full" all that was measured.
Detail = Literal["auto", "full"]
DETAILS: tuple[Detail, ...] = get_args(Detail)

DEFAULT_TARGET_DB_PER_OCTAVE = -1.0
DEFAULT_MAX_BOOST_DB = 6.0
DEFAULT_MAX_CUT_DB = 12.0
CUT_RANGE_DB = (1.0, 24.0)
DEFAULT_BENDS = 3
DEFAULT_BELLS = 10
# Higher up, the reading depends on how the microphone is aimed.
WIDEST_RANGE_HZ = (20.0, 12000.0)
# This range decides how loud a speaker sounds, if it plays there.
MIDRANGE_HZ = (200.0, 4000.0)

# Each house curve as bends in a flat line: a frequency, and the change of slope above it.
HOUSE_CURVE_BENDS = {
    "flat": (),
    # About 6 dB more below 50 Hz than above 300 Hz, and then a gentle fall.
    "bass-lift": ((70, -6.0), (140, 5.6)),
    "soft-treble": ((1000, -1.5),),
    "cinema": ((2000, -3.0),),
}
