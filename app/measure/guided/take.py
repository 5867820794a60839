"""One go at one seat: the sound for some speakers in turn, and what the microphone made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....dsp import units
from ....dsp.acoustics.arrival import Arrival, arrival_of
from ....dsp.acoustics.spectra import Array, Bins, bins_hz
from ....dsp.acoustics.turns import MAX_LATENCY_SECONDS, Turn, TurnSequence
from ....dsp.analysis.analyser import standard_window_frames
from ....dsp.analysis.bands import Spectrum, cell_edges_hz, cells_below
from ....dsp.analysis.response import FrequencyResponse
from ....dsp.curve import Curve
from ...speakers import ChannelMap, Speaker
from ..measurement import Measurement, with_speaker
from ..microphone_profile import MicrophoneProfile
from ..stimulus import Stimulus

# By then the first speaker has been heard for a period, however late the output is.
LEVEL_CHECK_SECONDS = MAX_LATENCY_SECONDS + 1.5

_NOISE = Curve(units.PINK_DB_PER_OCTAVE, edges="exact")
# The engine repeats what it is given, so this follows, in which it is stopped.
_SILENCE_SECONDS = MAX_LATENCY_SECONDS + 3
# A speaker is loud enough if so many thirds of an octave have this power over the background.
_LOUD_BANDS, _LOUD_OVER_BACKGROUND = 4, 100.0
# A third is disturbed if what does not repeat exceeds both of these shares.
_DISTURBED_BANDS, _DISTURBED_OF_SOUND, _DISTURBED_OF_BACKGROUND = 2, 0.005, 4.0
# Above this, a draught is enough to change the sound from one period to the next.
_STEADY_HZ = 20.0, 5000.0


@dataclass(frozen=True)
class Heard:
    # Those that are good. They have arrivals only if the time base held.
    measurements: dict[Speaker, Measurement] = field(default_factory=dict)
    too_quiet: list[Speaker] = field(default_factory=list)


class Take:
    """Making one takes a second or two, and so does `analyse`."""

    def __init__(
        self,
        speakers: Sequence[Speaker],
        seat: int,
        output: ChannelMap,
        sample_rate_hz: float,
        level_dbfs: float,
        *,
        timed: bool,
    ) -> None:
        self.speakers, self.seat, self._level_dbfs = speakers, seat, level_dbfs
        self._stimulus = Stimulus(_NOISE, sample_rate_hz)
        periods = np.hstack([_period(self._stimulus, seed) for seed in range(len(speakers))])
        periods *= units.rms_from_dbfs(level_dbfs)
        self._turns = turns = TurnSequence(periods, sample_rate_hz, closed=timed)
        shape = turns.frames + round(_SILENCE_SECONDS * sample_rate_hz), len(output.stream)
        self.samples = turns.samples([output.stream.index(each) for each in speakers], shape)
        # How long to record for, from the moment that the output starts.
        self.seconds = turns.frames / sample_rate_hz + MAX_LATENCY_SECONDS

    def speaker_at(self, seconds: float) -> Speaker:
        return self.speakers[self._turns.turn_at(seconds)]

    def analyse(self, recording: Array, rate_hz: float, profile: MicrophoneProfile) -> Heard:
        turns, is_timed = self._turns.heard_in(recording, rate_hz)
        output_hz, background = self._stimulus.sample_rate_hz, profile.background
        cells, heard = cells_below(min(rate_hz, output_hz) / 2), Heard()
        for speaker, turn in zip(self.speakers, turns, strict=True):
            spectrum = _spectrum_of(turn.heard, output_hz).resized(cells)
            if not _is_loud_enough(spectrum, background):
                heard.too_quiet.append(speaker)
            elif not _is_disturbed(turn, spectrum, background, output_hz):
                # The first speaker is the one that the others are timed by.
                has_time = is_timed and self.speakers[0] in (speaker, *heard.measurements)
                raw = Measurement(
                    with_speaker(f"Seat {self.seat}", speaker),
                    spectrum,
                    self._stimulus,
                    speaker=speaker,
                    seat=self.seat,
                    arrival=arrival_of(turn.transfer, output_hz) if has_time else None,
                )
                # As if all were played at one level, which may have changed between seats.
                gain_db = units.DEFAULT_LEVEL_DBFS - self._level_dbfs
                heard.measurements[speaker] = profile.applied_to(raw).with_gain(gain_db)
        return heard


def has_sound(recording: NDArray[np.floating], rate_hz: float, background: Spectrum | None) -> bool:
    """The check of the level: whether the end of the recording is well above the background."""
    last = recording[-standard_window_frames(rate_hz) :]
    taper = np.hanning(len(last)) * np.sqrt(8 / 3)
    return _is_loud_enough(_spectrum_of(np.fft.rfft(last * taper), rate_hz), background)


def tied_to(old: Measurement, new: dict[Speaker, Measurement]) -> dict[Speaker, Measurement]:
    """`new` has the speaker of `old` again, which ties its times and levels to the earlier take's.

    The volume or the microphone's gain may have been turned in between.
    """
    again = new.get(old.speaker) if old.speaker else None
    if again is None:
        return new
    then, now = (_thirds(old.spectrum, m.spectrum, _STEADY_HZ) for m in (old, again))
    loud = (then > then.max() / 100) & (now > 0)
    gain = float(np.sqrt(np.median(then[loud] / now[loud])))

    def tied(arrival: Arrival | None) -> Arrival | None:
        if not (arrival and again.arrival and old.arrival):
            return None
        shifted = arrival.later_by(old.arrival.time_ms - again.arrival.time_ms)
        return replace(shifted, sure=arrival.sure and again.arrival.sure, bass=arrival.bass * gain)

    return {
        speaker: replace(each.with_gain(20 * np.log10(gain)), arrival=tied(each.arrival))
        for speaker, each in new.items()
    }


@lru_cache(maxsize=units.MAX_LIVE_CHANNELS)
def _period(stimulus: Stimulus, seed: int) -> Array:
    return stimulus.period(standard_window_frames(stimulus.sample_rate_hz), 1, seed)


def _spectrum_of(bins: Bins, rate_hz: float) -> Spectrum:
    frames = 2 * (len(bins) - 1)
    per_hertz = 2 * np.abs(bins) ** 2 / (frames * rate_hz)
    levels_db = FrequencyResponse.from_power(bins_hz(frames, rate_hz), per_hertz).levels_db
    return Spectrum(
        10 ** (levels_db / 10) * np.diff(cell_edges_hz(len(levels_db))), rate_hz / frames
    )


def _thirds(like: Spectrum, spectrum: Spectrum | None, range_hz: tuple[float, float]) -> Array:
    return (spectrum or Spectrum(np.zeros(0))).resized(len(like.cells)).bands(3, range_hz).power


def _is_loud_enough(spectrum: Spectrum, background: Spectrum | None) -> bool:
    sound, floor = (
        _thirds(spectrum, each, units.DEFAULT_BAND_HZ) for each in (spectrum, background)
    )
    audible = np.maximum(_LOUD_OVER_BACKGROUND * floor, 1e-14)  # a background may be all zeros
    return bool(np.count_nonzero(sound > audible) >= _LOUD_BANDS)


def _is_disturbed(
    turn: Turn, spectrum: Spectrum, background: Spectrum | None, rate_hz: float
) -> bool:
    sound, floor, disturbance = (
        _thirds(spectrum, each, _STEADY_HZ)
        for each in (spectrum, background, _spectrum_of(turn.disturbance, rate_hz))
    )
    allowed = np.maximum(_DISTURBED_OF_SOUND * sound, _DISTURBED_OF_BACKGROUND * floor)
    # Where the speaker hardly plays, nothing is corrected.
    matters = sound > 1e-3 * spectrum.bands(3).power.max()
    return bool(np.count_nonzero((disturbance > allowed) & matters) >= _DISTURBED_BANDS)
