"""What the analyser's plot shows: the reading, the traces, the fit, the target, the prediction."""

import numpy as np

from ...app.errors import SpectiltError
from ...app.measure.distance import target_offset_db
from ...app.measure.level_scale import LevelScale
from ...app.measure.measurement import Measurement, Points
from ...app.measure.session import MeasureSession
from ...app.measure.targets import TargetCurve
from ...dsp.analysis.bands import OCTAVE_RATIO
from ...dsp.analysis.slope import SlopeFit
from ..kit.text import shortened
from ..plotting.series import Series

# The first series colour is the live reading's, and the third the prediction's.
_TRACE_COLOURS = (1, 3, 5, 4, 6)
_PREDICTION_COLOUR = 2
_MOST_NAMED_TRACES = 5
_LEGEND_CHARACTERS = 24
# Finer bars are a smear, and finer lines are clearer and far quicker when thin.
_FINEST_BARS_PER_OCTAVE = 12


def trace_colour(index: int) -> int:
    return _TRACE_COLOURS[index % len(_TRACE_COLOURS)]


def trace_series(session: MeasureSession, fit: SlopeFit | None) -> list[Series]:
    """Everything but the target, from the back to the front."""
    scale, live, active = session.scale, session.live, session.active_trace
    correction = session.correction
    fine = scale.bands_per_octave > _FINEST_BARS_PER_OCTAVE

    def width_of(trace: Measurement) -> float:
        return 0 if fine else 2.5 if trace is active else 1.5

    series = [_bars(live, scale)] if live and not fine else []
    if active and active.background:
        background = scale.curve(active, active.background)
        series.append(Series(*background, "muted", "fill", "Background", opacity=0.3))
    held = [
        (n, trace) for n, trace in enumerate(session.traces) if trace.visible or trace is active
    ]
    for index, trace in held:
        is_named = len(held) <= _MOST_NAMED_TRACES or trace is active
        name = shortened(trace.name, _LEGEND_CHARACTERS) if is_named else ""
        colour = trace_colour(index)
        series.append(Series(*scale.curve(trace), colour, label=name, width=width_of(trace)))
    if correction:
        points, width = _unmasked(correction.predicted, scale), width_of(correction.predicted)
        series.append(Series(*points, _PREDICTION_COLOUR, label="Predicted", width=width))
    if live:
        if peaks := session.analyser.peaks:
            series.append(Series(*scale.curve(live, peaks), "muted", label="Peak", width=0))
        name = "Live" if session.analyser.measuring else "Last reading"
        series.append(Series(*scale.curve(live), label=name, width=width_of(live)))
    if active and (masked := active.masked(scale.bands_per_octave)).any():
        hz, levels_db = scale.curve(active)
        series.append(Series(hz[masked], levels_db[masked], "danger", "cross", "Masked", width=1))
    if active and fit and not correction:
        series.append(Series(*scale.fitted_line(active, fit), "muted", label="Fit", width=1))
    return series


def target_baseline(session: MeasureSession) -> Points | None:
    """Where a target's 0 dB is drawn, so that the target lies on the active trace."""
    trace, correction = session.active_trace, session.correction
    # A correction moves the level too, so the target goes where the prediction lies.
    if correction and not (trace and trace.stimulus.correction):
        trace = correction.predicted
    if trace is None:
        return None
    range_hz = correction.range_hz if correction else session.settings.fit_hz
    try:
        offset_db = target_offset_db(trace.response, session.target, range_hz)
    except SpectiltError:  # too little is clear of the background
        return None
    hz, played_db = session.scale.curve(trace, trace.played)
    return hz, played_db + offset_db


def target_series(target: TargetCurve, baseline: Points) -> Series:
    bands_hz, corners_hz = baseline[0], target.frequencies_hz
    hz = np.union1d(bands_hz, np.clip(corners_hz, bands_hz[0], bands_hz[-1]))
    levels_db = np.interp(np.log(hz), np.log(bands_hz), baseline[1]) + target.at(hz)
    return Series(hz, levels_db, "text", "dash", "Target", width=1.5)


def _unmasked(trace: Measurement, scale: LevelScale) -> Points:
    hz, levels_db = scale.curve(trace)
    return hz, np.where(trace.masked(scale.bands_per_octave), np.nan, levels_db)


def _bars(live: Measurement, scale: LevelScale) -> Series:
    hz, levels_db = _unmasked(live, scale)
    half_band = OCTAVE_RATIO ** (0.5 / scale.bands_per_octave)
    edges_hz = np.append(hz / half_band, hz[-1] * half_band)
    return Series(edges_hz, levels_db, "accent", "bars", opacity=0.16)
