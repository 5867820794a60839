"""Reading values as people type them, and showing them as people read them."""

import math
import re
from collections.abc import Iterable

from ..dsp.units import COLOUR_ALPHAS, DB_PER_OCTAVE_PER_ALPHA

MAX_TYPED_CHARACTERS = 64

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(.*)", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# Digits may be spaced in groups of three. Any other space between them parts two numbers.
_TWO_NUMBERS = re.compile(r"\d\s+(?!\d{3}(?!\d))\d|\d[.,]\s+\d")
_MINUS_SIGNS = str.maketrans("−–—", "---")
_DECADES_PER_OCTAVE = math.log10(2)

# For each unit, what may follow the number, and the factor that it stands for.
_SUFFIXES: dict[str, dict[str, float]] = {
    "Hz": {"hz": 1, "k": 1000, "khz": 1000},
    "dB/oct": {
        **dict.fromkeys(("db", "db/oct", "db/octave", "dbperoctave"), 1),
        **dict.fromkeys(("db/dec", "db/decade"), _DECADES_PER_OCTAVE),
    },
    "dBFS": {"db": 1, "dbfs": 1},
    "s": {"s": 1, "sec": 1, "ms": 0.001, "min": 60, "h": 3600},
    "ms": {"ms": 1, "s": 1000},
}


def suffixes_of(unit: str) -> dict[str, float]:
    return {"": 1, **_SUFFIXES.get(unit, {unit.lower(): 1})}


def parse_number(text: str, unit: str = "") -> float:
    """Read ``1k``, ``1.5 kHz``, ``-4,5``, ``−3 dB/oct`` or ``PINK`` as a number in `unit`."""
    typed = "".join(text.translate(_MINUS_SIGNS).lower().split())
    if unit == "dB/oct" and typed in COLOUR_ALPHAS:
        return COLOUR_ALPHAS[typed] * DB_PER_OCTAVE_PER_ALPHA
    suffixes = suffixes_of(unit)
    match = _NUMBER.fullmatch(typed) if len(text) <= MAX_TYPED_CHARACTERS else None
    if match and match[2] in suffixes and not _TWO_NUMBERS.search(text):
        digits, factor = match[1], suffixes[match[2]]
        if unit == "Hz" and factor == 1 and _THOUSANDS.fullmatch(digits):
            raise ValueError(
                f"{digits!r} can be read two ways; "
                f"type {digits.replace(',', '')} or {digits.replace(',', '.')}"
            )
        value = float(digits.replace(",", ".")) * factor
        if math.isfinite(value):
            return value
    wanted = f"a number in {unit}" if unit else "a number"
    if unit == "dB/oct":
        wanted += f" or a colour ({', '.join(COLOUR_ALPHAS)})"
    raise ValueError(f"{text[:MAX_TYPED_CHARACTERS]!r} is not {wanted}")


def format_number(value: float, unit: str = "", decimals: int = 1, *, signed: bool = False) -> str:
    """Show a value with its unit and a true minus sign: ``−3.01 dB/oct``, ``1.5 kHz``."""
    if unit == "Hz":
        rounded = float(f"{value:.3g}")
        return f"{rounded / 1000:g} kHz" if rounded >= 1000 else f"{rounded:g} Hz"
    rounded = round(value, decimals) + 0.0  # adding zero turns -0.0 into 0.0
    digits = f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}".replace("-", "−")
    return f"{digits} {unit}".rstrip()


def format_rate(sample_rate_hz: float) -> str:
    """With every digit, which `format_number` would not keep: ``176.4 kHz``."""
    return f"{sample_rate_hz / 1000:g} kHz"


def counted(count: int, noun: str) -> str:
    """Such as "1 filter" or "3 filters"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def joined(words: Iterable[str], last_word: str = "and") -> str:
    """Such as "title, artist and cover"."""
    *most, last = words
    return f"{', '.join(most)} {last_word} {last}" if most else last
