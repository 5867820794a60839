"""The speakers together: their levels, delays and polarities, and a correction that evens them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....dsp import units
from ....dsp.acoustics import crossover
from ....dsp.acoustics.arrival import BASS_HZ, Arrival
from ....dsp.acoustics.spectra import Array, Bins
from ....dsp.analysis.response import FrequencyResponse, log_spaced_hz
from ....dsp.designs import decibels, design_squeezed
from ...correction.correction import ChannelCorrection
from ...speakers import STEREO, Speaker
from ..correction import SpeakerCorrection
from ..measurement import Measurement
from ..run import MAIN_SEAT, Run
from ..targets import TargetCurve

# More than this is better set on the speaker: here it would cost the others as much headroom.
MAX_TRIM_DB = 10.0
_SUBWOOFER_BELOW_HZ = 400.0


@dataclass(frozen=True, eq=False)
class SpeakerResult:
    """What was found at the main seat, against the first speaker. None is withheld as unsure."""

    level_db: float
    delay_ms: float | None
    reversed: bool | None
    is_subwoofer: bool
    fitted: SpeakerCorrection
    channel: ChannelCorrection
    # The main seat through `channel`.
    predicted: Measurement


@dataclass(frozen=True, eq=False)
class Crossover:
    """A subwoofer with the front speakers at the main seat, as they are and corrected."""

    subwoofer: Speaker
    mains: list[Speaker]
    frequency_hz: float
    before: Measurement
    predicted: Measurement
    dip_before_db: float
    dip_predicted_db: float


class System:
    """Worked out from a run that has its corrections."""

    def __init__(self, run: Run) -> None:
        self.run = run
        fitted = dict(zip(run.speakers, run.corrections, strict=True))
        self._heard = heard = {each: run.of(each)[MAIN_SEAT - 1] for each in run.speakers}
        full_range = [s for s in run.speakers if fitted[s].level_hz[1] > _SUBWOOFER_BELOW_HZ]
        self._mains = mains = full_range or list(run.speakers)
        self.first = first = mains[0]

        def own_level_db(speaker: Speaker, trace: Measurement) -> float:
            return level_db(trace, fitted[speaker].target, fitted[speaker].level_hz)

        channels = {speaker: ChannelCorrection(each.curve) for speaker, each in fitted.items()}
        levels_db = {s: own_level_db(s, through(heard[s], channels[s])) for s in run.speakers}
        common_db = float(np.mean([levels_db[each] for each in mains]))
        is_reversed = self._polarities()
        # Those whose level is too far off to be evened, and by how much they are left too loud.
        self.left_over_db: dict[Speaker, float] = {}
        for speaker, each in fitted.items():
            wanted_db = common_db - levels_db[speaker] + each.midrange_gain_db
            trim_db = float(np.clip(wanted_db, -MAX_TRIM_DB, MAX_TRIM_DB))
            if trim_db != wanted_db:
                self.left_over_db[speaker] = trim_db - wanted_db
            gain_db = round(trim_db - each.midrange_gain_db, 2)
            channels[speaker] = ChannelCorrection(
                each.curve, gain_db, 0, bool(is_reversed[speaker])
            )

        self._alignments: dict[Speaker, crossover.Alignment] = {}
        delays_ms = {each: self._late_ms(each) for each in run.speakers}
        channels = self._aligned(channels, delays_ms)
        self.speakers = {
            speaker: SpeakerResult(
                own_level_db(speaker, heard[speaker]) - own_level_db(first, heard[first]),
                delays_ms[speaker],
                is_reversed[speaker],
                speaker not in mains,
                fitted[speaker],
                channels[speaker],
                through(heard[speaker], channels[speaker]),
            )
            for speaker in run.speakers
        }
        self.crossovers = [self._crossover(subwoofer) for subwoofer in self._alignments]

    @property
    def channels(self) -> dict[Speaker | None, ChannelCorrection]:
        return {speaker: each.channel for speaker, each in self.speakers.items()}

    @cached_property
    def checks(self) -> dict[Speaker, Measurement]:
        """Each speaker measured again. They share one gain, which makes up for the headroom."""
        checks = dict(zip(self.run.speakers, self.run.checks, strict=False))
        if not checks:
            return {}
        offset_db = np.mean([np.median(self._misses_db(s, checks[s])) for s in self._mains])
        return {speaker: each.with_gain(-float(offset_db)) for speaker, each in checks.items()}

    @cached_property
    def check_errors_db(self) -> dict[Speaker, float]:
        """The RMS distance of each check from its prediction, level and all."""
        misses_db = {s: self._misses_db(s, each) for s, each in self.checks.items()}
        return {speaker: float(np.sqrt(np.mean(db**2))) for speaker, db in misses_db.items()}

    def checked_sum(self, pair: Crossover) -> Measurement | None:
        checks = self.checks
        if not (checks and all(each.arrival for each in checks.values())):
            return None
        return summed([checks[each] for each in pair.mains], checks[pair.subwoofer])

    def _misses_db(self, speaker: Speaker, check: Measurement) -> Array:
        result = self.speakers[speaker]
        hz = log_spaced_hz(*result.fitted.range_hz, 24)
        misses_db = check.response.smoothed_db(hz) - result.predicted.response.smoothed_db(hz)
        return misses_db[np.isfinite(misses_db)] if np.isfinite(misses_db).any() else np.zeros(1)

    def _late_ms(self, speaker: Speaker) -> float | None:
        own, first = self._heard[speaker].arrival, self._heard[self.first].arrival
        return own.time_ms - first.time_ms if own and first and own.sure and first.sure else None

    def _polarities(self) -> dict[Speaker, bool | None]:
        """Against most of the main speakers, since the microphone may itself reverse them all."""
        arrivals = {s: each.arrival for s, each in self._heard.items() if each.arrival}
        usual = -1 if sum(arrivals[s].polarity for s in self._mains if s in arrivals) < 0 else 1
        trebles = {
            a.treble_polarity
            for s, a in arrivals.items()
            if s in self._mains and a.polarity == usual
        }
        found: dict[Speaker, bool | None] = dict.fromkeys(self._heard)
        for speaker, each in arrivals.items():
            # Swapped wires reverse the tweeter too. The woofer alone may be a trick of the room.
            only_woofer = speaker in self._mains and each.treble_polarity in trebles
            if each.polarity == usual or (each.polarity and not only_woofer):
                found[speaker] = each.polarity != usual
        return found

    def _fronts(self) -> list[Speaker]:
        timed = [each for each in self._mains if self._heard[each].arrival]
        return [each for each in timed if each in STEREO] or timed

    def _aligned(
        self, channels: Mapping[Speaker, ChannelCorrection], late_ms: Mapping[Speaker, float | None]
    ) -> dict[Speaker, ChannelCorrection]:
        """The main speakers arrive together, and a subwoofer where its sum is smoothest."""
        channels, first = dict(channels), self._heard[self.first].arrival
        waits_ms = {speaker: -(late or 0.0) for speaker, late in late_ms.items()}

        def bass(speaker: Speaker) -> Bins:
            corrected = through(self._heard[speaker], channels[speaker])
            return crossover.delayed(_bass(corrected), waits_ms[speaker])

        for speaker, channel in channels.items():
            if speaker not in self._mains and first and (own := self._heard[speaker].arrival):
                waits_ms[speaker] = first.time_ms - own.time_ms
                best = crossover.smoothest([bass(each) for each in self._fronts()], bass(speaker))
                waits_ms[speaker] += best.delay_ms
                channels[speaker] = replace(channel, inverted=channel.inverted != best.inverted)
                self._alignments[speaker] = best
        least_ms = min(waits_ms.values())
        self.delays_fit = max(waits_ms.values()) - least_ms <= units.MAX_CORRECTION_DELAY_MS
        return {
            speaker: replace(
                each, delay_ms=round(waits_ms[speaker] - least_ms, 2) * self.delays_fit
            )
            for speaker, each in channels.items()
        }

    def _crossover(self, subwoofer: Speaker) -> Crossover:
        mains, sums, dips_db = self._fronts(), [], []
        for traces in self._heard, {s: each.predicted for s, each in self.speakers.items()}:
            sums.append(summed([traces[each] for each in mains], traces[subwoofer]))
            dips_db.append(
                crossover.dip_db([_bass(traces[s]) for s in mains], _bass(traces[subwoofer]))
            )
        frequency_hz = self._alignments[subwoofer].crossover_hz
        return Crossover(subwoofer, mains, frequency_hz, sums[0], sums[1], dips_db[0], dips_db[1])


def level_db(trace: Measurement, target: TargetCurve, level_hz: tuple[float, float]) -> float:
    """Its mean over the target. The noise is no concern where a speaker is at its loudest."""
    gain = FrequencyResponse(
        trace.spectrum.centres_hz, trace.spectrum.levels_db - trace.played.levels_db
    )
    hz = log_spaced_hz(*level_hz, 24).clip(*gain.frequencies_hz[[1, -2]])
    return float(np.mean(gain.smoothed_db(hz) - target.at(hz)))


def through(trace: Measurement, channel: ChannelCorrection) -> Measurement:
    """What `trace` would read through a speaker's correction."""
    rate_hz = trace.stimulus.sample_rate_hz
    design = design_squeezed(channel.curve, rate_hz)
    gain_db = decibels(design.response(trace.spectrum.centres_hz)) + channel.gain_db
    arrival = trace.arrival
    if arrival:
        gain = (-1) ** channel.inverted * 10 ** (channel.gain_db / 20) * design.response(BASS_HZ)
        arrival = replace(arrival.later_by(channel.delay_ms), bass=arrival.bass * gain)
    return replace(trace.with_gain(gain_db), arrival=arrival)


def summed(mains: Sequence[Measurement], subwoofer: Measurement) -> Measurement:
    """The mean power of each main speaker together with the subwoofer. All have arrivals."""
    count, powers = len(mains[0].spectrum.cells), []
    hz, own = mains[0].spectrum.centres_hz, subwoofer.spectrum.resized(count).cells
    for main in mains:
        gain = np.interp(hz, BASS_HZ, crossover.sum_gain(_bass(main), _bass(subwoofer)), right=1)
        powers.append((main.spectrum.resized(count).cells + own) * gain)
    spectrum = replace(mains[0].spectrum, cells=np.mean(powers, axis=0))
    return replace(mains[0], name="Sum", spectrum=spectrum, speaker=None, arrival=None)


def _bass(trace: Measurement) -> Bins:
    """On the seat's time base."""
    assert isinstance(trace.arrival, Arrival)
    return crossover.delayed(trace.arrival.bass, trace.arrival.time_ms)
