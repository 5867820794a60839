"""The input spectrum from which the callback works out auto gain: a running one, or a file's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.loudness import LoudnessSpectrum, RunningLoudnessSpectrum
from ...dsp.units import ApplyTo
from .ring_buffer import Frames

# A long file is still being read when it begins to play, and its gain must not jump.
_CROSSFADE_SECONDS = 5.0


class AutoGain:
    def __init__(self, sample_rate_hz: float, speakers: Sequence[str] = ()) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._running = RunningLoudnessSpectrum(sample_rate_hz, speakers)
        self._whole: LoudnessSpectrum | None = None
        self._whole_share = 0.0

    def use_whole(self, whole: LoudnessSpectrum | None, *, at_once: bool = False) -> None:
        """Use a whole file's spectrum, or with None the running one. `at_once` skips the fade."""
        self._whole = whole
        if at_once or whole is None:
            self._whole_share = float(whole is not None)

    def feed(self, block: Frames) -> None:
        if self._whole_share < 1:
            self._running.feed(block)
        if self._whole is not None:
            step = len(block) / self._sample_rate_hz / _CROSSFADE_SECONDS
            self._whole_share = min(self._whole_share + step, 1.0)

    def weights(self, apply_to: ApplyTo) -> NDArray[np.float64]:
        weights = self._running.weights(apply_to)
        if self._whole is None:
            return weights
        whole = self._whole.weights(self._sample_rate_hz, apply_to)
        return (1 - self._whole_share) * weights + self._whole_share * whole
