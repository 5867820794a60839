"""Traces as JSON data, and reading them from Spectilt's own measurement file."""

import dataclasses
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.analysis.bands import Spectrum, cells_below
from ....dsp.analysis.spectrum import FLOOR_DB, dbfs_from_power
from ....dsp.checks import integer_in, number_in
from ....dsp.curve import Curve
from ...errors import SpectiltError, one_line
from ...stored.documents import read_document
from ..measurement import MAX_NAME_CHARACTERS, MAX_SPL_OFFSET_DB, MAX_TRACES, Trace
from ..stimulus import Stimulus

KIND = "measurement"
VERSION = 2
MAX_BYTES = 16 * 1024 * 1024
_MIN_CELLS, _MAX_CELLS = cells_below(units.MIN_RATE_HZ / 2), cells_below(units.MAX_RATE_HZ / 2)
# What version 2 added, with the values that version 1 implies.
_TRACE_DEFAULTS = {"speaker": None, "calibration": "", "seats": 1}
_CURVE_DEFAULTS = {"bends": [], "bells": [], "shelves": []}
_SPECTRUM_DEFAULTS = {"averaged_seconds": 0.0}


def read_traces(path: Path) -> list[Trace]:
    return traces_in(read_measurement_document(path), path)


def read_measurement_document(path: Path) -> dict[str, Any]:
    return read_document(path, KIND, VERSION, MAX_BYTES)


def traces_in(document: dict[str, Any], path: Path) -> list[Trace]:
    entries, traces = document.get("traces"), []
    with naming_errors(path, '"traces"'):
        if not isinstance(entries, list) or len(entries) > MAX_TRACES:
            raise ValueError(f"it must be a list of at most {MAX_TRACES}")
    for number, entry in enumerate(entries, 1):
        with naming_errors(path, f"trace {number}"):
            traces.append(trace_from(entry))
    return traces


@contextmanager
def naming_errors(path: Path, place: str) -> Iterator[None]:
    """Turn a bad value into a sentence that names the file and the place in it."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise SpectiltError(
            f"{one_line(path)}, {place}: {one_line(error)[:200]}. "
            "Correct the file or choose another."
        ) from error


def trace_data(trace: Trace) -> dict[str, Any]:
    stimulus = trace.stimulus
    return {
        "name": trace.name,
        "visible": trace.visible,
        "clipped": trace.clipped,
        "speaker": trace.speaker,
        "seats": trace.seats,
        "calibration": trace.calibration,
        "spl_offset_db": trace.spl_offset_db,
        "output_rate_hz": stimulus.sample_rate_hz,
        "noise": dataclasses.asdict(stimulus.noise),
        "correction": stimulus.correction and dataclasses.asdict(stimulus.correction),
        "spectrum": spectrum_data(trace.spectrum),
        "background": trace.background and spectrum_data(trace.background),
    }


def trace_from(entry: Any) -> Trace:
    name = typed_member(entry, "name", str)
    if not name.strip() or len(name) > MAX_NAME_CHARACTERS:
        raise ValueError(f'"name" must have 1 to {MAX_NAME_CHARACTERS} characters')
    entry = _TRACE_DEFAULTS | entry
    given = {key for key, value in entry.items() if value is not None}
    stimulus = Stimulus(
        curve_from(typed_member(entry, "noise", dict)),
        _number(entry, "output_rate_hz", units.MIN_RATE_HZ, units.MAX_RATE_HZ),
        curve_from(typed_member(entry, "correction", dict)) if "correction" in given else None,
    )
    trace = Trace(
        name,
        spectrum_from(entry.get("spectrum")),
        stimulus,
        background=spectrum_from(entry["background"]) if "background" in given else None,
        clipped=typed_member(entry, "clipped", bool),
        visible=typed_member(entry, "visible", bool),
        calibration=typed_member(entry, "calibration", str),
        seats=integer_in('"seats"', entry["seats"], 1, 10**9),
    )
    if "spl_offset_db" in given:
        trace.spl_offset_db = _number(entry, "spl_offset_db", -MAX_SPL_OFFSET_DB, MAX_SPL_OFFSET_DB)
    if "speaker" in given:
        trace.speaker = integer_in('"speaker"', entry["speaker"], 1, units.MAX_LIVE_CHANNELS)
    return trace


def curve_from(data: dict[str, Any]) -> Curve:
    data = _CURVE_DEFAULTS | data
    members: dict[str, Any] = {each.name: data.get(each.name) for each in dataclasses.fields(Curve)}
    return Curve(**members)


def spectrum_data(spectrum: Spectrum) -> dict[str, Any]:
    return {
        "resolution_hz": spectrum.resolution_hz,
        "averaged_seconds": spectrum.averaged_seconds,
        "cells_dbfs": np.round(dbfs_from_power(spectrum.cells), 3).tolist(),
    }


def spectrum_from(data: Any) -> Spectrum:
    cells = typed_member(data, "cells_dbfs", list)
    if not _MIN_CELLS <= len(cells) <= _MAX_CELLS:
        raise ValueError(f'"cells_dbfs" must hold {_MIN_CELLS} to {_MAX_CELLS} levels')
    levels_dbfs = np.array([number_in("each level", cell, FLOOR_DB, -FLOOR_DB) for cell in cells])
    return Spectrum(
        np.where(levels_dbfs > FLOOR_DB, 10 ** (levels_dbfs / 10) / 2, 0.0),
        _number(data, "resolution_hz", 0, units.MAX_FREQUENCY_HZ),
        _number(_SPECTRUM_DEFAULTS | data, "averaged_seconds", 0, 1e12),
    )


def typed_member(data: Any, key: str, kind: type) -> Any:
    value = data.get(key) if isinstance(data, dict) else None
    if not isinstance(value, kind):
        wanted = {str: "text", bool: "true or false", list: "a list", dict: "an object"}[kind]
        raise ValueError(f'"{key}" must be {wanted}, not {reprlib.repr(value)}')
    return value


def _number(data: dict[str, Any], key: str, low: float, high: float) -> float:
    return number_in(f'"{key}"', data.get(key), low, high)
