"""Keeps the measurement from one run to the next, also when several windows are open."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

from ....dsp.analysis.bands import Spectrum
from ...errors import SpectiltError, UnreadableFileError, one_line
from ...notices import NoticeQueue
from ...stored.atomic import set_aside
from ...stored.error_log import report
from ...stored.paths import config_dir, is_missing, make_folder
from ...task import Task
from ..run import Run
from ..traces import MAX_TRACES
from .measurement_file import SavedMeasurement, read_saved_measurement, save_measurement
from .trace_json import cells_dbfs


class Autosave:
    """All windows share one file. Each replaces only what it has itself seen."""

    def __init__(self, notices: NoticeQueue) -> None:
        self._notices = notices
        self._path = config_dir() / "traces.json"
        self._seen: set[Hashable] = set()
        # What other windows have saved, and the file's time and size when that was read.
        self._others = SavedMeasurement()
        self._stamp: tuple[int, int] | None = None
        self._saving: Task[None] | None = None
        self._failing = False

    def read(self) -> SavedMeasurement:
        """What cannot be read now counts as another window's, so later saves keep it."""
        try:
            saved = self._read_file()
        except SpectiltError as error:
            sentence = "The saved traces are left as they are, for the next start."
            self._notices.post(f"{error} {sentence}", problem=True)
            return SavedMeasurement()
        self._seen |= _fingerprints(saved)
        return saved

    def save(self, own: SavedMeasurement) -> Task[None]:
        """In the background, after any save that is still going on."""
        self._saving = Task(
            "autosave", lambda _: self._try_to_save(own), after=self._saving, must_finish=True
        )
        return self._saving

    @property
    def busy(self) -> bool:
        return self._saving is not None and not self._saving.done()

    @property
    def needs_retry(self) -> bool:
        return self._failing and not self.busy

    def _try_to_save(self, own: SavedMeasurement) -> None:
        try:
            self._save(own)
            self._failing = False
        except Exception as error:  # nobody asks for this task's result
            if not self._failing:
                self._failing = True
                message = (
                    f"The traces are not saved yet, and Spectilt keeps trying. {report(error)}"
                )
                self._notices.post(message, problem=True, holds=lambda: self._failing)

    def _save(self, own: SavedMeasurement) -> None:
        new, seen = _without(own, self._seen), self._seen | _fingerprints(own)
        if self._stamp is None or self._file_stamp() != self._stamp:
            self._others = _without(self._read_file(), seen)
        if len(_merged(own, self._others, new).traces) > MAX_TRACES:
            self._set_aside(f"Two windows hold more than {MAX_TRACES} traces together")
        if new.run and self._others.run:
            self._set_aside("Another window has made a guided run too")
        merged = _merged(own, self._others, new)
        make_folder(self._path.parent)
        save_measurement(self._path, merged)
        self._seen, self._others, self._stamp = seen, _without(merged, seen), self._file_stamp()

    def _read_file(self) -> SavedMeasurement:
        try:
            if not is_missing(self._path):
                return read_saved_measurement(self._path)
        except UnreadableFileError:
            raise
        except SpectiltError:
            self._set_aside("The saved traces are damaged or from a newer Spectilt")
        return SavedMeasurement()

    def _set_aside(self, reason: str) -> None:
        try:
            kept = set_aside(self._path, move=True)
        except SpectiltError as error:
            raise SpectiltError(f"{reason}. {error}") from error
        self._others = SavedMeasurement()
        self._notices.post(f"{reason}. The old file is kept as {one_line(kept)}.", problem=True)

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
        others.run or own.run,
    )


def _without(saved: SavedMeasurement, seen: set[Hashable]) -> SavedMeasurement:
    reading = saved.reading
    return SavedMeasurement(
        [trace for trace in saved.traces if _fingerprint(trace.spectrum) not in seen],
        [each for each in saved.corrections if (each.curve, each.speaker) not in seen],
        reading if reading and _fingerprint(reading.spectrum) not in seen else None,
        {key: each for key, each in saved.backgrounds.items() if _fingerprint(each) not in seen},
        saved.file_target,
        saved.run if saved.run and _run_fingerprint(saved.run) not in seen else None,
    )


def _fingerprints(saved: SavedMeasurement) -> set[Hashable]:
    spectra = [each.spectrum for each in (*saved.traces, saved.reading) if each]
    return {
        *map(_fingerprint, [*spectra, *saved.backgrounds.values()]),
        *((each.curve, each.speaker) for each in saved.corrections),
        *([_run_fingerprint(saved.run)] if saved.run else []),
    }


def _run_fingerprint(run: Run) -> Hashable:
    """A run that another window has only fitted anew is still the same."""
    return tuple(_fingerprint(each.spectrum) for each in (*run.measurements, *run.checks))


def _fingerprint(spectrum: Spectrum) -> int:
    """The same after saving and reading."""
    return hash(tuple(cells_dbfs(spectrum)))
