"""Keeps the measurement from one run to the next, also when several windows are open."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

from ....dsp.analysis.bands import Spectrum
from ...errors import SpectiltError, one_line
from ...stored.paths import config_dir, make_folder, unused_path
from ..measurement import MAX_TRACES
from .measurement_file import SavedMeasurement, read_saved_measurement, save_measurement
from .trace_json import spectrum_data


class Autosave:
    """All windows share one file. Each replaces only what it has itself seen."""

    def __init__(self) -> None:
        self._path = config_dir() / "traces.json"
        self._seen: set[Hashable] = set()
        # What other windows have saved, and the file's time and size when that was read.
        self._others = SavedMeasurement()
        self._stamp: tuple[int, int] | None = None

    def read(self) -> SavedMeasurement:
        """A file that cannot be read is set aside, and the error says where."""
        self._stamp = self._file_stamp()
        saved = self._read_file()
        self._note_as_seen(saved)
        return saved

    def save(self, own: SavedMeasurement) -> None:
        """Saves `own` even when it raises that the old file had to be set aside."""
        new = self._unseen_part(own)
        self._note_as_seen(own)
        try:
            if self._file_stamp() != self._stamp:
                self._others = self._unseen_part(self._read_file())
            if len(_merged(own, self._others, new).traces) > MAX_TRACES:
                raise self._set_aside(f"Two windows hold more than {MAX_TRACES} traces together")
        finally:
            merged = _merged(own, self._others, new)
            make_folder(self._path.parent)
            save_measurement(self._path, merged)
            self._others, self._stamp = self._unseen_part(merged), self._file_stamp()

    def _note_as_seen(self, saved: SavedMeasurement) -> None:
        traces = [*saved.traces, *([saved.reading] if saved.reading else [])]
        self._seen.update(_fingerprint(trace.spectrum) for trace in traces)
        self._seen.update(map(_fingerprint, saved.backgrounds.values()))
        self._seen.update((each.curve, each.speaker) for each in saved.corrections)

    def _unseen_part(self, saved: SavedMeasurement) -> SavedMeasurement:
        seen, reading = self._seen, saved.reading
        return SavedMeasurement(
            [trace for trace in saved.traces if _fingerprint(trace.spectrum) not in seen],
            [each for each in saved.corrections if (each.curve, each.speaker) not in seen],
            reading if reading and _fingerprint(reading.spectrum) not in seen else None,
            {k: each for k, each in saved.backgrounds.items() if _fingerprint(each) not in seen},
            saved.file_target,
        )

    def _read_file(self) -> SavedMeasurement:
        try:
            return read_saved_measurement(self._path) if self._path.exists() else SavedMeasurement()
        except SpectiltError as error:
            raise self._set_aside(
                "The saved traces are damaged or from a newer Spectilt"
            ) from error

    def _set_aside(self, reason: str) -> SpectiltError:
        kept = unused_path(self._path.with_name("traces-old.json"))
        with suppress(OSError):
            self._path.rename(kept)
        self._others = SavedMeasurement()
        return SpectiltError(f"{reason}. The old file is kept as {one_line(kept)}.")

    def _file_stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = self._path.stat()
            return status.st_mtime_ns, status.st_size
        return None


def _merged(
    own: SavedMeasurement, others: SavedMeasurement, new: SavedMeasurement
) -> SavedMeasurement:
    """`new` is the part of `own` that was never saved.

    Of two corrections of a speaker, or two backgrounds of an input, the later stays. There is only
    one reading, so another window's becomes a held trace.
    """
    displaced = [replace(others.reading, name="Reading")] if others.reading and own.reading else []
    corrections = (*own.corrections, *others.corrections, *new.corrections)
    return SavedMeasurement(
        [*others.traces, *displaced, *own.traces],
        list({each.speaker: each for each in corrections}.values()),
        own.reading or others.reading,
        own.backgrounds | others.backgrounds | new.backgrounds,
        own.file_target or others.file_target,
    )


def _fingerprint(spectrum: Spectrum) -> int:
    """The same after saving and reading."""
    return hash(tuple(spectrum_data(spectrum)["cells_dbfs"]))
