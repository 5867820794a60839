"""Tilting one file into another, in constant memory and without ever clipping."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...dsp.analysis.integrated_loudness import IntegratedLoudness
from ...dsp.analysis.loudness import LoudnessSpectrum
from ...dsp.limiter import CEILING_DBTP, Limiter, TruePeakMeter
from ..errors import SpectiltError, one_line
from ..files import samples
from ..files.formats import STREAM, Container, output_container
from ..files.reader import AudioReader
from ..files.samples import Block, SampleFormat
from ..files.writer import AudioWriter, stored_format
from ..playback.parameters import PlaybackParameters
from ..settings import two_channels_notice
from ..stored.atomic import is_same_file
from ..task import Progress
from .chain import OfflineChain
from .passes import BLOCK_SAMPLES, SourcePasses

_BLOCKS_IN_FLIGHT = 4
# A true peak up to the first is accepted. A higher one is brought down to the second. Both leave
# room for other meters, which read a little differently.
_ACCEPTED_PEAK = 10 ** (CEILING_DBTP / 2 / 20)
_TARGET_PEAK = 10 ** (CEILING_DBTP / 20)
# Each further try at a lossy encoding leaves this much more room, so that the tries end.
_RETRY_MARGIN = 10 ** (-0.1 / 20)
# The loudness is corrected until it is within the first. Past the second, it has been missed.
_AIMED_LU, _MISSED_LU = 0.05, 0.15
_MAX_LIMITER_PASSES, _MAX_LOSSY_CORRECTIONS = 8, 2
# How much gain may be added for the loudness that the limiter takes away.
_MAX_MAKE_UP_DB = 12.0


@dataclass(frozen=True)
class RenderResult:
    sample_rate_hz: int
    # By how much the whole file was lowered to fit; 0 if it was not.
    lowered_db: float
    # The most that the limiter took off a peak; 0 if it did nothing.
    limited_db: float
    notices: list[str]
    # Whether a loudness was asked for, and not reached.
    missed_loudness: bool = False

    @property
    def has_problem(self) -> bool:
        """Lowering or limiting is what was asked for, and no problem."""
        return self.missed_loudness or len(self.notices) > bool(self.lowered_db or self.limited_db)


def process_file(
    source: Path | str,
    target: Path | str,
    playback: PlaybackParameters,
    progress: Progress | None = None,
    *,
    sample_format: SampleFormat | None = None,
    limit: bool = False,
    loudness_lufs: float | None = None,
    container: Container | None = None,
    warn: Callable[[str], object] | None = None,
) -> RenderResult:
    """Write `source` through `playback` to `target`, which is replaced if it exists.

    Either may be ``-``. The bit depth is that of the source unless `sample_format` is given. A
    result that would clip is lowered as a whole, or with `limit` only at its peaks. The format
    is that of `output_container` unless `container` is given. `loudness_lufs` sets the gain.
    `progress` gets the fraction done; whatever it raises ends the job, and nothing is written.
    `warn` gets the notices of what the format cannot hold, before anything is written. They are
    then left out of the result.
    """
    if is_same_file(source, target):
        raise SpectiltError(
            f"{one_line(target)} is the input itself, which would be lost. Choose another name."
        )
    # Freeing one large array teaches glibc to keep its heap. Otherwise it gives each block's
    # memory back and faults it in again, which takes longer than the filtering.
    np.empty(32 * BLOCK_SAMPLES)
    with AudioReader(source) as reader, ThreadPoolExecutor(1) as thread:
        try:
            playback.tilt.at_rate(reader.sample_rate_hz)
        except ValueError as error:
            raise SpectiltError(
                f"The sample rate of {reader.name}, {reader.sample_rate_hz} Hz, is too low for "
                "this band. Lower the band."
            ) from error
        if problem := two_channels_notice(playback.apply_to, {reader.name: reader.channels}):
            raise SpectiltError(f"{problem} Apply the filter to both.")
        container = container or output_container(
            source, reader.codec, target, has_bit_depth=sample_format is not None
        )
        passes = SourcePasses(reader, thread, progress or (lambda _: None))
        choices = sample_format, limit, loudness_lufs, container
        return _Renderer(passes, target, playback, *choices).run(warn)


class _WouldClipError(Exception):
    """Discards a file that is being written, and gives its true peak."""

    def __init__(self, peak: float) -> None:
        self.peak = peak


class _OffLoudnessError(Exception):
    """Discards a file whose encoding has moved its loudness."""


class _Renderer:
    """Writes at unity gain first. If that would clip, the pass gives the peak for a second one."""

    def __init__(
        self,
        source: SourcePasses,
        target: Path | str,
        playback: PlaybackParameters,
        sample_format: SampleFormat | None,
        limit: bool,
        loudness_lufs: float | None,
        container: Container,
    ) -> None:
        self._source, self._reader, self._playback = source, source.reader, playback
        self._target, self._streamed = target, str(target) == STREAM
        self._limit, self._container = limit, container
        self._format: SampleFormat = sample_format or self._reader.sample_format or "pcm24"
        self._stored: SampleFormat | None = stored_format(container, self._format)
        self._is_float = self._stored is not None and samples.is_float(self._stored)
        exact = samples.holds(self._stored, self._reader.sample_format)
        self._is_copy = exact and _is_neutral(playback) and loudness_lufs is None
        self._wanted_lufs, self._reached_lufs = loudness_lufs, -math.inf
        # What is added for the loudness.
        self._gain_db, self._corrections = 0.0, 0
        self._loudness: LoudnessSpectrum | None = None
        self._limited_db = 0.0
        self._tags = self._reader.read_tags(samples_change=not self._is_copy)
        # Making a writer refuses what the format cannot hold, before any time is spent.
        writer = self._new_writer()
        self._full_scale, self._format_notices = writer.full_scale, writer.notices()

    def run(self, warn: Callable[[str], object] | None) -> RenderResult:
        reader, source, playback = self._reader, self._source, self._playback
        if warn:
            for notice in self._format_notices:
                warn(notice)
        needs_peak = not (self._is_float or self._is_copy or self._limit)
        reads_twice = needs_peak or playback.auto_gain or self._wanted_lufs is not None
        if not reader.seekable and (reads_twice or not self._streamed):
            # Beside the output, since the temporary folder is often kept in memory.
            reader.spool(None if self._streamed else Path(self._target).absolute().parent)
        if playback.auto_gain:
            self._loudness = LoudnessSpectrum(reader.sample_rate_hz, reader.speakers)
            for block in source.blocks(another_follows=True):
                self._loudness.feed(block)
        if self._is_copy and self._limit:
            peaks = source.blocks(another_follows=True)
            self._limit = not reader.seekable or self._true_peak(peaks) > _ACCEPTED_PEAK
            if self._limit:
                self._is_copy, self._tags = False, reader.read_tags(samples_change=True)
        if self._wanted_lufs is not None:
            self._find_gain(self._wanted_lufs)
        scale = 1.0
        # What has gone down a pipe cannot be taken back, and lossy encoding is too slow to waste.
        if needs_peak and (self._streamed or self._stored is None):
            peak = self._true_peak(self._filtered(1.0, another_follows=True))
            scale = _TARGET_PEAK * self._full_scale / peak if self._clips(peak) else 1.0
        margin = 1.0
        while True:
            try:
                writer, peak = self._write(scale)
                break
            except _OffLoudnessError:
                self._corrections += 1
            except _WouldClipError as error:
                if self._streamed:
                    raise SpectiltError("The result is too loud to store. Lower --gain.") from error
                scale *= _TARGET_PEAK * self._full_scale / error.peak * margin
                margin *= _RETRY_MARGIN
        source.finish()
        lowered_db = 0.0 if self._limit else abs(20 * math.log10(scale))
        notices = source.notices + self._notices(writer, lowered_db, peak)
        notices += [n for n in writer.notices() if not (warn and n in self._format_notices)]
        missed = abs(self._shortfall_lu(lowered_db)) > _MISSED_LU
        return RenderResult(reader.sample_rate_hz, lowered_db, self._limited_db, notices, missed)

    def _find_gain(self, wanted_lufs: float) -> None:
        meter = self._loudness_of(self._filtered(1.0, another_follows=True))
        if meter.lufs() == -math.inf:
            raise SpectiltError(
                f"{self._reader.name} is silent, or shorter than 0.4 s, so it has no loudness. "
                "Render it without one."
            )
        for _ in range(4):  # the gain moves quiet passages across the gate
            self._gain_db += wanted_lufs - meter.lufs(self._gain_db)
        self._reached_lufs = meter.lufs(self._gain_db)
        most_db, last = self._gain_db + _MAX_MAKE_UP_DB, None
        for passes_left in reversed(range(_MAX_LIMITER_PASSES * self._limit)):
            lufs = self._loudness_of(self._limited(1.0, another_follows=True)).lufs()
            self._reached_lufs = lufs
            if abs(wanted_lufs - lufs) <= _AIMED_LU or self._gain_db == most_db or not passes_left:
                return
            # The harder the limiter works, the less each further decibel brings.
            lu_per_db = max((lufs - last[1]) / (self._gain_db - last[0]), 0.05) if last else 1.0
            last = self._gain_db, lufs
            self._gain_db = min(self._gain_db + (wanted_lufs - lufs) / lu_per_db, most_db)

    def _loudness_of(self, blocks: Iterable[Block]) -> IntegratedLoudness:
        meter = _loudness_meter(self._reader)
        for block in blocks:
            meter.feed(block)
        return meter

    def _shortfall_lu(self, lowered_db: float) -> float:
        """Only a lossy file is measured as it was written, and so after any lowering."""
        if self._wanted_lufs is None:
            return 0.0
        return self._wanted_lufs - self._reached_lufs + (lowered_db if self._stored else 0.0)

    def _clips(self, peak: float) -> bool:
        return not self._is_copy and peak > _ACCEPTED_PEAK * self._full_scale

    def _new_meter(self) -> TruePeakMeter:
        """Peaks that fit are of no interest, and the meter is much faster if it may skip them."""
        return TruePeakMeter(self._reader.channels, _TARGET_PEAK * min(self._full_scale, 1))

    def _true_peak(self, blocks: Iterable[Block]) -> float:
        meter = self._new_meter()
        for block in blocks:
            meter.feed(block)
        meter.flush()
        return meter.peak

    def _new_writer(self) -> AudioWriter:
        reader = self._reader
        return AudioWriter(
            self._target,
            reader.sample_rate_hz,
            reader.channels,
            self._format,
            # A stream's header cannot be corrected afterwards.
            frames=self._source.exact_frames if self._streamed else reader.frames,
            tags=self._tags,
            layout=reader.layout,
            dither=not self._is_copy,
            container=self._container,
        )

    def _write(self, scale: float) -> tuple[AudioWriter, float]:
        """The finished writer, and the true peak if it is near full scale or above."""
        meter, already_measured = self._new_meter(), scale != 1 and not self._limit
        pending: deque[Future[None]] = deque()
        # Storing takes about as long as reading and filtering, so it gets a thread.
        with self._new_writer() as writer, ThreadPoolExecutor(1) as thread:
            for block in self._limited(scale) if self._limit else self._filtered(scale):
                if not already_measured:
                    meter.feed(block)
                if self._clips(meter.peak):
                    self._source.another_follows = True
                elif self._streamed:  # Ctrl-C could not stop a thread that waits for a pipe
                    writer.write(block)
                else:
                    pending.append(thread.submit(writer.write, block))
                if len(pending) >= _BLOCKS_IN_FLIGHT:
                    pending.popleft().result()
            for future in pending:
                future.result()
            meter.flush()
            peak = meter.peak
            if self._stored is None and not self._clips(peak):
                # A lossy encoding moves the peaks, so only decoding it shows whether it clips.
                peak = self._true_peak(self._decoded(writer.finish()))
            if self._clips(peak):
                raise _WouldClipError(peak)
            may_correct = self._stored is None and self._corrections < _MAX_LOSSY_CORRECTIONS
            shortfall_lu = self._shortfall_lu(0.0)
            if may_correct and abs(shortfall_lu) > _AIMED_LU and (scale == 1 or self._limit):
                self._gain_db += shortfall_lu
                raise _OffLoudnessError
        return writer, peak

    def _decoded(self, path: Path) -> Iterator[Block]:
        """If a loudness is wanted, this also measures what has been reached."""
        with AudioReader(path) as reader:
            meter = _loudness_meter(reader)
            while len(block := reader.read(BLOCK_SAMPLES // reader.channels)):
                if self._wanted_lufs is not None:
                    meter.feed(block)
                yield block
                self._source.report()
        self._reached_lufs = meter.lufs()

    def _filtered(self, scale: float, *, another_follows: bool = False) -> Iterator[Block]:
        reader, scale = self._reader, scale * 10 ** (self._gain_db / 20)
        chain = OfflineChain(self._playback, reader.sample_rate_hz, reader.channels, self._loudness)
        for block in map(chain.process, self._source.blocks(another_follows=another_follows)):
            if scale != 1:
                np.multiply(block, scale, out=block)
            yield block

    def _limited(self, scale: float, *, another_follows: bool = False) -> Iterator[Block]:
        """Here `scale` lowers the limiter's ceiling, and leaves the gain alone."""
        ceiling_dbtp = CEILING_DBTP + 20 * math.log10(min(self._full_scale, 1) * scale)
        limiter = Limiter(self._reader.sample_rate_hz, self._reader.channels, ceiling_dbtp)
        yield from map(limiter.process, self._filtered(1.0, another_follows=another_follows))
        yield limiter.flush()
        self._limited_db = limiter.max_reduction_db

    def _notices(self, writer: AudioWriter, lowered_db: float, peak: float) -> list[str]:
        name, label, notices = writer.name, writer.container.label, []
        if self._stored and self._stored != self._format:
            notices.append(
                f"{name} is {samples.describe(self._stored)}, as {label} "
                f"cannot be written as {samples.describe(self._format)}."
            )
        if self._wanted_lufs is not None:
            shortfall_lu = self._shortfall_lu(lowered_db)
            if abs(shortfall_lu) > _MISSED_LU:
                cause = "without limiting. Limit its peaks, or choose" if lowered_db else ""
                notices.append(
                    f"{name} is at {self._wanted_lufs - shortfall_lu:.1f} LUFS, and cannot reach "
                    f"{self._wanted_lufs:g} {cause or 'cleanly. Choose'} a lower loudness."
                )
        elif lowered_db:
            notices.append(f"{name} was lowered by {lowered_db:.2f} dB so that it does not clip.")
        if self._limited_db >= 0.005:
            notices.append(f"{name} had its peaks limited by up to {self._limited_db:.2f} dB.")
        if peak > 1 and self._is_float:
            notices.append(
                f"{name} peaks {20 * math.log10(peak):.2f} dB above full scale. Its float samples "
                "hold that, but a player will clip. Lower the gain by that much to avoid it."
            )
        return notices


def _loudness_meter(reader: AudioReader) -> IntegratedLoudness:
    return IntegratedLoudness(reader.sample_rate_hz, reader.channels, reader.speakers)


def _is_neutral(playback: PlaybackParameters) -> bool:
    """Whether the samples come out of the filter as they went in."""
    moving = playback.lfo_depth_db_per_octave or playback.envelope_depth_db_per_octave
    return playback.tilt.is_flat and not (playback.gain_db or moving or playback.auto_gain)
