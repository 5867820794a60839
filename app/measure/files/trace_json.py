"""Traces, corrections and targets as JSON values. A bad value raises `ValueError`."""

import re
import reprlib
from dataclasses import asdict
from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.acoustics.arrival import BASS_HZ, Arrival
from ....dsp.analysis.bands import Spectrum, cells_below
from ....dsp.analysis.spectrum import FLOOR_DB
from ....dsp.checks import band_in, integer_in, number_in
from ....dsp.curve import Curve
from ...speakers import Speaker
from ..correction import SpeakerCorrection
from ..limits import MIDRANGE_HZ
from ..measurement import MAX_NAME_CHARACTERS, MAX_SPL_OFFSET_DB, Measurement
from ..settings import MeasureSettings
from ..stimulus import Stimulus
from ..targets import TargetCurve

_MIN_CELLS, _MAX_CELLS = cells_below(units.MIN_RATE_HZ / 2), cells_below(units.MAX_RATE_HZ / 2)
_CURVE_KEYS = "slope_db_per_octave", "band_hz", "edges", "pivot_hz", "bends", "bells"
# What version 2 added, with the values that version 1 implies.
_TRACE_DEFAULTS = {"speaker": None, "calibration": "", "seats": 1}
_CURVE_DEFAULTS = {"bends": [], "bells": []}
_SPECTRUM_DEFAULTS = {"averaged_seconds": 0.0}
_CORRECTION_DEFAULTS = {"level_hz": list(MIDRANGE_HZ)}
_MAX_ARRIVAL_MS, _MAX_GAIN = 1e5, 1e9
# Before version 3, only the names that Spectilt gave tell the seat, and what is replaceable.
_GIVEN_NAME = re.compile(
    r"(?:Position|(?:Left|Right|Speaker [0-9]+) position) (?P<seat>[0-9]{1,9})"
    r"|(?P<check>After|(?:Left|Right|Speaker [0-9]+) after)(?: \([0-9]+\))?"
)


def cells_dbfs(spectrum: Spectrum) -> list[float]:
    """As they are saved."""
    return np.round(spectrum.levels_db, 3).tolist()


def correction_data(correction: SpeakerCorrection) -> dict[str, Any]:
    return {
        "curve": _curve_data(correction.curve),
        "range_hz": correction.range_hz,
        "level_hz": correction.level_hz,
        "settings": correction.settings,
        "target": target_data(correction.target),
        "before": trace_data(correction.before),
    }


def corrections_from(entries: Any) -> list[SpeakerCorrection]:
    if not isinstance(entries, list) or len(entries) > len(Speaker) + 1:
        raise ValueError(f"it must be a list of at most {len(Speaker) + 1}")
    return [_correction_from(entry) for entry in entries]


def _correction_from(entry: Any) -> SpeakerCorrection:
    limits_hz = units.MIN_FREQUENCY_HZ, units.MAX_FREQUENCY_HZ
    curve = _curve_from(member(entry, "curve", dict))
    entry = _CORRECTION_DEFAULTS | entry
    return SpeakerCorrection(
        curve,
        trace_from(entry.get("before")),
        target_from(entry.get("target")),
        band_in('"range_hz"', member(entry, "range_hz", list), *limits_hz),
        MeasureSettings().changed(**member(entry, "settings", dict)).correction_values,
        band_in('"level_hz"', member(entry, "level_hz", list), *limits_hz),
    )


def target_data(target: TargetCurve) -> dict[str, Any]:
    return {
        "name": target.name,
        "frequencies_hz": target.frequencies_hz.tolist(),
        "levels_db": target.levels_db.tolist(),
    }


def target_from(data: Any) -> TargetCurve:
    hz, levels_db = (
        np.array([number_in(f'each of "{key}"', n, *limits) for n in member(data, key, list)])
        for key, limits in (("frequencies_hz", (1e-6, 1e6)), ("levels_db", (FLOOR_DB, -FLOOR_DB)))
    )
    if not 0 < len(hz) == len(levels_db) or (np.diff(hz) < 0).any():
        raise ValueError("a target must have rising frequencies, and a level for each")
    return TargetCurve(member(data, "name", str), hz, levels_db)


def trace_data(trace: Measurement) -> dict[str, Any]:
    stimulus = trace.stimulus
    return {
        "name": trace.name,
        "visible": trace.visible,
        "clipped": trace.clipped,
        "speaker": trace.speaker and trace.speaker.key,
        "seat": trace.seat,
        "replaceable": trace.replaceable,
        "seats": trace.seats,
        "calibration": trace.calibration,
        "spl_offset_db": trace.spl_offset_db,
        "output_rate_hz": stimulus.sample_rate_hz,
        "noise": _curve_data(stimulus.noise),
        "correction": stimulus.correction and _curve_data(stimulus.correction),
        "spectrum": spectrum_data(trace.spectrum),
        "background": trace.background and spectrum_data(trace.background),
        "arrival": trace.arrival and _arrival_data(trace.arrival),
    }


