"""The bands and the unit of level in which traces are shown and exported."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.analysis.bands import Spectrum
from ...dsp.analysis.slope import SlopeFit
from ..errors import SpectiltError
from .measurement import Measurement, Points


@dataclass(frozen=True)
class LevelScale:
    bands_per_octave: int = 3
    per_hertz: bool = False
    # None until the user has calibrated against a known level.
    spl_offset_db: float | None = None

    @property
    def level_unit(self) -> str:
        return "dBFS" if self.spl_offset_db is None else "dB SPL"

    @property
    def unit(self) -> str:
        return f"{self.level_unit}/Hz" if self.per_hertz else self.level_unit

    @property
    def description(self) -> str:
        if self.per_hertz:
            return "power per hertz: white noise reads flat"
        return f"power per 1/{self.bands_per_octave}-octave band: pink noise reads flat"

    def curve(self, trace: Measurement, spectrum: Spectrum | None = None) -> Points:
        """The bands of `trace`, or of another `spectrum` taken with it."""
        bands = (spectrum or trace.spectrum).bands(self.bands_per_octave)
        levels_db = bands.levels_db(per_hertz=self.per_hertz) + trace.offset_db(self.spl_offset_db)
        return bands.centres_hz, levels_db

    def response(self, trace: Measurement) -> Points:
        """The bands that the noise reached, less its colour: a flat room reads flat."""
        per_band = replace(self, per_hertz=False)
        hz, heard_db = per_band.curve(trace)
        played_db = per_band.curve(trace, trace.played)[1]
        reached = trace.stimulus.reaches(hz, 0.5 / self.bands_per_octave)
        reached &= trace.spectrum.bands(self.bands_per_octave).power > 0
        if not reached.any():
            raise SpectiltError("This noise lies outside all the bands, so it shows no response.")
        level_db = np.median(played_db[reached])
        return hz[reached], (heard_db - played_db + level_db)[reached]

    def fitted_line(self, trace: Measurement, fit: SlopeFit) -> Points:
        """What `trace` would read over the band of `fit`, if its response were that line."""
        hz, played_db = self.curve(trace, trace.played)
        inside = (hz >= fit.band_hz[0] / 1.001) & (hz <= fit.band_hz[1] * 1.001)
        return hz[inside], (played_db + fit.line_db(hz))[inside]
