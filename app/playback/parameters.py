"""What the engine is asked to play. Each workspace turns its settings into one of these."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, cast

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.curve import Curve, Shelf
from ..correction.correction import Correction
from ..settings import Settings

Source = Literal["noise", "input", "file", "loop", "system"]

PINK = Curve(units.PINK_DB_PER_OCTAVE, edges="exact")
FLAT = Curve(0.0)


@dataclass(frozen=True, eq=False)
class PlaybackParameters:
    """source → tilt → gain → correction → routing → limiter. Any change is free of clicks."""

    source: Source = "noise"

    # The "noise" source: its colour, and its RMS level before the tilt.
    noise: Curve = PINK
    level_dbfs: float = units.DEFAULT_LEVEL_DBFS
    # Up to 30 stable biquads at the engine's rate that colour the noise in place of its
    # slope. Their overall gain is ignored; the noise still keeps to `noise.band_hz`.
    noise_sos: NDArray[np.float64] | None = None
    independent_channels: bool = True

    # The "loop" source: one period, (frames,) or (frames, channels), at the engine's rate.
    # It starts again whenever this is another array object.
    loop: NDArray[np.floating] | None = None

    tilt: Curve = FLAT
    auto_gain: bool = False
    gain_db: float = 0.0

    # Of the noise's curve when that is the source, otherwise of the tilt. Ignored unless there
    # are two channels.
    apply_to: units.ApplyTo = "both"

    # These move the slope of the noise when that is the source, otherwise that of the tilt.
    lfo_rate_hz: float = 1.0
    lfo_depth_db_per_octave: float = 0.0
    envelope_depth_db_per_octave: float = 0.0
    envelope_release_seconds: float = 0.2

    # In place of the output's own correction. `NO_CORRECTION` plays without any.
    correction: Correction | None = None

    # A factor from -1 to 1 for each output channel; those left out are silent. None: all 1.
    routing: tuple[float, ...] | None = None
    muted: bool = False


@lru_cache(maxsize=4)  # the engine and several widgets each ask at every change
def curve_of(settings: Settings) -> Curve:
    return Curve(
        settings.slope_db_per_octave,
        settings.band_hz,
        settings.edges,
        settings.pivot_hz,
        settings.switched_on("bends"),
        settings.switched_on("bells"),
        (
            *(Shelf("low", *row) for row in settings.switched_on("low_shelves")),
            *(Shelf("high", *row) for row in settings.switched_on("high_shelves")),
        ),
        next(iter(settings.switched_on("high_pass")), None),
        next(iter(settings.switched_on("low_pass")), None),
    )


def flattened(curve: Curve) -> Curve:
    """For Bypass. It passes sound bit for bit, and leaves noise white within the same band."""
    return Curve(
        0.0, curve.band_hz, "exact" if curve.edges == "cut" else curve.edges, curve.pivot_hz
    )


def rendered_playback_of(settings: Settings) -> PlaybackParameters:
    return playback_of(replace(settings, source="file", bypass=False, mute=False))


def playback_of(settings: Settings) -> PlaybackParameters:
    """What the Shape workspace and ``spectilt play`` hand to the engine."""
    active = not settings.bypass
    curve = curve_of(settings) if active else flattened(curve_of(settings))
    lfo_depth = settings.lfo_depth_db_per_octave * active
    if settings.source == "noise":
        return PlaybackParameters(
            noise=curve,
            level_dbfs=settings.level_dbfs,
            apply_to=settings.apply_to,
            lfo_rate_hz=settings.lfo_rate_hz,
            lfo_depth_db_per_octave=lfo_depth,
            muted=settings.mute,
        )
    return PlaybackParameters(
        source=cast(Source, settings.source),
        tilt=curve,
        apply_to=settings.apply_to,
        auto_gain=settings.auto_gain,
        # Bypass keeps a cut in gain: taking it away would be a jump in level.
        gain_db=settings.gain_db if active else min(settings.gain_db, 0.0),
        lfo_rate_hz=settings.lfo_rate_hz,
        lfo_depth_db_per_octave=lfo_depth,
        envelope_depth_db_per_octave=settings.envelope_depth_db_per_octave * active,
        envelope_release_seconds=settings.envelope_release_ms / 1000,
        muted=settings.mute,
    )
