"""Where an input's loudness lies in frequency: what auto gain needs to know of it.

No fixed gain can suit both speech and music at a steep slope. But given the input's long-term
spectrum, the kernel can work out the right gain for any filter at once. So the gain follows a
slider with no lag. A file's spectrum is known whole, which leaves its dynamics alone; a live
input's is followed slowly.
"""

import functools
import math
from array import array
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..native.layouts import GRID_TANGENTS
from ..units import APPLY_TO, ApplyTo
from . import loudness_formulas as formulas
from .loudness_formulas import k_weighting
from .spectrum import StreamingSpectrum

# A file's long window tells a note in a narrow bell from one beside it. A live input cannot wait.
_WHOLE_WINDOW_SECONDS = 0.32
_LOWEST_HZ = 4.4  # the kernel's sum begins just below; anything lower counts as this
_WHOLE_PINK_SHARE = 1e-5  # see `formulas.RUNNING_PINK_SHARE`
_TINY_POWER = 1e-60  # makes a silent file count as pink

# As in ffmpeg's ebur128: the surrounds count for 1.5 dB more, and the subwoofer not at all.
_SURROUNDS = "BL", "BR", "BC", "SL", "SR", "TBL", "TBC", "TBR"
_SPEAKER_WEIGHTS = dict.fromkeys(_SURROUNDS, 1.41) | {"LFE": 0.0}
_SILENT_LUFS, _QUIET_LU = -70.0, 10.0


def speaker_weights(speakers: Sequence[str]) -> NDArray[np.float64]:
    return np.array([_SPEAKER_WEIGHTS.get(name, 1.0) for name in speakers] or [1.0])


def gated_lufs(powers: NDArray[np.float64]) -> float:
    """The mean of K-weighted windows, without the silent ones and the quiet ones."""
    powers = powers[powers > 10 ** (_SILENT_LUFS / 10)]
    if not len(powers):
        return -math.inf
    return 10 * math.log10(powers[powers > powers.mean() * 10 ** (-_QUIET_LU / 10)].mean())


class SpeakerSpectrum(StreamingSpectrum):
    """Counts each channel by its speaker, as FFmpeg names them. With no names, all count alike."""

    def __init__(
        self, sample_rate_hz: float, window_frames: int, hop_frames: int, speakers: Sequence[str]
    ) -> None:
        super().__init__(sample_rate_hz, window_frames, hop_frames=hop_frames)
        self._speaker_weights = speaker_weights(speakers)[:, None]

    def _power_of(self, bins: NDArray[np.complexfloating]) -> NDArray[np.float64]:
        return (self._speaker_weights * (bins.real**2 + bins.imag**2)).mean(axis=0)


class _MidSideSpectrum(SpeakerSpectrum):
    """Its power has a row for each of `APPLY_TO`. They differ only for two channels."""

    def reset(self) -> None:
        super().reset()
        self._power = np.tile(self._power, (len(APPLY_TO), 1))

    def _power_of(self, bins: NDArray[np.complexfloating]) -> NDArray[np.float64]:
        both = super()._power_of(bins)
        if len(bins) != 2:
            return np.array([both, both, both])
        halves: NDArray[np.complex128] = np.array([bins[0] + bins[1], bins[0] - bins[1]])
        return np.vstack([both, (halves.real**2 + halves.imag**2) / 4])


