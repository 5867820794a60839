"""The live signal chain, run offline."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.loudness import LoudnessSpectrum
from ...dsp.native_filter import NativeFilter
from ..playback.filter_controls import write_tilt
from ..playback.parameters import PlaybackParameters


class OfflineChain:
    """The tilt, auto gain, gain and modulation of live playback, without the limiter.

    Auto gain needs the `loudness` of the whole input.
    """

    def __init__(
        self,
        playback: PlaybackParameters,
        sample_rate_hz: float,
        channels: int,
        loudness: LoudnessSpectrum | None = None,
    ) -> None:
        self._filter = NativeFilter(sample_rate_hz, channels)
        write_tilt(self._filter.controls, playback, sample_rate_hz)
        if playback.auto_gain:
            assert loudness is not None
            self._filter.controls.weights[:] = loudness.weights(sample_rate_hz, playback.apply_to)

    def process(self, block: NDArray[np.float64]) -> NDArray[np.float64]:
        """Finite (frames, channels) samples in, a new array out."""
        block = np.ascontiguousarray(block, np.float64).reshape(len(block), self._filter.channels)
        result = np.empty_like(block)
        self._filter.run(block, result)
        return result