def trace_from(entry: Any) -> Measurement:
    name = member(entry, "name", str)
    if not name.strip() or len(name) > MAX_NAME_CHARACTERS:
        raise ValueError(f'"name" must have 1 to {MAX_NAME_CHARACTERS} characters')
    entry = _TRACE_DEFAULTS | _implied_by(name) | entry
    given = {key for key, value in entry.items() if value is not None}
    stimulus = Stimulus(
        _curve_from(member(entry, "noise", dict)),
        _number(entry, "output_rate_hz", units.MIN_RATE_HZ, units.MAX_RATE_HZ),
        _curve_from(member(entry, "correction", dict)) if "correction" in given else None,
    )
    limit_db = MAX_SPL_OFFSET_DB
    return Measurement(
        name,
        spectrum_from(entry.get("spectrum")),
        stimulus,
        background=spectrum_from(entry["background"]) if "background" in given else None,
        speaker=Speaker.named(entry["speaker"]) if "speaker" in given else None,
        seat=integer_in('"seat"', entry["seat"], 0, 10**9) if "seat" in given else None,
        seats=integer_in('"seats"', entry["seats"], 1, 10**9),
        calibration=member(entry, "calibration", str),
        spl_offset_db=_number(entry, "spl_offset_db", -limit_db, limit_db)
        if "spl_offset_db" in given
        else None,
        clipped=member(entry, "clipped", bool),
        visible=member(entry, "visible", bool),
        replaceable=member(entry, "replaceable", bool),
        arrival=_arrival_from(entry["arrival"]) if "arrival" in given else None,
    )


def _arrival_data(arrival: Arrival) -> dict[str, Any]:
    return {
        "time_ms": round(arrival.time_ms, 4),
        "sure": arrival.sure,
        "polarity": arrival.polarity,
        "treble_polarity": arrival.treble_polarity,
        "bass_real": [float(f"{value:.6g}") for value in arrival.bass.real],
        "bass_imaginary": [float(f"{value:.6g}") for value in arrival.bass.imag],
    }


def _arrival_from(data: Any) -> Arrival:
    real, imaginary = (
        [number_in(f'each of "{key}"', n, -_MAX_GAIN, _MAX_GAIN) for n in member(data, key, list)]
        for key in ("bass_real", "bass_imaginary")
    )
    if not len(real) == len(imaginary) == len(BASS_HZ):
        raise ValueError(f"an arrival must have {len(BASS_HZ)} values of each part of its bass")
    return Arrival(
        _number(data, "time_ms", -_MAX_ARRIVAL_MS, _MAX_ARRIVAL_MS),
        member(data, "sure", bool),
        integer_in('"polarity"', data.get("polarity"), -1, 1),
        integer_in('"treble_polarity"', data.get("treble_polarity"), -1, 1),
        np.array(real) + 1j * np.array(imaginary),
    )


def _implied_by(name: str) -> dict[str, Any]:
    given = _GIVEN_NAME.fullmatch(name)
    seat = int(given["seat"]) if given and given["seat"] else None
    return {"seat": seat, "replaceable": bool(given and given["check"])}


def _curve_data(curve: Curve) -> dict[str, Any]:
    """No noise or correction has shelves or passes, and the format has no keys for them."""
    return {key: value for key, value in asdict(curve).items() if key in _CURVE_KEYS}


def _curve_from(data: dict[str, Any]) -> Curve:
    data = _CURVE_DEFAULTS | data
    members: dict[str, Any] = {key: data.get(key) for key in _CURVE_KEYS}
    curve = Curve(**members)
    curve.at_rate(units.MAX_RATE_HZ, squeeze=True)  # which refuses frequencies far below sound
    return curve


def spectrum_data(spectrum: Spectrum) -> dict[str, Any]:
    return {
        "resolution_hz": spectrum.resolution_hz,
        "averaged_seconds": spectrum.averaged_seconds,
        "cells_dbfs": cells_dbfs(spectrum),
    }


def spectrum_from(data: Any) -> Spectrum:
    cells = member(data, "cells_dbfs", list)
    if not _MIN_CELLS <= len(cells) <= _MAX_CELLS:
        raise ValueError(f'"cells_dbfs" must hold {_MIN_CELLS} to {_MAX_CELLS} levels')
    levels_dbfs = np.array([number_in("each level", cell, FLOOR_DB, -FLOOR_DB) for cell in cells])
    return Spectrum(
        np.where(levels_dbfs > FLOOR_DB, 10 ** (levels_dbfs / 10) / 2, 0.0),
        _number(data, "resolution_hz", 0, units.MAX_FREQUENCY_HZ),
        _number(_SPECTRUM_DEFAULTS | data, "averaged_seconds", 0, 1e12),
    )


def member(data: Any, key: str, kind: type) -> Any:
    value = data.get(key) if isinstance(data, dict) else None
    if not isinstance(value, kind):
        wanted = {str: "text", bool: "true or false", list: "a list", dict: "an object"}[kind]
        raise ValueError(f'"{key}" must be {wanted}, not {reprlib.repr(value)}')
    return value


def _number(data: dict[str, Any], key: str, low: float, high: float) -> float:
    return number_in(f'"{key}"', data.get(key), low, high)
