"""A running average of short-time power spectra (Welch's method), in constant memory."""

import math

import numpy as np
from numpy.typing import NDArray

from ..checks import integer_in

MAX_WINDOW_FRAMES = 1 << 24
# Lower than anything a converter or a 32-bit file holds; stands in for the level of silence.
FLOOR_DB = -300.0


def dbfs_from_power(mean_square: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """Levels on the scale where a full-scale sine reads 0 dBFS, never below `FLOOR_DB`."""
    return 10 * np.log10(np.maximum(2 * np.asarray(mean_square), 10 ** (FLOOR_DB / 10)))


def as_columns(block: NDArray[np.floating]) -> NDArray[np.float64]:
    """(frames, channels) float64, with zeros where `block` is not finite."""
    columns = np.asarray(block[:, None] if block.ndim == 1 else block, dtype=np.float64)
    finite = np.isfinite(columns)
    return columns if finite.all() else np.where(finite, columns, 0.0)


class StreamingSpectrum:
    """Feed it blocks of any size; ask it for the power between any frequencies.

    Channels are averaged by power, so an inverted one cancels nothing. `averaging_seconds`
    is the time constant of the average, and infinity gives a plain mean of all that was fed.
    `periodic` drops the Hann taper, for a signal that repeats every `window_frames`.
    """

    def __init__(
        self,
        sample_rate_hz: float,
        window_frames: int,
        *,
        averaging_seconds: float = math.inf,
        hop_frames: int | None = None,
        periodic: bool = False,
    ) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.window_frames = integer_in("window_frames", window_frames, 4, MAX_WINDOW_FRAMES)
        self.averaging_seconds = averaging_seconds
        # At a quarter of the window the squared tapers add up to a constant.
        hop_frames = window_frames // 4 if hop_frames is None else hop_frames
        self._hop_frames = integer_in("hop_frames", hop_frames, 1, window_frames)
        taper = np.ones(window_frames) if periodic else np.hanning(window_frames + 1)[:-1]
        self._taper = taper * math.sqrt(2 / (window_frames * np.sum(taper**2)))
        self.reset()

    def reset(self) -> None:
        self.windows = self.wasted_frames = 0
        self._power = np.zeros(self.window_frames // 2 + 1)
        self._pending: list[NDArray[np.float64]] = []
        self._pending_frames = 0

    def interrupt(self) -> None:
        """What comes next does not follow on, so no window may hold both sides of the join."""
        self.wasted_frames += self._pending_frames
        self._pending, self._pending_frames = [], 0

    @property
    def bin_width_hz(self) -> float:
        return self.sample_rate_hz / self.window_frames

    def feed(self, block: NDArray[np.floating]) -> bool:
        """Take (frames,) or (frames, channels). True if the spectrum has changed."""
        if not block.size:
            return False
        rows = as_columns(block).T.copy()
        if self._pending and len(self._pending[0]) != len(rows):
            self.reset()
        self._pending.append(rows)
        self._pending_frames += rows.shape[1]
        if self._pending_frames < self.window_frames:
            return False
        rows = np.concatenate(self._pending, axis=1)
        starts = range(0, rows.shape[1] - self.window_frames + 1, self._hop_frames)
        for start in starts:
            bins = np.fft.rfft(rows[:, start : start + self.window_frames] * self._taper)
            self.windows += 1
            self._average(self._power_of(bins))
        self._pending = [rows[:, starts[-1] + self._hop_frames :]]
        self._pending_frames = self._pending[0].shape[1]
        return True

    def power_between(self, edges_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mean square between each two neighbours of the rising `edges_hz`.

        A bin that straddles an edge is shared out by width. Each band is summed by itself:
        differences of one running sum would lose the quiet end of a steep spectrum.
        """
        bins = np.clip(edges_hz, 0, self.sample_rate_hz / 2) / self.bin_width_hz + 0.5
        index = np.minimum(bins.astype(np.intp), len(self._power) - 1)
        whole = np.where(np.diff(index) > 0, np.add.reduceat(self._power, index)[:-1], 0.0)
        return np.maximum(whole + np.diff((bins - index) * self._power[index]), 0.0)

    def _power_of(self, bins: NDArray[np.complexfloating]) -> NDArray[np.float64]:
        """From each channel's bins to one mean square for each bin."""
        return (bins.real**2 + bins.imag**2).mean(axis=0)

    def _average(self, power: NDArray[np.float64]) -> None:
        """Take in the mean square in each bin of one window."""
        hop_seconds = self._hop_frames / self.sample_rate_hz
        # A plain mean until the time constant is reached, so the average starts at its level.
        weight = max(1 / self.windows, -math.expm1(-hop_seconds / self.averaging_seconds))
        self._power += weight * (power - self._power)
