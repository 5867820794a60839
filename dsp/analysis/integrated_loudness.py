"""The gated loudness of a whole sound in LUFS, as ffmpeg's ebur128 reads it."""

import math
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..tilt import Tilt
from .loudness import gated_lufs, speaker_weights

_HOP_SECONDS, _HOPS_PER_WINDOW = 0.1, 4
# K-weighting: a shelf of 4 dB whose poles lie at the first frequency, and a double pole.
_SHELF_POLES_HZ, _SHELF_DB, _HIGH_PASS_HZ = 1682.0, 4.0, 38.135
# What K-weighting adds at 997 Hz, where a full-scale sine in two channels reads 0 LUFS.
_REFERENCE_DB = 0.691


class IntegratedLoudness:
    """It keeps 80 bytes for each second."""

    def __init__(self, sample_rate_hz: float, channels: int, speakers: Sequence[str] = ()) -> None:
        radians_per_hz = math.pi / sample_rate_hz
        poles_hz = min(_SHELF_POLES_HZ, 0.45 * sample_rate_hz)
        middle = math.atan(math.tan(poles_hz * radians_per_hz) / 10 ** (_SHELF_DB / 80))
        shelf = "high", middle / radians_per_hz, _SHELF_DB, math.sqrt(0.5)
        self._filters = [
            Tilt(0, sample_rate_hz, channels, shelves=shelves, high_pass=(_HIGH_PASS_HZ, 6))
            for shelves in ([shelf], [])
        ]
        # Meters give the high-pass the numerator (1, -2, 1), which leaves it a little above 0 dB.
        excess = (1 + math.tan(_HIGH_PASS_HZ * radians_per_hz)) ** 4
        scale = excess * 10 ** (-_REFERENCE_DB / 10)
        self._weights = speaker_weights(speakers) * np.full(channels, scale)
        self._hop_frames = round(_HOP_SECONDS * sample_rate_hz)
        self._hop_powers = array("d")
        self._pending = np.zeros(0)

    def feed(self, block: NDArray[np.floating]) -> None:
        """Take (frames, channels)."""
        for each in self._filters:
            block = each.process(block)
        powers = np.concatenate([self._pending, np.square(block) @ self._weights])
        whole = len(powers) - len(powers) % self._hop_frames
        self._hop_powers.extend(powers[:whole].reshape(-1, self._hop_frames).mean(axis=1))
        self._pending = powers[whole:]

    def lufs(self, gain_db: float = 0.0) -> float:
        """With that gain, which moves what passes the gate. Minus infinity if nothing does."""
        if len(self._hop_powers) < _HOPS_PER_WINDOW:
            return -math.inf
        window = np.full(_HOPS_PER_WINDOW, 10 ** (gain_db / 10) / _HOPS_PER_WINDOW)
        return gated_lufs(np.convolve(self._hop_powers, window, "valid"))
