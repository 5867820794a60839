"""Speakers by position, and which of an output's channels plays each. It loads nothing heavy."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from .values import joined


class Speaker(IntEnum):
    """Where a device does not say what its channels are for, those past the second have numbers.

    The positions sort as the channels of a WAV file do.
    """

    LEFT = 1
    RIGHT = 2
    CHANNEL_3, CHANNEL_4, CHANNEL_5, CHANNEL_6, CHANNEL_7, CHANNEL_8 = range(3, 9)
    CENTRE = 9
    SUBWOOFER = 10
    REAR_LEFT = 11
    REAR_RIGHT = 12
    SIDE_LEFT = 13
    SIDE_RIGHT = 14

    @property
    def label(self) -> str:
        """Such as "rear left" or "channel 3"."""
        return self.name.lower().replace("_", " ")

    @property
    def noun(self) -> str:
        """For a sentence: "the rear left speaker"."""
        if self is Speaker.SUBWOOFER:
            return self.label
        return f"{self.label} speaker" if self.code else f"speaker on {self.label}"

    @property
    def key(self) -> str:
        """Such as "rear-left", for files and the command line."""
        return self.label.replace(" ", "-")

    @property
    def code(self) -> str:
        """FFmpeg's name, such as "BL". Empty for a channel that has only a number."""
        return _CODES.get(self, "")

    @property
    def position(self) -> "Speaker":
        """Itself, or for a channel that has only a number, what that number means in a WAV file."""
        return self if self.code else WAV_ORDER[self - 1]

    @classmethod
    def named(cls, name: object) -> "Speaker":
        """By its key, label or code, or by a channel's number. Raises `ValueError`."""
        word = str(name).strip().lower()
        for speaker in cls:
            number = str(speaker.value) if speaker <= cls.CHANNEL_8 else ""
            if word and word in (speaker.key, speaker.label, speaker.code.lower(), number):
                return speaker
        if word in _OTHER_NAMES:
            return _OTHER_NAMES[word]
        names = ", ".join(speaker.key for speaker in _CODES)
        raise ValueError(f"a speaker must be one of {names}, or a channel from 1 to 8")


_CODES = {
    Speaker.LEFT: "FL",
    Speaker.RIGHT: "FR",
    Speaker.CENTRE: "FC",
    Speaker.SUBWOOFER: "LFE",
    Speaker.REAR_LEFT: "BL",
    Speaker.REAR_RIGHT: "BR",
    Speaker.SIDE_LEFT: "SL",
    Speaker.SIDE_RIGHT: "SR",
}
# PulseAudio's and PipeWire's names are among them.
_OTHER_NAMES = {
    **dict.fromkeys(("l", "front-left"), Speaker.LEFT),
    **dict.fromkeys(("r", "front-right"), Speaker.RIGHT),
    **dict.fromkeys(("c", "center", "front-center"), Speaker.CENTRE),
    "sub": Speaker.SUBWOOFER,
    "rl": Speaker.REAR_LEFT,
    "rr": Speaker.REAR_RIGHT,
}

WAV_ORDER = tuple(_CODES)
STEREO = WAV_ORDER[:2]
QUAD = *STEREO, Speaker.REAR_LEFT, Speaker.REAR_RIGHT
# ALSA's plug-ins give a sound server the first 1, 2, 4, 5, 6 or 8 of these, whatever the device.
_ALSA_ORDER = *QUAD, Speaker.CENTRE, Speaker.SUBWOOFER, Speaker.SIDE_LEFT, Speaker.SIDE_RIGHT
_ALSA_COUNTS = 1, 2, 4, 5, 6, 8
_USUAL_LAYOUTS = STEREO, (*STEREO, Speaker.SUBWOOFER), QUAD, WAV_ORDER[:6], WAV_ORDER


@dataclass(frozen=True)
class ChannelMap:
    # What each channel of our stream is for.
    stream: tuple[Speaker, ...]
    # The device's own channels, in its own order. None is a position that has no name here.
    device: tuple[Speaker | None, ...]

    @classmethod
    def numbered(cls, channels: int, device_channels: int = 0) -> "ChannelMap":
        every = [speaker for speaker in Speaker if speaker <= Speaker.CHANNEL_8]
        return cls(tuple(every[:channels]), tuple(every[: max(channels, device_channels)]))

    @classmethod
    def on_server(cls, channels: int, positions: Iterable[str]) -> "ChannelMap | None":
        """For so many speakers of a sink. None unless its `positions` include left and right.

        The stream may need more channels than that: the subwoofer of 2.1 is on the sixth.
        """
        device = tuple(map(_at_position, positions))
        if not set(STEREO) <= set(device):
            return None
        last = [speaker for speaker in _ALSA_ORDER if speaker in device][:channels][-1]
        count = next(n for n in _ALSA_COUNTS if n > _ALSA_ORDER.index(last))
        return cls(_ALSA_ORDER[:count], device)

    @property
    def speakers(self) -> list[Speaker]:
        """Those that the stream reaches."""
        return sorted(speaker for speaker in self.stream if speaker in self.device)

    def resolve(self, speaker: int) -> Speaker:
        """A channel that was known only by its number is the one in that place of the stream."""
        return self.stream[speaker - 1] if 0 < speaker <= len(self.stream) else Speaker(speaker)

    def device_channel(self, speaker: Speaker) -> int | None:
        """Counted from 1."""
        return self.device.index(speaker) + 1 if speaker in self.device else None


def usual_layout(speakers: Iterable[Speaker]) -> tuple[Speaker, ...]:
    """The smallest of stereo, 2.1, quad, 5.1 and 7.1 that has these positions, in WAV's order."""
    wanted = set(speakers)
    return next(layout for layout in _USUAL_LAYOUTS if wanted <= set(layout))


def listed(speakers: Iterable[Speaker], last_word: str = "and") -> str:
    """Such as "left speaker and subwoofer"."""
    return joined((speaker.noun for speaker in speakers), last_word)


def _at_position(position: str) -> Speaker | None:
    try:
        return Speaker.named(position)
    except ValueError:
        return None
