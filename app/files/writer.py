"""Writing an audio file, or a WAV stream, block by block. A file is whole or not there."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import SpectiltError, UsageError, one_line
from ..stored.atomic import replacing
from ..values import joined
from . import channels as layouts
from . import encoders, formats, samples, wav
from .formats import STREAM, Container, container_of
from .samples import SampleFormat
from .standard_output import standard_output
from .tags import chunks, transfer
from .tags.model import Tags


def stored_format(container: Container, wanted: SampleFormat) -> SampleFormat | None:
    """The nearest to `wanted` that the container holds; None if it is lossy."""
    if container.codec:
        return None
    if not container.bits or samples.BITS[wanted] in container.bits:
        return wanted
    return "pcm16" if wanted == "pcm8" else "pcm24"


class AudioWriter:
    """A file in `container` or the format that its name asks for, or ``-`` for standard output.

    Use it in a ``with`` block: the file appears when that ends without an error. Give `frames`
    if known, so that a stream's header is exact and a file too long for its format is refused
    at once. Samples past `full_scale` are clipped, so keep within it. `layout` names the
    channels' speakers, as `channels` describes; without it they are the format's usual ones.
    """

    def __init__(
        self,
        path: Path | str,
        sample_rate_hz: float,
        channels: int,
        sample_format: SampleFormat = "pcm24",
        *,
        frames: int | None = None,
        tags: Tags | None = None,
        layout: int | None = None,
        dither: bool = True,
        container: Container | None = None,
    ) -> None:
        self.path = Path(path)
        self.container = container or container_of(path)
        self.sample_rate_hz, self.channels = round(sample_rate_hz), channels
        self.sample_format: SampleFormat | None = stored_format(self.container, sample_format)
        self._frames_written = 0
        self._streamed = str(path) == STREAM
        self.name = "The output" if self._streamed else one_line(path)
        self._frames, self._layout = frames, layout
        self._tags, self._lost_tags = transfer.fit(tags or Tags(), self.container)
        mask = None if layout is None else layouts.stored_layout(self.container, channels, layout)
        self._header = wav.Header(self.sample_rate_hz, channels, self.sample_format, mask)
        self._quantizer, self.full_scale = None, 1.0
        if self.sample_format and samples.is_float(self.sample_format):
            self.full_scale = float(np.finfo(self.sample_format).max)
        elif self.sample_format:
            self._quantizer = samples.Quantizer(samples.BITS[self.sample_format], dither)
            self.full_scale = self._quantizer.full_scale
        self._check_shape()
        self._check_length(frames or 0)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._streamed:
                file = stack.enter_context(standard_output())
                encoder = encoders.encode_wav(file, self._wav_header(), streamed=True)
            else:
                self._scratch = stack.enter_context(replacing(self.path))
                if self.container is formats.WAV:
                    file = stack.enter_context(self._scratch.open("wb"))
                    encoder = encoders.encode_wav(file, self._wav_header(), streamed=False)
                else:
                    encoder = self._encoder()
            self._encoding = stack.enter_context(ExitStack())
            self._encode = self._encoding.enter_context(encoder)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *details: Any) -> None:
        self._stack.__exit__(*details)

    def write(self, block: NDArray[np.floating]) -> None:
        """Append (frames, channels) samples, or (frames,) if there is one channel."""
        block = block.reshape(len(block), self.channels)
        self._check_length(self._frames_written + len(block))
        if not len(block):
            return
        if self._quantizer:
            self._encode(self._quantizer(block))
        else:
            self._encode(np.ascontiguousarray(block, self.sample_format or "float32"))
        self._frames_written += len(block)

    def finish(self) -> Path:
        """End the encoding early, to look at the file before it takes its name."""
        self._encoding.close()
        return self._scratch

    def notices(self) -> list[str]:
        """What the file lacks of what it was given. They are known before anything is written."""
        name, label, found = self.name, self.container.label, []
        layout, stored = self._layout, self._header.channel_mask or 0
        rate_hz = encoders.stored_rate_hz(self.container, self._header)
        if rate_hz != self.sample_rate_hz:
            found.append(
                f"{name} is converted to {rate_hz} Hz, as {label} has no {self.sample_rate_hz} Hz."
            )
        if layout is not None and not layouts.is_alike(layout, stored):
            found.append(
                f"{name} keeps all its channels, but {label} cannot mark them as "
                f"{layouts.describe(layout)}. Players will take them for "
                f"{layouts.describe(stored)}."
            )
        if self._lost_tags:
            found.append(
                f"{name} is written as {label}, without the input's {_listed(self._lost_tags)}."
            )
        if self._tags.outdated:
            found.append(
                f"{name} lacks the input's {_listed(self._tags.outdated)}, "
                "which would no longer be true."
            )
        return found

    def _wav_header(self) -> wav.Header:
        header = replace(self._header, chunks=chunks.build(self._tags, "WAV"))
        if self._frames is not None:
            header.data_bytes = self._frames * header.frame_bytes
        return header

    def _check_shape(self) -> None:
        container, rate_hz = self.container, self.sample_rate_hz
        if self._streamed and sys.stdout.isatty():
            raise UsageError("Standard output is a terminal. Pipe it somewhere, or name a file.")
        if self.channels > container.max_channels:
            raise self._cannot_hold(f"more than {container.max_channels} channels")
        if rate_hz not in container.rates_hz:
            raise self._cannot_hold(f"a sample rate of {rate_hz} Hz")
        if self._layout is not None and layouts.loses_sound(container, self.channels, self._layout):
            raise self._cannot_hold(
                f"{layouts.describe(self._layout)}, and would cut the fourth channel to its bass"
            )

    def _check_length(self, frames: int) -> None:
        bits = samples.BITS[self.sample_format] if self.sample_format else 0
        if frames * self.channels * bits // 8 > self.container.max_bytes:
            raise self._cannot_hold("more than 4 GB")

    def _cannot_hold(self, what: str) -> SpectiltError:
        return SpectiltError(
            f"Cannot write {one_line(self.path)}: {self.container.label} cannot hold {what}. "
            "Write a .wav file instead."
        )

    @contextmanager
    def _encoder(self) -> Iterator[encoders.Encode]:
        """For every format but WAV, whose header holds its tags."""
        try:
            with encoders.encode_file(
                self._scratch, self.container, self._header, self._tags.chapters
            ) as encode:
                yield encode
        except encoders.EncoderError as error:
            shape = f"{self.channels} channels at {self.sample_rate_hz} Hz"
            raise self._cannot_hold(shape) from error
        with self._scratch.open("r+b") as file:
            transfer.write(file, self.container, self._tags, self._header)


def _listed(words: set[str]) -> str:
    return joined(sorted(words, key=str.lower))
