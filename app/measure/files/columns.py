"""What a table's heading says of its columns."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from ...speakers import Speaker

_FREQUENCY = re.compile(
    r"\W*(?:fr[eé\ufffd][qck]|hz\b|f(?:$|[\s(\[/_]))|[^/]*[(\[_ ]hz\W*$", re.IGNORECASE
)
_DECIBELS = re.compile(r"(?<![a-z])(?:db|spl(?![a-z]))", re.IGNORECASE)
# What a column may hold in place of levels, and the words and units that say so.
_OTHER_QUANTITIES = {
    "an impedance": r"impedan\w*|ohms?|ω|z",
    "a phase": r"phase|deg(?:rees?)?|rad(?:ians?)?|angle",
    "times": r"delay|gd|time|rt ?60|edt|t[23]0|[mμ]?s|seconds?",
    "distortion": r"thd|distortion|h[2-9]",
    "coherence": r"coh(?:erence)?",
    "a linear quantity": r"lin(?:ear)?|pa|pascals?|m?v|volts?|mm|%|real|imag\w*",
    "row numbers": r"index|bin|row|unnamed",
}
# These are no levels of sound even in decibels.
_EVEN_IN_DECIBELS = "an impedance", "distortion"
# Levels that a program worked out from the measured ones, and wrote beside them.
_DERIVED = r"smooth\w*|error|target|equali[sz]\w*|eq|min|max|peak|std|dev\w*|noise|masked"
# In a heading that does not name each column.
_TITLES = re.compile(r"freq.*\bohms?\b|impedance|group delay|rt ?60", re.IGNORECASE)
_HEADING_LINES = 3


def column_names(heading: str, count: int) -> list[str]:
    """`count` names, of which one is the frequency's, or none. A line of units is joined on."""
    lines = [line.strip(" *%#;/") for line in heading.split("\n") if re.search(r"\w", line)]
    lines = lines[-_HEADING_LINES:]
    rows = [next((row for row in _splits(line) if len(row) == count), []) for line in lines]
    for names, units in zip(rows, [*rows[1:], []], strict=False):
        if any(map(_FREQUENCY.match, names)):
            pairs = zip(names, units or [""] * count, strict=True)
            return [f"{name} {unit}".strip() for name, unit in pairs]
    return []


def frequency_column(names: list[str]) -> int:
    return next((n for n, name in enumerate(names) if _FREQUENCY.match(name)), 0)


def other_quantity(name: str) -> str | None:
    """What a column of this name holds, unless that may be levels."""
    kinds = _EVEN_IN_DECIBELS if _DECIBELS.search(name) else _OTHER_QUANTITIES
    return next((kind for kind in kinds if _has_word(name, _OTHER_QUANTITIES[kind])), None)


def quantity_in_title(heading: str) -> str | None:
    """What a table without names says that it holds, unless that may be levels."""
    title = None if _DECIBELS.search(heading) else _TITLES.search(heading)
    return other_quantity(title[0]) if title else None


def is_derived(name: str) -> bool:
    return _has_word(name, _DERIVED)


def speaker_in(name: str) -> Speaker | None:
    """Such as the left one, for "Left SPL (dB)". A number alone names none."""
    words = re.findall(r"[^\W\d_]+", name)
    for phrase in *map("-".join, pairwise(words)), *words:
        try:
            return Speaker.named(phrase)
        except ValueError:
            continue
    return None


def _has_word(name: str, words: str) -> bool:
    return bool(re.search(rf"(?<![^\W_])(?<!')(?:{words})(?![^\W_])", name, re.IGNORECASE))


def _splits(line: str) -> Iterator[list[str]]:
    """Each way in which the line may be a row of names."""
    line = line[: csv.field_size_limit() // 2]
    for mark in "\t;|,":
        cells = next(csv.reader([line.rstrip(mark)], delimiter=mark, skipinitialspace=True))
        yield [cell.strip() for cell in cells]
    yield re.split(r"\s{2,}", line)
    yield re.split(r"\s+(?![(\[\s])", line)
    yield re.split(r"(?<=[)\]])\s+", line)
