"""A correction: for each speaker a curve, a gain, a delay and a polarity."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from ...dsp import units
from ...dsp.checks import number_in
from ...dsp.curve import Curve

# In place of a speaker's name: every speaker that has no entry of its own.
ALL = "all"
MIN_GAIN_DB, MAX_GAIN_DB = -120.0, 60.0
_FLAT = Curve(0.0)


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


@dataclass(frozen=True)
class Correction:
    """Its gains need no headroom: that is added when it plays."""

    name: str = ""
    # By speaker (FL, FR, FC, LFE and so on), or by `ALL`.
    channels: Mapping[str, ChannelCorrection] = field(default_factory=dict, hash=False)
    # Its own switch. Off, the output is flat and equally loud.
    enabled: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", MappingProxyType(dict(self.channels)))

    def of_speaker(self, speaker: str) -> ChannelCorrection:
        return self.channels.get(speaker) or self.channels.get(ALL) or ChannelCorrection()

    def with_channel(self, speaker: str, channel: ChannelCorrection) -> "Correction":
        return Correction(self.name, {**self.channels, speaker: channel}, self.enabled)


NO_CORRECTION = Correction()
