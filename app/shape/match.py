"""The slope and bends that give one long-term spectrum the balance of another."""

import math
from collections.abc import Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...dsp import units
from ...dsp.analysis.spectrum import dbfs_from_power
from ...dsp.curve import Bend, Curve
from ...dsp.fitting.fitter import Ceiling, FitLimits, fit_curve
from ...dsp.ideal import curve_db
from ..errors import SpectiltError, one_line
from ..render.batch import run_batch
from ..task import Progress
from .long_term_spectrum import CENTRES_HZ, Array, LongTermSpectrum, long_term_spectrum
from .song_match import SongMatch

# Each song's match and notices, or why it has none.
Outcomes = dict[Path, tuple[SongMatch, list[str]] | SpectiltError]

# Lower down is rumble, and higher up lossy encoders leave out what they please.
_RANGE_HZ = 30.0, 16000.0
_MIN_OCTAVES = 2
# The standard deviation of the smoothing: wide enough that the songs' keys do not show.
_SMOOTHING_OCTAVES = 0.35
# Lower bands hold so few cycles that their levels are partly chance, and count for less.
_FULL_WEIGHT_HZ = 120.0
# The fit adds no bend for less than this.
_MIN_IMPROVEMENT_DB = 0.005
# A bend must be worth this part of the difference that no curve removes.
_MIN_IMPROVEMENT = 0.05
# Two recordings differ by chance too, which a bend could follow for up to this gain. Less is asked
# between a song and its filtered copy, where a curve removes nearly all of the difference.
_CHANCE_DB = 0.1
# Each dB/octave of a slope or a bend must lower the mean square error by this times the
# difference that no curve removes. Steep bends that cancel would only follow chance.
_COST_DB = 0.05
# Where either track is empty, the curve rises at most this far above where they end.
_MAX_RISE_OUTSIDE_DB = 3.0
# Under the song's lowest note there is only rumble, which is raised no faster than this.
_RUMBLE_DB_PER_OCTAVE = 4.5
_DRASTIC_SPAN_DB = 18.0
# A slope and its bends are the same at any rate that carries the band.
_RATE_HZ = 48000.0
_FLAT = Curve(0.0)
_WEIGHTS = np.minimum(CENTRES_HZ / _FULL_WEIGHT_HZ, 1)


