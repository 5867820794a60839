"""The array of poles and zeros that the settings describe, and its digital forms."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.designs import Design, design
from ...dsp.kernels.pole_zero_design import end_factors
from ...dsp.paper import Array, DigitalPaperDesign
from .settings import LearnSettings, within_design_range

_ALL = slice(None)


class PoleZeroArray:
    """The paper's design, with its end zeros as the settings say. Frequencies are in Hz."""

    def __init__(self, settings: LearnSettings) -> None:
        self.design = settings.design
        self.alpha = -1.0 if settings.is_one_pole else settings.alpha
        self.ratio = self.design.ratio
        self.poles_hz = -self.design.poles / math.tau
        zeros_hz = -self.design.zeros / math.tau
        if settings.is_folded:
            log_ratio = math.log(self.ratio)
            zeros_hz[0] = self.poles_hz[0] * end_factors(self.alpha, log_ratio, 1.0)[0]
            zeros_hz[-1] = self.poles_hz[-1] / end_factors(-self.alpha, log_ratio, 1.0)[0]
        self.zeros_hz = zeros_hz if settings.last_zero else zeros_hz[:-1]
        # One for each pole: a zero that is left out has gone to infinity, where it does nothing.
        self.paired_zeros_hz = np.append(self.zeros_hz, math.inf)[: settings.order]
        low_hz, high_hz = settings.band_hz
        self.band_hz = (low_hz, high_hz) if low_hz < high_hz else None
        self.centre_hz = math.sqrt(low_hz * high_hz)

    def response(self, hz: Array, pairs: slice = _ALL) -> NDArray[np.complex128]:
        hz = hz[..., np.newaxis]
        above, below = hz / self.paired_zeros_hz[pairs], hz / self.poles_hz[pairs]
        return np.prod((1 + 1j * above) / (1 + 1j * below), axis=-1)

    def slope(self, hz: Array, pairs: slice = _ALL) -> Array:
        """In the unit of alpha: equation 7 of the paper."""
        hz = hz[..., np.newaxis]
        above, below = self.paired_zeros_hz[pairs] / hz, self.poles_hz[pairs] / hz
        return np.sum(1 / (1 + above**2) - 1 / (1 + below**2), axis=-1)

    @property
    def centre_gain(self) -> float:
        """The gain at the band's centre, less the ripple: where the ideal line passes."""
        one_ripple = self.centre_hz * self.ratio ** ((np.arange(16) - 7.5) / 16)
        return float(np.exp(np.log(np.abs(self.response(one_ripple))).mean()))

    def _bilinear(self, sample_rate_hz: float, *, prewarp: bool) -> DigitalPaperDesign:
        """Raises `ValueError` where the rate cannot hold the array."""
        digital = self.design.digitize(sample_rate_hz, prewarp=prewarp)
        if len(digital.zeros) > len(self.zeros_hz):
            return replace(digital, zeros=np.append(digital.zeros[:-1], -1.0))
        return digital

    def _refined(self, sample_rate_hz: float) -> Design:
        """What Shape plays for this slope and band. Raises `ValueError` if it has no such band."""
        low_hz, high_hz = self.band_hz or (self.centre_hz / 2, self.centre_hz * 2)
        low_hz, high_hz = (within_design_range(hz, sample_rate_hz) for hz in (low_hz, high_hz))
        slope = self.alpha * units.DB_PER_OCTAVE_PER_ALPHA
        return design(
            slope, sample_rate_hz, (low_hz, high_hz), "exact", math.sqrt(low_hz * high_hz)
        )

    def digital(self, method: str, sample_rate_hz: float) -> DigitalPaperDesign | Design | None:
        """The digital filter that `method` makes, or None if it does not fit below Nyquist."""
        try:
            if method == "refined":
                return self._refined(sample_rate_hz)
            return self._bilinear(sample_rate_hz, prewarp=method == "prewarped")
        except ValueError:
            return None
