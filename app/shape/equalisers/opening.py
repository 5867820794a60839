"""An equaliser's file or a preset, as either of the two curves: the tilt or a correction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ....dsp import units
from ...correction.correction import ALL, ChannelCorrection, Correction
from ...errors import SpectiltError, one_line
from ...playback.parameters import curve_of
from ...plugin.preset import is_vstpreset, read_vstpreset
from ...settings import Settings
from ...speakers import ChannelMap, Speaker
from ...stored.paths import is_missing
from ...stored.presets import Preset, find_preset, preset_of_curve
from ...stored.text import read_text
from ...values import format_number
from .chain import Deviation
from .configuration import MAX_BYTES, Configuration, is_equaliser_text

# What a bandwidth in octaves, a delay in samples and a fit are worked out for, if nothing says.
USUAL_RATE_HZ = 48000

_COMMON_RATES_HZ = 44100, 48000, 96000
_TOLERANCE_DB = 0.05
_MAX_NAMED_LINES = 20
_AUTOEQ_ENDINGS = " ParametricEQ", " GraphicEQ", " FixedBandEQ"

Notify = Callable[[str], object]


@dataclass(frozen=True)
class Equaliser:
    """An equaliser's file, opened. `notices` tell all in which it differs from the file."""

    correction: Correction
    notices: tuple[str, ...]

    @property
    def fits_one_curve(self) -> bool:
        return len({(each.curve, each.gain_db) for each in self._filtering}) == 1

    def notices_on(self, output: ChannelMap) -> list[str]:
        played = self.correction.entries_on(output).values()
        absent = [each.label for each in self.correction.channels if each and each not in played]
        return [f"Not played, as the output has no such speaker open: {', '.join(absent)}."] * bool(
            absent
        )

    def added_to(self, correction: Correction, speaker: Speaker) -> Correction:
        """For one speaker alone: the file's only curve, or else its curve for that speaker."""
        own = self.correction
        channel = self._filtering[-1] if self.fits_one_curve else own.of_speaker(speaker)
        others = [each for s, each in correction.channels.items() if s != speaker]
        names = [correction.name] if others else []
        names += [own.name] * (own.name not in "".join(names))
        return replace(
            correction.with_channel(speaker, channel), name=" + ".join(names), enabled=True
        )

    def as_preset(self, notify: Notify) -> Preset:
        """With the file's preamp and no auto gain, so that it plays as in its own program."""
        name, channels = self.correction.name, self.correction.channels
        if not self.fits_one_curve:
            raise SpectiltError(
                f"“{one_line(name)}” differs from speaker to speaker, and a preset has one curve. "
                "Make it an output's correction, with 'spectilt devices --assign'."
            )
        speakers = [speaker.label for speaker in channels if speaker]
        if speakers and channels[ALL].curve.is_flat:
            notify(f"Its filters are for {' and '.join(speakers)}, and now act on all channels.")
        if any(each.delay_ms or each.inverted for each in channels.values()):
            notify("Its delay and polarity are left out: only an output's correction has those.")
        channel = self._filtering[-1]
        preset = preset_of_curve(name, channel.curve)
        level = {"gain_db": channel.gain_db, "auto_gain": False}
        return replace(preset, values=preset.values | level)

    @property
    def _filtering(self) -> list[ChannelCorrection]:
        """A preamp before the first choice of channel does not make a second curve."""
        channels = self.correction.channels
        return [c for s, c in channels.items() if s or len(channels) == 1 or not c.curve.is_flat]


