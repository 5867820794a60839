"""Leads through a run: one press measures a seat, and the last seat brings the correction."""

from dataclasses import replace
from enum import Enum, auto
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ....dsp import units
from ....dsp.acoustics.turns import MAX_LATENCY_SECONDS
from ....dsp.analysis.levels import clips
from ...correction.correction import NO_CORRECTION, Correction
from ...errors import SpectiltError, one_line
from ...hardware.output import Output
from ...playback.parameters import PlaybackParameters
from ...speakers import Speaker, listed
from ...task import Task
from ..correction import SpeakerCorrection, fit_seats
from ..measurement import Measurement, with_speaker
from ..run import MAIN_SEAT, Run
from ..session import MeasureSession
from .system import System
from .take import LEVEL_CHECK_SECONDS, Heard, Take, has_sound, tied_to

T = TypeVar("T")

_MAX_TRIES = 3
_STEP_DOWN_DB = 6.0
_CLIPS = "The microphone clips. Lower its gain, or turn the speakers down."
_SPOILT = (
    "Three tries were spoilt by noise or by dropouts. Keep quiet, close other programs, or choose "
    "a larger buffer under Devices."
)


class Phase(Enum):
    IDLE = auto()
    LISTENING = auto()  # until the microphone is open, the background known and the sound made
    STARTING = auto()
    PLAYING = auto()
    ANALYSING = auto()


