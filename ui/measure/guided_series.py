"""What the plot shows of a guided run: all speakers, one of them, or a subwoofer's crossover."""

from typing import NamedTuple

import numpy as np

from ...app.measure.guided.procedure import Procedure
from ...app.measure.guided.system import System, level_db, through
from ...app.measure.level_scale import LevelScale
from ...app.measure.limits import MIDRANGE_HZ
from ...app.measure.measurement import Measurement, Points, average
from ...app.measure.run import Run
from ...app.measure.session import MeasureSession
from ...app.speakers import Speaker
from ..kit.theme import Colour
from ..plotting.series import Series

_SPEAKER_COLOURS: tuple[Colour, ...] = (0, 1, 2, 3, 5, 4, 6, "muted")
_BEFORE, _PREDICTED, _CHECKED = 1, 2, 0


class Shown(NamedTuple):
    """With no speaker, all of them."""

    speaker: Speaker | None = None
    crossover: bool = False


class PlotContent(NamedTuple):
    title: str
    series: list[Series]
    # Where the target's 0 dB lies.
    baseline: Points | None


def speaker_colour(run: Run, speaker: Speaker) -> Colour:
    return _SPEAKER_COLOURS[run.speakers.index(speaker) % len(_SPEAKER_COLOURS)]


def guided_scale(session: MeasureSession) -> LevelScale:
    return LevelScale(6, spl_offset_db=session.scale.spl_offset_db)


def guided_content(session: MeasureSession, procedure: Procedure, shown: Shown) -> PlotContent:
    run, system, scale = procedure.run, procedure.system, guided_scale(session)

    def line(trace: Measurement, colour: Colour, name: str = "", faint: bool = False) -> Series:
        hz, levels_db = scale.curve(trace)
        levels_db = np.where(trace.masked(scale.bands_per_octave), np.nan, levels_db)
        width, opacity = (1, 0.55) if faint else (2, 1.0)
        return Series(hz, levels_db, colour, label=name, width=width, opacity=opacity)

    means = {each: average(run.of(each)) for each in run.speakers if run.of(each)}
    pair = (
        next((c for c in system.crossovers if c.subwoofer == shown.speaker), None)
        if system
        else None
    )
    if system and pair and shown.crossover:
        title = "Main speakers and subwoofer together, at seat 1"
        series = [
            line(system.speakers[s].predicted, "muted", faint=True)
            for s in (*pair.mains, pair.subwoofer)
        ]
        series += (
            line(pair.before, _BEFORE, "Before"),
            line(pair.predicted, _PREDICTED, "Predicted"),
        )
        series += [line(each, _CHECKED, "Checked") for each in [system.checked_sum(pair)] if each]
    elif (speaker := shown.speaker) and speaker in means:
        title = f"{speaker.label.capitalize()}: the mean of the seats"
        series = [
            line(each, "muted", "Seats" * (n == 0), True) for n, each in enumerate(run.of(speaker))
        ]
        series.append(line(means[speaker], _BEFORE, "Before"))
        if system:
            series.append(
                line(
                    through(means[speaker], system.speakers[speaker].channel),
                    _PREDICTED,
                    "Predicted",
                )
            )
            series += [
                line(c, _CHECKED, "Checked at seat 1") for c in [system.checks.get(speaker)] if c
            ]
    else:
        title = (
            "Before (faint) and predicted"
            if system
            else "The mean of the seats, in sixths of an octave"
        )
        series = [
            line(each, speaker_colour(run, s), faint=bool(system)) for s, each in means.items()
        ]
        for speaker, result in system.speakers.items() if system else ():
            series.append(
                line(through(means[speaker], result.channel), speaker_colour(run, speaker))
            )
    return PlotContent(title, series, _baseline(session, system, next(iter(means.values()), None)))


def _baseline(
    session: MeasureSession, system: System | None, first: Measurement | None
) -> Points | None:
    trace, level_hz = first, MIDRANGE_HZ
    if system:
        result = system.speakers[system.first]
        trace, level_hz = through(result.fitted.before, result.channel), result.fitted.level_hz
    if trace is None:
        return None
    hz, played_db = guided_scale(session).curve(trace, trace.played)
    return hz, played_db + level_db(trace, session.target, level_hz)
