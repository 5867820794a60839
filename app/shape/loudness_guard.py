"""The guard on level: how much louder some settings are than others, before they are heard.

It was checked by the K-weighted spectra of 20 s each of 34 tracks of game music from Debian.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.curve import Curve
from ...dsp.designs import decibels, design_squeezed
from ..playback.parameters import PlaybackParameters, playback_of
from ..settings import SLOPE, Settings
from .response import LOWEST_HZ, MUSIC_BAND_HZ

MAX_UNASKED_RISE_DB = 3.0
_USUAL_BOOST_DB = 6.0
_RATE_HZ = 48000
# Close enough to meet the peak of a resonant shelf, which lies beside its frequency.
_ALL_HZ = np.geomspace(LOWEST_HZ, 22000, 4000)
_MUSIC_HZ = np.geomspace(*MUSIC_BAND_HZ, 1000)
# Each octave's share of a dark song: auto gain lifts what is left of such a song the most.
_DARK_SONG_DB = -10 * np.log10(1 + (_MUSIC_HZ / 1000) ** 3)
_MAX_AUTO_GAIN_DB = 30.0


class _Sound(NamedTuple):
    octaves_db: NDArray[np.float64]
    # The part of its power that lies in the side.
    side_share: float


# Most music lies between pink noise and a dark, wide song, so a change must suit both.
_BRIGHT_AND_NARROW = _Sound(np.zeros(len(_MUSIC_HZ)), 0.05)
SOUNDS = _BRIGHT_AND_NARROW, _Sound(_DARK_SONG_DB, 0.3)


def unasked_rise_db(before: Settings, after: Settings, asked: Settings, *, playing: bool) -> float:
    """How far the gain of `after` must be lowered to keep the level; 0 if it may sound as it is.

    The user expects the level of `asked`, such as `before` with the faders that they moved.
    """
    if after.source == "noise":
        return 0.0
    rises_db = []
    for sound in SOUNDS:
        expected_db = max(level_db(before, sound), level_db(asked, sound))
        # A gain that suits a microphone, or that noise ignores, may not suit a song.
        expected_db = expected_db if after.source == before.source else 0.0
        if not playing:  # there is nothing to jump from, but Play must not bring a shock either
            expected_db = max(expected_db, 0.0)
        rises_db.append(level_db(after, sound) - expected_db)
    return max(rises_db) if max(rises_db) > MAX_UNASKED_RISE_DB else 0.0


def level_db(settings: Settings, sound: _Sound = _BRIGHT_AND_NARROW) -> float:
    """As they sound without Bypass and Mute, which must always be free to go on and off."""
    return playback_level_db(playback_of(replace(settings, bypass=False)), sound)


def playback_level_db(playback: PlaybackParameters, sound: _Sound = _BRIGHT_AND_NARROW) -> float:
    """How much louder than it came in the input or a file goes out; by default, pink noise.

    It goes by the curve's response, whatever that is made of.
    """
    if playback.source == "noise":  # which keeps its own level on any curve
        return 0.0
    curve = playback.tilt
    gain_db = playback.gain_db + _resonance_db(curve)
    if playback.auto_gain:
        return gain_db + _make_up_db(curve)
    lfo, envelope = playback.lfo_depth_db_per_octave, playback.envelope_depth_db_per_octave
    swings = {-lfo, lfo, envelope - lfo, envelope + lfo}
    slopes = (SLOPE.clamp(curve.slope_db_per_octave + swing) for swing in swings)
    curves = (replace(curve, slope_db_per_octave=slope) for slope in slopes)
    loudest_db = max(_mean_db(sound.octaves_db + _gains_db(each)) for each in curves)
    curve_db = loudest_db - _mean_db(sound.octaves_db)
    share = {"both": 1.0, "mid": 1 - sound.side_share, "side": sound.side_share}[playback.apply_to]
    return gain_db + 10 * math.log10(share * 10 ** (curve_db / 10) + (1 - share))


def _resonance_db(curve: Curve) -> float:
    """A narrow boost adds little to the loudness, and auto gain takes little away for it.

    Yet a note that meets it leaps out, so what it rises above the rest counts as well.
    """
    filters = replace(curve, slope_db_per_octave=0.0, bends=(), edges="shelf")
    hz = np.append(_ALL_HZ, [each.frequency_hz for each in filters.sections])
    peak_db = float(_gains_db(filters, hz).max())
    return max(peak_db - max(_mean_db(_gains_db(filters)), 0.0) - _USUAL_BOOST_DB, 0.0)


def _make_up_db(curve: Curve) -> float:
    """Auto gain raises what is left by as much as the curve takes out of its slopes' sound.

    The loudness stays, but a song's treble alone at the loudness of the whole song hurts.
    For Air with Cut edges this counts 21 dB, where real tracks got 3 to 28 dB (median 14).
    """
    edges = "exact" if curve.edges == "cut" else curve.edges
    slopes = Curve(curve.slope_db_per_octave, curve.band_hz, edges, curve.pivot_hz, curve.bends)
    whole_db, left_db = (_mean_db(_DARK_SONG_DB + _gains_db(each)) for each in (slopes, curve))
    return min(max(whole_db - left_db, 0.0), _MAX_AUTO_GAIN_DB)


def _gains_db(curve: Curve, hz: NDArray[np.float64] = _MUSIC_HZ) -> NDArray[np.float64]:
    return decibels(design_squeezed(curve, _RATE_HZ).response(np.minimum(hz, _ALL_HZ[-1])))


def _mean_db(levels_db: NDArray[np.float64]) -> float:
    """Of the power."""
    return 10 * math.log10(np.mean(10 ** (levels_db / 10)))
