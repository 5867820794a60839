"""A file that is open in the player: its overview, its loudness and its place."""

import math
from pathlib import Path

import numpy as np

from ...dsp.analysis.loudness import LoudnessSpectrum
from ..files.reader import AudioReader
from ..notices import NoticeQueue
from ..speakers import STEREO, ChannelMap
from ..stored import error_log
from ..task import Task
from .placement import placement

# Its start and its end, in seconds.
Passage = tuple[float, float]

_BLOCK_FRAMES = 8192
_OVERVIEW_COLUMNS = 2048


class OpenTrack:
    """One pass in the background finds its overview, loudness, length and faults."""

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
        # As it sounds on two speakers. It is known once `loudness` is.
        self.stereo_lufs = -math.inf
        self.path, self.from_seconds = path, 0.0
        self.passage: Passage | None = None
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
            matrix = placement(self.speakers, ChannelMap(STEREO, STEREO))
            channels = 2 if matrix is None else np.sum(matrix**2)
            self.stereo_lufs = loudness.channel_lufs() + 10 * math.log10(channels)
            self.loudness = loudness
