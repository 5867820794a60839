"""The file that plays: its position, its overview, and its samples at the device's rate."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.loudness import LoudnessSpectrum
from ...dsp.native.callback_layouts import ENDLESS
from ..errors import SpectiltError
from ..files.reader import AudioReader
from ..notices import NoticeQueue
from ..speakers import ChannelMap
from ..stored import error_log
from ..task import Task
from .placement import placement
from .read_ahead import Blocks, ReadAhead, repeat

_BLOCK_FRAMES = 8192
_OVERVIEW_COLUMNS = 2048


class FilePlayer:
    """`on_seek(new_file)` is called after a seek or an open, which outdate what was read ahead."""

    def __init__(self, notices: NoticeQueue, on_seek: Callable[[bool], None]) -> None:
        self.path: Path | None = None
        self.loop = True
        self._notices, self._on_seek = notices, on_seek
        self._scan: _WaveformAndLoudnessScanner | None = None
        self._read_ahead: ReadAhead | None = None
        self._from_seconds = 0.0

    def open(self, path: Path) -> None:
        """Raises `SpectiltError`, and keeps the old file, if this one cannot be played."""
        scan = _WaveformAndLoudnessScanner(Path(path), self._notices)
        self.close()
        self.path, self._scan, self._from_seconds = Path(path), scan, 0.0
        self._on_seek(True)

    def close(self) -> None:
        self.pause()
        if self._scan is not None:
            self._scan.task.cancel()
        self.path = self._scan = None

    @property
    def channels(self) -> int:
        """0 while no file is open."""
        return self._scan.channels if self._scan else 0

    @property
    def duration_seconds(self) -> float:
        return self._scan.frames / self._scan.sample_rate_hz if self._scan else 0.0

    @property
    def position_seconds(self) -> float:
        seconds, duration = self._elapsed_seconds(), self.duration_seconds
        return seconds % duration if seconds > duration > 0 else seconds

    @property
    def overview(self) -> NDArray[np.float32]:
        """(n, 2): the lowest and highest sample of each stretch. It fills in the background."""
        return self._scan.overview if self._scan else np.zeros((0, 2), np.float32)

    @property
    def loudness(self) -> LoudnessSpectrum | None:
        """Of the whole file, once that has been read."""
        return self._scan.loudness if self._scan else None

    @property
    def speakers(self) -> list[str]:
        return self._scan.speakers if self._scan else []

    @property
    def scanning(self) -> bool:
        return bool(self._scan and not self._scan.task.done())

    def seek(self, seconds: float) -> None:
        self.pause()
        self._from_seconds = min(max(seconds, 0.0), self.duration_seconds)
        self._on_seek(False)

    def blocks(self, sample_rate_hz: float, output: ChannelMap) -> Blocks:
        """Endlessly from the position on. The file is opened, or found gone, on taking one."""
        if (
            self._scan
            and self.duration_seconds - self._from_seconds <= 1 / self._scan.sample_rate_hz
        ):
            self._from_seconds = 0.0
        return _resampled(self.path, self._from_seconds, sample_rate_hz, output)

    def follow(self, read_ahead: ReadAhead) -> None:
        """The position moves on as those `blocks` are played, until `pause`."""
        self._read_ahead = read_ahead

    def pause(self) -> None:
        self._from_seconds, self._read_ahead = self.position_seconds, None

    def end_cursor(self) -> int:
        """Where in the ring playing is to stop. The ring always loops, so `loop` acts at once."""
        if self.loop or not (self._read_ahead and self._scan and self._scan.length_is_known):
            return ENDLESS
        passes = max(math.ceil(self._elapsed_seconds() / self.duration_seconds - 1e-9), 1)
        seconds = passes * self.duration_seconds - self._from_seconds
        frames = math.floor(seconds * self._read_ahead.sample_rate_hz + 1e-6)
        return self._read_ahead.start_cursor + frames

    def _elapsed_seconds(self) -> float:
        ahead = self._read_ahead
        return self._from_seconds + (ahead.played_frames / ahead.sample_rate_hz if ahead else 0.0)


def _resampled(
    path: Path | None, from_seconds: float, sample_rate_hz: float, output: ChannelMap
) -> Blocks:
    if path is None:
        raise SpectiltError("No file is open. Open one, or drop it on the window.")
    with AudioReader(path) as reader:
        blocks = _looped(reader, round(from_seconds * reader.sample_rate_hz))
        channels = reader.channels
        if (matrix := placement(reader.speakers, output)) is not None:
            blocks, channels = (block @ matrix for block in blocks), len(output.stream)
        if reader.sample_rate_hz == sample_rate_hz:
            yield from blocks
            return
        import soxr

        stream = soxr.ResampleStream(reader.sample_rate_hz, sample_rate_hz, channels, "float64")
        for block in blocks:
            yield stream.resample_chunk(np.ascontiguousarray(block, np.float64))


def _looped(reader: AudioReader, from_frame: int) -> Blocks:
    reader.seek(from_frame)
    while True:
        from_start = reader.position == 0
        block = reader.read(_BLOCK_FRAMES)
        if len(block) < _BLOCK_FRAMES:
            if from_start:  # too short to be worth going back to the disk for
                yield from repeat(block)
            reader.seek(0)
        yield block


class _WaveformAndLoudnessScanner:
    """One pass over the file in the background, for its overview, loudness, length and faults."""

    def __init__(self, path: Path, notices: NoticeQueue) -> None:
        self._reader = reader = AudioReader(path)
        try:
            first = reader.read(_BLOCK_FRAMES)
            reader.seek(0)  # a pipe, which cannot loop, is refused here
        except BaseException:
            reader.close()
            raise
        self.sample_rate_hz, self.speakers = reader.sample_rate_hz, reader.speakers
        self.channels = reader.channels
        self.length_is_known = reader.frames is not None
        self.frames = reader.frames or len(first)
        self.overview = np.zeros((min(_OVERVIEW_COLUMNS, self.frames), 2), np.float32)
        self.loudness: LoudnessSpectrum | None = None
        self._notices = notices
        self.task = Task("overview", self._run)

    def _run(self, task: Task[None]) -> None:
        try:
            with self._reader as reader:
                if not self.length_is_known:
                    while not task.cancelled and len(reader.read(8 * _BLOCK_FRAMES)):
                        self.frames = reader.position
                    self.length_is_known = True
                    reader.seek(0)
                self._analyse(task, reader)
                faults = reader.notices()
        except Exception as error:  # nobody asks this task for a result
            faults = [error_log.report(error)]
        for fault in [] if task.cancelled else faults:
            self._notices.post(fault, problem=True)

    def _analyse(self, task: Task[None], reader: AudioReader) -> None:
        overview, loudness = self.overview, LoudnessSpectrum(self.sample_rate_hz, self.speakers)
        while not task.cancelled and len(block := reader.read(8 * _BLOCK_FRAMES)):
            loudness.feed(block)
            frames = np.arange(reader.position - len(block), reader.position)
            columns = np.minimum(frames * len(overview) // self.frames, len(overview) - 1)
            firsts = np.flatnonzero(np.diff(columns, prepend=-1))
            for side, pick in enumerate((np.minimum, np.maximum)):
                extremes = pick.reduceat(block.reshape(-1), firsts * block.shape[1])
                overview[columns[firsts], side] = pick(overview[columns[firsts], side], extremes)
        if not task.cancelled:
            self.frames = reader.position  # a truncated file is shorter than it said
            self.loudness = loudness
