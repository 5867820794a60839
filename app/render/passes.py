"""Reading a file several times over, with one progress bar for them all."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

from ..files.reader import AudioReader
from ..files.samples import Block
from ..task import Progress

# Large enough that Python's share of the time is small, and small enough to stay in the cache.
BLOCK_SAMPLES = 1 << 16


class SourcePasses:
    """`thread` reads ahead. Shut it down before `reader` is closed."""

    def __init__(self, reader: AudioReader, thread: Executor, progress: Progress) -> None:
        self.reader, self._thread = reader, thread
        # Whether the present pass is known not to be the last.
        self.another_follows = False
        # What was wrong with the file, once it has been read.
        self.notices: list[str] = []
        self._progress, self._done, self._passes = progress, 0.0, 0

    @property
    def exact_frames(self) -> int | None:
        """The length, if it is certain. An encoded file may hold more or less than it states."""
        return self.reader.frames if self._passes or self.reader.codec == "pcm" else None

    def blocks(self, *, another_follows: bool = False) -> Iterator[Block]:
        """One pass over the whole file."""
        reader, self.another_follows = self.reader, another_follows
        if reader.position:
            reader.seek(0)
        position = 0
        for block in self._read():
            yield block
            position += len(block)
            # Share what is left of the bar among the work now known, so that it never goes back.
            if frames := reader.estimated_frames:
                ahead = max(0, frames - position) + self.another_follows * frames
                self._done += (0.99 - self._done) * len(block) / (len(block) + ahead)
            self.report()
        self._passes += 1
        if self._passes == 1:
            self.notices = reader.notices()

    def _read(self) -> Iterator[Block]:
        """Decoding takes about as long as filtering, so the two overlap."""
        read = partial(self.reader.read, BLOCK_SAMPLES // self.reader.channels)
        block = read()
        while len(block):
            # Ctrl-C could not stop a thread that waits for a pipe.
            following = self._thread.submit(read).result if self.reader.seekable else read
            yield block
            block = following()

    def report(self) -> None:
        """Also gives the caller of the job its chance to cancel."""
        self._progress(self._done)

    def finish(self) -> None:
        self._progress(1.0)
