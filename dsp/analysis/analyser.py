"""The real-time analyser: short windows for the treble, long ones for narrow bass bands."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import units
from .bands import OCTAVE_RATIO, Spectrum, band_edge_cells, cell_edges_hz, cells_below
from .spectrum import StreamingSpectrum

# A band this many bins wide holds all but 0.05 dB of a Hann-windowed tone at its centre.
_BINS_PER_BAND = 3.5
_FINEST_BANDS_PER_OCTAVE = 48
# Multiples of the standard window. The longest resolves 1/48 octave at 20 Hz.
_WINDOW_LENGTHS = (1 / 16, 1 / 4, 1, 3, 9)
_MIN_STANDARD_SECONDS = 1.36
# Of periodic noise only the background varies. At its loudest unmasked, 10 dB down, it leaves
# this share of the variance of Gaussian noise.
_PERIODIC_VARIANCE = 0.19


def standard_window_frames(sample_rate_hz: float) -> int:
    """The window that resolves 1/6 octave in the bass, and the period of periodic noise."""
    return 1 << math.ceil(math.log2(_MIN_STANDARD_SECONDS * sample_rate_hz))


def _relative_width(bands_per_octave: int) -> float:
    half = OCTAVE_RATIO ** (0.5 / bands_per_octave)
    return half - 1 / half


class Analyser:
    """Reads each band from the shortest window that resolves it, among those filled so far.

    With `period_frames` there is one window, of that length and with no taper: noise of that
    period then reads the same in every window. `update_seconds` shortens the hop between
    windows, for a display that moves smoothly.
    """

    def __init__(
        self,
        sample_rate_hz: float,
        bands_per_octave: int = 3,
        *,
        averaging_seconds: float = math.inf,
        period_frames: int | None = None,
        update_seconds: float | None = None,
    ) -> None:
        self.sample_rate_hz = sample_rate_hz
        self._period_frames = period_frames
        self._update_seconds = update_seconds
        self._standard_frames = period_frames or standard_window_frames(sample_rate_hz)
        self._edges_hz = cell_edges_hz(cells_below(sample_rate_hz / 2))
        self._windows: list[StreamingSpectrum] = []
        self._frames = 0
        self.configure(bands_per_octave, averaging_seconds)

    def configure(self, bands_per_octave: int, averaging_seconds: float) -> None:
        """Change the resolution or the averaging, and keep what has been measured."""
        self._band_edges = band_edge_cells(bands_per_octave, len(self._edges_hz) - 1)
        self._relative_width = _relative_width(bands_per_octave)
        existing = {window.window_frames: window for window in self._windows}
        self._windows = [
            existing.get(frames) or self._new_window(frames) for frames in self._window_lengths()
        ]
        for window in self._windows:
            window.averaging_seconds = averaging_seconds

    @property
    def seconds(self) -> float:
        """How much has been fed since the last reset."""
        return self._frames / self.sample_rate_hz

    @property
    def min_seconds(self) -> float:
        """How much must be fed before there is a spectrum."""
        return self._windows[0].window_frames / self.sample_rate_hz

    @property
    def settled(self) -> bool:
        """Whether a whole standard window, or a whole period, has been fed."""
        return self._frames >= self._standard_frames

    def reset(self) -> None:
        self._frames = 0
        for window in self._windows:
            window.reset()

    def interrupt(self) -> None:
        """A stretch of the sound is left out here."""
        for window in self._windows:
            window.interrupt()

    def feed(self, block: NDArray[np.floating]) -> None:
        """Take (frames,) or (frames, channels)."""
        self._frames += len(block)
        for window in self._windows:
            window.feed(block)

    def spectrum(self) -> Spectrum | None:
        """None until the shortest window is full."""
        filled = [window for window in self._windows if window.windows]
        if not filled:
            return None
        cells = filled[-1].power_between(self._edges_hz)
        for window in reversed(filled[:-1]):
            first = self._first_cell_resolved(window)
            cells[first:] = window.power_between(self._edges_hz[first:])
        bins = 1 if self._period_frames else _BINS_PER_BAND
        return Spectrum(cells, bins * filled[-1].bin_width_hz, self._averaged_seconds(filled[-1]))

    def _averaged_seconds(self, window: StreamingSpectrum) -> float:
        window_seconds = window.window_frames / self.sample_rate_hz
        whole_seconds = max(
            self.seconds - window.wasted_frames / self.sample_rate_hz, window_seconds
        )
        # An exponential average is as steady as a plain one over twice its time constant.
        seconds = min(whole_seconds, window_seconds + 2 * window.averaging_seconds)
        if self._period_frames:
            return seconds / _PERIODIC_VARIANCE
        # The taper wastes half a window.
        return seconds - window_seconds / 2

    def _window_lengths(self) -> list[int]:
        if self._period_frames:
            return [self._period_frames]
        narrowest_hz = self._relative_width * units.DEFAULT_BAND_HZ[0]
        resolving_frames = _BINS_PER_BAND * self.sample_rate_hz / narrowest_hz
        needed_frames = max(resolving_frames, self._standard_frames)
        lengths = [round(self._standard_frames * factor) for factor in _WINDOW_LENGTHS]
        return lengths[: sum(frames < needed_frames for frames in lengths) + 1]

    def _new_window(self, frames: int) -> StreamingSpectrum:
        hop_frames = frames // 4
        if self._update_seconds and frames <= self._standard_frames:
            hop_frames = min(hop_frames, math.ceil(self._update_seconds * self.sample_rate_hz))
        return StreamingSpectrum(
            self.sample_rate_hz, frames, hop_frames=hop_frames, periodic=bool(self._period_frames)
        )

    def _first_cell_resolved(self, window: StreamingSpectrum) -> int:
        """Where `window` takes over from a longer one: at a band edge, so no tone is split."""
        # Short windows serve only where they lose no detail, so that a spectrum taken at a
        # coarse resolution can still be shown at a fine one.
        short = window.window_frames < self._standard_frames
        width = _relative_width(_FINEST_BANDS_PER_OCTAVE) if short else self._relative_width
        from_hz = _BINS_PER_BAND * window.bin_width_hz / width
        resolved = self._band_edges[self._edges_hz[self._band_edges] >= from_hz]
        return int(resolved[0]) if len(resolved) else len(self._edges_hz) - 1
