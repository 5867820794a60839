"""A measured spectrum with all that is needed to read it, and the list of those held."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.analysis.bands import Spectrum, cell_centres_hz, cell_edges_hz, cells_below
from ...dsp.analysis.expected_spectrum import noise_gain
from ...dsp.analysis.response import FrequencyResponse
from ...dsp.analysis.slope import SlopeFit, fit_spectrum
from ...dsp.control_vector import noise_band_hz
from ...dsp.curve import Curve
from ..errors import SpectiltError, one_line
from ..values import format_number
from .stimulus import Stimulus

MAX_TRACES = 64
MAX_NAME_CHARACTERS = 200
MAX_SPL_OFFSET_DB = 400.0
# The analyser's standard window resolves this at any rate, and its shorter ones do not.
_RESOLVED_HZ = 3.0
# Gaussian noise then reads within about 0.4 dB RMS in sixths of an octave.
_STEADY_SECONDS = 6.0
_FINEST_MASKING_BANDS_PER_OCTAVE = 6

# Frequencies in Hz, and a level at each.
Points = tuple[NDArray[np.float64], NDArray[np.float64]]


@dataclass(eq=False)
class Trace:
    """The spectra are in dBFS at the input, with the microphone's own response taken out."""

    name: str
    spectrum: Spectrum
    stimulus: Stimulus
    background: Spectrum | None = None
    # What turns dBFS into dB SPL, if the user had calibrated.
    spl_offset_db: float | None = None
    clipped: bool = False
    visible: bool = True
    # The output channel that played alone, counted from 1.
    speaker: int | None = None
    # The name of the microphone's calibration file.
    calibration: str = ""
    # How many traces were averaged into this one.
    seats: int = 1

    @property
    def imported(self) -> bool:
        """Whether it came from another program, and not through the analyser."""
        return self.spectrum.resolution_hz == 0

    @property
    def steadiness(self) -> float:
        """From 0 to 1, when it has been measured for long enough to fit a correction to."""
        seconds = self.spectrum.averaged_seconds or _STEADY_SECONDS  # 0 stands for unknown
        resolved = self.spectrum.resolution_hz < _RESOLVED_HZ
        return min(seconds / _STEADY_SECONDS, 1.0 if resolved else 0.25)

    @property
    def steady(self) -> bool:
        return self.steadiness == 1

    @property
    def played(self) -> Spectrum:
        """The shape of the noise before any correction, at an arbitrary level."""
        shape = _shape_of(self.stimulus.noise, self.stimulus.sample_rate_hz)
        return shape.resized(len(self.spectrum.cells))

    def through(self, correction: Curve | None) -> "Trace":
        """What it would read with `correction` in place of the one it was measured through."""
        if correction == self.stimulus.correction:
            return self
        stimulus, hz = replace(self.stimulus, correction=correction), self.spectrum.centres_hz
        change_db = stimulus.correction_db(hz) - self.stimulus.correction_db(hz)
        # The background moves along, so that the same bands stay masked.
        background = self.background and self.background.resized(len(hz)).with_gain(change_db)
        spectrum = self.spectrum.with_gain(change_db)
        return replace(self, spectrum=spectrum, stimulus=stimulus, background=background)

    def response(self, bands_per_octave: int = 48, *, corrected: bool = False) -> FrequencyResponse:
        """The gain in dB from `played` to the microphone, NaN where that was not measured.

        It is that of the speakers and the room alone, unless `corrected`.
        """
        spectrum = (self if corrected else self.through(None)).spectrum
        heard, played = spectrum.bands(bands_per_octave), self.played.bands(bands_per_octave)
        hz, stimulus = heard.centres_hz, self.stimulus
        noise = stimulus.noise.at_rate(stimulus.sample_rate_hz, squeeze=True)
        low_hz, high_hz = noise_band_hz(noise, stimulus.sample_rate_hz)
        half_band = 2 ** (0.5 / bands_per_octave)
        measured = (heard.power > 0) & (hz * half_band > low_hz) & (hz / half_band < high_hz)
        # Judged in narrower bands, every notch of the room would count as masked.
        coarse = min(bands_per_octave, _FINEST_MASKING_BANDS_PER_OCTAVE)
        coarse_hz = spectrum.bands(coarse).centres_hz
        measured &= np.interp(np.log(hz), np.log(coarse_hz), self.masked(coarse)) < 0.5
        gain_db = heard.levels_db() - played.levels_db()
        return FrequencyResponse(hz, np.where(measured, gain_db, np.nan))

    def fit(self, range_hz: tuple[float, float]) -> SlopeFit | None:
        """The slope of all between the generator and the microphone: 0 if that is flat."""
        low_hz, high_hz = self.stimulus.noise.band_hz
        top_hz = units.MAX_TOP_PER_RATE * self.stimulus.sample_rate_hz
        within_hz = max(range_hz[0], low_hz), min(range_hz[1], high_hz, top_hz)
        return fit_spectrum(
            self.spectrum, within_hz, played=self.played, background=self.background
        )

    def masked(self, bands_per_octave: int) -> NDArray[np.bool_]:
        """Which bands are too close to the background noise to be trusted."""
        background = self.background or Spectrum(np.zeros(0))
        return self.spectrum.masked_by(background, bands_per_octave)

    def offset_db(self, shown_offset_db: float | None) -> float:
        """What to add to its levels on a display calibrated with `shown_offset_db`, or not."""
        if shown_offset_db is None:
            return 0.0
        return shown_offset_db if self.spl_offset_db is None else self.spl_offset_db


def speaker_name(speaker: int) -> str:
    return {1: "left", 2: "right"}.get(speaker, f"speaker {speaker}")


