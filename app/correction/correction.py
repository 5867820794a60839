"""A correction: for each speaker a curve, a gain, a delay and a polarity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from ...dsp import units
from ...dsp.checks import number_in
from ...dsp.curve import Curve
from ..speakers import QUAD, WAV_ORDER, ChannelMap, Speaker
from ..values import counted, format_number

# In place of a speaker: every one that has no entry of its own.
ALL = None
MIN_GAIN_DB, MAX_GAIN_DB = -120.0, 60.0
_FLAT = Curve(0.0)
# A lone surround pair may be called side or rear.
_OTHER_SURROUND = dict(zip(WAV_ORDER[4:], WAV_ORDER[6:] + WAV_ORDER[4:6], strict=True))


@dataclass(frozen=True)
class ChannelCorrection:
    """Making one checks it."""

    curve: Curve = _FLAT
    gain_db: float = 0.0
    delay_ms: float = 0.0  # played to the nearest frame
    inverted: bool = False

    def __post_init__(self) -> None:
        number_in("gain_db", self.gain_db, MIN_GAIN_DB, MAX_GAIN_DB)
        number_in("delay_ms", self.delay_ms, 0, units.MAX_CORRECTION_DELAY_MS)
        if not isinstance(self.inverted, bool):
            raise ValueError(f"inverted must be true or false, not {self.inverted!r}")

    @property
    def is_flat(self) -> bool:
        """Whether sound passes unchanged."""
        return self.curve.is_flat and not (self.gain_db or self.delay_ms or self.inverted)

    @property
    def summary(self) -> str:
        curve = self.curve
        passes = filter(None, (curve.high_pass, curve.low_pass))
        count = len([*curve.bends, *curve.bells, *curve.shelves, *passes])
        parts = (
            (curve.alpha, format_number(curve.slope_db_per_octave, "dB/oct", 2, signed=True)),
            (count, counted(count, "filter")),
            (self.gain_db, format_number(self.gain_db, "dB", signed=True)),
            (self.delay_ms, format_number(self.delay_ms, "ms", 2)),
            (self.inverted, "inverted"),
        )
        return ", ".join(words for value, words in parts if value) or "flat"


@dataclass(frozen=True)
class Correction:
    """Its gains need no headroom: that is added when it plays."""

    name: str = ""
    channels: Mapping[Speaker | None, ChannelCorrection] = field(default_factory=dict, hash=False)
    # Its own switch. Off, the output is flat and equally loud.
    enabled: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", MappingProxyType(dict(self.channels)))

    @property
    def summary(self) -> str:
        """Such as "10 filters", or "left: 4 filters; right: 6 filters"."""
        entries = {s: each for s, each in self.channels.items() if s or not each.is_flat}
        if not any(entries):
            return self.of_speaker(ALL).summary
        return "; ".join(
            f"{speaker.label if speaker else 'the rest'}: {entries[speaker].summary}"
            for speaker in sorted(entries, key=lambda speaker: speaker or math.inf)
        )

    def of_speaker(self, speaker: Speaker | None) -> ChannelCorrection:
        return self.channels.get(speaker) or self.channels.get(ALL) or ChannelCorrection()

    def entries_on(self, output: ChannelMap) -> dict[Speaker, Speaker | None]:
        """For each speaker of an output, which of `channels` it plays."""
        return {
            speaker: next((name for name in _names(speaker, output) if name in self.channels), ALL)
            for speaker in output.speakers
        }

    def on(self, output: ChannelMap) -> dict[Speaker, ChannelCorrection]:
        return {each: self.of_speaker(entry) for each, entry in self.entries_on(output).items()}

    def with_channel(self, speaker: Speaker | None, channel: ChannelCorrection) -> "Correction":
        return Correction(self.name, {**self.channels, speaker: channel}, self.enabled)


NO_CORRECTION = Correction()


def _names(speaker: Speaker, output: ChannelMap) -> list[Speaker]:
    """A file may give a position where the device has only numbers, or the other way round."""
    if speaker <= Speaker.CHANNEL_8:
        position = (QUAD if len(output.speakers) == len(QUAD) else WAV_ORDER)[speaker - 1]
        number, has_one_pair = speaker, len(output.speakers) < len(WAV_ORDER)
    else:
        position, number = speaker, Speaker(output.speakers.index(speaker) + 1)
        has_one_pair = _OTHER_SURROUND.get(speaker) not in output.speakers
    return [speaker, position, number, *[_OTHER_SURROUND.get(position, position)] * has_one_pair]
