"""A curve as the control vector: the numbers that the kernels smooth and design from."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .curve import Curve
from .kernels.controls import noise_band, write_band, write_bend, write_section, write_slope
from .native import layouts


def control_vector_of(curve: Curve, sample_rate_hz: float) -> NDArray[np.float64]:
    """`curve` must be within what the sample rate can carry; see `Curve.at_rate`."""
    vector, edges = np.zeros(layouts.CONTROL_VECTOR_SIZE), units.EDGES.index(curve.edges)
    write_slope(vector, curve.slope_db_per_octave, 0.0, 0.0)
    write_band(vector, *curve.band_hz, curve.pivot_hz, edges, sample_rate_hz)
    return vector


def write_parts(controls: Any, curve: Curve, sample_rate_hz: float) -> None:
    """The bends and the sections. `curve` must be within what the rate can carry."""
    sections = curve.sections
    parts, kinds = controls.parts, controls.kinds
    parts[:] = kinds[:] = 0
    controls.bend_count, controls.section_count = len(curve.bends), len(sections)
    for row, bend in enumerate(curve.bends):
        write_bend(parts[row], *bend, sample_rate_hz)
    for row, (kind, frequency_hz, gain_db, q) in enumerate(sections):
        write_section(parts[units.MAX_BENDS + row], frequency_hz, gain_db, q, sample_rate_hz)
        kinds[row] = kind


def apply_to_index(apply_to: str, channels: int) -> int:
    """For `CONTROLS.apply_to`."""
    if not isinstance(apply_to, str) or apply_to not in units.APPLY_TO:
        raise ValueError(f"apply_to must be one of {', '.join(units.APPLY_TO)}, not {apply_to!r}")
    if apply_to != "both" and channels != 2:
        raise ValueError(f"apply_to {apply_to!r} needs two channels, not {channels}")
    return units.APPLY_TO.index(apply_to)


def noise_control_vector(
    curve: Curve, sample_rate_hz: float, level_dbfs: float
) -> NDArray[np.float64]:
    """The control vector that turns white noise of unit variance into noise of that level."""
    control_vector = control_vector_of(curve, sample_rate_hz)
    control_vector[layouts.NORMALISE] = 1.0
    control_vector[layouts.LOG_GAIN] = math.log(units.rms_from_dbfs(level_dbfs))
    return control_vector


def noise_band_hz(curve: Curve, sample_rate_hz: float) -> tuple[float, float]:
    """What noise of this curve is confined to."""
    return noise_band(*curve.band_hz, units.EDGES.index(curve.edges), sample_rate_hz)
