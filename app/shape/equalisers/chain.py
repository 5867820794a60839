"""All that an equaliser's file does to one speaker, and the curve that does the same."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....dsp import units
from ....dsp.curve import Bell, Curve, FilterSection, Pass, Shelf
from ....dsp.designs import decibels, sections_sos, sos_response
from ....dsp.kernels import cookbook
from ...correction.correction import MAX_GAIN_DB, MIN_GAIN_DB, ChannelCorrection

MAX_SECTIONS = 200

# A graphic equaliser's points: frequency and gain, in rising order.
Points = tuple[tuple[float, float], ...]

_HIGH_PASSES = cookbook.HIGH_PASS, cookbook.FIRST_ORDER_HIGH_PASS
_LOW_PASSES = cookbook.LOW_PASS, cookbook.FIRST_ORDER_LOW_PASS
_NEGLIGIBLE_DB = 0.01
_FIT_POINTS, _CHECKED_POINTS = 240, 2000
_NARROW_Q = 10.0
_BELL_OFFSETS = np.array([-1.0, -0.4, 0.0, 0.4, 1.0])  # in multiples of its width


class Deviation(NamedTuple):
    """From 20 Hz to 20 kHz."""

    largest_db: float
    rms_db: float


@dataclass(frozen=True)
class Chain:
    """Making one raises `ValueError`, with the reason, if a correction could not hold it."""

    sections: tuple[FilterSection, ...] = ()
    graphics: tuple[Points, ...] = ()
    gain_db: float = 0.0
    delay_ms: float = 0.0
    inverted: bool = False

    def __post_init__(self) -> None:
        if not MIN_GAIN_DB <= self.gain_db <= MAX_GAIN_DB:
            raise ValueError(f"the gain must be from {MIN_GAIN_DB:g} to {MAX_GAIN_DB:g} dB")
        if not 0 <= self.delay_ms <= units.MAX_CORRECTION_DELAY_MS:
            raise ValueError(f"the delay must be from 0 to {units.MAX_CORRECTION_DELAY_MS:g} ms")
        if len(self.sections) + len(self.graphics) > MAX_SECTIONS:
            raise ValueError(f"there are over {MAX_SECTIONS} filters")

    def with_section(self, section: FilterSection) -> "Chain":
        """Raises `ValueError` unless bells, shelves and passes can make it exactly."""
        if not units.MIN_FREQUENCY_HZ <= section.frequency_hz <= units.MAX_FREQUENCY_HZ:
            raise ValueError("its frequency is out of range")
        sections = (*self.sections, section)
        _exact_parts([each for each in sections if each.is_pass] if section.is_pass else [section])
        return replace(self, sections=sections)

    def as_channel(self, sample_rate_hz: float) -> ChannelCorrection:
        """Exact, unless it has a graphic equaliser or more filters than a curve holds."""
        filters, high_pass, low_pass = _exact_parts(self.sections)
        gain_db = self.gain_db
        if self.graphics or len(filters) > units.MAX_BELLS:
            filters, level_db = _fitted(filters, self.graphics, sample_rate_hz)
            gain_db = min(max(gain_db + level_db, MIN_GAIN_DB), MAX_GAIN_DB)
        curve = Curve(
            0.0,
            bells=tuple(Bell(*each[1:]) for each in filters if each.kind == cookbook.BELL),
            shelves=tuple(
                Shelf("low" if each.kind == cookbook.LOW_SHELF else "high", *each[1:])
                for each in filters
                if each.kind != cookbook.BELL
            ),
            high_pass=high_pass,
            low_pass=low_pass,
        )
        return ChannelCorrection(curve, round(gain_db, 4), self.delay_ms, self.inverted)

    def deviation_of(self, channel: ChannelCorrection, sample_rate_hz: float) -> Deviation:
        """From the file's own program, when both play at this rate. The passes are always exact."""
        filters = _exact_parts(self.sections)[0]
        played = [each for each in channel.curve.sections if not each.is_pass]
        hz = np.geomspace(*_range_hz(sample_rate_hz), _CHECKED_POINTS)
        peaks_hz = np.clip([each.frequency_hz for each in filters + played], hz[0], hz[-1])
        hz = np.append(hz, peaks_hz)
        errors_db = _filters_db(played, hz, sample_rate_hz) + channel.gain_db - self.gain_db
        errors_db -= _filters_db(filters, hz, sample_rate_hz) + _graphics_db(self.graphics, hz)
        rms_db = math.sqrt(np.mean(errors_db[:_CHECKED_POINTS] ** 2))
        return Deviation(float(np.abs(errors_db).max()), rms_db)


def _exact_parts(
    sections: "list[FilterSection] | tuple[FilterSection, ...]",
) -> tuple[list[FilterSection], Pass | None, Pass | None]:
    """The bells and shelves, the high-pass and the low-pass."""
    filters = [part for each in sections if each.gain_db for part in _within_range(each)]
    high_pass, high_bells = _butterworth([each for each in sections if each.kind in _HIGH_PASSES])
    low_pass, low_bells = _butterworth([each for each in sections if each.kind in _LOW_PASSES])
    return filters + high_bells + low_bells, high_pass, low_pass


def _within_range(section: FilterSection) -> list[FilterSection]:
    kind, hz, gain_db, q = section
    if abs(gain_db) <= units.MAX_BELL_GAIN_DB and units.MIN_BELL_Q <= q <= units.MAX_BELL_Q:
        return [section]
    if kind != cookbook.BELL or abs(gain_db) > 2 * units.MAX_BELL_GAIN_DB:
        raise ValueError("its gain or its Q is out of range")
    amplitude = 10 ** (gain_db / 40)
    return _bells_between(hz, amplitude / q, 1 / (amplitude * q))


