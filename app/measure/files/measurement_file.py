"""Spectilt's own measurement file: the traces, and the corrections that were fitted to them."""

import re
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.analysis.bands import Spectrum, cells_below
from ....dsp.analysis.spectrum import FLOOR_DB
from ....dsp.checks import band_in, integer_in, number_in
from ....dsp.curve import Curve
from ...errors import SpectiltError, one_line
from ...speakers import Speaker
from ...stored.documents import read_document, write_document
from ..correction import Correction
from ..measurement import MAX_NAME_CHARACTERS, MAX_SPL_OFFSET_DB, Measurement
from ..settings import MeasureSettings
from ..stimulus import Stimulus
from ..targets import TargetCurve
from ..traces import MAX_TRACES

KIND = "measurement"
VERSION = 3
MAX_BYTES = 16 * 1024 * 1024
_MIN_CELLS, _MAX_CELLS = cells_below(units.MIN_RATE_HZ / 2), cells_below(units.MAX_RATE_HZ / 2)
_CURVE_KEYS = "slope_db_per_octave", "band_hz", "edges", "pivot_hz", "bends", "bells"
# What version 2 added, with the values that version 1 implies.
_TRACE_DEFAULTS = {"speaker": None, "calibration": "", "seats": 1}
_CURVE_DEFAULTS = {"bends": [], "bells": []}
_SPECTRUM_DEFAULTS = {"averaged_seconds": 0.0}
# Before version 3, only the names that Spectilt gave tell the seat, and what is replaceable.
_GIVEN_NAME = re.compile(
    r"(?:Position|(?:Left|Right|Speaker [0-9]+) position) (?P<seat>[0-9]{1,9})"
    r"|(?P<check>After|(?:Left|Right|Speaker [0-9]+) after)(?: \([0-9]+\))?"
)


@dataclass(frozen=True)
class SavedMeasurement:
    traces: list[Measurement] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    # The last three are for the autosave, which also keeps what is not held.
    reading: Measurement | None = None
    # Uncalibrated, under the `input_key` of the microphone that heard it.
    backgrounds: dict[str, Spectrum] = field(default_factory=dict)
    file_target: TargetCurve | None = None


def save_measurement(path: Path, saved: SavedMeasurement) -> None:
    body = {
        "traces": [_trace_data(trace) for trace in saved.traces],
        "corrections": [_correction_data(correction) for correction in saved.corrections],
        "reading": saved.reading and _trace_data(saved.reading),
        "backgrounds": {key: _spectrum_data(s) for key, s in saved.backgrounds.items()},
        "file_target": saved.file_target and _target_data(saved.file_target),
    }
    write_document(path, KIND, VERSION, body)


