"""What the engine reports each time that it is polled."""

from dataclasses import dataclass, field

import numpy as np

from ...dsp.analysis.loudness_meter import Loudness
from .ring_buffer import Frames


def _no_frames() -> Frames:
    return np.zeros((0, 1), np.float32)


@dataclass(frozen=True, eq=False)
class PlaybackStatus:
    playing: bool = False
    # (frames, channels): all that entered the tilt, and all that left, since the last poll.
    input_block: Frames = field(default_factory=_no_frames)
    output_block: Frames = field(default_factory=_no_frames)
    slope_db_per_octave: float = 0.0  # with the glide and the modulation
    auto_gain_db: float = 0.0
    limiting_db: float = 0.0  # the most since the last poll, if the settings caused it
    input_clipped: bool = False  # a live input has reached full scale since the last poll
    # None for noise, which has a level instead.
    input_loudness: Loudness | None = None
    output_loudness: Loudness | None = None
    dropouts: int = 0
    load: float = 0.0
    latency_seconds: float = 0.0
    silent_clock: bool = False