def _bells_between(hz: float, zeros: float, poles: float) -> list[FilterSection]:
    """A bell has a pair of zeros and a pair of poles at one frequency, with these dampings.

    One that is too deep or too narrow is two in a row: the first's poles are the second's zeros.
    """

    def bell(zeros: float, poles: float) -> FilterSection:
        return FilterSection(
            cookbook.BELL, hz, 20 * math.log10(zeros / poles), (zeros * poles) ** -0.5
        )

    # The margin keeps rounding from putting a bell past a limit.
    ratio, margin = 10 ** (units.MAX_BELL_GAIN_DB / 20), 1.001

    def partners(damping: float) -> tuple[float, float]:
        low = max(damping / ratio, units.MAX_BELL_Q**-2 / damping)
        return low * margin, min(damping * ratio, units.MIN_BELL_Q**-2 / damping) / margin

    (low, high), (other_low, other_high) = partners(zeros), partners(poles)
    if low <= poles <= high:
        return [bell(zeros, poles)]
    low, high = max(low, other_low), min(high, other_high)
    if not low <= high:
        raise ValueError("its gain or its Q is out of range")
    between = min(max(math.sqrt(zeros * poles), low), high)
    return [bell(zeros, between), bell(between, poles)]


def _butterworth(passes: list[FilterSection]) -> tuple[Pass | None, list[FilterSection]]:
    """Passes at one frequency are a Butterworth pass, and bells that give its poles their Qs."""
    if not passes:
        return None, []
    hz = passes[0].frequency_hz
    if any(each.frequency_hz != hz for each in passes):
        raise ValueError("a curve has one high-pass and one low-pass, each at one frequency")
    qs = [each.q for each in passes if each.kind in (cookbook.HIGH_PASS, cookbook.LOW_PASS)]
    order = len(passes) + len(qs)
    if 6 * order not in units.PASS_DB_PER_OCTAVE:
        raise ValueError(f"a pass falls by at most {units.PASS_DB_PER_OCTAVE[-1]} dB/octave")
    qs += [0.5] * (order // 2 - len(qs))  # two of the first order
    bells = []
    for pair, q in enumerate(sorted(qs)):
        own_q = cookbook.butterworth_q(order, pair)
        if abs(20 * math.log10(q / own_q)) > _NEGLIGIBLE_DB:
            bells += _bells_between(hz, 1 / own_q, 1 / q)
    return Pass(hz, 6 * order), bells


def _range_hz(sample_rate_hz: float) -> tuple[float, float]:
    low_hz, high_hz = units.DEFAULT_BAND_HZ
    return low_hz, min(high_hz, units.MAX_TOP_PER_RATE * sample_rate_hz)


def _filters_db(
    filters: list[FilterSection], hz: NDArray[np.float64], sample_rate_hz: float
) -> NDArray[np.float64]:
    carried = [f for f in filters if f.frequency_hz < units.MAX_BELL_PER_RATE * sample_rate_hz]
    response = sos_response(sections_sos(carried, sample_rate_hz), hz, sample_rate_hz)
    return decibels(response)


def _graphics_db(graphics: tuple[Points, ...], hz: NDArray[np.float64]) -> NDArray[np.float64]:
    columns = [np.transpose(points) for points in graphics]
    lines = (np.interp(np.log(hz), np.log(at_hz), db) for at_hz, db in columns)
    return sum(lines, np.zeros_like(hz))


def _fitted(
    filters: list[FilterSection], graphics: tuple[Points, ...], sample_rate_hz: float
) -> tuple[list[FilterSection], float]:
    """The filters that stand for both, and their constant gain."""
    from ....dsp.fitting.fitter import FilterLimits, FitLimits, fit_sections

    range_hz = _range_hz(sample_rate_hz)
    # Narrow bells would lie between the points. They get their own, and the fit starts from them.
    narrow = [each for each in filters if each.kind == cookbook.BELL and each.q > _NARROW_Q]
    start = sorted(narrow, key=lambda each: -abs(each.gain_db))[: units.MAX_BELLS]
    near_hz = [each.frequency_hz * np.exp(_BELL_OFFSETS / each.q) for each in start]
    hz = np.unique(np.concatenate([np.geomspace(*range_hz, _FIT_POINTS), *near_hz]).clip(*range_hz))
    graphics_db = _graphics_db(graphics, hz)
    if len(filters) <= units.MAX_BELLS and not np.ptp(graphics_db):
        return filters, float(graphics_db[0])
    gain_range_db = -units.MAX_BELL_GAIN_DB, units.MAX_BELL_GAIN_DB
    max_q = max([units.MAX_USUAL_BELL_Q, *(each.q for each in filters)])
    limits = FitLimits(
        max_slope_db_per_octave=0,
        bends=0,
        sections=units.MAX_BELLS,
        section_limits=(
            FilterLimits(cookbook.BELL, range_hz, gain_range_db, (0.3, max_q)),
            FilterLimits(cookbook.HIGH_SHELF, range_hz, gain_range_db, (0.4, 0.8)),
        ),
        min_improvement_db=0.002,
    )
    wanted_db, ones = _filters_db(filters, hz, sample_rate_hz) + graphics_db, np.ones_like(hz)
    fitted, level_db = fit_sections(hz, wanted_db, limits, ones, sample_rate_hz * ones, start)
    # A shelf differs from that of the other side only by a gain. This keeps the middle near 0 dB.
    for index, (kind, at_hz, gain_db, q) in enumerate(fitted):
        if kind == cookbook.HIGH_SHELF and at_hz < units.DEFAULT_PIVOT_HZ:
            fitted[index] = FilterSection(cookbook.LOW_SHELF, at_hz, -gain_db, q)
            level_db += gain_db
    return sorted(fitted, key=lambda each: each.frequency_hz), level_db
