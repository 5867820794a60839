"""What the guided run says, and what its one button does."""

from dataclasses import dataclass
from typing import Literal

from ...speakers import listed
from ...values import format_number
from ..run import MAIN_SEAT
from .procedure import Phase, Procedure
from .system import System

# Putting the microphone back by eye changes a reading by less than this.
_AS_PREDICTED_WITHIN_DB = 1.5
# Speakers that differ by less than this are not worth a sentence.
_NOTABLE_DELAY_MS = 5.0


@dataclass(frozen=True)
class NextStep:
    sentence: str
    action: Literal["measure", "stop", "use", "listen", "wait"]
    severity: Literal["", "warning"] = ""


def next_step(procedure: Procedure, background_progress: float | None, in_use: bool) -> NextStep:
    """`in_use` says whether the output already plays through the run's correction."""
    run, system, seat = procedure.run, procedure.system, procedure.seat
    if procedure.busy:
        return NextStep(_while_busy(procedure, background_progress), "stop")
    if procedure.other_output:
        return NextStep(f"{procedure.other_output} Choose that, or start again.", "wait", "warning")
    action = "listen" if in_use else "use"
    if procedure.problem:
        return NextStep(
            procedure.problem, "measure" if seat else action if system else "wait", "warning"
        )
    if seat and not run.measurements:
        sentence = "Put the microphone at the main seat, at ear height. The noise is about as loud"
        return NextStep(f"{sentence} as music, so set the volume as you would for that.", "measure")
    if seat:
        whom = (
            "" if run.to_do(seat) == list(run.speakers) else f" for the {listed(run.to_do(seat))}"
        )
        where = "the main seat" if seat == MAIN_SEAT else f"seat {seat} of {run.seats}"
        return NextStep(f"Put the microphone at {where}{whom}, at ear height.", "measure")
    if system is None:
        return NextStep("Fitting the correction…", "wait")
    errors_db = system.check_errors_db
    if not errors_db:
        start = (
            "This output now plays through the correction."
            if in_use
            else "The correction is ready."
        )
        return NextStep(
            f"{start} To check it, put the microphone at the main seat and press Check.", action
        )
    worst_db = max(errors_db.values())
    worst = format_number(worst_db + 0.05, "dB")  # rounded up
    if worst_db > _AS_PREDICTED_WITHIN_DB:
        sentence = f"The check is up to {worst} from the prediction. Was the microphone at the main"
        return NextStep(f"{sentence} seat? If anything has moved, start again.", action, "warning")
    end = " This output now plays through the correction." * in_use
    return NextStep(
        f"Measured again, every speaker is within {worst} of the prediction.{end}", action
    )


def findings(system: System) -> list[str]:
    """The faults that the correction mends, and the remedy for all that is withheld."""
    results, found = system.speakers, []
    for speaker, each in results.items():
        if each.reversed:
            found.append(f"The {speaker.noun} is reversed.")
        if each.delay_ms and abs(each.delay_ms) >= _NOTABLE_DELAY_MS:
            size, word = abs(each.delay_ms), "late" if each.delay_ms > 0 else "early"
            found.append(f"The {speaker.noun} is {format_number(size, 'ms')} {word}.")
    if found and system.delays_fit:
        found.append("The correction makes up for that.")
    for speaker, over_db in system.left_over_db.items():
        found.append(
            f"The {speaker.noun} is still {format_number(abs(over_db), 'dB')} too "
            f"{'loud' if over_db > 0 else 'quiet'}: set its own volume, and measure it again."
        )
    if not system.delays_fit:
        found.append(
            "The delays are too long to correct. Turn off any wireless link or processing."
        )
    if len(results) == 1:
        return found
    if untimed := [s for s, each in results.items() if each.predicted.arrival is None]:
        found.append(
            f"Dropouts spoilt the timing of the {listed(untimed)}. Choose a larger buffer, and "
            "do seat 1 again."
        )
    unsure = [s for s, each in results.items() if None in (each.delay_ms, each.reversed)]
    for pair in system.crossovers:
        if pair.subwoofer in unsure:
            unsure.remove(pair.subwoofer)
            found.append(
                f"The {pair.subwoofer.noun} is set by the crossover alone. A higher level may show "
                "its own delay."
            )
    if unsure and not untimed:
        found.append(
            f"What is unsure of the {listed(unsure)} is not corrected. Raise the level, clear the "
            "way to the microphone, and do seat 1 again."
        )
    return found


def _while_busy(procedure: Procedure, background_progress: float | None) -> str:
    if background_progress is not None:
        return "Keep quiet: listening to the background noise."
    if procedure.phase is Phase.ANALYSING:
        return "Analysing…"
    verb, speaker = "checking" if procedure.checking else "measuring", procedure.speaker
    whom = f" the {speaker.noun}" if speaker else ""
    return f"{procedure.repeating} Keep quiet: {verb}{whom} at seat {procedure.seat}.".strip()