def read_equaliser(path: Path, sample_rate_hz: float = USUAL_RATE_HZ) -> Equaliser:
    """A graphic equaliser is fitted, which takes some seconds."""
    configuration = Configuration(path, sample_rate_hz)
    fitted = {chain: chain.as_channel(sample_rate_hz) for chain in {*configuration.chains.values()}}
    channels = {speaker: fitted[chain] for speaker, chain in configuration.chains.items()}
    named = configuration.unplayed[:_MAX_NAMED_LINES]
    if more := len(configuration.unplayed) - len(named):
        named.append(f"{more} more lines")
    if named and all(each.curve.is_flat and not each.delay_ms for each in channels.values()):
        if configuration.has_coefficients:
            raise SpectiltError(
                f"{one_line(path)} holds raw coefficients, which a curve cannot take. To open one "
                "of Spectilt's own curves again, save it as a preset or export it as parametric-eq."
            )
        raise SpectiltError(
            f"{one_line(path)} has no filter that can be played: {'; '.join(named)}."
        )
    name = path.stem
    for ending in _AUTOEQ_ENDINGS:
        name = name.removesuffix(ending)
    correction = Correction(name, channels)
    notices = [f"Not played: {line}." for line in named] + configuration.warnings[:1]
    return Equaliser(correction, (*notices, *_deviations(path, correction, sample_rate_hz)))


def _deviations(path: Path, correction: Correction, sample_rate_hz: float) -> Iterator[str]:
    """A fit and a bandwidth in octaves hold at one rate, since a bell narrows towards Nyquist."""

    def deviation_at(rate_hz: float) -> Deviation:
        chains = Configuration(path, rate_hz).chains.items()
        return max(chain.deviation_of(correction.of_speaker(s), rate_hz) for s, chain in chains)

    own = deviation_at(sample_rate_hz)
    if round(own.largest_db, 2):
        largest, rms = (format_number(db, "dB", 2) for db in own)
        yield (
            f"It is fitted with at most {units.MAX_BELLS} bells and shelves: "
            f"{rms} RMS off, and {largest} at most."
        )
    if others := [
        f"{format_number(db, 'dB', 2)} off at {format_number(rate_hz, 'Hz')}"
        for rate_hz in _COMMON_RATES_HZ
        if (db := deviation_at(rate_hz).largest_db) > own.largest_db + _TOLERANCE_DB
    ]:
        made_for = format_number(sample_rate_hz, "Hz")
        yield f"It is made for a rate of {made_for}, and would be up to {' and '.join(others)}."


def open_preset(
    name_or_path: str | Path, notify: Notify, sample_rate_hz: float | None = None
) -> Preset:
    """What ``--preset`` takes: a preset's name or file, or an equaliser's file."""
    if not is_equaliser_text(path := Path(name_or_path)):
        return _find_preset(name_or_path)
    equaliser = read_equaliser(path, sample_rate_hz or USUAL_RATE_HZ)
    for notice in equaliser.notices:
        notify(notice)
    return replace(equaliser.as_preset(notify), path=path)


def open_correction(name_or_path: str | Path, sample_rate_hz: float) -> Equaliser:
    """The same, as a correction."""
    if is_equaliser_text(path := Path(name_or_path)):
        return read_equaliser(path, sample_rate_hz)
    preset = _find_preset(name_or_path)
    settings = Settings(source="file").changed(**preset.values)
    left_out = [
        words
        for words, is_used in (
            ("its modulation", settings.lfo_depth_db_per_octave),
            ("its envelope", settings.envelope_depth_db_per_octave),
            (f"its choice of the {settings.apply_to}", settings.apply_to != "both"),
        )
        if is_used
    ]
    notices = (f"A correction leaves out {' and '.join(left_out)}.",) if left_out else ()
    channel = ChannelCorrection(curve_of(settings), settings.gain_db)
    return Equaliser(Correction(preset.name, {ALL: channel}), notices)


def _find_preset(name_or_path: str | Path) -> Preset:
    path = Path(name_or_path)
    if is_vstpreset(path):
        return read_vstpreset(path)
    if path.suffix.lower() == ".txt" and not is_missing(path):
        text = read_text(path, MAX_BYTES, words_matter=False)
        if not text.lstrip().startswith("{"):
            raise SpectiltError(
                f"{one_line(path)} has no line such as “Filter 1: ON PK …” or “GraphicEQ: …”. "
                "Choose a filter file of AutoEq, Equalizer APO or REW."
            )
    return find_preset(name_or_path)
