"""Another program's frequency response as a trace: what pink noise would have read there."""

import numpy as np

from ....dsp import units
from ....dsp.analysis.bands import CELLS_PER_OCTAVE, Spectrum, cells_below
from ....dsp.analysis.response import FrequencyResponse
from ....dsp.curve import Curve
from ...errors import SpectiltError, one_line
from ..measurement import MAX_NAME_CHARACTERS, Trace
from ..stimulus import Stimulus

_RATE_HZ = 48000.0
# About what the default noise reads in a third of an octave.
_DEFAULT_LEVEL_DBFS = -40.0
# Levels between these are sound pressure levels, and others only relative.
_SPL_RANGE_DB = 30.0, 150.0


def trace_from_response(name: str, response: FrequencyResponse, beside: Trace | None) -> Trace:
    """A file's levels say nothing of dBFS, so it is laid at the level of the trace `beside` it."""
    known = np.isfinite(response.levels_db)
    known_hz, known_db = response.frequencies_hz[known], response.levels_db[known]
    ends_hz = known_hz[[0, -1]] if known.any() else np.zeros(2)
    low_hz, high_hz = np.clip(ends_hz, *units.DEFAULT_BAND_HZ)
    if high_hz < 1.1 * low_hz:
        raise SpectiltError(f"“{one_line(name)}” has no levels between 20 Hz and 20 kHz.")
    noise = Curve(units.PINK_DB_PER_OCTAVE, (float(low_hz), float(high_hz)), "exact")
    empty = Spectrum(np.zeros(cells_below(_RATE_HZ / 2)))
    trace = Trace(name.strip()[:MAX_NAME_CHARACTERS] or "Opened", empty, Stimulus(noise, _RATE_HZ))

    hz = np.clip(empty.centres_hz, known_hz[0], known_hz[-1])
    gain_db = FrequencyResponse(known_hz, known_db).smoothed_db(hz, 1 / CELLS_PER_OCTAVE)
    file_level_db = float(np.median(gain_db[(hz > low_hz) & (hz < high_hz)]))
    trace.spectrum = trace.played.with_gain(gain_db - file_level_db)
    level_dbfs = _median_level_dbfs(beside) if beside else _DEFAULT_LEVEL_DBFS
    trace.spectrum = trace.spectrum.with_gain(level_dbfs - _median_level_dbfs(trace))
    if _SPL_RANGE_DB[0] < file_level_db < _SPL_RANGE_DB[1]:
        trace.spl_offset_db = file_level_db - level_dbfs
    if (masked := np.isnan(response.at(hz))).any():
        trace.background = Spectrum(trace.spectrum.cells * masked)
    return trace


def _median_level_dbfs(trace: Trace) -> float:
    levels_dbfs = trace.spectrum.bands(3, trace.stimulus.noise.band_hz).levels_db()
    return max(float(np.median(levels_dbfs)), -120.0) if len(levels_dbfs) else _DEFAULT_LEVEL_DBFS
