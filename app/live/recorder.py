"""Recording the output, so that the file is playable at every moment.

This is the one writer that is not atomic: a crash must leave the take, not lose it.
"""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import SpectiltError, one_line
from ..files import samples, wav
from ..notices import NoticeQueue
from ..speakers import Speaker
from ..stored.atomic import cannot_write
from ..task import Task
from .ring_buffer import Frames, RingBuffer

SUFFIXES = (".wav", ".flac")
_BITS = 24
_POLL_SECONDS = 0.1

Append = Callable[[Frames], None]


class OutputRecorder:
    """Writes the callback's output to a 24-bit WAV or FLAC file, `after` any earlier take.

    `task` gives the take's length in seconds; with no sound there is no file. It fails with a
    `SpectiltError` if the disk does, and what could be written stays.
    """

    def __init__(self, path: Path, notices: NoticeQueue, after: Task[float] | None) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise SpectiltError(
                f"Cannot record to {one_line(path)}. End its name in .wav or .flac."
            )
        try:  # only a trial: an old file stays as it is until there is sound to replace it
            with path.open("rb+") if path.exists() else tempfile.TemporaryFile(dir=path.parent):
                pass
        except OSError as error:
            raise cannot_write(path, error) from error
        self.path, self.seconds = path, 0.0
        self._notices = notices
        self._format = 0, 0
        self._wav_order: list[int] = []
        # One for each stream, since a change of source can start another in mid-take:
        # the ring, where the take begins in it, and how many frames it had lost by then.
        self._rings: deque[tuple[RingBuffer, int, int]] = deque()
        self._has_gaps = False
        self._fade: Task[None] | None = None
        self.task = Task("recorder", self._run, after=after)

    @property
    def has_begun(self) -> bool:
        return bool(self._rings)

    def follow(self, ring: RingBuffer, sample_rate_hz: int, speakers: Sequence[Speaker]) -> bool:
        """Go on with what comes into `ring` from now. False if the file has another format."""
        if self._rings and self._format != (sample_rate_hz, ring.channels):
            return False
        self._format = sample_rate_hz, ring.channels
        self._wav_order = sorted(range(ring.channels), key=speakers.__getitem__)
        self._rings.append((ring, ring.written, ring.lost_frames))
        return True

    def finish(self, fade: Task[None] | None = None) -> None:
        """End the take, with all that comes until the task `fade` is done."""
        self._fade = fade
        self.task.cancel()

    def _blocks(self, task: Task[float]) -> Iterator[Frames]:
        while task.sleep(_POLL_SECONDS):
            yield from self._new_blocks()
        if self._fade:
            self._fade.wait()
        yield from self._new_blocks()

    def _new_blocks(self) -> Iterator[Frames]:
        for index, (ring, start_cursor, lost_before) in enumerate(tuple(self._rings)):
            if index:
                self._rings.popleft()
            self._has_gaps |= ring.lost_frames > lost_before
            stale_frames = max(start_cursor - ring.consumed, 0)
            if len(block := ring.read()[stale_frames:]):
                yield block.take(self._wav_order, axis=1)

    def _run(self, task: Task[float]) -> float:
        open_file = _wav if self.path.suffix.lower() == ".wav" else _flac
        name = one_line(self.path.name)
        try:
            with ExitStack() as cleanup:
                append = None
                for block in self._blocks(task):
                    if append is None:
                        self.path.write_bytes(b"")
                        cleanup.callback(self._remove_if_empty)
                        append = cleanup.enter_context(open_file(self.path, *self._format))
                    append(block)
                    self.seconds += len(block) / self._format[0]
        except OSError as error:
            outcome = f"What came before is in {name}" if self.seconds else "Nothing was saved"
            raise SpectiltError(
                f"Recording stopped: {error.strerror or error}. {outcome}. "
                "Free some space and record again."
            ) from error
        if self._has_gaps:
            notice = f"The disk was too slow, so {name} has gaps. Record to a faster disk."
            self._notices.post(notice, problem=True)
        return self.seconds

    def _remove_if_empty(self) -> None:
        if not self.seconds and self.path.is_file():
            self.path.unlink()


@contextmanager
def _wav(path: Path, sample_rate_hz: int, channels: int) -> Iterator[Append]:
    header = wav.Header(sample_rate_hz, channels, "pcm24", data_bytes=0)
    quantize = samples.Quantizer(_BITS, dither=False)
    with path.open("wb", buffering=0) as file:

        def write_header() -> None:
            file.seek(0)
            file.write(wav.header_bytes(header, may_grow=True))

        def append(block: Frames) -> None:
            data = samples.pack(quantize(block), _BITS).tobytes()
            size, left = len(data), memoryview(data)
            file.seek(0, os.SEEK_END)
            while left:
                left = left[file.write(left) or 0 :]
            # Only now, so that the header never claims more than is there.
            header.data_bytes = (header.data_bytes or 0) + size
            write_header()

        write_header()
        start = file.tell()
        try:
            yield append
        finally:
            with suppress(OSError):  # drops half a block from a full disk, or adds RIFF's padding
                size = header.data_bytes or 0
                file.truncate(start + size + size % 2)
                os.fsync(file.fileno())


@contextmanager
def _flac(path: Path, sample_rate_hz: int, channels: int) -> Iterator[Append]:
    """FLAC's frames stand alone, and a length of zero in its header means "not known"."""
    from ..files import sndfile

    try:
        with sndfile.SoundFile(
            sndfile.native_name(path), "w", sample_rate_hz, channels, "PCM_24", format="FLAC"
        ) as sound:
            yield sound.write
    except (sndfile.Error, AssertionError) as error:  # soundfile asserts on a short write
        _try_to_grow(path)
        raise OSError("the disk is full, or FLAC cannot hold this sample rate") from error


def _try_to_grow(path: Path) -> None:
    """Raises the system's own words for a write that failed, which libsndfile does not pass on."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            file.write(b"\0")
        finally:
            file.truncate(size)