def read_saved_measurement(path: Path) -> SavedMeasurement:
    """Version 1 has only the traces."""
    document = read_document(path, KIND, VERSION, MAX_BYTES)

    def optional(key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
        with _naming_errors(path, f'"{key}"'):
            return default if document.get(key) is None else parse(document[key])

    def backgrounds_from(data: Any) -> dict[str, Spectrum]:
        keys = _member(document, "backgrounds", dict)
        return {key: _spectrum_from(data[key]) for key in keys}

    entries, traces = document.get("traces"), []
    with _naming_errors(path, '"traces"'):
        if not isinstance(entries, list) or len(entries) > MAX_TRACES:
            raise ValueError(f"it must be a list of at most {MAX_TRACES}")
    for number, entry in enumerate(entries, 1):
        with _naming_errors(path, f"trace {number}"):
            traces.append(_trace_from(entry))
    return SavedMeasurement(
        traces,
        optional("corrections", _corrections_from, []),
        optional("reading", _trace_from),
        optional("backgrounds", backgrounds_from, {}),
        optional("file_target", _target_from),
    )


def read_traces(path: Path) -> list[Measurement]:
    return read_saved_measurement(path).traces


def cells_dbfs(spectrum: Spectrum) -> list[float]:
    """As they are saved."""
    return np.round(spectrum.levels_db, 3).tolist()


def _correction_data(correction: Correction) -> dict[str, Any]:
    return {
        "curve": _curve_data(correction.curve),
        "range_hz": correction.range_hz,
        "settings": correction.settings,
        "target": _target_data(correction.target),
        "before": _trace_data(correction.before),
    }


def _corrections_from(entries: Any) -> list[Correction]:
    if not isinstance(entries, list) or len(entries) > len(Speaker) + 1:
        raise ValueError(f"it must be a list of at most {len(Speaker) + 1}")
    return [_correction_from(entry) for entry in entries]


def _correction_from(entry: Any) -> Correction:
    limits_hz = units.MIN_FREQUENCY_HZ, units.MAX_FREQUENCY_HZ
    return Correction(
        _curve_from(_member(entry, "curve", dict)),
        _trace_from(entry.get("before")),
        _target_from(entry.get("target")),
        band_in('"range_hz"', _member(entry, "range_hz", list), *limits_hz),
        MeasureSettings().changed(**_member(entry, "settings", dict)).correction_values,
    )


def _target_data(target: TargetCurve) -> dict[str, Any]:
    return {
        "name": target.name,
        "frequencies_hz": target.frequencies_hz.tolist(),
        "levels_db": target.levels_db.tolist(),
    }


def _target_from(data: Any) -> TargetCurve:
    hz, levels_db = (
        np.array([number_in(f'each of "{key}"', n, *limits) for n in _member(data, key, list)])
        for key, limits in (("frequencies_hz", (1e-6, 1e6)), ("levels_db", (FLOOR_DB, -FLOOR_DB)))
    )
    if not 0 < len(hz) == len(levels_db) or (np.diff(hz) < 0).any():
        raise ValueError("a target must have rising frequencies, and a level for each")
    return TargetCurve(_member(data, "name", str), hz, levels_db)


@contextmanager
def _naming_errors(path: Path, place: str) -> Iterator[None]:
    """Turn a bad value into a sentence that names the file and the place in it."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise SpectiltError(
            f"{one_line(path)}, {place}: {one_line(error)[:200]}. "
            "Correct the file or choose another."
        ) from error


def _trace_data(trace: Measurement) -> dict[str, Any]:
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
        "spectrum": _spectrum_data(trace.spectrum),
        "background": trace.background and _spectrum_data(trace.background),
    }


def _trace_from(entry: Any) -> Measurement:
    name = _member(entry, "name", str)
    if not name.strip() or len(name) > MAX_NAME_CHARACTERS:
        raise ValueError(f'"name" must have 1 to {MAX_NAME_CHARACTERS} characters')
    entry = _TRACE_DEFAULTS | _implied_by(name) | entry
    given = {key for key, value in entry.items() if value is not None}
    stimulus = Stimulus(
        _curve_from(_member(entry, "noise", dict)),
        _number(entry, "output_rate_hz", units.MIN_RATE_HZ, units.MAX_RATE_HZ),
        _curve_from(_member(entry, "correction", dict)) if "correction" in given else None,
    )
    limit_db = MAX_SPL_OFFSET_DB
    return Measurement(
        name,
        _spectrum_from(entry.get("spectrum")),
        stimulus,
        background=_spectrum_from(entry["background"]) if "background" in given else None,
        speaker=Speaker.named(entry["speaker"]) if "speaker" in given else None,
        seat=integer_in('"seat"', entry["seat"], 0, 10**9) if "seat" in given else None,
        seats=integer_in('"seats"', entry["seats"], 1, 10**9),
        calibration=_member(entry, "calibration", str),
        spl_offset_db=_number(entry, "spl_offset_db", -limit_db, limit_db)
        if "spl_offset_db" in given
        else None,
        clipped=_member(entry, "clipped", bool),
        visible=_member(entry, "visible", bool),
        replaceable=_member(entry, "replaceable", bool),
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
    return Curve(**members)


def _spectrum_data(spectrum: Spectrum) -> dict[str, Any]:
    return {
        "resolution_hz": spectrum.resolution_hz,
        "averaged_seconds": spectrum.averaged_seconds,
        "cells_dbfs": cells_dbfs(spectrum),
    }


def _spectrum_from(data: Any) -> Spectrum:
    cells = _member(data, "cells_dbfs", list)
    if not _MIN_CELLS <= len(cells) <= _MAX_CELLS:
        raise ValueError(f'"cells_dbfs" must hold {_MIN_CELLS} to {_MAX_CELLS} levels')
    levels_dbfs = np.array([number_in("each level", cell, FLOOR_DB, -FLOOR_DB) for cell in cells])
    return Spectrum(
        np.where(levels_dbfs > FLOOR_DB, 10 ** (levels_dbfs / 10) / 2, 0.0),
        _number(data, "resolution_hz", 0, units.MAX_FREQUENCY_HZ),
        _number(_SPECTRUM_DEFAULTS | data, "averaged_seconds", 0, 1e12),
    )


def _member(data: Any, key: str, kind: type) -> Any:
    value = data.get(key) if isinstance(data, dict) else None
    if not isinstance(value, kind):
        wanted = {str: "text", bool: "true or false", list: "a list", dict: "an object"}[kind]
        raise ValueError(f'"{key}" must be {wanted}, not {reprlib.repr(value)}')
    return value


def _number(data: dict[str, Any], key: str, low: float, high: float) -> float:
    return number_in(f'"{key}"', data.get(key), low, high)
