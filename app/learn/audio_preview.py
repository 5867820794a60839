"""Learn's sound: white noise through the filter on show, at a constant level."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp import units
from ...dsp.designs import design_curve, empty_array
from ...dsp.kernels import pole_zero_design
from ...dsp.paper import Array, DigitalPaperDesign
from ..playback.parameters import PlaybackParameters
from ..values import counted, format_number
from .pole_zero_array import PoleZeroArray
from .settings import DIGITAL_VIEWS, LearnSettings

_METHOD_DESCRIPTIONS = {
    "plain": "the plain bilinear filter",
    "prewarped": "the prewarped filter",
    "refined": "Spectilt's filter",
}
# A root beyond these limits has no audible effect; clamping it keeps the filter well conditioned.
_MIN_ROOT_HZ = 1.0
_MAX_ROOT_RADIANS = 100.0


@dataclass(frozen=True, eq=False)
class AudioPreview:
    playback: PlaybackParameters
    # What is heard, as a sentence.
    description: str


def audio_preview_of(settings: LearnSettings, sample_rate_hz: float) -> AudioPreview:
    """`sample_rate_hz` is the device's, which need not be the one that the views show."""
    array = PoleZeroArray(settings)
    bent = settings.view == "bend"
    extent_hz = (settings.low_hz, settings.high_hz) if bent else array.poles_hz[[0, -1]]
    digital, factor = None, _transposition(*extent_hz)
    if settings.view in DIGITAL_VIEWS and factor == 1:
        digital = array.digital(settings.method, sample_rate_hz)
    if bent:
        sos = design_curve(settings.bent_curve(sample_rate_hz, factor), sample_rate_hz).sos
        text = "Spectilt's filter with its bend"
    elif digital:
        sos, text = digital.sos, _METHOD_DESCRIPTIONS[settings.method]
        if sample_rate_hz != settings.sample_rate_hz:
            text += f", made for the device's {format_number(sample_rate_hz, 'Hz')}"
    else:
        sos = _match_analog(array.poles_hz * factor, array.zeros_hz * factor, sample_rate_hz)
        text = "the analog filter"
    if factor != 1:
        decades = round(math.log10(factor))
        text += f", moved {'up' if factor > 1 else 'down'} {counted(abs(decades), 'decade')}"
    playback = PlaybackParameters(noise_sos=sos, level_dbfs=settings.level_dbfs)
    return AudioPreview(playback, f"Play gives white noise through {text}.")


def _transposition(first_hz: float, last_hz: float) -> float:
    """The power of ten that moves an inaudible array, such as the paper's, into the audio band."""
    low_hz, high_hz = units.DEFAULT_BAND_HZ
    if last_hz >= low_hz and first_hz <= high_hz:
        return 1.0
    return 10.0 ** round(math.log10(low_hz * high_hz / (first_hz * last_hz)) / 2)


def _match_analog(poles_hz: Array, zeros_hz: Array, sample_rate_hz: float) -> Array:
    """Biquads with the analog magnitude: matched-z, and the refinement's correction of aliasing."""
    per_hz = math.tau / sample_rate_hz
    array = empty_array()
    poles, zeros = np.zeros((2, len(poles_hz)))
    for hz, mapped, aliasing in (
        (poles_hz, poles, array.pole_aliasing),
        (zeros_hz, zeros, array.zero_aliasing),
    ):
        radians = np.clip(hz * per_hz, _MIN_ROOT_HZ * per_hz, _MAX_ROOT_RADIANS)
        pole_zero_design.map_to_z(radians, mapped, aliasing, len(radians))
    pole_zero_design.fit_aliasing(array)
    poles, zeros = np.append(poles, pole_zero_design.ALIAS_POLES), np.append(zeros, array.roots)
    return DigitalPaperDesign(poles, zeros, sample_rate_hz).sos
