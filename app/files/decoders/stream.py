"""One stream of sound, opened with FFmpeg: its length, its speakers and its decoded frames."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import Flags, InputContainer
from av.error import FFmpegError
from av.stream import Discard, Disposition

from .. import channels, ogg
from ..samples import SampleFormat
from ..tags import mp4
from ..wav import HeaderError
from . import parts

# FFmpeg's formats whose length is stated, not guessed from the bit rate.
_STATE_THEIR_LENGTH = "aiff", "ape", "au", "caf", "flac", "mov", "ogg", "tta", "w64", "wav", "wv"
# FFmpeg takes too much off the last packet of a short Ogg, of a CAF that is trimmed already, and
# of an MP4 whose edit list is in milliseconds. They are cut to their stated length instead.
_TRIMMED_TOO_MUCH = re.compile(r"ogg vorbis|caf alac|mov .*")
# PyAV 18 refuses a file with a tag that is not UTF-8, unless told to do what later ones always do.
_OPEN_ARGUMENTS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
# The length that SoX gives an AIFF when it writes to a pipe.
_SOX_PIPE_BYTES = 0x7F000000
# A CAF file may say that its samples run on to its end, wherever that is.
_CAF_OPEN_LENGTH = b"data" + b"\xff" * 8
_OGG_SLACK_FRAMES = 256
_HEADER_BYTES = 1 << 16
# Where a header states the size of the whole file, and how. FFmpeg ends these without an error.
_SIZE_FIELDS = {
    "asf": (rb"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8})", "<Q"),
    "avi": (rb"^RIFF(?!\xff{4})(.{4})", "<I"),
    "flv": (rb"\x08filesize\0(.{8})", ">d"),
}
_SIZE_SLACK_BYTES = 4096
# The sample rate of each kind of AMR, and the first of its frame types that are not speech.
_AMR = {"amr_nb": (8000, 8), "amr_wb": (16000, 9)}
_AMR_FRAMES_PER_SECOND = 50
# Months of sound. A longer length is a placeholder.
_MAX_FRAMES = 1 << 40
# Enough for any decoder to forget that it began in the middle.
_PRE_ROLL_SECONDS = Fraction(1, 2)
_UNREADABLE = "is truncated, copy-protected, or encoded in a way that Spectilt cannot read"
_SAMPLE_FORMATS: dict[str, SampleFormat] = {
    "u8": "pcm8",
    "s16": "pcm16",
    "s32": "pcm24",
    "flt": "float32",
    "dbl": "float64",
}


class SoundStream:
    """The main sound track of the file that lies at `span` in `file`."""

    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span = file, span
        # Whether any packet was skipped before the last good one, and whether any after it.
        self.damaged = self.broken_off = False
        self._open()
        try:
            self.format_name = self.container.format.name.partition(",")[0]
            self.codec = self.stream.codec_context.codec.canonical_name
            first = next(self._decode(), None)
            if first is None:
                empty = "is empty: it has a header but no sound"
                raise HeaderError(_UNREADABLE if self.stream.duration else empty)
            self.sample_rate_hz, self.speakers = first.sample_rate, first.layout
            self.sample_format: SampleFormat | None = self._sample_format(first)
            self._first_pts, self._first_frames = first.pts, first.samples
            tick = self.stream.time_base or Fraction(1)
            self._ticks_per_frame = Fraction(tick.denominator, tick.numerator * first.sample_rate)
            self.frames = self._stated_frames()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.container.close()

    @property
    def speaker_names(self) -> list[str]:
        """In the order in which they are decoded."""
        names = [channel.name for channel in self.speakers.channels]
        if self.codec == "aac" and self.speakers.name == "6.1(back)":
            # AAC has only one 6.1, whose surround pair FFmpeg calls the back pair.
            return [{"BL": "SL", "BR": "SR"}.get(name, name) for name in names]
        return names

    @property
    def layout(self) -> int | None:
        """None for plain mono or stereo."""
        # FFmpeg passes over a mask of zero, by which FLAC marks discrete tracks.
        for name, value in (self.container.metadata | self.stream.metadata).items():
            if name.upper().endswith("CHANNEL_MASK") and re.fullmatch("0[xX]0+", value):
                return channels.DISCRETE
        layout, _ = channels.from_speakers(self.speaker_names)
        plain = self.speakers.name in ("mono", "stereo", "1 channels", "2 channels")
        return None if plain else layout

    def frames_from(self, start: int) -> Iterator[tuple[int, av.AudioFrame]]:
        """Decoded frames from `start` or earlier, each with its position in the stream."""
        self.close()
        self._open()
        target = start - int(_PRE_ROLL_SECONDS * self.sample_rate_hz)
        if target > 0 and self._first_pts is not None:
            with suppress(FFmpegError):  # no index to seek by
                ticks = self._first_pts + int(target * self._ticks_per_frame)
                self.container.seek(ticks, stream=self.stream)
                position = None
                # The first frame may be cut by the encoder's delay, as if it began the file.
                for frame in islice(self._decode(), 1, None):
                    if position is None:
                        position = self._position_of(frame)
                        if position is None or position > start:
                            break
                    yield position, frame
                    position += frame.samples
                else:
                    if position is not None:
                        return
            self.close()
            self._open()
        position = 0
        for frame in self._decode():
            yield position, frame
            position += frame.samples

    def lacks_sound(self, frames: int) -> bool:
        """Whether there should have been more than `frames`."""
        # Some programs count the last packet as a full one, or overstate an Ogg by a little.
        slack = self._first_frames if self.format_name in ("caf", "mov", "wav") else 0
        slack += _OGG_SLACK_FRAMES if self.format_name == "ogg" else 0
        return frames + slack < (self.frames or 0)

    def is_cut_short(self, frames: int) -> bool:
        """Whether the stream should have gone on after ending at `frames`."""
        if self.format_name == "ogg":
            return not ogg.is_whole(self._part())
        if self.format_name == "matroska":
            stated = re.fullmatch(r"(\d+):(\d+):([\d.]+)", self.stream.metadata.get("DURATION", ""))
            alone = len(self.container.streams) == 1
            seconds = (self.container.duration or 0) / av.time_base if alone else 0
            if stated:
                seconds = 3600 * int(stated[1]) + 60 * int(stated[2]) + float(stated[3])
            start = (self._first_pts or 0) / self._ticks_per_frame
            return start + frames < (seconds - _PRE_ROLL_SECONDS) * self.sample_rate_hz
        if self.format_name == "caf" and _CAF_OPEN_LENGTH in self._header():
            return False
        if self.format_name == "sds":  # FFmpeg meets the end of every one with an error
            return self.lacks_sound(frames)
        if len(self._span) + _SIZE_SLACK_BYTES < _stated_bytes(self.format_name, self._header()):
            return True
        return self.broken_off or (self.lacks_sound(frames) and not self.damaged)

    def covers(self) -> list[bytes]:
        with self._open_container() as container, suppress(FFmpegError):
            covers = [s for s in container.streams if s.disposition & Disposition.attached_pic]
            # They are the first packets, one each.
            return [bytes(packet) for packet in islice(container.demux(*covers), len(covers))]
        return []

    def _part(self) -> BinaryIO:
        return parts.file_part(self._file, self._span)

    def _header(self) -> bytes:
        return self._part().read(_HEADER_BYTES)

    def _open_container(self) -> InputContainer:
        try:
            # With no protocol allowed, a playlist cannot make FFmpeg open other files or addresses.
            options = {"protocol_whitelist": "none"}
            return av.open(self._part(), "r", container_options=options, **_OPEN_ARGUMENTS)
        except (FFmpegError, ValueError) as error:
            raise HeaderError(_UNREADABLE) from error

    def _open(self) -> None:
        self.container = self._open_container()
        stream = self.container.streams.best("audio")
        if not isinstance(stream, av.AudioStream) or stream.codec_context is None:
            has_track = bool(self.container.streams.audio)
            self.close()
            raise HeaderError(_UNREADABLE if has_track else "has no sound track")
        self.stream = stream
        for other in self.container.streams:
            if other is not stream:
                other.discard = Discard.all
        if stream.codec_context.name == "flac":  # or a damaged frame plays as loud noise
            stream.codec_context.options = {"err_detect": "crccheck+explode"}

    def _decode(self) -> Iterator[av.AudioFrame]:
        """Packets that fail are skipped. Those before the first good one are only a rough cut."""
        begun, next_pts, self.broken_off = False, 0, False
        trims_too_much = _TRIMMED_TOO_MUCH.fullmatch(f"{self.format_name} {self.codec}")
        try:
            for packet in self.container.demux(self.stream):
                if self.format_name == "flac" and packet.pts is not None:
                    # Its parser drops a damaged frame without an error.
                    self.damaged |= begun and packet.pts > next_pts
                    next_pts = packet.pts + (packet.duration or 0)
                if trims_too_much and packet.has_sidedata("skip_samples"):
                    _keep_the_end(packet)
                try:
                    frames = packet.decode()
                except FFmpegError:
                    frames = _amr_pause(packet, self.codec)
                    is_tag = self.format_name in ("mp3", "aac") and b"ID3" in bytes(packet)
                    self.broken_off |= begun and not is_tag and not frames
                if frames:
                    self.damaged |= self.broken_off
                    begun, self.broken_off = True, packet.is_corrupt
                yield from frames
        except FFmpegError:
            self.broken_off = True

    def _position_of(self, frame: av.AudioFrame) -> int | None:
        if frame.pts is None or self._first_pts is None:
            return None
        position = round((frame.pts - self._first_pts) / self._ticks_per_frame)
        # Matroska rounds times to milliseconds. The codec's packets end on a grid, which is exact.
        grid = 64 if self.codec == "vorbis" else frame.samples
        error = (position - self._first_frames + grid // 2) % grid - grid // 2
        return position - error if abs(error) * self._ticks_per_frame <= 2 else position

    def _stated_frames(self) -> int | None:
        if self.format_name == "sds":  # FFmpeg counts the padding of the last packet as well
            low, middle, high = self._header()[10:13]
            return low | middle << 7 | high << 14
        stated = self.format_name in _STATE_THEIR_LENGTH
        if self.format_name == "mp3" and (end := parts.mp3_end(self._file, self._span.start)):
            stated = self._span.stop < end + 1024  # or more has been appended since
        ticks = self.stream.duration
        if self.format_name == "aiff" and ticks:
            stated_bytes = (
                ticks * (self.stream.codec_context.bit_rate or 0) / 8 / self.sample_rate_hz
            )
            stated = not _SOX_PIPE_BYTES - 4096 < stated_bytes <= _SOX_PIPE_BYTES
        if not stated or not ticks or not 0 < ticks / self._ticks_per_frame < _MAX_FRAMES:
            return None
        if self.format_name == "mov":
            # iTunes states the length without the encoder's padding in a tag of its own.
            gapless = self.container.metadata.get("iTunSMPB", "").split()
            with suppress(ValueError, IndexError):
                if 0 <= ticks / self._ticks_per_frame - int(gapless[3], 16) < 16384:
                    return int(gapless[3], 16)
            # The figure in its header is rounded to the movie's ticks, often milliseconds.
            rounding_frames = self.sample_rate_hz / (
                mp4.movie_ticks_per_second(self._part()) or 1000
            )
            end = self._last_packet_end()
            if end and end < ticks + self._ticks_per_frame * rounding_frames:
                ticks = end
        frames = round(ticks / self._ticks_per_frame)
        if self.format_name == "ogg" and self.codec == "opus":
            frames -= int.from_bytes((self.stream.codec_context.extradata or b"")[10:12], "little")
        return max(frames, 0)

    def _last_packet_end(self) -> int | None:
        """In ticks from the first frame."""
        start, ticks = self._first_pts or 0, self.stream.duration or 0
        # The parser of MP3 would give the last packet its full length, padding and all.
        self.container.flags |= Flags.no_parse.value
        with suppress(FFmpegError):
            self.container.seek(start + ticks, stream=self.stream)
            packets = (p for p in self.container.demux(self.stream) if p.pts is not None)
            return max(((p.pts or 0) + (p.duration or 0) - start for p in packets), default=None)
        return None

    def _sample_format(self, frame: av.AudioFrame) -> SampleFormat | None:
        """None for a lossy codec, which has no bit depth. µ-law and ADPCM count as 16 bits."""
        codec, name = self.stream.codec_context.codec, frame.format.packed.name
        if not (codec.lossless or "pcm" in self.codec or self.codec.startswith("gsm")):
            return None
        if self.codec == "dts" and name == "flt":  # only its extension is lossless
            return None
        setup = self.stream.codec_context.extradata or b""
        bits = 0
        if self.format_name == "sds":  # which FFmpeg widens to 32 bits
            bits = self._header()[6]
            name = "s16" if bits <= 16 else name
        elif match := re.match(r"pcm_[su](\d+)", self.codec):
            bits = int(match[1])
        elif self.codec == "flac":
            bits = (int.from_bytes(setup[12:14]) >> 4 & 0x1F) + 1
        elif self.codec == "alac":
            bits = int.from_bytes(setup[17:18])
        elif self.format_name == "wv" and name == "s32":
            bits = 8 * (self._header()[24] % 4 + 1)
        if 24 < bits <= 32 or 0 < bits <= 8:
            return "pcm32" if bits > 24 else "pcm8"
        return _SAMPLE_FORMATS.get(name, "float64")


def _keep_the_end(packet: av.Packet) -> None:
    """Its side data begins with the frames to skip at its start, then those at its end."""
    skipped = packet.get_sidedata("skip_samples")
    skipped.update(bytes(skipped)[:4].ljust(skipped.data_size, b"\0"))
    packet.set_sidedata(skipped)


def _stated_bytes(format_name: str, header: bytes) -> float:
    """The size that a file should have; 0 if it does not say."""
    if format_name not in _SIZE_FIELDS:
        return 0
    pattern, number = _SIZE_FIELDS[format_name]
    match = re.search(pattern, header, re.DOTALL)
    return struct.unpack(number, match[1])[0] if match else 0


def _amr_pause(packet: av.Packet, codec: str) -> list[av.AudioFrame]:
    """Silence, if `packet` marks a pause in AMR speech. FFmpeg refuses those."""
    if codec not in _AMR or not packet.size:
        return []
    rate_hz, first_pause_type = _AMR[codec]
    if bytes(packet)[0] >> 3 & 0xF < first_pause_type:
        return []
    silence = np.zeros((1, rate_hz // _AMR_FRAMES_PER_SECOND), np.float32)
    frame = av.AudioFrame.from_ndarray(silence, "flt", "mono")
    frame.sample_rate, frame.pts = rate_hz, packet.pts
    return [frame]
