"""The state of a room measurement. No Qt."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.slope import SlopeFit
from ..correction.correction import ChannelCorrection
from ..errors import SpectiltError, UnreadableFileError
from ..model import Model
from ..notices import NoticeQueue
from ..playback.parameters import PlaybackParameters
from ..speakers import ChannelMap, Speaker
from ..task import Task
from .correction import SpeakerCorrection, fit_correction
from .files.calibration import read_calibration
from .generator import Generator
from .level_scale import LevelScale
from .measurement import MAX_SPL_OFFSET_DB, Measurement, with_speaker
from .microphone_analyser import MicrophoneAnalyser
from .room_analysis import RoomAnalysis
from .settings import MeasureSettings
from .targets import TargetCurve
from .traces import MAX_TRACES, TraceList

_MANY_DROPOUTS = (
    "The sound keeps dropping out. The reading leaves those moments out, and so takes longer. "
    "Close other programs, or choose a larger buffer."
)


@dataclass(frozen=True)
class MeasureState:
    """What the preferences hold of Measure."""

    settings: MeasureSettings = field(default_factory=MeasureSettings)
    calibration_file: str | None = None
    spl_offsets_db: dict[str, float] = field(default_factory=dict)
    folds: dict[str, bool] = field(default_factory=dict)


class MeasureSession:
    """Its owner runs the engine: it plays `playback`, again after each `on_playback`, says when
    the sound starts and stops, and calls `poll` some 20 times a second."""

    def __init__(
        self,
        notices: NoticeQueue,
        on_playback: Callable[[], object] = lambda: None,
        choose_devices: Callable[[], object] = lambda: None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.model = Model(MeasureSettings())
        self.generator = Generator(self.settings, clock)
        self._generator_state = self.generator.state
        self.analyser = MicrophoneAnalyser(self.settings, self._generator_state, notices)
        self.traces = TraceList()
        # By the speaker that played alone, or None for all of them together.
        self.corrections: dict[Speaker | None, SpeakerCorrection] = {}
        self.file_target: TargetCurve | None = None
        self.has_played = self.muted = False
        # Play starts listening too, until the user says no or the microphone fails.
        self.listens_with_play = True
        self._fitting: Task[SpeakerCorrection] | None = None
        self._on_playback = on_playback
        self._notices, self._choose_devices = notices, ("Devices…", choose_devices)
        self._output_dropouts, self._dropping_out = 0, False
        self.playback: PlaybackParameters = self.generator.playback(self._generator_state)
        self.model.observe(self._follow_settings)

    @property
    def settings(self) -> MeasureSettings:
        return self.model.values

    @property
    def scale(self) -> LevelScale:
        per_hertz = self.settings.scale == "hertz"
        return LevelScale(
            self.settings.bands_per_octave, per_hertz, self.analyser.profile.spl_offset_db
        )

    def poll(self) -> None:
        """Advance the timers and analyse the microphone."""
        analyser = self.analyser
        try:
            analyser.poll(playing=self.generator.playing)
        except SpectiltError as error:
            self.listens_with_play = False  # the generator is of use without a microphone
            self._advise_devices(str(error), lambda: not self.listens_with_play)
        if analyser.many_dropouts and not self._dropping_out:
            self._advise_devices(_MANY_DROPOUTS, lambda: analyser.many_dropouts)
        self._dropping_out = analyser.many_dropouts
        if self.generator.silenced and analyser.background_progress is None:
            self.generator.silenced = False
            self._start_or_keep_reading()
        if (fitting := self._fitting) and fitting.done():
            self._fitting = None
            try:
                self.add_corrections(fitting.result())
            except SpectiltError as error:
                self._notices.post(str(error), problem=True)
        self._follow_generator()

    def state(self) -> MeasureState:
        path = self.analyser.profile.calibration_file
        return MeasureState(
            self.settings, path and str(path), self.analyser.profiles.spl_offsets_db
        )

    def restore(self, state: MeasureState) -> None:
        self.model.load(state.settings.changed(view="spectrum"))  # the others would be empty
        for key, offset_db in state.spl_offsets_db.items():
            if abs(offset_db) <= MAX_SPL_OFFSET_DB:
                self.analyser.profiles.change(key, spl_offset_db=offset_db)
        path, calibration = Path(state.calibration_file) if state.calibration_file else None, None
        try:
            calibration = path and read_calibration(path)
        except (SpectiltError, ValueError) as error:
            self._notices.post(f"The microphone's calibration is off. {error}", problem=True)
            path = path if isinstance(error, UnreadableFileError) else None  # for the next start
        self.analyser.change_profile(
            calibration=calibration, calibration_file=path and path.absolute()
        )

    # The output.

    def set_output(self, sample_rate_hz: float, channel_map: ChannelMap) -> None:
        self.generator.sample_rate_hz = float(sample_rate_hz)
        self.generator.channel_map = channel_map
        self._follow_generator()

    def set_playing(self, playing: bool) -> None:
        self.generator.set_playing(playing)
        self.has_played |= playing
        self._output_dropouts = 0
        self._publish_playback()
        self._start_or_keep_reading()
        if playing and self.listens_with_play:
            self.listen()

    def follow_output(self, block: NDArray[np.floating], dropouts: int) -> None:
        """Take what the engine has played, and its count of dropouts since the sound began."""
        self.generator.feed_output(block)
        if dropouts > self._output_dropouts:
            self.analyser.report_dropout()
        self._output_dropouts = dropouts

    def set_muted(self, muted: bool) -> None:
        if muted != self.muted:
            self.muted = muted
            self.generator.restart_crest_factor()
            if self.generator.playing:
                self._start_or_keep_reading()

    # The reading.

    @property
    def live(self) -> Measurement | None:
        return self.analyser.reading

    @property
    def active_trace(self) -> Measurement | None:
        """The one that is read and corrected."""
        return self.traces.selected or self.live

    @property
    def fit(self) -> SlopeFit | None:
        return self.active_trace.fit(self.settings.fit_hz) if self.active_trace else None

    @property
    def room_analysis(self) -> RoomAnalysis | None:
        """Of the active trace."""
        return self.active_trace and self.active_trace.room

    def listen(self) -> None:
        if not self.analyser.listening:
            self.analyser.start()
            self.restart(settle=True)

    def toggle_listening(self) -> None:
        self.listens_with_play = not self.analyser.listening
        if self.listens_with_play:
            self.listen()
        else:
            self.analyser.stop()

    def restart(self, *, settle: bool = False) -> None:
        """Begin the average, the peaks, the Leq and the room's analysis anew."""
        analyser, state = self.analyser, self._generator_state
        if not analyser.listening or analyser.background_progress is not None:
            return
        self._hold_corrected_reading()
        # From several speakers with a noise each, no one impulse response comes back.
        loop = None if state.independent else self.playback.loop
        analyser.restart(state, None if loop is None else loop[:, 0], settle=settle)
        analyser.paused = self.generator.playing and self.muted

    def capture_background(self) -> None:
        """Listen to the room for some seconds with the noise silenced."""
        if not self.analyser.listening:
            self.analyser.start()
        self.analyser.begin_background()
        self.generator.silenced = True
        self._follow_generator()

    def prepare_room_analysis(self) -> None:
        """Choose noise that gives an impulse response, and a plot that shows it."""
        routing, view = self.settings.routing, self.settings.view
        self.traces.select(None)
        self.model.set(
            kind="periodic",
            routing=routing if routing == "identical" else "single",
            view="reverberation" if view == "spectrum" else view,
        )

    def hold(self) -> Measurement:
        if self.live is None:
            raise SpectiltError("There is no reading to hold yet. Press Play, and wait for one.")
        return self.traces.hold(self.live)

    # The correction.

    @property
    def target(self) -> TargetCurve:
        return self.settings.target_with(self.file_target)

    @property
    def correction(self) -> SpeakerCorrection | None:
        """That of the active trace's speaker, or else the one for all speakers."""
        speaker = (self.active_trace or self._generator_state).speaker
        return self.corrections.get(speaker) or self.corrections.get(None)

    @property
    def correcting(self) -> bool:
        return self._fitting is not None

    @property
    def corrected_trace(self) -> Measurement | None:
        """The room as it was measured again, through `correction`."""
        correction = self.correction
        candidates = self.active_trace, self.live, *reversed(list(self.traces))
        return correction and next(
            (t for t in candidates if t and t.steady and correction.is_checked_by(t)), None
        )

    @property
    def finished_corrections(self) -> list[SpeakerCorrection]:
        """What is exported or used: the one for all speakers, or else those of single speakers."""
        shown = self.correction
        if shown and shown.speaker is None:
            return [shown]
        return [self.corrections[speaker] for speaker in sorted(filter(None, self.corrections))]

    @property
    def channels(self) -> dict[Speaker | None, ChannelCorrection]:
        """Of `finished_corrections`. Each keeps its speaker's level."""
        resolve = self.generator.channel_map.resolve
        return {
            each.speaker and resolve(each.speaker): ChannelCorrection(
                each.curve, -each.midrange_gain_db
            )
            for each in self.finished_corrections
        }

    def stale_reason(self) -> str:
        """Why one of `finished_corrections` no longer holds. Empty if all do."""
        for each in self.finished_corrections:
            name = (
                f"The correction of the {each.speaker.noun}" if each.speaker else "The correction"
            )
            remedy = (
                "Press Correct again"
                if each is self.correction
                else "Choose its trace, and Correct again"
            )
            if not each.is_for(self.settings, self.target):
                return f"{name} is for another target or other limits. {remedy}."
            if self.active_trace and each.is_outdated_by(self.active_trace):
                return f"{name} was fitted to another reading than this one. {remedy}."
        return ""

    def correct(self) -> None:
        """Begin to fit a correction to the active trace. A later `poll` brings it."""
        trace = self.active_trace
        if trace is None:
            raise SpectiltError("There is no reading to correct yet. Press Play, and wait for one.")
        if trace.clipped:
            raise SpectiltError(
                "The input clipped in this reading. Lower its gain and measure again."
            )
        self.measure_through_correction(False)  # a new correction is heard only when asked for
        target, settings = self.target, self.settings
        self._fitting = Task("room correction", lambda _: fit_correction(trace, target, settings))

    def add_corrections(self, *corrections: SpeakerCorrection) -> None:
        self.corrections |= {correction.speaker: correction for correction in corrections}
        self._follow_corrections()

    def remove_correction(self, correction: SpeakerCorrection) -> None:
        del self.corrections[correction.speaker]
        self.generator.through_correction = False
        self._follow_corrections()

    def measure_through_correction(self, through: bool) -> None:
        """The reading that the correction came from is held to compare with, and shown alone."""
        correction = self.correction if through else None
        if correction:
            if not self.traces.holds(correction.before):
                for trace in self.traces.visible:
                    self.traces.show(trace, False)
                self._hold_as("Before", correction.before)
            self.traces.select(None)
            if correction.speaker not in (None, self._generator_state.speaker):
                self.model.set(routing="single", speaker=correction.speaker)
        self.generator.through_correction = correction is not None
        self._follow_generator()

    def _advise_devices(self, problem: str, holds: Callable[[], bool]) -> None:
        self._notices.post(problem, problem=True, remedy=self._choose_devices, holds=holds)

    def _hold_as(self, name: str, trace: Measurement, *, replaceable: bool = False) -> None:
        if not self.traces.holds(trace) and len(self.traces) < MAX_TRACES:
            name = with_speaker(name, trace.speaker)
            self.traces.add(replace(trace, name=name, visible=True, replaceable=replaceable))

    def _hold_corrected_reading(self) -> None:
        """Keep the check of a correction when the noise moves on to another speaker or filter."""
        live, state = self.live, self._generator_state
        correction = live and self.corrections.get(live.speaker)
        if not (live and correction and live.steady and correction.is_checked_by(live)):
            return
        if (state.stimulus.correction, state.speaker) != (correction.curve, correction.speaker):
            checks = [trace for trace in self.traces if correction.is_checked_by(trace)]
            if all(trace.replaceable for trace in checks):
                self.traces.remove(*checks)
                self._hold_as("After", live, replaceable=True)

    def _follow_corrections(self) -> None:
        self.generator.corrections = {key: each.curve for key, each in self.corrections.items()}
        self._follow_generator()
        self._publish_playback()

    def _follow_settings(self, settings: MeasureSettings) -> None:
        was_listening = self.analyser.listening
        self.generator.use(settings)
        self.analyser.use(settings)
        self._follow_generator()
        if was_listening:
            self.listen()

    def _follow_generator(self) -> None:
        if self.generator.state != self._generator_state:
            self._publish_playback()
            # With the noise stopped, a kept reading stays that of the sound that was measured.
            if self.analyser.measuring:
                self.restart(settle=self.generator.playing)

    def _publish_playback(self) -> None:
        self._generator_state = self.generator.state
        self.playback = self.generator.playback(self._generator_state)
        self.generator.restart_crest_factor()
        self._on_playback()

    def _start_or_keep_reading(self) -> None:
        if self.generator.playing and not self.muted:
            self.restart(settle=True)
        else:
            self.analyser.paused = True
