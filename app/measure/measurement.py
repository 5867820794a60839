"""One measurement of a speaker at a seat, whether live, held, averaged or opened from a file."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.acoustics.arrival import Arrival
from ...dsp.analysis.bands import CELLS_PER_OCTAVE, Spectrum, cells_below
from ...dsp.analysis.response import FrequencyResponse
from ...dsp.analysis.slope import SlopeFit, fit_spectrum
from ...dsp.curve import Curve
from ..errors import SpectiltError, one_line
from ..speakers import Speaker
from .room_analysis import RoomAnalysis
from .stimulus import Stimulus, curve_summary

MAX_NAME_CHARACTERS = 200
MAX_SPL_OFFSET_DB = 400.0
# The analyser's standard window resolves this at any rate, and its shorter ones do not.
_RESOLVED_HZ = 3.0
# Gaussian noise then reads within about 0.4 dB RMS in sixths of an octave.
_STEADY_SECONDS = 6.0
# Judged in narrower bands, every notch of the room would count as masked.
_MASKING_BANDS_PER_OCTAVE = 6
_IMPORTED_RATE_HZ = 48000.0
# About what the default noise reads in a third of an octave.
_DEFAULT_LEVEL_DBFS = -40.0
# A file's levels between these are sound pressure levels, and others only relative.
_SPL_RANGE_DB = 30.0, 150.0

# Frequencies in Hz, and a level at each.
Points = tuple[NDArray[np.float64], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Measurement:
    """What the microphone heard of `stimulus`, in dBFS. `response` is the one over the other."""

    name: str
    spectrum: Spectrum
    stimulus: Stimulus
    background: Spectrum | None = None
    # The impulse response, and all that comes from it.
    room: RoomAnalysis | None = None
    # The one that played alone, and where the microphone stood, counted from 1.
    speaker: Speaker | None = None
    seat: int | None = None
    # How many measurements were averaged into this one.
    seats: int = 1
    # The name of the microphone's calibration file, whose response is taken out.
    calibration: str = ""
    # What turns dBFS into dB SPL, if the user had calibrated.
    spl_offset_db: float | None = None
    clipped: bool = False
    # Whether it is ticked in the list.
    visible: bool = True
    # The check of a correction that Spectilt held unasked, and that the next check replaces.
    replaceable: bool = False
    # At a guided run's main seat: when the sound arrived, among the other speakers'.
    arrival: Arrival | None = None

    @classmethod
    def from_response(
        cls, name: str, response: FrequencyResponse, room: RoomAnalysis | None = None
    ) -> "Measurement":
        """Another program's: what pink noise would have read there. It keeps that response."""
        empty = Spectrum(np.zeros(cells_below(_IMPORTED_RATE_HZ / 2)))
        hz, levels_db = empty.centres_hz, response.at(empty.centres_hz)
        known = np.isfinite(levels_db)
        ends_hz = hz[known][[0, -1]] if known.any() else np.zeros(2)
        lowest_hz, highest_hz = np.clip(ends_hz, *units.DEFAULT_BAND_HZ)
        if highest_hz < 1.1 * lowest_hz:
            raise SpectiltError(f"“{one_line(name)}” has no levels between 20 Hz and 20 kHz.")
        # Half a cell inside, so that the noise reaches no cell beyond the ends.
        low_hz, high_hz = ends_hz * 2 ** (np.array([0.5, -0.5]) / CELLS_PER_OCTAVE)
        noise = Curve(units.PINK_DB_PER_OCTAVE, (float(low_hz), float(high_hz)), "exact")
        stimulus = Stimulus(noise, _IMPORTED_RATE_HZ)
        gain_db = np.interp(np.log(hz), np.log(hz[known]), levels_db[known])
        spectrum = stimulus.noise_spectrum.with_gain(gain_db)
        background = _hiding(stimulus.reaches(hz) & ~known, spectrum, None)
        name = name.strip()[:MAX_NAME_CHARACTERS] or "Opened"
        return cls(name, spectrum, stimulus, background, room)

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
        return self.stimulus.noise_spectrum.resized(len(self.spectrum.cells))

    @functools.cached_property
    def response(self) -> FrequencyResponse:
        """The gain in dB from `played` to the microphone, NaN where that was not measured.

        A correction that was played is part of it: `through(None)` gives the room alone.
        """
        hz, known = self.spectrum.centres_hz, self.covered
        if not self.imported:
            bands_hz = self.spectrum.bands(_MASKING_BANDS_PER_OCTAVE).centres_hz
            masked = self.masked(_MASKING_BANDS_PER_OCTAVE)
            known &= np.interp(np.log(hz), np.log(bands_hz), masked) < 0.5
        gain_db = self.spectrum.levels_db - self.played.levels_db
        return FrequencyResponse(hz, np.where(known, gain_db, np.nan))

    @property
    def covered(self) -> NDArray[np.bool_]:
        """The cells of `spectrum` that the noise reached, or that the opened file has levels in."""
        cells = self.spectrum.cells
        covered = self.stimulus.reaches(self.spectrum.centres_hz) & (cells > 0)
        if self.imported and self.background:
            covered &= self.background.resized(len(cells)).cells < cells
        return covered

    def masked(self, bands_per_octave: int) -> NDArray[np.bool_]:
        """Which bands are too close to the background noise to be trusted."""
        background = self.background or Spectrum(np.zeros(0))
        return self.spectrum.masked_by(background, bands_per_octave)

    def fit(self, range_hz: tuple[float, float]) -> SlopeFit | None:
        """The slope of all between the generator and the microphone: 0 if that is flat."""
        low_hz, high_hz = self.stimulus.noise.band_hz
        top_hz = units.MAX_TOP_PER_RATE * self.stimulus.sample_rate_hz
        within_hz = max(range_hz[0], low_hz), min(range_hz[1], high_hz, top_hz)
        return fit_spectrum(
            self.spectrum, within_hz, played=self.played, background=self.background
        )

    def offset_db(self, shown_offset_db: float | None) -> float:
        """What to add to its levels on a display calibrated with `shown_offset_db`, or not."""
        if shown_offset_db is None:
            return 0.0
        return shown_offset_db if self.spl_offset_db is None else self.spl_offset_db

    def with_gain(self, gain_db: NDArray[np.float64] | float) -> "Measurement":
        """The background moves along, so that the same bands stay masked."""
        cells = len(self.spectrum.cells)
        background = self.background and self.background.resized(cells).with_gain(gain_db)
        return replace(self, spectrum=self.spectrum.with_gain(gain_db), background=background)

    def through(self, correction: Curve | None) -> "Measurement":
        """What it would read with `correction` in place of the one it was measured through."""
        if correction == self.stimulus.correction:
            return self
        stimulus, hz = replace(self.stimulus, correction=correction), self.spectrum.centres_hz
        change_db = stimulus.correction_db(hz) - self.stimulus.correction_db(hz)
        return replace(self.with_gain(change_db), stimulus=stimulus)

    def at_level_of(self, other: "Measurement | None") -> "Measurement":
        """For an opened file, whose levels say nothing of dBFS. They stay as SPL, if that fits."""
        level_dbfs = max(other._median_db(other.spectrum), -120.0) if other else _DEFAULT_LEVEL_DBFS
        own_dbfs = self._median_db(self.spectrum)
        file_db = own_dbfs - self._median_db(self.played)
        is_spl = _SPL_RANGE_DB[0] < file_db < _SPL_RANGE_DB[1]
        offset_db = file_db - level_dbfs if is_spl else None
        return replace(self.with_gain(level_dbfs - own_dbfs), spl_offset_db=offset_db)

    def _median_db(self, spectrum: Spectrum) -> float:
        """Of the thirds of an octave in the noise's band, or the top of a narrower band."""
        low_hz, high_hz = np.clip(self.stimulus.noise.band_hz, *units.DEFAULT_BAND_HZ)
        thirds = spectrum.bands(3, (low_hz, high_hz)).levels_db()
        return float(np.median(thirds) if len(thirds) else spectrum.levels_db.max())


