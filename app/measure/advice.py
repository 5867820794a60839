"""Which step of the procedure the user is at, and what to do next."""

from dataclasses import dataclass
from typing import Literal

from ...dsp.analysis.slope import SlopeFit
from ..errors import SpectiltError
from .correction import SpeakerCorrection
from .measurement import Measurement
from .session import MeasureSession

STEPS = ("Play", "Listen", "Read", "Correct")
PLAY, LISTEN, READ, CORRECT = range(len(STEPS))
# Two readings of one room give distances that differ by less than this.
_REPEATS_WITHIN_DB = 0.1
_AS_PREDICTED_WITHIN_DB = 0.5


@dataclass(frozen=True)
class Advice:
    step: int
    sentence: str
    severity: Literal["", "warning", "danger"] = ""
    asks_to_correct: bool = False


def advice_for(session: MeasureSession, fit: SlopeFit | None) -> Advice:
    if advice := _about_the_equipment(session):
        return advice
    if session.correcting:
        return Advice(CORRECT, "Fitting the correction…")
    if session.settings.view != "spectrum":
        return _about_the_room_analysis(session)
    trace, playing = session.active_trace, session.generator.playing
    correction = session.correction
    if trace is None and not playing:
        if correction:
            return _about_the_correction(session, correction)
        sentence = "Put the microphone where you listen, turn the speakers down and press Play."
        return Advice(PLAY, sentence)
    if trace is None and not session.analyser.listening:
        return Advice(LISTEN, "Press Listen. The microphone never goes to the speakers.")
    measuring = trace is session.live and session.analyser.measuring
    unplayed = not session.has_played or (measuring and not playing)
    if trace is session.live and unplayed and not correction:
        sentence = "This is the room alone. Press Play, or play pink noise from another device."
        return Advice(PLAY, sentence)
    if trace is None or not trace.steady:
        return _while_unsteady(session, measuring or trace is None)
    if fit is None:
        return _without_a_slope(trace, session.settings.fit_hz)
    if correction and correction.speaker == trace.speaker:
        return _about_the_correction(session, correction)
    if trace is not session.live:
        return Advice(READ, "Set the target and press Correct.", asks_to_correct=True)
    if trace.background is None:
        sentence = "Turn the speakers up to a talking level, then press Background to find the "
        return Advice(LISTEN, f"{sentence}bands that the room's own noise hides.")
    sentence = "Press Correct. For several seats or speakers, use the guided run."
    return Advice(READ, sentence, asks_to_correct=True)


def _about_the_equipment(session: MeasureSession) -> Advice | None:
    trace, generator = session.active_trace, session.generator
    if (progress := session.analyser.background_progress) is not None:
        return Advice(
            LISTEN, f"Keep quiet: listening to the background noise, {_percent(progress)}."
        )
    if session.analyser.clipping or (trace and trace.clipped):
        sentence = "The input clips. Lower the microphone's gain or the level, and measure again."
        return Advice(LISTEN, sentence, "danger")
    if generator.playing and session.muted:
        return Advice(PLAY, "The output is muted, so the reading waits. Press M.", "warning")
    if generator.playing:
        try:
            generator.check()
        except SpectiltError as error:
            return Advice(PLAY, str(error), "warning")
    return None


def _about_the_room_analysis(session: MeasureSession) -> Advice:
    analysis, live = session.room_analysis, session.analyser.room
    if analysis and analysis.coherence is None and session.settings.view == "coherence":
        return Advice(READ, "An opened impulse response has no coherence. Press Measure the room.")
    if analysis:
        return Advice(READ, "The wheel zooms and dragging pans. More plots: under Room.")
    if session.traces.selected:
        return Advice(READ, "This trace has no impulse response. Choose Live, or another trace.")
    if live.problem:
        return Advice(LISTEN, live.problem, "warning")
    if live.progress is None or not session.analyser.measuring:
        return Advice(PLAY, "Press Measure the room: this plot needs periodic noise.")
    return Advice(LISTEN, f"Keep still: measuring the room, {_percent(live.progress)}.")


def _while_unsteady(session: MeasureSession, measuring: bool) -> Advice:
    settings, trace = session.settings, session.active_trace
    step = CORRECT if session.correction and session.generator.through_correction else LISTEN
    if not measuring:
        return Advice(step, "This reading is too short to go by. Press Play for ten seconds.")
    if settings.kind == "gaussian" and settings.averaging_seconds < 4:
        return Advice(step, "To correct the room, average over 4 s or more, under Analyser.")
    return Advice(step, f"Measuring, {_percent(trace.steadiness if trace else 0)}.")


def _without_a_slope(trace: Measurement, fit_hz: tuple[float, float]) -> Advice:
    low_hz, high_hz = trace.stimulus.noise.band_hz
    if high_hz <= fit_hz[0] or low_hz >= fit_hz[1]:
        sentence = "Read the level at the right. For a slope, drag the fit over the noise's band."
        return Advice(READ, sentence)
    sentence = "Too few bands of the fit stand clear of the background and within the noise's band."
    return Advice(READ, f"{sentence} Raise the level, or widen the fit.", "warning")


def _about_the_correction(session: MeasureSession, correction: SpeakerCorrection) -> Advice:
    def warning(sentence: str) -> Advice:
        return Advice(CORRECT, sentence, "warning")

    def redo(sentence: str) -> Advice:
        return Advice(CORRECT, sentence, "warning", asks_to_correct=True)

    if reason := session.stale_reason():
        return redo(reason)
    if correction.curve.is_flat:
        return Advice(CORRECT, "No filter would bring this room closer to the target.")
    if after := session.corrected_trace:
        before_db, after_db = correction.before_db_rms, correction.distance_db(after)
        if after_db is None or before_db is None:
            return warning(
                "The background hides too much to check the correction. Raise the level."
            )
        if after_db > (correction.predicted_db_rms or 0) + _AS_PREDICTED_WITHIN_DB:
            if after.seats < correction.before.seats:
                sentence = "One seat is rougher than the average that was corrected."
                return Advice(CORRECT, f"{sentence} A guided run checks like with like.")
            if after_db < before_db - _REPEATS_WITHIN_DB:
                return redo("It helped less than predicted. If anything moved, Correct again.")
        if after_db >= before_db - _REPEATS_WITHIN_DB:
            return redo("The correction did not help. If anything moved, Correct again.")
        return Advice(
            CORRECT, "The room is closer to the target. Use it on this output, or export it."
        )
    if correction.before.background is None and not correction.before.imported:
        if session.active_trace and session.active_trace.background:
            return redo("The correction was fitted without the background. Press Correct again.")
        return warning("Without a background, this may be room noise. Press Background.")
    return Advice(CORRECT, "That is the prediction. Press Measure again to check it.")


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.0f} %"