class Match:
    """Compares two tracks over the frequencies that both fill."""

    def __init__(self, song: LongTermSpectrum, reference: LongTermSpectrum) -> None:
        self.song, self.reference = song, reference
        lows_hz, highs_hz = zip(_RANGE_HZ, song.range_hz, reference.range_hz, strict=True)
        self.range_hz = low_hz, high_hz = max(lows_hz), min(highs_hz)
        if high_hz < low_hz * 2**_MIN_OCTAVES:
            raise SpectiltError(
                f"{one_line(song.name)} and {one_line(reference.name)} share less than "
                f"{_MIN_OCTAVES} octaves of sound. Choose a reference of the same kind."
            )
        self._shared = (low_hz <= CENTRES_HZ) & (high_hz >= CENTRES_HZ)
        self.hz = CENTRES_HZ[self._shared]
        kernel = np.exp(-0.5 * (np.log2(self.hz[:, None] / self.hz) / _SMOOTHING_OCTAVES) ** 2)
        self._smoothing = kernel / kernel.sum(axis=1, keepdims=True)
        self.reference_db = self._smoothed_db(reference.power[self._shared])
        # The whole match.
        self.curve = self._fitted()

    def song_db(self, curve: Curve = _FLAT) -> Array:
        """The song's smoothed spectrum at `hz` through `curve`, at the reference's level."""
        levels_db = self._smoothed_db(
            self.song.power[self._shared] * 10 ** (_gain_db(curve, self.hz) / 10)
        )
        return levels_db + np.mean(self.reference_db - levels_db)

    def difference_db(self, curve: Curve = _FLAT) -> float:
        """The RMS difference between the two spectra, with the song played through `curve`."""
        return float(np.std(self.reference_db - self.song_db(curve)))

    def at(self, amount_percent: float) -> SongMatch:
        slope, bends = self.curve.slope_db_per_octave, [list(each) for each in self.curve.bends]
        return SongMatch(str(self.reference.path), slope, bends, amount_percent)

    def notices(self, amount_percent: float) -> list[str]:
        """What was wrong with the files, and whether the curve is a drastic one."""
        notices = [*self.song.notices, *self.reference.notices]
        span_db = np.ptp(_gain_db(self.at(amount_percent).curve, self.hz))
        if span_db > _DRASTIC_SPAN_DB:
            notices.append(
                f"{one_line(self.song.name)} and the reference are far apart: "
                f"the curve spans {span_db:.0f} dB. "
                "Lower the amount, or choose a reference with similar instruments."
            )
        return notices

    def _smoothed_db(self, power: Array) -> Array:
        return dbfs_from_power(self._smoothing @ power)

    def _wanted_db(self, curve: Curve) -> Array:
        """Smoothing blurs a difference, so the nearer `curve` is, the more exact this is."""
        gains_db = _gain_db(curve, self.hz) + self.reference_db - self.song_db(curve)
        note_hz = self.song.lowest_note_hz
        octaves_under = np.log2(note_hz / self.hz)
        most_db = np.interp(note_hz, self.hz, gains_db) + _RUMBLE_DB_PER_OCTAVE * octaves_under
        wanted_db = np.full(len(CENTRES_HZ), np.nan)
        wanted_db[self._shared] = np.minimum(gains_db, np.where(octaves_under > 0, most_db, np.inf))
        return wanted_db

    def _fitted(self) -> Curve:
        """One more bend at a time, and then the curve that is best for its size."""
        # This fit shows how near any curve can come, and so what a bend must be worth.
        closest = self._fit(_FLAT, units.MAX_BENDS)
        left_db = self._error_db(closest)
        worth_db = max(_MIN_IMPROVEMENT * left_db, min(_CHANCE_DB, 2 * left_db))
        cost_db = math.sqrt(_COST_DB * left_db)

        def score_db(curve: Curve) -> float:
            size = abs(curve.slope_db_per_octave) + sum(abs(each[1]) for each in curve.bends)
            error_db = math.hypot(self._error_db(curve), cost_db * math.sqrt(size))
            return error_db + worth_db * len(curve.bends)

        curves = [_FLAT]
        for count in range(len(closest.bends) + 1):
            curves.append(self._fit(closest if count else _FLAT, count, cost_db))
        # Bends heaped on each other chase one instrument, not the balance.
        plain = (c for c in curves if not any(_are_heaped(*pair) for pair in pairwise(c.bends)))
        return min(plain, key=score_db)

    def _error_db(self, curve: Curve) -> float:
        """RMS, as the fit weighs it."""
        errors_db = self._wanted_db(curve)[self._shared] - _gain_db(curve, self.hz)
        return math.sqrt(np.cov(errors_db, aweights=_WEIGHTS[self._shared], ddof=0))

    def _fit(self, start: Curve, max_bends: int, cost_db: float = 0.01) -> Curve:
        wanted_db = self._wanted_db(start)
        held_db = np.interp(CENTRES_HZ, self.hz, wanted_db[self._shared]) - np.nanmean(wanted_db)
        # The ceiling forbids a boost. If it demanded a cut, the fit would spoil the rest for it.
        ceiling_db = np.where(self._shared, np.inf, np.maximum(held_db, 0) + _MAX_RISE_OUTSIDE_DB)
        return fit_curve(
            CENTRES_HZ,
            wanted_db,
            FitLimits(
                bends=max_bends,
                min_improvement_db=_MIN_IMPROVEMENT_DB,
                tolerance_db=0.01,
                gain_cost_db=cost_db,
            ),
            weights=_WEIGHTS,
            ceiling=Ceiling(ceiling_db, self._shared),
            revise=self._wanted_db,
        )


def match_files(song: Path | str, reference: Path | str, progress: Progress) -> Match:
    # The reference first: the song has been opened before, and is less likely to fail.
    wanted = long_term_spectrum(reference, lambda fraction: progress(fraction / 2))
    return Match(long_term_spectrum(song, lambda fraction: progress(0.5 + fraction / 2)), wanted)


def match_songs(
    songs: Sequence[Path], reference: Path, amount_percent: float, progress: Progress
) -> Outcomes:
    """A reference that cannot be used raises."""
    share = 1 / (len(songs) + 1)
    wanted = long_term_spectrum(reference, lambda fraction: progress(share * fraction))

    def work(song: Path, report: Progress) -> tuple[SongMatch, list[str]]:
        match = Match(long_term_spectrum(song, report), wanted)
        return match.at(amount_percent), match.notices(amount_percent)

    outcomes = run_batch(songs, work, lambda fraction: progress(share + (1 - share) * fraction))
    with closing(outcomes):
        return dict(outcomes)


def _gain_db(curve: Curve, hz: Array) -> Array:
    return curve_db(curve.at_rate(_RATE_HZ, squeeze=True), hz, _RATE_HZ)


def _are_heaped(lower: Bend, upper: Bend) -> bool:
    """Whether two neighbours make one sharper turn than a single bend may."""
    turn = abs(lower.change_db_per_octave + upper.change_db_per_octave)
    return upper.frequency_hz < 1.5 * lower.frequency_hz and turn > units.MAX_BEND_DB_PER_OCTAVE
