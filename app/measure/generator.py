"""Measure's noise generator: from its settings and timers to the engine's playback parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.analysis.analyser import standard_window_frames
from ...dsp.analysis.levels import CrestMeter
from ...dsp.analysis.limits import MAX_PERIOD_FRAMES
from ...dsp.curve import Curve
from ..correction.correction import NO_CORRECTION
from ..errors import SpectiltError
from ..playback.parameters import FLAT, PlaybackParameters
from ..speakers import ChannelMap, Speaker
from ..task import Task
from .settings import MeasureSettings
from .stimulus import Stimulus, routing_factors, stepped_speaker

# One seed, so that a trace of periodic noise can be repeated exactly.
_PERIOD_SEED = 0
# Long enough for the engine to have reached new playback parameters.
_GLIDE_SECONDS = 0.3


@dataclass(frozen=True)
class GeneratorState:
    """All that decides what is heard. A reading holds only while this stays the same."""

    stimulus: Stimulus
    level_dbfs: float
    independent: bool
    routing: tuple[float, ...]
    # The one that plays alone, if one does.
    speaker: Speaker | None
    silenced: bool
    # None unless periodic noise is playing.
    period_frames: int | None = None


class Generator:
    """The source is always noise: nothing here can send a microphone to the speakers."""

    def __init__(self, settings: MeasureSettings, clock: Callable[[], float]) -> None:
        self.settings = settings
        self.sample_rate_hz, self.channel_map = 48000.0, ChannelMap.numbered(2)
        # By speaker, or None for all of them.
        self.corrections: dict[Speaker | None, Curve] = {}
        self.through_correction = False
        self.playing = self.silenced = False
        self._clock = clock
        self._timer_started = self._steps_started = 0.0
        self._periods = _PeriodMaker()
        self._loop_key: object = None
        self._loop = np.zeros((0, 1))
        self.restart_crest_factor()

    def set_playing(self, playing: bool) -> None:
        self.playing = playing
        self._timer_started = self._steps_started = self._clock()

    def use(self, settings: MeasureSettings) -> None:
        old, self.settings = self.settings, settings
        if settings.timer_seconds != old.timer_seconds:
            self._timer_started = self._clock()
        if (settings.routing, settings.step_seconds) != (old.routing, old.step_seconds):
            self._steps_started = self._clock()

    @property
    def seconds_left(self) -> float | None:
        """None unless the timer is running."""
        if not (self.playing and self.settings.timer_seconds):
            return None
        return max(0.0, self._timer_started + self.settings.timer_seconds - self._clock())

    @property
    def speaker(self) -> Speaker:
        """The one that plays alone, or is inverted."""
        if self.settings.routing != "step":
            return self.channel_map.resolve(self.settings.speaker)
        seconds = self._clock() - self._steps_started if self.playing else 0.0
        speakers = self.channel_map.speakers
        return speakers[stepped_speaker(seconds, self.settings.step_seconds, len(speakers)) - 1]

    def check(self) -> None:
        """Refuse a speaker that the output does not have."""
        chosen = self.settings.routing in ("single", "inverted")
        if chosen and self.speaker not in self.channel_map.speakers:
            raise SpectiltError(
                f"The output has no {self.speaker.noun} open. "
                "Choose another speaker, or more channels under Devices."
            )

    @property
    def state(self) -> GeneratorState:
        settings, rate_hz = self.settings, self.sample_rate_hz
        alone = self.speaker if settings.routing in ("single", "step") else None
        correction = self._correction_for(alone) if self.through_correction else None
        state = GeneratorState(
            stimulus=Stimulus(settings.noise, rate_hz, correction),
            level_dbfs=settings.level_dbfs,
            independent=settings.routing == "independent",
            routing=self._routing(),
            speaker=alone,
            silenced=self.silenced,
        )
        if settings.kind == "gaussian" or not self.playing:
            return state
        frames = min(int(settings.period) * standard_window_frames(rate_hz), MAX_PERIOD_FRAMES)
        channels = len(state.routing) if state.independent else 1
        made = self._periods.latest(_PeriodSpec(state.stimulus, frames, channels))
        if made is None or made.stimulus.sample_rate_hz != rate_hz:
            return replace(state, silenced=True)
        # While a slider moves, the last period plays on until the next is ready.
        return replace(
            state, stimulus=made.stimulus, independent=made.channels > 1, period_frames=made.frames
        )

    def playback(self, state: GeneratorState) -> PlaybackParameters:
        stimulus = state.stimulus
        common = PlaybackParameters(
            noise=stimulus.noise,
            level_dbfs=min(state.level_dbfs, units.MAX_GAUSSIAN_LEVEL_DBFS),
            independent_channels=state.independent,
            routing=state.routing,
            muted=state.silenced,
            correction=NO_CORRECTION,  # it is the bare speakers that are measured
        )
        if state.period_frames is None:
            # With the band already in place only the gains glide, and between two ends of
            # equal level they can dip but never overshoot.
            waiting = self._correction_for(state.speaker) or FLAT
            idle = replace(waiting, slope_db_per_octave=0.0, bends=(), bells=())
            tilt = stimulus.correction or idle
            return replace(common, tilt=tilt, gain_db=stimulus.make_up_gain_db)
        assert self._periods.period is not None
        # The level is in the samples: as a gain it would still be gliding as the source changed.
        key = self._periods.made, state.level_dbfs
        if key != self._loop_key:
            self._loop_key = key
            self._loop = self._periods.period * units.rms_from_dbfs(state.level_dbfs)
        return replace(common, source="loop", loop=self._loop)

    def restart_crest_factor(self) -> None:
        self._output, self._output_frames = CrestMeter(), 0

    def feed_output(self, block: NDArray[np.floating]) -> None:
        """Take what the engine has played, for `crest_factor_db`."""
        if self._output_frames > _GLIDE_SECONDS * self.sample_rate_hz:
            self._output.feed(block[:, block.any(axis=0)])
        self._output_frames += len(block)

    @property
    def crest_factor_db(self) -> float | None:
        """Of the channels that have really played, since the noise last changed."""
        return self._output.crest_factor_db

    def _routing(self) -> tuple[float, ...]:
        stream, speakers = self.channel_map.stream, self.channel_map.speakers
        channel = stream.index(self.speaker) + 1 if self.speaker in stream else 0
        factors = routing_factors(self.settings.routing, channel, len(stream))
        return tuple(
            f if each in speakers else 0.0 for f, each in zip(factors, stream, strict=True)
        )

    def _correction_for(self, speaker: Speaker | None) -> Curve | None:
        return self.corrections.get(speaker) or self.corrections.get(None)


class _PeriodSpec(NamedTuple):
    stimulus: Stimulus
    frames: int
    channels: int


class _PeriodMaker:
    """Makes one period at a time on a thread: eight channels would stall the window."""

    def __init__(self) -> None:
        self.made: _PeriodSpec | None = None
        self.period: NDArray[np.float64] | None = None
        self.task: Task[tuple[_PeriodSpec, NDArray[np.float64]]] | None = None

    def latest(self, wanted: _PeriodSpec) -> _PeriodSpec | None:
        if (task := self.task) and task.done():
            self.task = None
            self.made, self.period = task.result()
        if wanted != self.made and self.task is None:
            stimulus, frames, channels = wanted
            self.task = Task(
                "periodic noise",
                lambda _: (wanted, stimulus.period(frames, channels, _PERIOD_SEED)),
            )
        return self.made
