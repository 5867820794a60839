"""What a room is to be corrected to: a slope, a house curve, or any list of points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.analysis.response import log_spaced_hz
from ..values import format_number
from .limits import HOUSE_CURVE_BENDS

_POINTS_HZ = log_spaced_hz(10.0, 24000.0, 6)


@dataclass(frozen=True, eq=False)
class TargetCurve:
    """Levels at rising frequencies. Only their shape matters."""

    name: str
    frequencies_hz: NDArray[np.float64]
    levels_db: NDArray[np.float64]

    def at(self, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Interpolated in log frequency, and level past the ends."""
        return np.interp(np.log(hz), np.log(self.frequencies_hz), self.levels_db)


def slope_target(
    db_per_octave: float, bends: Sequence[tuple[float, float]] = (), name: str = ""
) -> TargetCurve:
    """A line through 0 dB at 1 kHz. Each bend is a frequency and the change of slope above it."""
    hz, pivot_hz = _POINTS_HZ, units.DEFAULT_PIVOT_HZ
    levels_db = db_per_octave * np.log2(hz / pivot_hz)
    for corner_hz, change in bends:
        levels_db += change * np.log2(np.hypot(hz, corner_hz) / np.hypot(pivot_hz, corner_hz))
    label = format_number(db_per_octave, "dB/oct") + (", with bends" if bends else "")
    return TargetCurve(name or label, hz, levels_db)


HOUSE_CURVES = {
    key: slope_target(0, bends, key.replace("-", " ").capitalize())
    for key, bends in HOUSE_CURVE_BENDS.items()
}
