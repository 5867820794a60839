"""Reading any audio file, or a WAV stream, block by block."""

import os
import re
import shutil
import stat
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

import numpy as np

from ...dsp import units
from ..errors import SpectiltError, one_line
from ..stored.atomic import cannot_read, cannot_write
from . import samples, wav
from .channels import speakers
from .decoders.pcm import PcmDecoder
from .formats import STREAM
from .samples import Block
from .tags import chunks, transfer
from .tags.model import Tags

if TYPE_CHECKING:
    from .decoders.fallback import SndfileDecoder
    from .decoders.ffmpeg import FFmpegDecoder

    Decoder = PcmDecoder | FFmpegDecoder | SndfileDecoder

_COPY_AGAIN = "Copy or export it again."
# The first bytes of the common formats.
_KNOWN_STARTS = rb"RIF[FX]|riff|fLaC|OggS|FORM|caff|\.snd|wvpk|ID3|\xff[\xe2-\xfd]|\x1aE|....ftyp"
# Those of the formats that FFmpeg may misread.
_OFTEN_MISREAD = b"RIFF", b"RIFX", b".snd", b"FORM"
# Far above any sound, and low enough that no filter overflows on it.
_MAX_SAMPLE = 1e30


class AudioReader:
    """A file, or ``-`` for standard input. Use it in a ``with`` block, or call `close`.

    A truncated file is read as far as it goes, and samples that are not finite read as zero.
    `notices` tells of both. Surround channels come in WAV's order. A reader serves one thread at a
    time, and shares nothing with other readers.
    """

    def __init__(self, path: Path | str) -> None:
        self.name = "Standard input" if str(path) == STREAM else one_line(path)
        self.position = 0
        self._bad_samples = 0
        self._wav_header: wav.Header | None = None
        self._cleanup = ExitStack()
        try:
            self._decoder = self._open(path)
            self.sample_rate_hz = self._decoder.sample_rate_hz
            self.channels = self._decoder.channels
            # None for a lossy format.
            self.sample_format: samples.SampleFormat | None = self._decoder.sample_format
            self.codec = self._decoder.codec
            # The channels' speakers, as `channels` describes; None for plain mono or stereo.
            self.layout = self._decoder.layout
            self.speakers = speakers(self.layout, self.channels)
            self._check()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise cannot_read(self.name, error) from error
            if isinstance(error, wav.HeaderError):
                raise SpectiltError(f"{self.name} {error}. {_COPY_AGAIN}") from error
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def frames(self) -> int | None:
        """The length that the file states, if any. Once its end has been read, the true length."""
        return self._decoder.frames

    @property
    def estimated_frames(self) -> float | None:
        """For a progress bar: `frames`, or else a guess from the bytes read so far."""
        if self.frames or not self.seekable:
            return self.frames
        return self.position * os.fstat(self._file.fileno()).st_size / max(self._file.tell(), 1)

    def close(self) -> None:
        with suppress(OSError):  # a spool that could not be written fails again as it closes
            self._cleanup.close()

    def read(self, frames: int) -> Block:
        """The next (frames, channels) samples: fewer at the end, and none after it."""
        try:
            block = self._decoder.read(frames)
        except OSError as error:
            raise cannot_read(self.name, error) from error
        except wav.HeaderError as error:
            raise SpectiltError(f"{self.name} has changed or gone. Open it again.") from error
        if frames and not len(block) and not self.position:
            raise self._no_sound()
        self.position += len(block)
        floating = self.sample_format is None or samples.is_float(self.sample_format)
        if floating and len(block) and not -_MAX_SAMPLE < block.min() <= block.max() < _MAX_SAMPLE:
            bad = ~(np.abs(block) < _MAX_SAMPLE)
            self._bad_samples += int(bad.sum())
            block[bad] = 0.0
        return block

    def seek(self, frame: int) -> None:
        """Go to `frame`, or to the nearer end of the file."""
        if not self.seekable:
            raise SpectiltError(f"{self.name} is a pipe, which cannot be rewound. Give a file.")
        self.position = max(0, frame if self.frames is None else min(frame, self.frames))
        self._decoder.seek(self.position)

    def spool(self, folder: Path | None) -> None:
        """Take all of a pipe that is still unread into a nameless file, so that `seek` works."""
        assert self._wav_header is not None
        self._file = self._store(b"", folder)
        self._decoder = PcmDecoder(self._file, self._wav_header, _size(self._file))
        self.seekable = True

    def read_tags(self, *, samples_change: bool) -> Tags:
        """With `samples_change`, those that were measured from the samples are left out."""
        tags = Tags(samples_change)
        try:
            if self._wav_header:
                tags.format = "WAV"
                chunks.read(self._wav_header.chunks, tags)
            else:
                transfer.read(self._file, tags, is_mp3=self.codec in ("mp1", "mp2", "mp3"))
            if not isinstance(self._decoder, PcmDecoder):
                self._decoder.add_tags(tags)
        except OSError as error:
            raise cannot_read(self.name, error) from error
        return tags

    def notices(self) -> list[str]:
        """What was wrong with the file, as far as it has been read."""
        found = []
        if self._decoder.truncated:
            seconds = (self._decoder.frames or self.position) / self.sample_rate_hz
            found.append(
                f"{self.name} is truncated: only its first {seconds:.2f} s "
                f"can be read. {_COPY_AGAIN}"
            )
        found += [f"{self.name} {fault}." for fault in self._decoder.faults()]
        if self._bad_samples:
            found.append(
                f"{self.name} has samples that are not finite numbers ({self._bad_samples}). "
                "They were read as silence."
            )
        return found

    def _open(self, path: Path | str) -> "Decoder":
        if str(path) != STREAM:
            if Path(path).is_dir():
                raise SpectiltError(f"{self.name} is a folder. Name the audio files in it.")
            self._file: BinaryIO = self._cleanup.enter_context(Path(path).open("rb"))  # noqa: SIM115
        elif sys.stdin is None or sys.stdin.isatty():
            raise SpectiltError("Nothing is piped to standard input. Pipe WAV in, or name a file.")
        else:
            self._file = sys.stdin.buffer
        file_bytes = None if str(path) == STREAM else _size(self._file)
        self.seekable = file_bytes is not None
        start = self._file.read(12)
        if not start:
            raise SpectiltError(f"{self.name} is empty. {_COPY_AGAIN}")
        if wav.is_wav(start):
            self._wav_header = header = wav.read_header(self._file, start, file_bytes)
            if header.sample_format is not None and header.channels:
                return PcmDecoder(self._file, header, file_bytes)
        if not self.seekable:
            # It is stored whole before it is read, so a wrong and endless one would fill the disk.
            if self._wav_header or not re.match(_KNOWN_STARTS, start, re.DOTALL):
                raise SpectiltError(
                    f"{self.name} is in no format that Spectilt reads from a pipe. "
                    "Pipe WAV in (ffmpeg -i IN -f wav -), or name a file."
                )
            self._file, self.seekable = self._store(start, None), True
        return self._open_encoded(start)

    def _open_encoded(self, start: bytes) -> "Decoder":
        from .decoders.ffmpeg import FFmpegDecoder
        from .decoders.parts import is_mpeg_of_stated_rate

        fallback = self._open_fallback() if start.startswith(_OFTEN_MISREAD) else None
        if fallback and fallback.ffmpeg_misreads:
            return fallback
        try:
            return self._cleanup.enter_context(closing(FFmpegDecoder(self._file)))
        except wav.HeaderError as error:
            # It refuses AIFF and Wave64 from a pipe, Ogg that repeats its headers, free-format MP3
            # and some old formats. libsndfile would only print complaints about any other MP3.
            if not is_mpeg_of_stated_rate(self._file) and (fallback := self._open_fallback()):
                return fallback
            if re.match(_KNOWN_STARTS, start, re.DOTALL):
                raise
            raise SpectiltError(
                f"{self.name} is not audio in a format that Spectilt knows. "
                "Give a file that a media player plays."
            ) from error

    def _open_fallback(self) -> "SndfileDecoder | None":
        from .decoders.fallback import SndfileDecoder

        with suppress(wav.HeaderError):
            return self._cleanup.enter_context(closing(SndfileDecoder(self._file)))
        return None

    def _store(self, start: bytes, folder: Path | None) -> BinaryIO:
        """A nameless file with `start` and the rest of the pipe."""
        try:
            copy = self._cleanup.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
            copy.write(start)
            shutil.copyfileobj(self._file, copy)
            copy.seek(0)
        except OSError as error:
            raise cannot_write(folder or Path(tempfile.gettempdir()), error) from error
        return copy

    def _check(self) -> None:
        if not 1 <= self.channels <= units.MAX_CHANNELS:
            raise SpectiltError(
                f"{self.name} has {self.channels} channels, and the limit is "
                f"{units.MAX_CHANNELS}. Split it into several files."
            )
        if not units.MIN_RATE_HZ <= self.sample_rate_hz <= units.MAX_RATE_HZ:
            raise SpectiltError(
                f"{self.name} has a sample rate of {self.sample_rate_hz} Hz. Resample it to "
                f"between {units.MIN_RATE_HZ:g} and {units.MAX_RATE_HZ:g} Hz."
            )
        if self.frames == 0:
            raise self._no_sound()

    def _no_sound(self) -> SpectiltError:
        state = "truncated" if self._decoder.truncated else "empty"
        return SpectiltError(f"{self.name} is {state}: it has a header but no sound. {_COPY_AGAIN}")


def _size(file: BinaryIO) -> int | None:
    """In bytes; None for a pipe or a device."""
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None
