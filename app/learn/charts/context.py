"""What every chart is computed from: the pole-zero array, the frequency grid and the units."""

import math
from collections.abc import Container

import numpy as np

from ....dsp import units
from ...values import format_number
from ..frequency import frequency_text
from ..pole_zero_array import PoleZeroArray
from ..settings import DIGITAL_VIEWS, LearnSettings
from .chart import Array, AxisSpec, Limits, RootMarkers

CURVE_POINTS = 390

# For each choice of units: a slope of one neper per neper in them, and their name.
_SLOPE_UNITS = {
    "octave": (units.DB_PER_OCTAVE_PER_ALPHA, "dB/oct"),
    "decade": (20.0, "dB/dec"),
    "neper": (1.0, "Np/Np"),
}


def root_span_hz(settings: LearnSettings) -> Limits:
    """The smallest span that holds all poles and zeros, at any alpha."""
    design = settings.design
    first_hz, ratio = design.first_pole_hz, design.ratio
    return first_hz / ratio, first_hz * ratio**design.order


def default_span_hz(settings: LearnSettings) -> Limits:
    """The roots' span with a margin: at least a decade beyond each end of the poles."""
    low_hz, high_hz = root_span_hz(settings)
    margin = max(2, (100 if settings.is_one_pole else 10) / settings.design.ratio)
    return low_hz / margin, high_hz * margin


class ChartContext:
    def __init__(
        self, settings: LearnSettings, span_hz: Limits | None = None, pair: int | None = None
    ) -> None:
        self.settings = settings
        self.array = PoleZeroArray(settings)
        self.span_hz = span_hz or default_span_hz(settings)
        self.hz = np.geomspace(*self.span_hz, CURVE_POINTS)
        # The index of the pair under the mouse pointer.
        self.pair = pair if pair is not None and pair < settings.order else None
        self.per_alpha, self.slope_unit = _SLOPE_UNITS[settings.slope_unit]
        self._nepers = settings.slope_unit == "neper"
        self.radians = settings.frequency_unit == "radians"
        self.per_neper = 1.0 if self._nepers else 20 / math.log(10)
        self.level_unit = "Np" if self._nepers else "dB"

    def x(self, hz: Array | Limits | float) -> Array:
        """Frequencies in the units of the frequency axis."""
        scaled = np.asarray(hz, dtype=np.float64) * (math.tau if self.radians else 1)
        return np.log(scaled) if self._nepers else scaled

    def x_limits(self, span_hz: Limits) -> Limits:
        low, high = self.x(span_hz).tolist()
        return low, high

    def frequency_axis(self, span_hz: Limits | None = None) -> AxisSpec:
        limits = self.x_limits(span_hz or self.span_hz)
        if self._nepers:
            return AxisSpec("ln ω" if self.radians else "ln f", "", limits)
        return AxisSpec("Frequency", "rad/s" if self.radians else "Hz", limits, log=True)

    def level(self, response: np.ndarray) -> Array:
        return self.per_neper * np.log(np.maximum(np.abs(response), 1e-300))

    @property
    def band(self) -> Limits | None:
        return self.x_limits(self.array.band_hz) if self.array.band_hz else None

    @property
    def root_markers(self) -> RootMarkers:
        """The poles and zeros at their break frequencies."""
        poles, zeros = self.x(self.array.poles_hz), self.x(self.array.zeros_hz)
        return RootMarkers(poles, zeros, above_plot=True, draggable=True, highlighted=self.pair)

    @property
    def title(self) -> str:
        return self.title_without(())

    def title_without(self, hidden: Container[str]) -> str:
        """The settings that make the chart, less those that are `hidden`."""
        settings, parts = self.settings, {"alpha": f"Slope α = {format_alpha(self.settings.alpha)}"}
        if settings.view == "bend":
            parts["bend_alpha"] = f"bend β = {format_alpha(settings.bend_alpha)}"
        elif settings.is_one_pole:
            parts["alpha"] = "One pole"
        else:
            if settings.order > 1:
                parts["order"] = f"N = {settings.order} pairs"
            if settings.placement == "ratio" or settings.view in ("error", "series"):
                parts["ratio"] = f"ratio r = {self.array.ratio:.3g}"
            if settings.guard:
                parts["guard"] = f"guard K = {settings.guard}"
        if settings.view in DIGITAL_VIEWS:
            parts["sample_rate_hz"] = f"at {format_number(settings.sample_rate_hz, 'Hz')}"
        return ",  ".join(words for key, words in parts.items() if key not in hidden)

    def slope_text(self, alpha: float) -> str:
        sign = "+" if alpha > 0 else ""
        return f"{sign}{format_significant(alpha * self.per_alpha, 3)} {self.slope_unit}"

    def frequency_text(self, hz: float) -> str:
        return frequency_text(hz, in_radians=self.radians)


def format_alpha(alpha: float) -> str:
    return format_number(alpha, "", 2, signed=True)


def format_significant(value: float, digits: int = 2) -> str:
    """A number to a few significant digits, without an exponent."""
    if abs(value) < 1e-9:
        return "0"
    return np.format_float_positional(value, digits, fractional=False, trim="-").replace("-", "−")
