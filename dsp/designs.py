"""Designing a tilt: its biquads, its response and the curve that it aims at."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import ideal, units
from .checks import integer_in, number_in
from .control_vector import control_vector_of
from .curve import (
    Curve,
    FilterSection,
    Rows,
    curve_from_rows,
)
from .kernels import cookbook, pole_zero_design
from .kernels import edges as edge_filters
from .kernels.controls import log_omega_of
from .native import layouts

MIN_ORDER = 4
# Sections times frequencies: enough to spread the cost of calling numpy, and few enough to stay in
# the processor's cache.
_VALUES_AT_ONCE = 16384
_ERROR_POINTS = 512


@dataclass(frozen=True, eq=False)
class Design:
    """A digital tilt filter, as `design` makes it."""

    sos: NDArray[np.float64]
    """Rows of ``b0 b1 b2 a0 a1 a2``, gain included, ready for ``scipy.signal.sosfilt``."""
    curve: Curve
    """What was asked for, lowered to what the sample rate can carry."""
    sample_rate_hz: float

    def __repr__(self) -> str:
        return f"<Design of {len(self.sos)} biquads at {self.sample_rate_hz:g} Hz: {self.curve}>"

    @property
    def zpk(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128], float]:
        """The zeros and poles in the z plane, and the gain, as ``scipy.signal`` takes them."""
        zeros, poles = (
            np.concatenate([np.roots(row) for row in rows], dtype=np.complex128)
            for rows in np.hsplit(self.sos, 2)
        )
        return zeros, poles, float(self.sos[:, 0].prod())

    def response(self, frequencies_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex gain at each frequency in Hz."""
        return sos_response(self.sos, frequencies_hz, self.sample_rate_hz)

    def ideal_db(self, frequencies_hz: ArrayLike) -> NDArray[np.float64]:
        """The gain aimed at, in dB, at each frequency in Hz, with all of the curve's parts."""
        hz = np.asarray(frequencies_hz, dtype=np.float64)
        return ideal.curve_db(self.curve, hz, self.sample_rate_hz)

    def error_db(self) -> float:
        """The largest distance in dB from `ideal_db` within the band."""
        hz = np.geomspace(*self.curve.band_hz, _ERROR_POINTS)
        return float(np.max(np.abs(decibels(self.response(hz)) - self.ideal_db(hz))))


def design(
    slope_db_per_octave: float,
    sample_rate_hz: float = 48000,
    band_hz: tuple[float, float] = units.DEFAULT_BAND_HZ,
    edges: units.Edges = "shelf",
    pivot_hz: float = units.DEFAULT_PIVOT_HZ,
    *,
    order: int | None = None,
    tolerance_db: float | None = None,
    bends: Rows = (),
    bells: Rows = (),
    shelves: Rows = (),
    high_pass: tuple[float, float] | None = None,
    low_pass: tuple[float, float] | None = None,
) -> Design:
    """Design a filter that tilts the spectrum, and perhaps bends the slope and equalises.

    Args:
        slope_db_per_octave: At most ±18.06.
        sample_rate_hz: From 1e-9 to 768000. Default 48000.
        band_hz: Where the slope holds. Default 20 to 20000 Hz. A top above 0.4536 of the
            sample rate is lowered to that. No frequency may be below 1/768000 of the rate.
        edges: Beyond the band, ``shelf`` (the default) levels off, ``exact`` carries the line
            on for a decade, and ``cut`` falls away, which takes six more biquads.
        pivot_hz: Where slope and bends give 0 dB. Default 1000 Hz; lowered as the top is.
        order: Real poles for each bend and each started 6.02 dB/octave of the slope: even,
            from 4 to 16 (the default). They take order / 2 + 2 biquads.
        tolerance_db: In place of `order`: the least order that stays this close to the ideal.
        bends: Up to six of (frequency_hz, change_db_per_octave), each change at most ±6.03.
            Default none.
        bells: Each is (frequency_hz, gain_db, q), with gain to ±24 dB and Q from 0.1 to 50, and
            takes one biquad. Default none.
        shelves: Each is (side, frequency_hz, gain_db, q), with side ``low`` or ``high`` and
            a bell's ranges. Up to twenty bells and shelves in all. Default none.
        high_pass: (frequency_hz, db_per_octave): a Butterworth filter, 3 dB down at that
            frequency, of 6 to 48 dB/octave in steps of 6. It takes one biquad for each started
            12 dB/octave. Default None.
        low_pass: Likewise. Default None.
    """
    curve = curve_from_rows(
        slope_db_per_octave, band_hz, edges, pivot_hz, bends, bells, shelves, high_pass, low_pass
    )
    if tolerance_db is None:
        return design_curve(curve, sample_rate_hz, layouts.MAX_ORDER if order is None else order)
    if order is not None:
        raise ValueError("give order or tolerance_db, not both")
    tolerance_db = number_in("tolerance_db", tolerance_db, 0, 100)
    error_db = math.inf
    for tried in range(MIN_ORDER, layouts.MAX_ORDER + 1, 2):
        candidate = design_curve(curve, sample_rate_hz, tried)
        error_db = min(error_db, candidate.error_db())
        if error_db <= tolerance_db:
            return candidate
    raise ValueError(
        f"tolerance_db must be at least {error_db * 1.01:.3g} for this slope and band, "
        f"not {tolerance_db:g}"
    )


def design_squeezed(curve: Curve, sample_rate_hz: float) -> Design:
    """The design that plays at this rate, even one too low for the band; see `Curve.at_rate`."""
    return design_curve(curve.at_rate(sample_rate_hz, squeeze=True), sample_rate_hz)