def with_speaker(name: str, speaker: int | None) -> str:
    """ "Before", or "Left before"."""
    return f"{speaker_name(speaker).capitalize()} {name.lower()}" if speaker else name


def curve_summary(curve: Curve) -> str:
    """Such as "−0.80 dB/oct, 7 bells". With bends there is no one slope to give."""
    counts = {"bend": len(curve.bends), "bell": len(curve.bells)}
    parts = [f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items() if count]
    slope = format_number(curve.slope_db_per_octave, "dB/oct", 2, signed=True)
    return ", ".join(parts if curve.bends else [slope, *parts])


def provenance(trace: Trace) -> list[str]:
    """The microphone calibration and the correction that were in force."""
    correction = trace.stimulus.correction
    return [
        f"calibration: {one_line(trace.calibration) or 'none'}",
        f"correction: {curve_summary(correction) if correction else 'none'}",
    ]


@functools.lru_cache(maxsize=2 * MAX_TRACES)
def _shape_of(noise: Curve, sample_rate_hz: float) -> Spectrum:
    cells = cells_below(sample_rate_hz / 2)
    density = noise_gain(noise, sample_rate_hz, cell_centres_hz(cells)) ** 2
    return Spectrum(density * np.diff(cell_edges_hz(cells)))


def average(traces: Sequence[Trace]) -> Trace:
    """The mean power, which keeps one seat's deep notch from pulling the rest down."""
    if len(traces) < 2:
        raise SpectiltError("An average needs two traces. Hold one at each seat, and tick them.")
    first = traces[0]
    for trace in traces[1:]:
        if replace(trace.stimulus, sample_rate_hz=first.stimulus.sample_rate_hz) != first.stimulus:
            raise SpectiltError(
                f"“{one_line(first.name)}” and “{one_line(trace.name)}” were measured with "
                "different noise or corrections. Untick one of them."
            )
    cells = min(len(trace.spectrum.cells) for trace in traces)
    offset_db = next((t.spl_offset_db for t in traces if t.spl_offset_db is not None), None)

    def mean(spectra: list[tuple[Trace, Spectrum]]) -> Spectrum:
        aligned = [
            spectrum.resized(cells).with_gain(trace.offset_db(offset_db) - (offset_db or 0.0)).cells
            for trace, spectrum in spectra
        ]
        seconds = [spectrum.averaged_seconds for _, spectrum in spectra]
        resolution_hz = max(spectrum.resolution_hz for _, spectrum in spectra)
        return Spectrum(
            np.mean(aligned, axis=0), resolution_hz, sum(seconds) if all(seconds) else 0
        )

    backgrounds = [(trace, trace.background) for trace in traces if trace.background]
    speaker = first.speaker if all(trace.speaker == first.speaker for trace in traces) else None
    return Trace(
        name=with_speaker(f"Average of {len(traces)}", speaker),
        spectrum=mean([(trace, trace.spectrum) for trace in traces]),
        stimulus=min((trace.stimulus for trace in traces), key=lambda each: each.sample_rate_hz),
        background=mean(backgrounds) if backgrounds else None,
        spl_offset_db=offset_db,
        clipped=any(trace.clipped for trace in traces),
        speaker=speaker,
        calibration=", ".join(sorted({trace.calibration for trace in traces} - {""})),
        seats=sum(trace.seats for trace in traces),
    )


class TraceList:
    """The held traces, each under a name of its own. `revision` counts the changes."""

    def __init__(self) -> None:
        self._traces: list[Trace] = []
        # The one whose slope is read and corrected; None stands for the live reading.
        self.selected: Trace | None = None
        self.revision = 0

    def __iter__(self) -> Iterator[Trace]:
        return iter(self._traces)

    def __len__(self) -> int:
        return len(self._traces)

    @property
    def visible(self) -> list[Trace]:
        return [trace for trace in self._traces if trace.visible]

    def add(self, *traces: Trace) -> None:
        if len(self._traces) + len(traces) > MAX_TRACES:
            raise SpectiltError(f"At most {MAX_TRACES} traces can be held. Remove some first.")
        for trace in traces:
            trace.name = self._unused(trace.name)
            self._traces.append(trace)
        self.revision += 1

    def holds(self, reading: Trace) -> bool:
        """Whether `reading` is among them, under any name."""
        cells = reading.spectrum.cells
        return any(np.array_equal(trace.spectrum.cells, cells) for trace in self._traces)

    def average_visible(self) -> Trace:
        """The parts are unticked, and the result is selected."""
        parts = self.visible
        result = average(parts)
        self.add(result)
        for trace in parts:
            self.show(trace, False)
        self.select(result)
        return result

    def next_name(self, stem: str) -> str:
        taken = {trace.name for trace in self._traces}
        return next(name for n in itertools.count(1) if (name := f"{stem} {n}") not in taken)

    def rename(self, trace: Trace, name: str) -> None:
        name = name.strip()[:MAX_NAME_CHARACTERS]
        if name and name != trace.name:
            trace.name = self._unused(name)
        self.revision += 1

    def show(self, trace: Trace, visible: bool) -> None:
        trace.visible = visible
        self.revision += 1

    def select(self, trace: Trace | None) -> None:
        self.selected = trace
        self.revision += 1

    def remove(self, *traces: Trace) -> None:
        self._traces = [trace for trace in self._traces if trace not in traces]
        self.select(None if self.selected in traces else self.selected)

    def _unused(self, name: str) -> str:
        taken = {trace.name for trace in self._traces}
        stem = name[: MAX_NAME_CHARACTERS - len(f" ({MAX_TRACES})")]
        names = itertools.chain([name], (f"{stem} ({n})" for n in itertools.count(2)))
        return next(each for each in names if each not in taken)
