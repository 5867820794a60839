"""The three ways that samples reach a file: as plain WAV, through libsndfile, or through FFmpeg.

Each takes integers from `Quantizer` or floats, as `header.sample_format` says, in WAV's order.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, cast

from numpy.typing import NDArray

from . import channels, formats, ogg, samples, wav
from .formats import Container

Encode = Callable[[NDArray[Any]], object]

# FFmpeg's encoder, and its bits per second for each channel. Those are generous, since the input
# has often been through a lossy encoding already.
_FFMPEG_ENCODERS = {
    formats.AAC: ("aac", 128_000),
    formats.OPUS: ("libopus", 100_000),
    formats.ALAC: ("alac", 0),
    formats.OGG_FLAC: ("flac", 0),
}
# Intensity stereo and noise substitution are for low rates, and only add error.
_AAC_OPTIONS = {"aac_is": "0", "aac_pns": "0"}
_OPUS_RATES_HZ = 8000, 12000, 16000, 24000, 48000
# At these rates the Vorbis encoder takes any six channels for 5.1, and keeps only the bass of one.
_VORBIS_SURROUND_RATES_HZ = range(40000, 70001)
# libsndfile's codec, and its compression from 0, the best, to 1.
_SNDFILE_CODECS = {"vorbis": ("VORBIS", 0.2), "mp3": ("MPEG_LAYER_III", 0.0)}
# The Vorbis encoder puts each block on the stack.
_SNDFILE_BLOCK_FRAMES = 8192
_WRITE_BACK_BYTES = 8 << 20


class EncoderError(Exception):
    """The encoder does not take this number of channels at this sample rate."""


@contextmanager
def encode_wav(file: BinaryIO, header: wav.Header, *, streamed: bool) -> Iterator[Encode]:
    assert header.sample_format is not None
    bits = samples.BITS[header.sample_format]
    # A short file gets the plain header that even the simplest reader expects.
    short = header.data_bytes is not None and header.data_bytes < wav.MAX_RIFF_BYTES // 2
    may_grow = not short and not streamed
    data_bytes = sent_bytes = 0

    def encode(block: NDArray[Any]) -> None:
        nonlocal data_bytes, sent_bytes
        data_bytes += file.write((samples.pack(block, bits) if _is_integer(block) else block).data)
        if not streamed and file.tell() - sent_bytes >= _WRITE_BACK_BYTES:
            _start_write_back(file, sent_bytes)
            sent_bytes = file.tell()

    file.write(wav.header_bytes(header, may_grow=may_grow))
    yield encode
    if header.data_bytes is not None or not streamed:
        file.write(bytes(data_bytes % 2))
    if not streamed:
        header.data_bytes = data_bytes
        file.seek(0)
        file.write(wav.header_bytes(header, may_grow=may_grow))
    file.flush()


def stored_rate_hz(container: Container, header: wav.Header) -> int:
    """Opus has few rates, so its encoders all convert the others."""
    converted = container is formats.OPUS and header.sample_rate_hz not in _OPUS_RATES_HZ
    return _OPUS_RATES_HZ[-1] if converted else header.sample_rate_hz


def encode_file(
    path: Path, container: Container, header: wav.Header, chapters: list[Any]
) -> AbstractContextManager[Encode]:
    """Any format but WAV, as yet without tags. Only M4A takes `chapters`."""
    if container in _FFMPEG_ENCODERS:
        return _encode_with_ffmpeg(path, container, header, chapters)
    return _encode_with_sndfile(path, container, header)


@contextmanager
def _encode_with_sndfile(path: Path, container: Container, header: wav.Header) -> Iterator[Encode]:
    from . import sndfile

    subtype, compression = _SNDFILE_CODECS.get(container.codec or "", (None, None))
    if header.sample_format:
        unsigned = header.sample_format == "pcm8" and container.format == "W64"
        subtype = "PCM_U8" if unsigned else sndfile.SUBTYPES[header.sample_format]
    order = channels.VORBIS_ORDERS.get(header.channels) if container is formats.VORBIS else None
    rate_hz = header.sample_rate_hz
    # Told of a rate just below, it keeps all six whole. Only its model of hearing uses the rate.
    if (
        container is formats.VORBIS
        and header.channels == 6
        and rate_hz in _VORBIS_SURROUND_RATES_HZ
    ):
        rate_hz = _VORBIS_SURROUND_RATES_HZ.start - 1

    def encode(block: NDArray[Any]) -> None:
        block = _left_justified(block.take(order, axis=1) if order else block, header)
        for at in range(0, len(block), _SNDFILE_BLOCK_FRAMES):
            sound.write(block[at : at + _SNDFILE_BLOCK_FRAMES])

    try:
        with sndfile.SoundFile(
            sndfile.native_name(path),
            "w",
            rate_hz,
            header.channels,
            subtype,
            format=container.format,
            compression_level=compression,
        ) as sound:
            yield encode
    except (sndfile.Error, AssertionError) as error:  # soundfile asserts on a short write
        _check_room(path)
        raise EncoderError from error
    _check_room(path)
    if rate_hz != header.sample_rate_hz:
        _set_vorbis_rate(path, header.sample_rate_hz)


def _set_vorbis_rate(path: Path, rate_hz: int) -> None:
    with path.open("r+b") as file:
        page = ogg.read_page(file)
        assert page is not None
        page.body = page.body[:12] + rate_hz.to_bytes(4, "little") + page.body[16:]
        file.seek(0)
        file.write(page.to_bytes())


@contextmanager
def _encode_with_ffmpeg(
    path: Path, container: Container, header: wav.Header, chapters: list[Any]
) -> Iterator[Encode]:
    import av
    from av.error import FFmpegError

    encoder, bits_per_second = _FFMPEG_ENCODERS[container]
    rate_hz = header.sample_rate_hz
    mask = header.channel_mask or channels.usual_layout(container, header.channels)
    options = dict(_AAC_OPTIONS) if container is formats.AAC else {}
    if container is formats.AAC and av.__version__.startswith("18."):
        options["aac_coder"] = "fast"  # its FFmpeg's default garbles moments of a pure tone
    if container is formats.OPUS and (header.channel_mask == channels.DISCRETE or not mask):
        mask, options = channels.DISCRETE, {"mapping_family": "255"}
    elif container is formats.OPUS and header.channels in (5, 7):
        options = {"mapping_family": "1"}  # left to choose, FFmpeg mixes these channels up
    layout = hex(mask) if mask else f"{header.channels} channels"
    position = 0

    def encode(block: NDArray[Any]) -> None:
        nonlocal position
        packed = _left_justified(block, header).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(packed, "s32" if _is_integer(block) else "flt", layout)
        frame.sample_rate, frame.time_base, frame.pts = rate_hz, Fraction(1, rate_hz), position
        position += len(block)
        output.mux(stream.encode(frame))

    # An MP4 states its length in its own ticks, which by default are milliseconds.
    muxer = container.format.lower()
    muxer_options = {"movie_timescale": str(rate_hz), "brand": "M4A "} if muxer == "mp4" else {}
    try:
        with (
            path.open("wb") as file,
            av.open(file, "w", muxer, container_options=muxer_options) as output,
        ):
            stream = cast(
                av.AudioStream,
                output.add_stream(encoder, stored_rate_hz(container, header), options),
            )
            context = stream.codec_context
            context.layout, context.bit_rate = layout, bits_per_second * header.channels
            # Planar or packed, as the encoder wants it.
            kind = {"pcm16": "s16", "pcm24": "s32"}.get(header.sample_format or "", "flt")
            taken = context.codec.audio_formats or ()
            context.format = next(each.name for each in taken if each.packed.name == kind)
            output.set_chapters(chapters if muxer == "mp4" else [])
            yield encode
            output.mux(stream.encode(None))
    except FFmpegError as error:
        _check_room(path)
        raise EncoderError from error


def _is_integer(block: NDArray[Any]) -> bool:
    return block.dtype.kind == "i"


def _left_justified(block: NDArray[Any], header: wav.Header) -> NDArray[Any]:
    """Both libraries take integers at the top of 32 bits."""
    if header.sample_format and _is_integer(block):
        return block << 32 - samples.BITS[header.sample_format]
    return block


def _start_write_back(file: BinaryIO, offset: int) -> None:
    """Let the disk work from now on, so that little is left to wait for at the final sync."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.posix_fadvise(file.fileno(), offset, 0, os.POSIX_FADV_DONTNEED)


def _check_room(path: Path) -> None:
    """Raise the system's own error if the file cannot grow.

    libsndfile gives no cause for a failed write, and misses one that fails as it closes.
    """
    with path.open("ab") as file:
        size = file.tell()
        file.write(bytes(1 << 16))
        file.truncate(size)
