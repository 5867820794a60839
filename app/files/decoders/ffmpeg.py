"""Samples through FFmpeg, for every format but plain WAV. Imported late: WAV does not need it."""

from collections.abc import Generator, Iterator
from itertools import chain, groupby
from typing import Any, BinaryIO

import av
import numpy as np
from numpy.typing import NDArray

from .. import channels
from ..samples import Block, SampleFormat
from ..tags.model import Picture, Tags
from ..wav import HeaderError
from . import parts
from .stream import SoundStream

# A little sound past the stated length is the encoder's padding. More means that it was misstated.
_MAX_PADDING_FRAMES = 8192
# FFmpeg reports these among the tags, but they describe the file and not the recording.
_TECHNICAL = (
    *("MAJOR_BRAND", "MINOR_VERSION", "COMPATIBLE_BRANDS", "HANDLER_NAME", "VENDOR_ID"),
    *("DURATION", "BPS", "NUMBER_OF_", "_STATISTICS", "WMFSDK", "ISVBR", "DEVICECONFORMANCE"),
)


class FFmpegDecoder:
    """Raises `HeaderError` if it cannot read `file`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._spans = file, parts.split(file)
        self._first = first = SoundStream(file, self._spans[0])
        self.sample_rate_hz, self.channels = first.sample_rate_hz, first.speakers.nb_channels
        self.sample_format: SampleFormat | None = first.sample_format
        self.codec, self.layout = first.codec, first.layout
        self.frames = first.frames if len(self._spans) == 1 else None
        self.truncated = False
        self._tracks = len(first.container.streams.audio)
        self._damaged = self._converted = False
        self._order = channels.from_speakers(first.speaker_names)[1]
        self._blocks = self._decode(0)
        self._left: NDArray[Any] = np.zeros((0, self.channels))
        self._position = 0

    def close(self) -> None:
        self._blocks.close()
        self._first.close()

    def read(self, frames: int) -> Block:
        block, count = np.empty((frames, self.channels)), 0
        while count < frames:
            if not len(self._left):
                if (following := next(self._blocks, None)) is None:
                    break
                self._left = following
            taken, self._left = self._left[: frames - count], self._left[frames - count :]
            with np.errstate(invalid="ignore"):  # a signalling NaN; the reader deals with it
                block[count : count + len(taken)] = taken
            count += len(taken)
        self._position += count
        return block[:count] if self._order == sorted(self._order) else block[:count, self._order]

    def seek(self, frame: int) -> None:
        self._blocks.close()
        self._blocks, self._left, self._position = self._decode(frame), self._left[:0], frame

    def faults(self) -> list[str]:
        """Each as the end of a sentence that begins with the file's name."""
        faults = {
            "has places that cannot be decoded. They were skipped": self._damaged,
            f"has {self._tracks} sound tracks. Only the main one was read": self._tracks > 1,
            "changes its sample rate or channels on the way. All was converted to those of its "
            "beginning": self._converted,
        }
        return [words for words, found in faults.items() if found]

    def add_tags(self, tags: Tags) -> None:
        """What FFmpeg finds: the chapters, and for a format that `tags` does not know, the rest."""
        container = self._first.container
        # It also takes markers and cue sheets for chapters.
        if not tags.format_specific & {"markers", "cue sheet"}:
            tags.chapters = [
                {**chapter, "metadata": _as_text(chapter.get("metadata", {}))}
                for chapter in container.chapters()
            ]
        if tags.format not in ("", "MP4") or tags.chunks:
            return
        found = _as_text(self._first.stream.metadata | container.metadata).items()
        tags.format = ""
        tags.add(p for p in found if not p[0].upper().startswith(_TECHNICAL) and p[1] != "und")
        tags.pictures = tags.pictures or [Picture(data) for data in self._first.covers()]

    def _decode(self, start: int) -> Generator[NDArray[Any], None, None]:
        """All the samples from `start` on, through all the parts of a joined file."""
        offset = 0
        for number, span in enumerate(self._spans):
            try:
                stream = SoundStream(self._file, span) if number else self._first
            except HeaderError:
                self._damaged = True
                continue
            is_last, end = number == len(self._spans) - 1, offset
            ratio = self.sample_rate_hz / stream.sample_rate_hz
            try:
                if not is_last and stream.frames and offset + stream.frames * ratio <= start:
                    offset += round(stream.frames * ratio)
                    continue
                wanted = max(0, start - offset) if ratio == 1 else 0
                for position, samples in self._trimmed(stream, wanted, ratio):
                    end = offset + position + len(samples)
                    if end > start:
                        yield samples[max(0, start - offset - position) :]
                frames = round((end - offset) / ratio)
                cut_short = stream.is_cut_short(frames)
                self.truncated = cut_short and is_last
                lacking = cut_short or stream.lacks_sound(frames)
                self._damaged |= stream.damaged or (lacking and not self.truncated)
                offset = end
            finally:
                if number:
                    stream.close()
        self.frames = offset

    def _trimmed(
        self, stream: SoundStream, start: int, ratio: float
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        """(position, samples), without the padding that an encoder added at the end."""
        length = round(stream.frames * ratio) if stream.frames else None
        surplus: list[tuple[int, NDArray[Any]]] = []
        for position, samples in self._samples(stream, start):
            if length is None or position + len(samples) <= length:
                yield position, samples
                continue
            within = max(0, length - position)
            if within:
                yield position, samples[:within]
            surplus.append((position + within, samples[within:]))
            if position + len(samples) > length + _MAX_PADDING_FRAMES:
                yield from surplus
                length = None

    def _samples(self, stream: SoundStream, start: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """(position, samples), all with the sample rate and the channels of the beginning."""
        position = None
        for form, run in groupby(stream.frames_from(start), lambda pair: _form(pair[1])):
            first_position, first = next(run)
            position = first_position if position is None else position
            frames = chain([first], (frame for _, frame in run))  # noqa: B031
            if form != (self.sample_rate_hz, self.channels):
                self._converted, frames = True, self._convert(frames)
            for frame in frames:
                yield position, _to_array(frame)
                position += frame.samples

    def _convert(self, frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
        resampler = av.AudioResampler("fltp", self._first.speakers, self.sample_rate_hz)
        for frame in chain(frames, [None]):
            yield from resampler.resample(frame)


def _as_text(metadata: dict[str, str]) -> dict[str, str]:
    """PyAV keeps bytes that are not UTF-8 as surrogates, which no tag can be written with."""

    def mended(text: str) -> str:
        return text.encode(errors="surrogateescape").decode(errors="replace")

    return {mended(name): mended(value) for name, value in metadata.items()}


def _form(frame: av.AudioFrame) -> tuple[int, int]:
    return frame.sample_rate, frame.layout.nb_channels


def _to_array(frame: av.AudioFrame) -> NDArray[Any]:
    """(frames, channels) floats, where full scale is 1."""
    if frame.format.name == "s64":  # which PyAV does not convert
        count = frame.samples * frame.layout.nb_channels
        samples = np.frombuffer(bytes(frame.planes[0]), np.int64, count)
    else:
        samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    if samples.dtype == np.uint8:
        return samples / 128 - 1
    return samples * 2.0 ** (1 - 8 * samples.itemsize) if samples.dtype.kind == "i" else samples
