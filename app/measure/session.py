"""The state of a room measurement. No Qt."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from ...dsp.analysis.slope import SlopeFit
from ..background_task import BackgroundTask
from ..errors import SpectiltError
from ..model import Model
from ..playback.parameters import PlaybackParameters
from .correction import Correction, fit_correction
from .generator import Generator
from .level_scale import LevelScale
from .measurement import MAX_SPL_OFFSET_DB, MAX_TRACES, Trace, TraceList, with_speaker
from .microphone_analyser import MicrophoneAnalyser
from .room_analyser import RoomAnalyser
from .room_analysis import RoomAnalysis
from .settings import MeasureSettings
from .targets import TargetCurve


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
        on_playback: Callable[[], object] = lambda: None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.model = Model(MeasureSettings())
        self.generator = Generator(self.settings, clock)
        self._generator_state = self.generator.state
        self.analyser = MicrophoneAnalyser(self.settings, self._generator_state)
        self.room_analyser = RoomAnalyser()
        self.traces = TraceList()
        # Of the held traces that have one.
        self.room_analyses: WeakKeyDictionary[Trace, RoomAnalysis] = WeakKeyDictionary()
        # By the speaker that played alone, or None for all of them together.
        self.corrections: dict[int | None, Correction] = {}
        self.file_target: TargetCurve | None = None
        self.has_played = self.muted = False
        self._fitting: BackgroundTask[Correction] = BackgroundTask("room correction")
        self._on_playback = on_playback
        self._problems: list[str] = []
        self.playback: PlaybackParameters = self.generator.playback(self._generator_state)
        self.model.observe(self._follow_settings)

    @property
    def settings(self) -> MeasureSettings:
        return self.model.values

    @property
    def scale(self) -> LevelScale:
        per_hertz = self.settings.scale == "hertz"
        return LevelScale(self.settings.bands_per_octave, per_hertz, self.analyser.spl_offset_db)

    def poll(self) -> list[str]:
        """Advance the timers and analyse the microphone. Gives problems to show."""
        analyser = self.analyser
        problems, self._problems = self._problems + analyser.poll(), []
        self.room_analyser.feed(analyser.analysed, analyser.sample_rate_hz, gap=analyser.gap)
        if self.settings.view != "spectrum":
            self.room_analyser.poll(analyser.calibration)
        if self.generator.silenced and analyser.background_progress is None:
            self.generator.silenced = False
            self._start_or_keep_reading()
        try:
            if correction := self._fitting.take():
                self.add_corrections(correction)
        except SpectiltError as error:
            problems.append(str(error))
        self._follow_generator()
        return problems

    def state(self) -> MeasureState:
        path = self.analyser.calibration_path
        return MeasureState(self.settings, path and str(path), dict(self.analyser.spl_offsets_db))

    def restore(self, state: MeasureState) -> None:
        """The next `poll` says if the calibration file can no longer be read."""
        self.model.load(state.settings.changed(view="spectrum"))  # the others would be empty
        self.analyser.spl_offsets_db = {
            key: db for key, db in state.spl_offsets_db.items() if abs(db) <= MAX_SPL_OFFSET_DB
        }
        try:
            path = state.calibration_file
            self.analyser.use_calibration(Path(path) if path else None)
        except (SpectiltError, ValueError) as error:
            self._problems.append(f"The microphone's calibration is off. {error}")

    # The output.

    def set_output(self, sample_rate_hz: float, channels: int) -> None:
        self.generator.sample_rate_hz, self.generator.channels = float(sample_rate_hz), channels
        self._follow_generator()

    def set_playing(self, playing: bool) -> None:
        self.generator.set_playing(playing)
        self.has_played |= playing
        self._publish_playback()
        self._start_or_keep_reading()

    def set_muted(self, muted: bool) -> None:
        if muted != self.muted:
            self.muted = muted
            self.generator.restart_crest_factor()
            if self.generator.playing:
                self._start_or_keep_reading()

    # The reading.

    @property
    def live(self) -> Trace | None:
        return self.analyser.trace

    @property
    def active_trace(self) -> Trace | None:
        """The one that is read and corrected."""
        return self.traces.selected or self.live

    @property
    def fit(self) -> SlopeFit | None:
        return self.active_trace.fit(self.settings.fit_hz) if self.active_trace else None

    @property
    def room_analysis(self) -> RoomAnalysis | None:
        """Of the active trace."""
        selected = self.traces.selected
        return self.room_analyses.get(selected) if selected else self.room_analyser.analysis

    def listen(self) -> None:
        if not self.analyser.listening:
            self.analyser.start()
            self.restart(settle=True)

    def restart(self, *, settle: bool = False) -> None:
        """Begin the average, the peaks, the Leq and the room's analysis anew."""
        analyser, state = self.analyser, self._generator_state
        if not analyser.listening or analyser.background_progress is not None:
            return
        self._hold_corrected_reading()
        analyser.restart(state, settle=settle)
        analyser.paused = self.generator.playing and self.muted
        # From several speakers with a noise each, no one impulse response comes back.
        loop = None if state.independent else self.playback.loop
        self.room_analyser.restart(
            None if loop is None else loop[:, 0], state.stimulus.sample_rate_hz
        )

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

    def hold(self) -> Trace:
        if self.live is None:
            raise SpectiltError("There is no reading to hold yet. Press Play, and wait for one.")
        name = self.traces.next_name(with_speaker("Position", self.live.speaker))
        trace = replace(self.live, name=name)
        self.traces.add(trace)
        if self.room_analyser.analysis:
            self.room_analyses[trace] = self.room_analyser.analysis
        return trace

    # The correction.

    @property
    def target(self) -> TargetCurve:
        return self.settings.target_with(self.file_target)

    @property
    def correction(self) -> Correction | None:
        """That of the active trace's speaker, or else the one for all speakers."""
        speaker = (self.active_trace or self._generator_state).speaker
        return self.corrections.get(speaker) or self.corrections.get(None)

    @property
    def correcting(self) -> bool:
        return self._fitting.busy

    @property
    def corrected_trace(self) -> Trace | None:
        """The room as it was measured again, through `correction`."""
        correction = self.correction
        candidates = self.active_trace, self.live, *reversed(list(self.traces))
        return correction and next(
            (t for t in candidates if t and t.steady and correction.is_checked_by(t)), None
        )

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
        self._fitting.start(partial(fit_correction, trace, self.target, self.settings))

    def add_corrections(self, *corrections: Correction) -> None:
        self.corrections |= {correction.speaker: correction for correction in corrections}
        self._follow_corrections()

    def remove_correction(self, correction: Correction) -> None:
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

    def _hold_as(self, name: str, trace: Trace) -> None:
        if not self.traces.holds(trace) and len(self.traces) < MAX_TRACES:
            self.traces.add(replace(trace, name=with_speaker(name, trace.speaker), visible=True))

    def _hold_corrected_reading(self) -> None:
        """Keep the check of a correction when the noise moves on to another speaker or filter."""
        live, state = self.live, self._generator_state
        correction = live and self.corrections.get(live.speaker)
        if not (live and correction and live.steady and correction.is_checked_by(live)):
            return
        if (state.stimulus.correction, state.speaker) != (correction.curve, correction.speaker):
            checks = [trace for trace in self.traces if correction.is_checked_by(trace)]
            # A trace that the user has named is theirs to remove.
            given_name = re.compile(rf"{with_speaker('After', live.speaker)}( \(\d+\))?")
            if all(given_name.fullmatch(trace.name) for trace in checks):
                self.traces.remove(*checks)
                self._hold_as("After", live)

    def _follow_corrections(self) -> None:
        self.generator.corrections = {key: each.curve for key, each in self.corrections.items()}
        self._follow_generator()
        self._publish_playback()

    def _follow_settings(self, settings: MeasureSettings) -> None:
        was_listening = self.analyser.listening
        self.generator.use(settings)
        self.analyser.use(settings)
        self._follow_generator()
        try:
            if was_listening:
                self.listen()
        except SpectiltError as error:  # raised, it would keep later observers from the change
            self._problems.append(str(error))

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
