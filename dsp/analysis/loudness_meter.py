"""Short-term loudness in LUFS, and the true peak of the same stretch of sound."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..limiter import TruePeakMeter
from .loudness import SpeakerSpectrum
from .loudness_formulas import k_weighting

_HOP_SECONDS = 0.1
_HOPS = 30  # three seconds
_REFERENCE_HZ = 997.0  # where a full-scale sine in two channels reads 0 LUFS


class Loudness(NamedTuple):
    """Both are minus infinity for silence."""

    short_term_lufs: float = -math.inf
    true_peak_dbtp: float = -math.inf


class LoudnessMeter(SpeakerSpectrum):
    """`reading` covers the last three seconds, or all that there is."""

    def __init__(self, sample_rate_hz: float, channels: int, speakers: Sequence[str] = ()) -> None:
        hop_frames = round(_HOP_SECONDS * sample_rate_hz)
        super().__init__(sample_rate_hz, 3 * hop_frames, hop_frames, speakers)
        hz = np.fft.rfftfreq(self.window_frames, 1 / sample_rate_hz)
        self._weighting = channels * k_weighting(hz) / k_weighting(np.array(_REFERENCE_HZ))
        self._peak_meter = TruePeakMeter(channels)
        self._powers: deque[float] = deque(maxlen=_HOPS)
        self._peaks: deque[float] = deque(maxlen=_HOPS)
        self.reading = Loudness()

    def feed(self, block: NDArray[np.floating]) -> bool:
        """Take finite (frames, channels). True if the reading has changed."""
        windows = self.windows
        for start in range(0, len(block), self._hop_frames):
            self._peak_meter.feed(block[start : start + self._hop_frames])
            super().feed(block[start : start + self._hop_frames])
        return self.windows > windows

    def _average(self, power: NDArray[np.float64]) -> None:
        self._powers.append(float(power @ self._weighting))
        self._peaks.append(self._peak_meter.peak)
        self._peak_meter.peak = 0.0
        powers = sum(self._powers) / len(self._powers), max(self._peaks) ** 2
        self.reading = Loudness(*(10 * math.log10(each) if each else -math.inf for each in powers))
