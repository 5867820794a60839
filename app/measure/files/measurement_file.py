"""Spectilt's own measurement file: the traces, and the corrections that were fitted to them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ....dsp.analysis.bands import Spectrum
from ...errors import SpectiltError, one_line
from ...stored.documents import read_document, write_document
from ..correction import SpeakerCorrection
from ..measurement import Measurement
from ..run import Run
from ..targets import TargetCurve
from ..traces import MAX_TRACES
from .run_json import run_data, run_from
from .trace_json import (
    correction_data,
    corrections_from,
    member,
    spectrum_data,
    spectrum_from,
    target_data,
    target_from,
    trace_data,
    trace_from,
)

KIND = "measurement"
VERSION = 3
MAX_BYTES = 16 * 1024 * 1024


@dataclass(frozen=True)
class SavedMeasurement:
    traces: list[Measurement] = field(default_factory=list)
    corrections: list[SpeakerCorrection] = field(default_factory=list)
    # The next three are for the autosave, which also keeps what is not held.
    reading: Measurement | None = None
    # Uncalibrated, under the `input_key` of the microphone that heard it.
    backgrounds: dict[str, Spectrum] = field(default_factory=dict)
    file_target: TargetCurve | None = None
    run: Run | None = None


def save_measurement(path: Path, saved: SavedMeasurement) -> None:
    body = {
        "traces": [trace_data(trace) for trace in saved.traces],
        "corrections": [correction_data(correction) for correction in saved.corrections],
        "reading": saved.reading and trace_data(saved.reading),
        "backgrounds": {key: spectrum_data(s) for key, s in saved.backgrounds.items()},
        "file_target": saved.file_target and target_data(saved.file_target),
        "run": saved.run and run_data(saved.run),
    }
    write_document(path, KIND, VERSION, body)


def read_saved_measurement(path: Path) -> SavedMeasurement:
    """Version 1 has only the traces."""
    document = read_document(path, KIND, VERSION, MAX_BYTES)

    def optional(key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
        with _naming_errors(path, f'"{key}"'):
            return default if document.get(key) is None else parse(document[key])

    def backgrounds_from(data: Any) -> dict[str, Spectrum]:
        keys = member(document, "backgrounds", dict)
        return {key: spectrum_from(data[key]) for key in keys}

    entries, traces = document.get("traces"), []
    with _naming_errors(path, '"traces"'):
        if not isinstance(entries, list) or len(entries) > MAX_TRACES:
            raise ValueError(f"it must be a list of at most {MAX_TRACES}")
    for number, entry in enumerate(entries, 1):
        with _naming_errors(path, f"trace {number}"):
            traces.append(trace_from(entry))
    return SavedMeasurement(
        traces,
        optional("corrections", corrections_from, []),
        optional("reading", trace_from),
        optional("backgrounds", backgrounds_from, {}),
        optional("file_target", target_from),
        optional("run", run_from),
    )


def read_traces(path: Path) -> list[Measurement]:
    """Those of a guided run come last."""
    saved = read_saved_measurement(path)
    run = saved.run or Run()
    return [*saved.traces, *(each for speaker in run.speakers for each in run.of(speaker))]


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
