"""Saving a session, and opening measurements and targets into it."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import SpectiltError
from .files.measurement_file import SavedMeasurement
from .measurement import Measurement, with_speaker
from .session import MeasureSession
from .targets import TargetCurve
from .traces import MAX_TRACES


def measurement_to_save(session: MeasureSession) -> SavedMeasurement:
    """The held traces, the reading unless it is one of them, and the corrections."""
    traces, live = list(session.traces), session.live
    if live and not session.traces.holds(live):
        if len(traces) == MAX_TRACES:
            raise SpectiltError(
                f"A file holds {MAX_TRACES} traces. Remove one to make room for the reading."
            )
        name = "After" if live.stimulus.correction else "Reading"
        traces.append(replace(live, name=with_speaker(name, live.speaker)))
    if not (traces or session.corrections):
        raise SpectiltError("There is no reading to save yet. Press Play, and wait for one.")
    return SavedMeasurement(traces, list(session.corrections.values()))


def add_saved(session: MeasureSession, saved: SavedMeasurement) -> None:
    """Its traces join those that are held, and its corrections come into force."""
    traces = [*saved.traces, *([replace(saved.reading, name="Reading")] if saved.reading else [])]
    held = session.traces.add(*traces)
    session.traces.select(next((trace for trace in reversed(held) if trace.visible), None))
    if saved.corrections:
        session.measure_through_correction(False)
        session.add_corrections(*saved.corrections)
        correction = session.correction or saved.corrections[-1]
        if correction.settings["target"] == "file":
            session.file_target = correction.target
        session.model.set(**correction.settings)


def add_imported(session: MeasureSession, measurements: Sequence[Measurement]) -> None:
    """They belong to the speaker that is set to play alone, if one is."""
    beside, speaker = session.active_trace, session.generator.state.speaker
    traces = [replace(each.at_level_of(beside), speaker=speaker) for each in measurements]
    session.traces.select(session.traces.add(*traces)[-1])


def use_file_target(session: MeasureSession, target: TargetCurve) -> None:
    session.file_target = target
    session.model.set(target="file")


def autosaved_part(session: MeasureSession) -> SavedMeasurement:
    return SavedMeasurement(
        list(session.traces),
        list(session.corrections.values()),
        session.live,
        session.analyser.profiles.backgrounds,
        session.file_target,
    )


def restore_autosaved(session: MeasureSession, saved: SavedMeasurement) -> None:
    session.traces.add(*saved.traces)
    session.add_corrections(*saved.corrections)
    session.analyser.reading = saved.reading
    for key, background in saved.backgrounds.items():
        session.analyser.profiles.change(key, background=background)
    session.has_played = saved.reading is not None
    session.file_target = saved.file_target
