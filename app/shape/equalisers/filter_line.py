"""One ``Filter:`` line of Equalizer APO or REW, as a section of the cookbook.

Defaults, slopes and corner frequencies are those of Equalizer APO, which models REW's.
"""

import math
import re

from ....dsp import units
from ....dsp.curve import FilterSection
from ....dsp.kernels import cookbook

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"

_KINDS = {
    **dict.fromkeys(("pk", "peq", "modal"), cookbook.BELL),
    **dict.fromkeys(("ls", "lsc", "lsq"), cookbook.LOW_SHELF),
    **dict.fromkeys(("hs", "hsc", "hsq"), cookbook.HIGH_SHELF),
    **dict.fromkeys(("hp", "hpq"), cookbook.HIGH_PASS),
    **dict.fromkeys(("lp", "lpq"), cookbook.LOW_PASS),
    "hp1": cookbook.FIRST_ORDER_HIGH_PASS,
    "lp1": cookbook.FIRST_ORDER_LOW_PASS,
}
_NOT_HELD = {
    **dict.fromkeys(("no", "notch", "notchq"), "notch"),
    **dict.fromkeys(("ap", "allpass"), "all-pass"),
    "bp": "band-pass",
    "iir": "raw coefficients",
}
_FIELDS = {
    # Thousands may be parted by a space of any kind, which a legacy code page turns into U+FFFD.
    "Fc": r"\bfc\s*([-+\d.,e'’\ufffd\s]+?)\s*(k?)h\s*z\b",
    "Gain": rf"\bgain\s*({NUMBER})\s*db\b",
    "Q": rf"\bq\s*({NUMBER})(?![\w.,])",
    "BW": rf"\bbw\s+oct\s*({NUMBER})(?![\w.,])",
    "T60": rf"\bt60\s+target\s*({NUMBER})\s*ms",  # what a modal filter's Q was worked out from
}
_SHELF_SLOPE, _STEEPEST_SHELF_DB_PER_OCTAVE = 0.9, 12.0
_HIGHEST_THOUSANDS_HZ = 24000


def number(text: str) -> float:
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError("a number is too large")
    return value


def section_of(text: str, sample_rate_hz: float) -> FilterSection | None:
    """From what follows the colon. None if it is off or empty; else a `ValueError` says why not.

    The sample rate matters only to a bandwidth in octaves.
    """
    switch, _, text = " ".join(text.partition("#")[0].lower().split()).partition(" ")
    if switch == "off" or (switch, text) == ("on", "none"):
        return None
    if switch != "on":
        raise ValueError("it is neither ON nor OFF")
    head = re.match(rf"([a-z]+1?\b(?: q(?= fc)| pass)?|\S*) ?(?:({NUMBER}) ?db)?", text)
    assert head
    name = head[1].replace(" ", "")
    if name not in _KINDS:
        raise ValueError(f"a curve has no {_NOT_HELD.get(name, 'such filter')}")
    kind, values = _KINDS[name], _fields(text[head.end() :])
    is_shelf = kind in (cookbook.LOW_SHELF, cookbook.HIGH_SHELF)
    has_gain = is_shelf or kind == cookbook.BELL
    has_width = bool({"Q", "BW"} & set(values))
    for field, is_missing in (
        ("Fc", "Fc" not in values),
        ("Gain", has_gain and "Gain" not in values),
        ("Q", (kind == cookbook.BELL or " q" in head[1]) and not has_width),
    ):
        if is_missing:
            raise ValueError(f"it has no {field}")
    if head[2] and not is_shelf:
        raise ValueError("only a shelf takes a slope")
    hz, gain_db, q = values["Fc"], values["Gain"] if has_gain else 0.0, values.get("Q")
    if min(hz, values.get("Q", 1), values.get("BW", 1)) <= 0:
        raise ValueError("its frequency and its width must be above 0")
    try:
        if is_shelf:
            slope = number(head[2]) / _STEEPEST_SHELF_DB_PER_OCTAVE if head[2] else None
            hz, q = _shelf(name, hz, gain_db, q, slope)
        elif "BW" in values:
            omega = 2 * math.pi * min(hz / sample_rate_hz, units.MAX_BELL_PER_RATE)
            q = 0.5 / math.sinh(math.log(2) / 2 * values["BW"] * omega / math.sin(omega))
    except (ArithmeticError, ValueError):
        raise ValueError("its numbers make no filter") from None
    return FilterSection(kind, hz, gain_db, q or math.sqrt(0.5))


def _fields(text: str) -> dict[str, float]:
    values = {}
    for field, pattern in _FIELDS.items():
        if found := re.search(pattern, text):
            values[field] = _frequency_hz(*found.groups()) if field == "Fc" else number(found[1])
            text = text.replace(found[0], " ", 1)
    # A remark may follow, but nothing that looks like more of the filter.
    if re.search(r"^\W*\d|\b(fc|gain|q|bw|db|hz)(?![a-z])", text):
        raise ValueError(f"“{text.strip()[:20]}” is not understood")
    return values


def _frequency_hz(text: str, kilo: str) -> float:
    """REW parts thousands as its user's country does: 8.000 and 8,000 are both 8 kHz."""
    text = re.sub(r"(?<=\d)(?:['’\ufffd\s]|[.,](?=\d{3}[.,]))(?=\d{3}(?!\d))", "", text)
    if not re.fullmatch(NUMBER, text):
        raise ValueError("its frequency is not a number")
    hz = number(text)
    in_thousands = re.fullmatch(r"\d+[.,]\d{3}", text) and 1000 * hz <= _HIGHEST_THOUSANDS_HZ
    return round(1000 * hz, 6) if kilo or in_thousands else hz


def _shelf(
    name: str, hz: float, gain_db: float, q: float | None, slope: float | None
) -> tuple[float, float]:
    """The centre frequency and the Q. `slope` is the cookbook's S."""
    is_at_corner = name in ("ls", "hs") and (q or slope) is not None
    spread = 10 ** (gain_db / 40) + 10 ** (-gain_db / 40)
    if slope is not None or q is None:
        slope = _SHELF_SLOPE if slope is None else slope
        q = 1 / math.sqrt(spread * (1 / slope - 1) + 2)
    if is_at_corner:
        ratio = 10 ** (abs(gain_db) / 80 * ((1 / q**2 - 2) / spread + 1))
        hz = hz * ratio if name == "ls" else hz / ratio
    return hz, q