def design_curve(curve: Curve, sample_rate_hz: float, order: int = layouts.MAX_ORDER) -> Design:
    """The biquads are the slope, the bends, `Curve.sections` and the cut, in that order."""
    if integer_in("order", order, MIN_ORDER, layouts.MAX_ORDER) % 2:
        raise ValueError(
            f"order must be even, from {MIN_ORDER} to {layouts.MAX_ORDER}, not {order}"
        )
    curve = curve.at_rate(sample_rate_hz)
    vector = control_vector_of(curve, sample_rate_hz).tolist()
    last = vector[layouts.LOG_LAST_POLE]
    pivot, exactness = vector[layouts.LOG_PIVOT], vector[layouts.EXACTNESS]
    array = empty_array(order)
    pole_zero_design.place_slope_poles(array, vector)
    alphas = vector[layouts.ALPHA : layouts.ALPHA + layouts.TILT_STAGES]
    stages = [_stage(array, alpha) for index, alpha in enumerate(alphas) if alpha or not index]
    for bend in curve.bends:
        if bend.alpha:
            log_bend = log_omega_of(bend.frequency_hz, sample_rate_hz)
            stages.append(_bend_stage(order, log_bend, last, pivot, exactness, bend.alpha))
    audible = [section for section in curve.sections if section.is_audible]
    stages.append(_biquads(audible, sample_rate_hz))
    if curve.edges == "cut":
        stages.append(np.empty((edge_filters.CUT_ORDER, 5)))
        low, high = vector[layouts.LOG_CUT_LOW], vector[layouts.LOG_CUT_HIGH]
        edge_filters.design_cut(low, high, stages[-1])
    return Design(_with_a0(np.concatenate(stages)), curve, float(sample_rate_hz))


def sections_sos(sections: Iterable[FilterSection], sample_rate_hz: float) -> NDArray[np.float64]:
    """A row of ``b0 b1 b2 a0 a1 a2`` for each section."""
    return _with_a0(_biquads(sections, sample_rate_hz))


def noise_sos(curve: Curve, sample_rate_hz: float) -> NDArray[np.float64]:
    """What white noise passes to take on `curve`, apart from its level: limits, then the design."""
    vector = control_vector_of(curve, sample_rate_hz)
    limits = np.empty((edge_filters.LIMIT_SECTIONS, 5))
    low, high = vector[layouts.LOG_LIMIT_LOW], vector[layouts.LOG_LIMIT_HIGH]
    edge_filters.design_limits(low, high, limits)
    return np.vstack([_with_a0(limits), design_curve(curve, sample_rate_hz).sos])


def empty_array(order: int = layouts.MAX_ORDER) -> Any:
    """A `POLE_ZERO_ARRAY` made of lists, with which the interpreter is several times quicker."""
    dtype = layouts.POLE_ZERO_ARRAY
    fields = {name: np.zeros(dtype[name].shape).tolist() for name in dtype.names or ()}
    return SimpleNamespace(**fields | {"order": order})


def _stage(array: Any, alpha: float) -> NDArray[np.float64]:
    sections = np.empty((array.order // 2 + layouts.ALIAS_SECTIONS, 5))
    pole_zero_design.design_stage(array, alpha, sections)
    return sections


@functools.lru_cache(maxsize=64)  # while one bend is dragged, the others stay as they are
def _bend_stage(
    order: int, log_bend: float, log_last: float, log_pivot: float, exactness: float, alpha: float
) -> NDArray[np.float64]:
    array = empty_array(order)
    pole_zero_design.place_bend_poles(array, log_bend, log_last, log_pivot, exactness)
    return _stage(array, alpha)


def _biquads(sections: Iterable[FilterSection], sample_rate_hz: float) -> NDArray[np.float64]:
    rows = [
        cookbook.biquad(kind, math.tan(math.pi * hz / sample_rate_hz), gain_db, q)
        for kind, hz, gain_db, q in sections
    ]
    return np.reshape(rows, (-1, 5))


def _with_a0(sections: NDArray[np.float64]) -> NDArray[np.float64]:
    """The kernels leave out a0, which is always 1."""
    return np.insert(sections, layouts.A1, 1.0, axis=1)


def decibels(response: NDArray[np.inexact]) -> NDArray[np.float64]:
    """Of an amplitude or a complex gain. Zero gives a finite level."""
    return 20 * np.log10(np.maximum(np.abs(response), 1e-300))


def sos_response(
    sos: NDArray[np.float64], frequencies_hz: ArrayLike, sample_rate_hz: float
) -> NDArray[np.complex128]:
    """The complex gain of a cascade, without loading scipy."""
    hz = np.asarray(frequencies_hz, dtype=np.float64)
    # Expanded about z = 1, where the slow roots would otherwise cancel in rounding.
    step = np.expm1(-2j * np.pi * hz.ravel() / sample_rate_hz)
    response = np.ones_like(step)
    at_once = max(_VALUES_AT_ONCE // max(len(step), 1), 1)
    for start in range(0, len(sos), at_once):
        # A row for each numerator and each denominator in turn.
        c0, c1, c2 = sos[start : start + at_once].reshape(-1, 3).T[..., None].astype(np.complex128)
        values = step * c2
        values += c1 + 2 * c2
        values *= step
        values += c0 + c1 + c2
        response *= (values[0::2] / values[1::2]).prod(axis=0)
    return response.reshape(hz.shape)[()]
