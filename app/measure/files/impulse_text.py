"""An impulse response that REW exported as text: a heading, and then a sample on each line."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....dsp.acoustics.impulse import MAX_IMPULSE_SECONDS
from ...errors import SpectiltError, one_line

_HEADING_CHARACTERS = 1 << 16
# A number of the heading, and then what it is.
_SETTING = re.compile(r"(.*?)//\s*(peak value|response length|sample interval|)", re.IGNORECASE)
_RATES_HZ = 1000.0, 1536000.0
# What a spreadsheet leaves around a cell.
_PADDING = "\"',; \t"


def is_impulse_text(text: str) -> bool:
    return bool(re.search(r"//\s*sample interval", text[:_HEADING_CHARACTERS], re.IGNORECASE))


def impulse_in_text(text: str, path: Path) -> tuple[NDArray[np.float64], float]:
    """The samples, at the level that they were measured at, and their rate."""
    name, settings, values = one_line(path), {}, []
    for line_number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip(_PADDING)
        if not line or line[0] in "*#":
            continue
        setting = _SETTING.match(line) if "//" in line else None
        value = _number(setting[1] if setting else line)
        if setting:
            settings[setting[2].lower()] = value
        elif math.isfinite(value):
            values.append(value)
        elif values:
            raise SpectiltError(f"{name}, line {line_number}: not a sample. Export it again.")
    interval = settings.get("sample interval", math.nan)
    if not 1 / _RATES_HZ[1] <= interval <= 1 / _RATES_HZ[0]:
        raise SpectiltError(f"{name} has no usable sample interval. Export it again.")
    if (length := settings.get("response length", len(values))) != len(values):
        raise SpectiltError(
            f"{name} has {len(values)} samples, and its heading says {length:.0f}. Export it again."
        )
    samples = np.array(values)
    if (
        len(samples) * interval > MAX_IMPULSE_SECONDS
        or not 1e-20 < np.abs(values or 0).max() < 1e20
    ):
        raise SpectiltError(
            f"{name} is silent, damaged or over {MAX_IMPULSE_SECONDS:g} s long. Export it again."
        )
    peak = abs(settings.get("peak value", 0.0))
    if "IR is normalised" in text[:_HEADING_CHARACTERS] and 1e-20 < peak < 1e20:
        samples *= peak / np.abs(samples).max()
    return samples, float(round(1 / interval))


def _number(text: str) -> float:
    """NaN if it is none."""
    try:
        return float(text.strip(_PADDING).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
