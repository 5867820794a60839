"""The file that plays: its position, its overview, and its samples at the device's rate."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.loudness import LoudnessSpectrum
from ...dsp.designs import design_squeezed
from ...dsp.native.callback_layouts import ENDLESS
from ..errors import SpectiltError
from ..files.reader import AudioReader
from ..notices import NoticeQueue
from ..playback.parameters import PlaybackParameters
from ..settings import GAIN
from ..speakers import ChannelMap
from .open_track import OpenTrack, Passage
from .placement import placement
from .read_ahead import Blocks, ReadAhead, repeat

_BLOCK_FRAMES = 8192
_SEAM_SECONDS = 0.01
MIN_PASSAGE_SECONDS = 0.1


class FilePlayer:
    """A song, and a reference track that can be heard in its place. Each keeps its position.

    `path` is always the song's. All else is of the one that is heard.
    `on_seek(new_file)` is called after a seek or an open, which outdate what was read ahead.
    """

    def __init__(self, notices: NoticeQueue, on_seek: Callable[[bool], None]) -> None:
        self._loop = True
        self._notices, self._on_seek = notices, on_seek
        self._song: OpenTrack | None = None
        self._reference: OpenTrack | None = None
        self._track: OpenTrack | None = None
        self._read_ahead: ReadAhead | None = None

    def open(self, path: Path) -> None:
        """Raises `SpectiltError`, and keeps the old file, if this one cannot be played."""
        old, self._song = self._song, OpenTrack(Path(path), self._notices)
        if old:
            old.task.cancel()
        self._go_to(self._song)

    def open_reference(self, path: Path) -> None:
        """Raises like `open`. The song is heard until `hear_reference`."""
        if not (old := self._reference) or old.path != path:
            track = OpenTrack(path, self._notices)
            self.hear_reference(False)
            self._reference = track
            if old:
                old.task.cancel()

    def hear_reference(self, wanted: bool) -> None:
        """Give the engine new parameters straight after this; see `reference_gain_db`."""
        if wanted != self.hears_reference:
            self._go_to(self._reference if wanted else self._song)

    @property
    def hears_reference(self) -> bool:
        return self._track is not self._song

    @property
    def can_compare(self) -> bool:
        """Whether the loudness of both tracks is known."""
        return all(track and track.loudness for track in (self._song, self._reference))

    def reference_gain_db(self, playback: PlaybackParameters) -> float:
        """What makes the untouched reference as loud as the song is through `playback`."""
        song, reference = self._song, self._reference
        assert song and song.loudness and reference
        gain_db = song.stereo_lufs + playback.gain_db - reference.stereo_lufs
        if not playback.auto_gain and (playback.apply_to != "side" or song.channels > 1):
            design = design_squeezed(playback.tilt, song.sample_rate_hz)
            gain_db += song.loudness.change_db(design.response, playback.apply_to)
        return GAIN.clamp(gain_db) if math.isfinite(reference.stereo_lufs) else 0.0

    def close(self) -> None:
        self.pause()
        for track in filter(None, (self._song, self._reference)):
            track.task.cancel()
        self._song = self._reference = self._track = None

    @property
    def path(self) -> Path | None:
        return self._song.path if self._song else None

    @property
    def heard_path(self) -> Path | None:
        return self._track.path if self._track else None

    @property
    def loop(self) -> bool:
        """Turning it off also ends the loop of a passage."""
        return self._loop

    @loop.setter
    def loop(self, loop: bool) -> None:
        self._loop = loop
        if not loop:
            self.set_passage(None)
            for track in filter(None, (self._song, self._reference)):
                track.passage = None

    @property
    def channels(self) -> int:
        """0 while no file is open."""
        return self._track.channels if self._track else 0

    @property
    def duration_seconds(self) -> float:
        return self._track.frames / self._track.sample_rate_hz if self._track else 0.0

    @property
    def position_seconds(self) -> float:
        seconds, (start, end) = self._elapsed_seconds(), self.passage or (0, self.duration_seconds)
        return start + (seconds - start) % (end - start) if seconds > end > 0 else seconds

    @property
    def passage(self) -> Passage | None:
        """What is looped, if not the whole file."""
        return self._track.passage if self._track else None

    @property
    def overview(self) -> NDArray[np.float32]:
        """(n, 2): the lowest and highest sample of each stretch. It fills in the background."""
        return self._track.overview if self._track else np.zeros((0, 2), np.float32)

    @property
    def loudness(self) -> LoudnessSpectrum | None:
        """Of the whole file, once that has been read."""
        return self._track.loudness if self._track else None

    @property
    def speakers(self) -> list[str]:
        return self._track.speakers if self._track else []

    @property
    def scanning(self) -> bool:
        return bool(self._track and not self._track.task.done())

    def seek(self, seconds: float) -> None:
        """Leaving the passage ends its loop."""
        self.pause()
        if track := self._track:
            track.from_seconds = min(max(seconds, 0.0), self.duration_seconds)
            if track.passage and not track.passage[0] <= track.from_seconds < track.passage[1]:
                track.passage = None
        self._on_seek(False)

    def set_passage(self, passage: Passage | None) -> None:
        """Loop it, from its start unless the position is within it. None goes on from there."""
        track = self._track
        if track and passage:
            # The seam needs some sound before the start.
            start, end = max(passage[0], _SEAM_SECONDS), min(passage[1], self.duration_seconds)
            rate_hz, is_long = track.sample_rate_hz, end - start >= MIN_PASSAGE_SECONDS
            start, end = (round(seconds * rate_hz) / rate_hz for seconds in (start, end))
            passage = (start, end) if is_long else None
        if track and passage != track.passage:
            self.pause()
            track.passage = passage
            if passage and not passage[0] <= track.from_seconds < passage[1] - _SEAM_SECONDS:
                track.from_seconds = passage[0]
            self._on_seek(False)

    def blocks(self, sample_rate_hz: float, output: ChannelMap) -> Blocks:
        """Endlessly from the position on. The file is opened, or found gone, on taking one."""
        track = self._track
        if track and self.duration_seconds - track.from_seconds <= 1 / track.sample_rate_hz:
            track.from_seconds = track.passage[0] if track.passage else 0.0
        return _resampled(self.heard_path, self._from_seconds, self.passage, sample_rate_hz, output)

    def follow(self, read_ahead: ReadAhead) -> None:
        """The position moves on as those `blocks` are played, until `pause`."""
        self._read_ahead = read_ahead

    def pause(self) -> None:
        if self._track:
            self._track.from_seconds = self.position_seconds
        self._read_ahead = None

    def end_cursor(self) -> int:
        """Where in the ring playing is to stop. The ring always loops, so `loop` acts at once."""
        if self.loop or not (self._read_ahead and self._track and self._track.length_is_known):
            return ENDLESS
        passes = max(math.ceil(self._elapsed_seconds() / self.duration_seconds - 1e-9), 1)
        seconds = passes * self.duration_seconds - self._from_seconds
        frames = math.floor(seconds * self._read_ahead.sample_rate_hz + 1e-6)
        return self._read_ahead.start_cursor + frames

    @property
    def _from_seconds(self) -> float:
        return self._track.from_seconds if self._track else 0.0

    def _elapsed_seconds(self) -> float:
        ahead = self._read_ahead
        return self._from_seconds + (ahead.played_frames / ahead.sample_rate_hz if ahead else 0.0)

    def _go_to(self, track: OpenTrack | None) -> None:
        self.pause()
        self._track = track
        self._on_seek(True)


def _resampled(
    path: Path | None,
    from_seconds: float,
    passage: Passage | None,
    sample_rate_hz: float,
    output: ChannelMap,
) -> Blocks:
    if path is None:
        raise SpectiltError("No file is open. Open one, or drop it on the window.")
    with AudioReader(path) as reader:
        frame = round(from_seconds * reader.sample_rate_hz)
        blocks = _looped_passage(reader, frame, passage) if passage else _looped(reader, frame)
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


def _looped_passage(reader: AudioReader, from_frame: int, passage: Passage) -> Blocks:
    """Its end fades into what comes just before its start, so the loop keeps its length."""
    start, end, seam = (round(s * reader.sample_rate_hz) for s in (*passage, _SEAM_SECONDS))
    fade = np.sin(np.pi / 2 * (np.arange(seam)[:, None] + 0.5) / seam) ** 2

    def read(frames: int) -> NDArray[np.floating]:
        """A truncated file ends before its stated length."""
        block = reader.read(frames)
        return np.pad(block, ((0, frames - len(block)), (0, 0)))

    while True:
        first = min(from_frame, end - seam)
        reader.seek(first)
        for position in range(first, end - seam, _BLOCK_FRAMES):
            yield read(min(_BLOCK_FRAMES, end - seam - position))
        ending = read(seam)
        reader.seek(start - seam)
        yield ((1 - fade) * ending + fade * read(seam))[from_frame - first :]
        from_frame = start
