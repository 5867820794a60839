"""A whole measurement on disk: the traces, and the corrections that were fitted to them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.analysis.bands import Spectrum
from ....dsp.analysis.spectrum import FLOOR_DB
from ....dsp.checks import band_in, number_in
from ...stored.documents import write_document
from ..correction import Correction
from ..measurement import Trace
from ..settings import MAX_SPEAKERS, MeasureSettings
from ..targets import TargetCurve
from . import trace_json as files
from .trace_json import typed_member


@dataclass(frozen=True)
class SavedMeasurement:
    traces: list[Trace] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    # The last three are for the autosave, which also keeps what is not held.
    reading: Trace | None = None
    # Uncalibrated, under the `input_key` of the microphone that heard it.
    backgrounds: dict[str, Spectrum] = field(default_factory=dict)
    file_target: TargetCurve | None = None


def save_measurement(path: Path, saved: SavedMeasurement) -> None:
    body = {
        "traces": [files.trace_data(trace) for trace in saved.traces],
        "corrections": [_correction_data(correction) for correction in saved.corrections],
        "reading": saved.reading and files.trace_data(saved.reading),
        "backgrounds": {key: files.spectrum_data(s) for key, s in saved.backgrounds.items()},
        "file_target": saved.file_target and _target_data(saved.file_target),
    }
    write_document(path, files.KIND, files.VERSION, body)


def read_saved_measurement(path: Path) -> SavedMeasurement:
    """Version 1 has only the traces."""
    document = files.read_measurement_document(path)

    def optional(key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
        with files.naming_errors(path, f'"{key}"'):
            return default if document.get(key) is None else parse(document[key])

    def backgrounds_from(data: Any) -> dict[str, Spectrum]:
        keys = typed_member(document, "backgrounds", dict)
        return {key: files.spectrum_from(data[key]) for key in keys}

    return SavedMeasurement(
        files.traces_in(document, path),
        optional("corrections", _corrections_from, []),
        optional("reading", files.trace_from),
        optional("backgrounds", backgrounds_from, {}),
        optional("file_target", _target_from),
    )


def _correction_data(correction: Correction) -> dict[str, Any]:
    return {
        "curve": asdict(correction.curve),
        "range_hz": correction.range_hz,
        "settings": correction.settings,
        "target": _target_data(correction.target),
        "before": files.trace_data(correction.before),
    }


def _corrections_from(entries: Any) -> list[Correction]:
    if not isinstance(entries, list) or len(entries) > MAX_SPEAKERS + 1:
        raise ValueError(f"it must be a list of at most {MAX_SPEAKERS + 1}")
    return [_correction_from(entry) for entry in entries]


def _correction_from(entry: Any) -> Correction:
    limits_hz = units.MIN_FREQUENCY_HZ, units.MAX_FREQUENCY_HZ
    return Correction(
        files.curve_from(typed_member(entry, "curve", dict)),
        files.trace_from(entry.get("before")),
        _target_from(entry.get("target")),
        band_in('"range_hz"', typed_member(entry, "range_hz", list), *limits_hz),
        MeasureSettings().changed(**typed_member(entry, "settings", dict)).correction_values,
    )


def _target_data(target: TargetCurve) -> dict[str, Any]:
    return {
        "name": target.name,
        "frequencies_hz": target.frequencies_hz.tolist(),
        "levels_db": target.levels_db.tolist(),
    }


def _target_from(data: Any) -> TargetCurve:
    hz, levels_db = (
        np.array([number_in(f'each of "{key}"', n, *limits) for n in typed_member(data, key, list)])
        for key, limits in (("frequencies_hz", (1e-6, 1e6)), ("levels_db", (FLOOR_DB, -FLOOR_DB)))
    )
    if not 0 < len(hz) == len(levels_db) or (np.diff(hz) < 0).any():
        raise ValueError("a target must have rising frequencies, and a level for each")
    return TargetCurve(typed_member(data, "name", str), hz, levels_db)
