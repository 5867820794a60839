"""What the speakers are given: a noise, perhaps through a correction, and its routing."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.bands import (
    CELLS_PER_OCTAVE,
    Spectrum,
    cell_centres_hz,
    cell_edges_hz,
    cells_below,
)
from ...dsp.analysis.expected_spectrum import level_change_db, noise_gain, tilt_gain
from ...dsp.control_vector import noise_band_hz
from ...dsp.curve import Curve
from ...dsp.periodic_noise import periodic_noise
from ..values import counted, format_number


@dataclass(frozen=True)
class Stimulus:
    noise: Curve
    sample_rate_hz: float
    correction: Curve | None = None

    @property
    def noise_spectrum(self) -> Spectrum:
        """The shape of the noise before any correction, at an arbitrary level."""
        return _spectrum_of(self.noise, self.sample_rate_hz)

    def reaches(
        self, hz: NDArray[np.float64], octaves: float = 1 / CELLS_PER_OCTAVE
    ) -> NDArray[np.bool_]:
        """Whether each frequency is in the noise's band, or within `octaves` of it."""
        rate_hz, margin = self.sample_rate_hz, 2**octaves
        low_hz, high_hz = noise_band_hz(self.noise.at_rate(rate_hz, squeeze=True), rate_hz)
        return (hz * margin > low_hz) & (hz / margin < high_hz)

    @property
    def make_up_gain_db(self) -> float:
        """What keeps the RMS level, and so the headroom, the same through the correction."""
        if self.correction is None:
            return 0.0
        return -level_change_db(self.noise, self.correction, self.sample_rate_hz)

    def correction_db(self, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """The gain of the correction, with its make-up gain."""
        if self.correction is None:
            return np.zeros_like(hz)
        rate_hz = self.sample_rate_hz
        gain = tilt_gain(self.correction, rate_hz, np.minimum(hz, rate_hz / 2))
        return 20 * np.log10(gain) + self.make_up_gain_db

    def period(self, frames: int, channels: int, seed: int | None = None) -> NDArray[np.float64]:
        """One period of periodic noise, with an RMS of 1.

        The correction is built in: filtering afterwards would undo the low crest factor.
        """

        def gain(hz: NDArray[np.float64]) -> NDArray[np.float64]:
            noise = noise_gain(self.noise, self.sample_rate_hz, hz)
            return noise * 10 ** (self.correction_db(hz) / 20)

        return periodic_noise(gain, frames, self.sample_rate_hz, channels=channels, seed=seed)


@functools.lru_cache(maxsize=128)
def _spectrum_of(noise: Curve, sample_rate_hz: float) -> Spectrum:
    cells = cells_below(sample_rate_hz / 2)
    density = noise_gain(noise, sample_rate_hz, cell_centres_hz(cells)) ** 2
    return Spectrum(density * np.diff(cell_edges_hz(cells)))


def curve_summary(curve: Curve) -> str:
    """Such as "−0.80 dB/oct, 7 bells". With bends there is no one slope to give."""
    counts = {"bend": len(curve.bends), "bell": len(curve.bells)}
    parts = [counted(count, name) for name, count in counts.items() if count]
    slope = format_number(curve.slope_db_per_octave, "dB/oct", 2, signed=True)
    return ", ".join(parts if curve.bends else [slope, *parts])


def routing_factors(routing: str, speaker: int, channels: int) -> tuple[float, ...]:
    """The factor for each channel. `speaker` counts from 1."""
    chosen, others = {"single": (1, 0), "step": (1, 0), "inverted": (-1, 1)}.get(routing, (1, 1))
    return tuple(float(chosen if n == speaker else others) for n in range(1, channels + 1))


def stepped_speaker(seconds: float, step_seconds: float, channels: int) -> int:
    """Whose turn it is, `seconds` after the first speaker began."""
    return int(seconds // step_seconds) % channels + 1
