"""Writing calibrated noise to a file, in constant memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....dsp import units
from ....dsp.analysis.levels import CrestMeter
from ....dsp.curve import Curve
from ....dsp.noise import Noise
from ...errors import SpectiltError
from ...files.writer import AudioWriter
from ..noise_presets import MAX_LEVEL_DBFS
from ..stimulus import Stimulus, routing_factors, stepped_speaker

_BLOCK_FRAMES = 1 << 15
# From one speaker to the next, so that neither clicks.
_STEP_FADE_SECONDS = 0.02

Block = NDArray[np.float64]


@dataclass(frozen=True)
class NoiseSpec:
    curve: Curve
    sample_rate_hz: int
    channels: int
    frames: int
    level_dbfs: float = units.DEFAULT_LEVEL_DBFS
    seed: int | None = None
    period_frames: int | None = None
    routing: str = "independent"
    speaker: int = 1
    step_seconds: float = 5.0


class NoiseFile:
    """Making one refuses a level that cannot fit, before anything is written."""

    def __init__(self, spec: NoiseSpec) -> None:
        self.spec = spec
        kind = "periodic" if spec.period_frames else "gaussian"
        if spec.level_dbfs > MAX_LEVEL_DBFS[kind]:
            raise SpectiltError(
                f"{kind.title()} noise at {spec.level_dbfs:g} dBFS would clip. "
                f"The highest level that fits is {MAX_LEVEL_DBFS[kind]:g} dBFS."
            )
        sources = spec.channels if spec.routing == "independent" else 1
        make = _periodic_source if spec.period_frames else _gaussian_source
        self._read = make(spec, sources)

    def write(self, writer: AudioWriter, progress: Callable[[float], None]) -> CrestMeter:
        """Gives the measured level of the channels that sound. Chance moves it in a short file."""
        crest, frames = CrestMeter(), self.spec.frames
        for start in range(0, frames, _BLOCK_FRAMES):
            block = self._read(start, min(_BLOCK_FRAMES, frames - start))
            crest.feed(block)
            writer.write(block * self._factors(start, len(block)))
            progress((start + len(block)) / frames)
        return crest

    def _factors(self, start: int, frames: int) -> Block:
        spec = self.spec
        if spec.routing != "step" or spec.channels == 1:
            return np.array(routing_factors(spec.routing, spec.speaker, spec.channels))
        seconds = np.arange(start, start + frames) / spec.sample_rate_hz
        factors = np.zeros((frames, spec.channels))
        for step in np.unique(seconds // spec.step_seconds):
            begin, end = step * spec.step_seconds, (step + 1) * spec.step_seconds
            fade = np.clip(np.minimum(seconds - begin, end - seconds) / _STEP_FADE_SECONDS, 0, 1)
            speaker = stepped_speaker((begin + end) / 2, spec.step_seconds, spec.channels)
            factors[:, speaker - 1] += np.sin(fade * np.pi / 2) ** 2
        return factors


def _gaussian_source(spec: NoiseSpec, channels: int) -> Callable[[int, int], Block]:
    curve = spec.curve
    noise = Noise(
        curve.slope_db_per_octave,
        spec.sample_rate_hz,
        channels,
        spec.level_dbfs,
        spec.seed,
        curve.band_hz,
        curve.edges,
        curve.pivot_hz,
        bends=curve.bends,
        bells=curve.bells,
        shelves=curve.shelves,
        high_pass=curve.high_pass,
        low_pass=curve.low_pass,
    )
    return lambda _, frames: noise.read(frames)


def _periodic_source(spec: NoiseSpec, channels: int) -> Callable[[int, int], Block]:
    period_frames = spec.period_frames or 0
    spacing_hz = spec.sample_rate_hz / period_frames
    low_hz, high_hz = spec.curve.band_hz
    if math.floor(high_hz / spacing_hz) < math.ceil(low_hz / spacing_hz):
        raise SpectiltError(
            f"A period of {period_frames} frames has a line only every {spacing_hz:g} Hz, "
            "and none in the band. Choose a longer period."
        )
    try:
        period = Stimulus(spec.curve, spec.sample_rate_hz).period(
            period_frames, channels, spec.seed
        )
    except ValueError as error:
        raise SpectiltError(f"{error}. Choose a longer period.") from error
    period *= units.rms_from_dbfs(spec.level_dbfs)
    return lambda start, frames: period[np.arange(start, start + frames) % period_frames]