class Procedure:
    """It uses the session's microphone and settings.

    Its owner calls `poll` after each of the session's, plays `playback` while there is one, and
    says when the sound starts and stops.
    """

    def __init__(self, session: MeasureSession) -> None:
        self.run = Run()
        self.phase = Phase.IDLE
        # The output that is now in use.
        self.output: Output | None = None
        # Why the last press came to nothing, or why its measurement is being repeated.
        self.problem = self.repeating = ""
        self.checking = False
        self._session, self._needs_background = session, True
        self._system: System | None = None
        self._fitting: Task[Run] | None = None
        # The run and the settings for which the latest fit was begun.
        self._fitted_for: object = None
        self._making: Task[Take] | None = None
        self._analysing: Task[Heard] | None = None
        self._take: Take | None = None
        self._playback: PlaybackParameters | None = None
        self._blocks: list[NDArray[np.float32]] = []
        self._seat, self._tries, self._is_broken_off = MAIN_SEAT, 0, False
        self._output_at_start = self._output_now
        self._wanted: list[Speaker] = []
        self._anchor: Measurement | None = None

    @property
    def busy(self) -> bool:
        return self.phase is not Phase.IDLE

    @property
    def playback(self) -> PlaybackParameters | None:
        return self._playback if self.phase in (Phase.STARTING, Phase.PLAYING) else None

    @property
    def seat(self) -> int | None:
        """The one that is being measured, or else the next."""
        return self._seat if self.busy else self.run.next_seat

    @property
    def progress(self) -> float:
        """Of the sound that is playing."""
        return min(self._recorded_seconds / self._take.seconds, 1.0) if self._take else 0.0

    @property
    def speaker(self) -> Speaker | None:
        """The one that is playing."""
        take = self._take if self.playback else None
        return take and take.speaker_at(self._recorded_seconds)

    @property
    def system(self) -> System | None:
        """None unless every seat is done, and the corrections are for the present target."""
        if self.run.next_seat or not self._is_fitted:
            return None
        if self._system is None or self._system.run is not self.run:
            self._system = System(self.run)
        return self._system

    @property
    def other_output(self) -> str:
        """A sentence, if the measurements are of another output than the one in use."""
        measured = self.run.output if self.run.measurements else None
        if None in (measured, self.output) or measured == self.output:
            return ""
        return f"These measurements are of “{one_line(measured)}”, not of this output."

    def change(self, run: Run) -> None:
        self.stop()
        self.run, self.problem = run, ""
        self._needs_background |= not run.measurements

    def measure(self) -> None:
        """All that is still to do at the next seat."""
        if seat := self.run.next_seat:
            self._begin(seat, self.run.to_do(seat), checking=False)

    def check(self) -> None:
        """Measure the main seat through the correction."""
        if self.system:
            self._begin(MAIN_SEAT, list(self.run.speakers), checking=True)

    def stop(self, problem: str = "") -> None:
        """All that has been measured stays."""
        if self.busy:
            self.phase, self.problem, self.repeating = Phase.IDLE, problem, ""
            self._making = self._analysing = self._take = self._playback = None
            self._blocks = []
            self._needs_background |= bool(problem)
            self._session.analyser.stop()

    def set_playing(self, playing: bool) -> None:
        if playing and self.phase is Phase.STARTING:
            self.phase = Phase.PLAYING
        elif self.playback:
            self.stop()

    def poll(self) -> None:
        analyser = self._session.analyser
        if self.busy and (not analyser.listening or (self.checking and not self.system)):
            self.stop()
        elif self.busy and self._output_now != self._output_at_start:
            self.stop("The output has changed. Check it under Devices, and measure again.")
        elif self.busy and self._session.muted:
            self.stop("The output is muted. Press M, and measure again.")
        elif self.phase is Phase.LISTENING:
            self._wait_for_quiet()
        elif self.phase is Phase.PLAYING and self._take:
            self._record(self._take, analyser.block)
        elif (task := self._analysing) and task.done():
            self._analysing = None
            self._use(self._result_of(task))
        self._follow_fit()

    def _begin(self, seat: int, wanted: list[Speaker], *, checking: bool) -> None:
        session = self._session
        if self.busy:
            return
        if self.other_output:
            raise SpectiltError(f"{self.other_output} Choose that under Devices, or start again.")
        open_now = session.generator.channel_map.speakers
        if missing := [each for each in self.run.speakers if each not in open_now]:
            raise SpectiltError(
                f"The output has no {listed(missing, 'or')} open. Choose more channels under "
                "Devices, or other speakers."
            )
        self._seat, self._tries, self.checking, self.problem = seat, 0, checking, ""
        self._output_at_start = self._output_now
        session.analyser.stop()
        session.analyser.start()
        if self._needs_background or session.analyser.profile.background is None:
            session.analyser.begin_background()
        self._try(wanted)

    def _try(self, wanted: list[Speaker]) -> None:
        """The first to play is a main speaker, whose treble shows the clock's drift."""
        run, seat, self._anchor = self.run, self._seat, None
        if seat == MAIN_SEAT:
            timed = [run.at(each, seat) for each in run.speakers if each not in wanted]
            timed = [each for each in timed if each and each.arrival]
            anchors = (
                t
                for t in timed
                if t.arrival and t.arrival.sure and t.speaker is not Speaker.SUBWOOFER
            )
            self._anchor = next(anchors, None)
            kept = [each.speaker for each in timed] if self._anchor else []
            wanted = [each for each in run.speakers if each not in kept]
        first = (self._anchor and self._anchor.speaker) or min(
            run.speakers, key=Speaker.SUBWOOFER.__eq__
        )
        speakers = [first, *(each for each in wanted if each != first)]
        generator, level_dbfs = self._session.generator, self._level_dbfs
        sound = generator.channel_map, generator.sample_rate_hz, level_dbfs
        self._making = Task(
            "sound", lambda _: Take(speakers, seat, *sound, timed=seat == MAIN_SEAT)
        )
        self._is_broken_off = self.phase is Phase.PLAYING
        self.phase, self._wanted, self._take, self._blocks = Phase.LISTENING, wanted, None, []
        self._tries += 1

    @property
    def _output_now(self) -> object:
        generator = self._session.generator
        return self.output, generator.channel_map, generator.sample_rate_hz

    @property
    def _level_dbfs(self) -> float:
        """A correction raises the noise's crest factor, for which this leaves room."""
        return min(self._session.settings.level_dbfs, units.MAX_GAUSSIAN_LEVEL_DBFS)

    @property
    def _recorded_seconds(self) -> float:
        return sum(map(len, self._blocks)) / self._session.analyser.sample_rate_hz

    def _wait_for_quiet(self) -> None:
        analyser, making = self._session.analyser, self._making
        self._blocks.append(analyser.block)
        # The sound of a try that was broken off may still be on its way.
        is_quiet = self._recorded_seconds > (MAX_LATENCY_SECONDS if self._is_broken_off else 0)
        if making and making.done() and is_quiet and analyser.background_progress is None:
            self._needs_background, self._making, self._blocks = False, None, []
            self._take, system = self._result_of(making), self.system if self.checking else None
            correction = Correction("Check", system.channels) if system else NO_CORRECTION
            self._playback = PlaybackParameters(
                "loop", loop=self._take.samples, correction=correction
            )
            self.phase = Phase.STARTING

    def _record(self, take: Take, block: NDArray[np.float32]) -> None:
        analyser, seconds_before = self._session.analyser, self._recorded_seconds
        self._blocks.append(block)
        rate_hz, profile, seconds = (
            analyser.sample_rate_hz,
            analyser.profile,
            self._recorded_seconds,
        )
        if len(block) and clips(block):
            if self._tries < _MAX_TRIES:
                level_dbfs = max(self._level_dbfs - _STEP_DOWN_DB, units.MIN_LEVEL_DBFS)
                self._session.model.set(level_dbfs=level_dbfs)
            self._repeat(self._wanted, "The microphone clipped, so the level is now lower.", _CLIPS)
        elif seconds >= take.seconds:
            recording = np.concatenate(self._blocks).astype(np.float64)
            self._analysing = Task("analysis", lambda _: take.analyse(recording, rate_hz, profile))
            self.phase = Phase.ANALYSING
        elif seconds_before < LEVEL_CHECK_SECONDS <= seconds:
            start = np.concatenate(self._blocks)[: round(LEVEL_CHECK_SECONDS * rate_hz)]
            if not has_sound(start, rate_hz, profile.background):
                self.stop(_too_quiet([take.speakers[0]]))

    def _use(self, heard: Heard) -> None:
        found = tied_to(self._anchor, heard.measurements) if self._anchor else heard.measurements
        good = {speaker: found[speaker] for speaker in self._wanted if speaker in found}
        spoilt = [each for each in self._wanted if each not in good]
        untimed = [s for s, each in good.items() if self._seat == MAIN_SEAT and not each.arrival]
        if good and not self.checking:
            run = (
                self.run if self._anchor or self._seat != MAIN_SEAT else self.run.without_arrivals()
            )
            self.run = replace(run.with_measurements(good.values()), output=self.output)
        elif not spoilt:
            checks = map(
                _as_check, self.run.corrections, (good[each] for each in self.run.speakers)
            )
            self.run = replace(self.run, checks=tuple(checks))
        if heard.too_quiet:
            self.stop(_too_quiet(heard.too_quiet))
        elif spoilt or untimed:
            again = self._wanted if self.checking else sorted(spoilt + untimed)
            # Without its timing a seat still counts, and the delays are withheld.
            self._repeat(again, "That was spoilt, so it is repeated.", _SPOILT if spoilt else "")
        else:
            self.stop()

    def _repeat(self, wanted: list[Speaker], reason: str, at_last: str) -> None:
        if self._tries < _MAX_TRIES:
            self.repeating = reason
            self._try(wanted)
        else:
            self.stop(at_last)

    def _result_of(self, task: Task[T]) -> T:
        if task.error:
            self.stop()
        return task.result()

    @property
    def _is_fitted(self) -> bool:
        session, corrections = self._session, self.run.corrections
        return bool(corrections) and corrections[0].is_for(session.settings, session.target)

    def _follow_fit(self) -> None:
        """A change of the target, or of any measurement, brings a new fit unasked."""
        run, settings = self.run, self._session.settings
        wanted = run, settings.correction_values, self._session.file_target
        if task := self._fitting:
            if not task.done():
                return
            self._fitting = None
            if wanted != self._fitted_for:
                self._fitted_for = None
            elif isinstance(task.error, SpectiltError):
                self.problem = str(task.error)
            else:
                self.run, self._fitted_for = task.result(), None
        elif wanted != self._fitted_for and not (self.busy or run.next_seat or self._is_fitted):
            self._fitted_for, self.problem, target = wanted, "", self._session.target
            self._fitting = Task(
                "room correction",
                lambda _: run.with_corrections(
                    fit_seats(run.of(speaker), target, settings) for speaker in run.speakers
                ),
            )


def _as_check(correction: SpeakerCorrection, heard: Measurement) -> Measurement:
    stimulus = replace(heard.stimulus, correction=correction.curve)
    return replace(heard, name=with_speaker("Check", heard.speaker), stimulus=stimulus)


def _too_quiet(speakers: list[Speaker]) -> str:
    verb = "is" if len(speakers) == 1 else "are"
    return (
        f"The {listed(speakers)} {verb} too quiet for the microphone. Check the cables and the "
        "input, turn the speakers up, and measure again."
    )