class _GainGrid:
    """Spreads each bin of a spectrum over the points of the kernel's grid that it covers."""

    def __init__(self, size: int, input_rate_hz: float, filter_rate_hz: float) -> None:
        # Whatever lies above the filter's Nyquist frequency is lost in resampling.
        bin_limits_hz = (np.arange(size // 2) + 0.5) * (input_rate_hz / size)
        self._bin_limits_hz = np.maximum(bin_limits_hz, _LOWEST_HZ)
        self._limits_hz = formulas.lower_limit_hz(GRID_TANGENTS, filter_rate_hz)
        self._weighting = k_weighting(self._limits_hz[1:])
        hz = np.fft.rfftfreq(size, 1 / input_rate_hz)[1:-1]
        pink = self.loudness(formulas.pink_power(hz))
        self.pink = pink / pink.sum()

    def loudness(self, power: NDArray[np.float64]) -> NDArray[np.float64]:
        below = np.interp(self._limits_hz, self._bin_limits_hz, np.append(0.0, np.cumsum(power)))
        return np.diff(below) * self._weighting


_grid_for = functools.lru_cache(maxsize=8)(_GainGrid)


class LoudnessSpectrum(_MidSideSpectrum):
    """The spectrum of a whole sound, in which each frame counts by its energy alone."""

    def __init__(self, sample_rate_hz: float, speakers: Sequence[str] = ()) -> None:
        size = formulas.window_frames(_WHOLE_WINDOW_SECONDS, sample_rate_hz)
        # At a third of the window, the squared tapers add up to a constant.
        super().__init__(sample_rate_hz, size, size // 3, speakers)
        self._silence = np.zeros((0, 1))
        self._hz = np.fft.rfftfreq(size, 1 / sample_rate_hz)
        self._weighting = k_weighting(self._hz) / k_weighting(np.array(997.0))
        self._window_powers = array("d")

    def feed(self, block: NDArray[np.floating]) -> bool:
        """Take (frames, channels)."""
        # Silence goes before and after, so that the taper does not hide the two ends.
        if not len(self._silence):
            self._silence = np.zeros((self.window_frames, block.shape[1]))
            super().feed(self._silence)
        return super().feed(block)

    def weights(self, filter_rate_hz: float, apply_to: ApplyTo = "both") -> NDArray[np.float64]:
        """The share of the loudness at each point of the grid of a filter at that rate.

        Call this after the last `feed`.
        """
        super().feed(self._silence)
        self._silence = self._silence[:0]
        grid = _grid_for(self.window_frames, self.sample_rate_hz, filter_rate_hz)
        return _shares(grid, self._power[APPLY_TO.index(apply_to)], _WHOLE_PINK_SHARE, _TINY_POWER)

    def channel_lufs(self) -> float:
        """The gated loudness of the mean channel."""
        return gated_lufs(np.array(self._window_powers))

    def change_db(
        self, response: Callable[[NDArray[np.float64]], NDArray[np.complex128]], apply_to: ApplyTo
    ) -> float:
        """How much louder a filter makes it. `response` gives the filter's at any frequencies."""
        whole, filtered = self._power[[0, APPLY_TO.index(apply_to)]] * self._weighting
        after = whole.sum() - filtered.sum() + filtered @ np.abs(response(self._hz)) ** 2
        return 10 * math.log10(max(after, _TINY_POWER) / max(whole.sum(), _TINY_POWER))

    def _average(self, power: NDArray[np.float64]) -> None:
        super()._average(power)
        self._window_powers.append(power[0] @ self._weighting)


class RunningLoudnessSpectrum(_MidSideSpectrum):
    """The gated spectrum of a live sound."""

    def __init__(self, sample_rate_hz: float, speakers: Sequence[str] = ()) -> None:
        size = formulas.window_frames(formulas.RUNNING_WINDOW_SECONDS, sample_rate_hz)
        super().__init__(sample_rate_hz, size, size // 2, speakers)

    def weights(self, apply_to: ApplyTo = "both") -> NDArray[np.float64]:
        """The share of the loudness at each point of the filter's grid."""
        grid = _grid_for(self.window_frames, self.sample_rate_hz, self.sample_rate_hz)
        power = self._power[APPLY_TO.index(apply_to)]
        return _shares(grid, power, formulas.RUNNING_PINK_SHARE, formulas.RUNNING_PINK_POWER)

    def _average(self, power: NDArray[np.float64]) -> None:
        kept, added = formulas.running_shares(
            power[0].sum(), self._hop_frames / self.sample_rate_hz
        )
        self._power = kept * self._power + added * power


def _shares(
    grid: _GainGrid, power: NDArray[np.float64], pink_share: float, pink_power: float
) -> NDArray[np.float64]:
    measured = grid.loudness(power[1:-1])
    loudness = measured + (pink_power + pink_share * measured.sum()) * grid.pink
    return loudness / loudness.sum()
