"""The formats that a curve is exported in, to run system-wide or in hardware.

The command's help lists them, so this module loads nothing heavy.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...dsp.curve import Curve
from ..speakers import Speaker

# The bands of EasyEffects' equaliser, which drops any more without a word.
MAX_FILTERS = 32


@dataclass(frozen=True)
class Format:
    label: str
    suffix: str
    help: str
    # Whether one file can give each channel its own curve.
    has_channels: bool = False
    # Whether the number of its filters can be limited.
    has_filter_limit: bool = False
    has_delay: bool = False
    has_polarity: bool = False
    # Whether it holds all the settings, with auto gain, modulation and mid/side, for any rate.
    has_settings: bool = False


FORMATS = {
    "parametric-eq": Format(
        "Parametric EQ",
        ".txt",
        "Peaks and shelves as AutoEq writes them, for EasyEffects, Equalizer APO, "
        "streamers and phones.",
        has_filter_limit=True,
    ),
    "graphic-eq": Format("Graphic EQ", ".txt", "The GraphicEQ line of Wavelet and Equalizer APO."),
    "pipewire": Format(
        "PipeWire",
        ".conf",
        "Put it in ~/.config/pipewire/pipewire.conf.d, restart PipeWire, "
        "and choose the output named Spectilt filter.",
        has_channels=True,
        has_filter_limit=True,
        has_delay=True,
        has_polarity=True,
    ),
    "equalizer-apo": Format(
        "Equalizer APO",
        ".txt",
        "Equalizer APO skips it at any other sample rate. Other equalisers ignore its lines.",
        has_channels=True,
        has_delay=True,
        has_polarity=True,
    ),
    "camilladsp": Format(
        "CamillaDSP 3 or later",
        ".yml",
        "Merge it into a configuration with the same sample rate. "
        "CamillaDSP 1 and 2 reject it; it is for 3 and later.",
        has_channels=True,
        has_delay=True,
        has_polarity=True,
    ),
    "minidsp": Format(
        "miniDSP",
        ".txt",
        "The sample rate must be the unit's internal one, which its manual gives.",
        has_filter_limit=True,
        has_polarity=True,
    ),
    "ir": Format(
        "Impulse response (WAV)",
        ".wav",
        "For any convolver.",
        has_channels=True,
        has_delay=True,
        has_polarity=True,
    ),
    "ir-stereo": Format(
        "Impulse response (stereo WAV)",
        ".wav",
        "For convolvers that refuse mono, such as EasyEffects 7.",
        has_channels=True,
        has_delay=True,
        has_polarity=True,
    ),
    "sos": Format(
        "Biquad coefficients (CSV)",
        ".csv",
        "For scipy, sox, ffmpeg or your own code.",
        has_polarity=True,
    ),
    "frd": Format("Frequency response (FRD)", ".frd", "A target or an overlay for REW."),
    "vstpreset": Format(
        "Spectilt plug-in preset",
        ".vstpreset",
        "Load it in a DAW, into the VST3 plug-in that 'spectilt plugin install' builds.",
        has_settings=True,
    ),
}


class ChannelCurve(NamedTuple):
    """A curve with its gain, delay and polarity, for one speaker or for all."""

    curve: Curve
    gain_db: float = 0.0
    speaker: Speaker | None = None
    delay_ms: float = 0.0
    inverted: bool = False
    # The speaker's channel on its device, from 1, for a format that knows no positions.
    device_channel: int | None = None


def mid_side_warning(apply_to: str) -> str:
    """For a format without settings. Empty for a curve that is applied to both."""
    if apply_to == "both":
        return ""
    return (
        "This format cannot hold mid/side: it will filter the whole signal, not only the "
        f"{apply_to}. Render the file to keep that."
    )