def average(parts: Sequence[Measurement]) -> Measurement:
    """The mean power, which keeps one seat's deep notch from pulling the rest down.

    Each frequency is the mean of the parts that cover it. They must share their correction.
    """
    cells = min(len(part.spectrum.cells) for part in parts)
    lows_hz, highs_hz = zip(*(part.stimulus.noise.band_hz for part in parts), strict=True)
    slowest = min((part.stimulus for part in parts), key=lambda each: each.sample_rate_hz)
    stimulus = replace(slowest, noise=replace(slowest.noise, band_hz=(min(lows_hz), max(highs_hz))))
    played = stimulus.noise_spectrum.resized(cells)
    offset_db = next((each.spl_offset_db for each in parts if each.spl_offset_db is not None), None)

    def aligned(part: Measurement) -> Measurement:
        """As it would read with the noise and the microphone's gain of the result."""
        noise_db = played.resized(len(part.spectrum.cells)).levels_db - part.played.levels_db
        return part.with_gain(
            noise_db * part.covered + part.offset_db(offset_db) - (offset_db or 0)
        )

    def mean(spectra: list[Spectrum], weights: NDArray[np.bool_] | None = None) -> Spectrum:
        seconds = [each.averaged_seconds for each in spectra]
        return Spectrum(
            np.average([each.resized(cells).cells for each in spectra], 0, weights),
            max(each.resolution_hz for each in spectra),
            sum(seconds) if all(seconds) else 0,
        )

    parts = [aligned(part) for part in parts]
    covered = np.array([part.covered[:cells] for part in parts])
    by_none = ~covered.any(axis=0)
    spectrum = mean([part.spectrum for part in parts], covered | by_none)
    backgrounds = [part.background for part in parts if part.background and not part.imported]
    gaps = by_none & stimulus.reaches(spectrum.centres_hz)
    speakers = {part.speaker for part in parts}
    speaker = speakers.pop() if len(speakers) == 1 else None
    return Measurement(
        with_speaker(f"Average of {len(parts)}", speaker),
        spectrum,
        stimulus,
        _hiding(gaps, spectrum, mean(backgrounds) if backgrounds else None),
        speaker=speaker,
        seats=sum(part.seats for part in parts),
        calibration=", ".join(sorted({part.calibration for part in parts} - {""})),
        spl_offset_db=offset_db,
        clipped=any(part.clipped for part in parts),
    )


def _hiding(
    gaps: NDArray[np.bool_], spectrum: Spectrum, background: Spectrum | None
) -> Spectrum | None:
    """A gap is kept as a background that is as loud as the spectrum there."""
    if not spectrum.cells[gaps].any():
        return background
    return Spectrum(np.where(gaps, spectrum.cells, background.cells if background else 0.0))


def provenance(measurement: Measurement) -> list[str]:
    """The microphone calibration and the correction that were in force."""
    correction = measurement.stimulus.correction
    return [
        f"calibration: {one_line(measurement.calibration) or 'none'}",
        f"correction: {curve_summary(correction) if correction else 'none'}",
    ]


def with_speaker(name: str, speaker: Speaker | None) -> str:
    """ "Before", or "Left before"."""
    return f"{speaker.label.capitalize()} {name.lower()}" if speaker else name
