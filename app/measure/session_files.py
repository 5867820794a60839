"""Saving a session, and opening measurements and targets into it."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import SpectiltError
from .files.measurement_file import SavedMeasurement
from .measurement import Measurement, with_speaker
from .run import Run
from .session import MeasureSession
from .targets import TargetCurve
from .traces import MAX_TRACES


def measurement_to_save(session: MeasureSession, run: Run) -> SavedMeasurement:
    """The held traces, the reading unless it is one of them, the corrections and the run."""
    traces, live = list(session.traces), session.live
    if live and not session.traces.holds(live):
        if len(traces) == MAX_TRACES:
            raise SpectiltError(
                f"A file holds {MAX_TRACES} traces. Remove one to make room for the reading."
            )
        name = "After" if live.stimulus.correction else "Reading"
        traces.append(replace(live, name=with_speaker(name, live.speaker)))
    if not (traces or session.corrections or run.measurements):
        raise SpectiltError("There is nothing to save yet. Measure a seat, or press Play.")
    return SavedMeasurement(
        traces, list(session.corrections.values()), run=run if run.measurements else None
    )


def add_saved(session: MeasureSession, saved: SavedMeasurement) -> None:
    """Its traces join those that are held, and its corrections come into force.

    Its run is left to the caller, with the settings that it was fitted by.
    """
    traces = [*saved.traces, *([replace(saved.reading, name="Reading")] if saved.reading else [])]
    held = session.traces.add(*traces)
    session.traces.select(next((trace for trace in reversed(held) if trace.visible), None))
    if saved.corrections:
        session.measure_through_correction(False)
        session.add_corrections(*saved.corrections)
    latest = (session.correction or saved.corrections[-1]) if saved.corrections else None
    if correction := saved.run.corrections[0] if saved.run and saved.run.corrections else latest:
        if correction.settings["target"] == "file":
            session.file_target = correction.target
        session.model.set(**correction.settings)
    session.model.set(mode="guided" if saved.run else "analyser")


def add_imported(session: MeasureSession, measurements: Sequence[Measurement]) -> None:
    """They belong to the speaker that is set to play alone, if one is."""
    beside, speaker = session.active_trace, session.generator.state.speaker
    traces = [replace(each.at_level_of(beside), speaker=speaker) for each in measurements]
    session.traces.select(session.traces.add(*traces)[-1])
    session.model.set(mode="analyser")


def use_file_target(session: MeasureSession, target: TargetCurve) -> None:
    session.file_target = target
    session.model.set(target="file")


def autosaved_part(session: MeasureSession, run: Run) -> SavedMeasurement:
    return SavedMeasurement(
        list(session.traces),
        list(session.corrections.values()),
        session.live,
        session.analyser.profiles.backgrounds,
        session.file_target,
        run if run.measurements else None,
    )


def restore_autosaved(session: MeasureSession, saved: SavedMeasurement) -> None:
    session.traces.add(*saved.traces)
    session.add_corrections(*saved.corrections)
    session.analyser.reading = saved.reading
    for key, background in saved.backgrounds.items():
        session.analyser.profiles.change(key, background=background)
    session.has_played = saved.reading is not None
    session.file_target = saved.file_target
