"""Measurements and targets from other programs: REW, FRD and CSV text, and impulse responses."""

import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ....dsp.acoustics.impulse import MAX_IMPULSE_SECONDS, is_impulse_response
from ....dsp.analysis.response import FrequencyResponse
from ...errors import SpectiltError, one_line
from ...files.formats import READABLE_SUFFIXES
from ...files.reader import AudioReader
from ...stored.text import read_text
from ..distance import GRID_HZ
from ..measurement import Measurement
from ..room_analysis import analyse_impulse
from ..targets import TargetCurve
from .columns import is_derived, speaker_in
from .impulse_text import impulse_in_text, is_impulse_text
from .recording import read_samples
from .table import MAX_BYTES, TextTable, table_in_text

CALIBRATION_SUFFIXES = (".cal", ".mic", ".omm")
TEXT_SUFFIXES = (".txt", ".frd", ".csv", ".tsv", ".dat", ".targetcurve", *CALIBRATION_SUFFIXES)

_MAX_LEVEL_DB = 400.0
# A microphone is within this of 0 dB, unless its file includes its sensitivity.
_CALIBRATION_WITHIN_DB = 20.0
_EXPORT_AS_TEXT = "Export the measurement as text, or its impulse response as WAV"
# Whichever comes first decides, because a measurement may go on to name its calibration.
_KIND_WORDS = re.compile(
    r"(?P<calibration>calibrat|kalibr|sens factor|sensitivity|serno|\*1000 ?hz)"
    r"|(?P<measurement>measurement(?! mic)|spectilt|level \(db|\b(?:rew|rta|smaart|arta)\b)",
    re.IGNORECASE,
)
# The headings of Spectilt's own CSV.
_FIRST_HEADING = re.compile(r'^"?Frequency \(Hz\)"? *([,;|\t]).*', re.MULTILINE | re.IGNORECASE)
_LEVEL_HEADING = re.compile(r"Level \((?P<unit>[^;]*);.*?\): (?P<name>.*)", re.IGNORECASE)


def kind_of(path: Path) -> Literal["calibration", "measurement", "ambiguous", "audio"]:
    """What a file holds. An impulse response is a measurement; any other sound is audio."""
    if _is_audio(path):
        return "measurement" if _impulse_responses(path)[0] else "audio"
    if is_impulse_text(text := read_text(path, MAX_BYTES, words_matter=False)):
        return "measurement"
    table = table_in_text(text, path, _EXPORT_AS_TEXT, gaps=True)
    words = _KIND_WORDS.search(table.heading)
    named_calibration = path.suffix.lower() in CALIBRATION_SUFFIXES
    if words and words["measurement"]:
        return "ambiguous" if named_calibration else "measurement"
    near_0_db = (
        np.mean(np.abs(table.columns[table.level_columns()[0]]) < _CALIBRATION_WITHIN_DB) > 0.5
    )
    if words or named_calibration:
        return "calibration" if near_0_db else "ambiguous"
    return "ambiguous" if near_0_db else "measurement"


def read_measurements(path: Path) -> list[Measurement]:
    """One for each channel of an impulse response, and for each named column of levels."""
    if _is_audio(path):
        channels, rate_hz = _impulse_responses(path)
        if not channels:
            raise SpectiltError(
                f"{one_line(path)} is not an impulse response. Make one of a recording with "
                "spectilt analyze --reference PLAYED --save-ir OUT.wav."
            )
        analyses = {n: analyse_impulse(samples, rate_hz) for n, samples in channels.items()}
        stem = f"{path.stem}, channel" if len(channels) > 1 else ""
        return [
            Measurement.from_response(
                f"{stem} {n}" if stem else path.stem, analysis.response, analysis
            )
            for n, analysis in analyses.items()
        ]
    if is_impulse_text(text := read_text(path, MAX_BYTES, words_matter=False)):
        analysis = analyse_impulse(*impulse_in_text(text, path))
        return [Measurement.from_response(path.stem, analysis.response, analysis)]
    table = table_in_text(text, path, _EXPORT_AS_TEXT, gaps=True)
    if ours := _responses_in_our_csv(table):
        return [Measurement.from_response(name, _resampled(each, path)) for name, each in ours]
    first, *others = table.level_columns()
    others = [n for n in others if not is_derived(table.names[n]) and _has_levels(table, n)]
    if not others:
        return [Measurement.from_response(path.stem, _resampled(_column(table, first), path))]
    return [
        replace(
            Measurement.from_response(
                f"{path.stem}, {table.names[n]}", _resampled(_column(table, n), path)
            ),
            speaker=speaker_in(table.names[n]),
        )
        for n in (first, *others)
    ]


def read_target(path: Path) -> TargetCurve:
    """The first measurement in a file, smoothed over 1/6 octave."""
    levels_db = read_measurements(path)[0].response.smoothed_db(GRID_HZ)
    known = np.isfinite(levels_db)
    return TargetCurve(path.stem, GRID_HZ[known], levels_db[known])


def _is_audio(path: Path) -> bool:
    return path.suffix.lower() in READABLE_SUFFIXES


def _impulse_responses(path: Path) -> tuple[dict[int, NDArray[np.floating]], float]:
    """Each channel that is not silent, counted from 1, if all are impulse responses; the rate."""
    with AudioReader(path) as reader:
        rate_hz = reader.sample_rate_hz
        samples = read_samples(reader, round(MAX_IMPULSE_SECONDS * rate_hz))
    channels = {} if samples is None else {n: x for n, x in enumerate(samples.T, 1) if x.any()}
    all_are = all(is_impulse_response(channel, rate_hz) for channel in channels.values())
    return channels if all_are else {}, rate_hz


def _has_levels(table: TextTable, column: int) -> bool:
    return bool(table.names[column]) and np.isfinite(table.columns[column]).sum() >= 2


def _column(table: TextTable, column: int) -> FrequencyResponse:
    return table.response(column, _MAX_LEVEL_DB, "The column must hold levels in dB")


def _responses_in_our_csv(table: TextTable) -> list[tuple[str, FrequencyResponse]]:
    """It holds the levels of noise, which is taken to be pink."""
    line = _FIRST_HEADING.search(table.heading)
    headings = (
        next(csv.reader([line[0]], delimiter=line[1], skipinitialspace=True))[1:] if line else []
    )
    named = []
    for column, heading in enumerate(headings[: len(table.columns)]):
        if level := _LEVEL_HEADING.fullmatch(heading.strip()):
            per_hertz = level["unit"].lower().endswith("/hz")
            pink_db = -10 * np.log10(table.frequencies_hz / 1000) if per_hertz else 0.0
            named.append((level["name"], _column(table, column).with_gain(-pink_db)))
        elif heading.lower().startswith("masked:") and named:
            named[-1][1].levels_db[table.columns[column] == 1] = np.nan
    return named


def _resampled(rows: FrequencyResponse, path: Path) -> FrequencyResponse:
    response = rows.resampled()
    if np.count_nonzero(np.isfinite(response.levels_db)) < 2:
        raise SpectiltError(f"{one_line(path)} has too few levels. {_EXPORT_AS_TEXT}.")
    return response
