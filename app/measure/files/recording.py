"""Analysing an audio file: its spectrum in constant memory, or the room that it was made in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....dsp.acoustics.impulse import MAX_IMPULSE_SECONDS, is_impulse_response
from ....dsp.acoustics.periodic_recording import clock_drift, period_of
from ....dsp.analysis.analyser import Analyser
from ....dsp.analysis.bands import Spectrum
from ....dsp.analysis.levels import WEIGHTINGS, CrestMeter, SoundLevelMeter, clips
from ...errors import SpectiltError, UsageError
from ...files.reader import AudioReader
from ..microphone_profile import MicrophoneProfile
from ..room_analysis import RoomAnalysis, analyse_impulse, analyse_periodic, analyse_sweep

Samples = NDArray[np.float32]

# What is held whole for a deconvolution, in all channels: 349 s of mono at 48 kHz.
MAX_SAMPLES = 1 << 24

_BLOCK_FRAMES = 1 << 16
_PERIODS_FOR_DRIFT = 12


@dataclass(frozen=True)
class Reference:
    """What was played: one period of it if it repeats."""

    samples: Samples
    sample_rate_hz: float
    periodic: bool


@dataclass(frozen=True)
class RecordingAnalysis:
    """Channels are averaged by power. The calibration applies to all but `crest`."""

    duration_seconds: float
    crest: CrestMeter
    leq_dbfs: dict[str, float]
    clipped: bool
    # A spectrum for a plain recording; a room for an impulse response, or given the reference.
    content: Spectrum | RoomAnalysis
    clock_drift_ppm: float | None
    notices: list[str]


def read_samples(reader: AudioReader, max_frames: int = MAX_SAMPLES) -> Samples | None:
    """All of a file as (frames, channels), or None if it is longer than the limits."""
    kept = _Beginning(max_frames, reader.channels)
    if (reader.frames or 0) > kept.max_frames:
        return None
    while kept.is_whole and len(block := reader.read(_BLOCK_FRAMES)):
        kept.add(block)
    return kept.samples() if kept.is_whole else None


def read_reference(reader: AudioReader, period_frames: int | None = None) -> Reference:
    """Without `period_frames`, a file that repeats shows its period by itself."""
    samples = read_samples(reader)
    if samples is None:
        raise _too_long(reader, reader.channels)
    played = samples[:, np.argmax(np.ptp(samples, axis=0))]
    if reader.channels > 1 and any(_differs(channel, played) for channel in samples.T):
        raise SpectiltError(
            f"{reader.name} has different sound in its channels, so the speakers cannot be "
            "told apart. Play a mono file, through one speaker."
        )
    period_frames = period_frames or period_of(played)
    if period_frames:
        if period_frames > len(played):
            raise UsageError(f"{reader.name} is shorter than one period. Check --periodic.")
        # From the middle, clear of any fades.
        played = played[len(played) // period_frames // 2 * period_frames :][:period_frames]
    return Reference(played.copy(), reader.sample_rate_hz, bool(period_frames))


def _differs(channel: Samples, played: Samples) -> bool:
    """Channels may differ in level, and by their dither."""
    is_heard = np.std(channel) > np.std(played) / 100
    return bool(is_heard and abs(np.corrcoef(channel, played)[0, 1]) < 0.99)


def analyse_recording(
    reader: AudioReader,
    bands_per_octave: int = 3,
    *,
    profile: MicrophoneProfile,
    channel: int | None = None,
    period_frames: int | None = None,
    reference: Reference | None = None,
    progress: Callable[[float], None] | None = None,
) -> RecordingAnalysis:
    """Read `reader` to its end. `channel` counts from 1."""
    rate_hz, channels = reader.sample_rate_hz, 1 if channel else reader.channels
    if channel and channel > reader.channels:
        raise UsageError(f"{reader.name} has no channel {channel}. Choose 1 to {reader.channels}.")
    needed = _PERIODS_FOR_DRIFT * period_frames if period_frames else MAX_IMPULSE_SECONDS * rate_hz
    kept = _Beginning(MAX_SAMPLES if reference else round(needed), channels)
    analyser = Analyser(rate_hz, bands_per_octave, period_frames=period_frames)
    meter = SoundLevelMeter(rate_hz, profile.calibration_gain_db)
    crest, clipped = CrestMeter(), False
    while len(block := reader.read(_BLOCK_FRAMES)):
        block = block[:, channel - 1 : channel] if channel else block
        kept.add(block)
        if not reference:
            analyser.feed(block)
        elif not kept.is_whole:
            raise _too_long(reader, channels)
        meter.feed(block)
        crest.feed(block)
        clipped = clipped or clips(block)
        if progress and reader.estimated_frames:
            progress(reader.position / reader.estimated_frames)
    meter.flush()

    beginning, notices, drift_ppm = kept.samples(), reader.notices(), None
    chosen = int(np.argmax(beginning.any(axis=0)))
    samples = beginning[:, chosen]
    if reference:
        analyse = analyse_periodic if reference.periodic else analyse_sweep
        content = profile.calibrated_room(
            analyse(samples, rate_hz, reference.samples, reference.sample_rate_hz)
        )
        drift_ppm = content.clock_drift_ppm
    elif kept.is_whole and not period_frames and is_impulse_response(samples, rate_hz):
        # It may be scaled to full scale, and no harm done.
        content, clipped = profile.calibrated_room(analyse_impulse(samples, rate_hz)), False
    else:
        content = profile.calibrated(_spectrum(analyser, reader.name))
        if (
            period_frames
            and (drift := clock_drift(samples.astype(float), period_frames)) is not None
        ):
            drift_ppm = 1e6 * drift
    if clipped:
        notices.append(
            "The recording reaches full scale. If it clipped, record again with less gain."
        )
    if isinstance(content, RoomAnalysis):
        if channels > 1:
            notices.append(
                f"This is channel {chosen + 1} of {channels}. --channel chooses another."
            )
        notices += content.notices
    return RecordingAnalysis(
        duration_seconds=reader.position / rate_hz,
        crest=crest,
        leq_dbfs={weighting: meter.levels(weighting).leq_dbfs for weighting in WEIGHTINGS},
        clipped=clipped,
        content=content,
        clock_drift_ppm=drift_ppm,
        notices=notices,
    )


def _spectrum(analyser: Analyser, name: str) -> Spectrum:
    spectrum = analyser.spectrum()
    if spectrum is None:
        raise SpectiltError(
            f"{name} is too short to analyse. Record at least {analyser.min_seconds:.2f} s."
        )
    if not spectrum.cells.any():
        raise SpectiltError(f"{name} is silent. Check the input and record again.")
    return spectrum


def _too_long(reader: AudioReader, channels: int) -> SpectiltError:
    seconds = MAX_SAMPLES // channels // reader.sample_rate_hz
    return SpectiltError(
        f"{reader.name} is longer than the {seconds:g} s that can be deconvolved. Cut it shorter."
    )


class _Beginning:
    """The first frames of a stream."""

    def __init__(self, max_frames: int, channels: int) -> None:
        self.max_frames = min(max_frames, MAX_SAMPLES // channels)
        self._blocks: list[Samples] = []
        self._frames = 0

    @property
    def is_whole(self) -> bool:
        return self._frames <= self.max_frames

    def add(self, block: NDArray[np.floating]) -> None:
        if self.is_whole:
            self._blocks.append(block.astype(np.float32))
        self._frames += len(block)

    def samples(self) -> Samples:
        self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]
