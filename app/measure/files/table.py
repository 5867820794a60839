"""Tables of frequencies and levels, as programs write them and spreadsheets save them again."""

import csv
import math
import re
import reprlib
import unicodedata
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....dsp.analysis.response import FrequencyResponse
from ...errors import SpectiltError, one_line
from ...stored.text import read_text

# An unsmoothed export of a million bins fits.
MAX_BYTES = 32 * 1024 * 1024
MAX_ROW_CHARACTERS = 2000
MAX_FREQUENCY_HZ = 1e6
# A file that ends below this gives its frequencies in kHz.
_LOWEST_TOP_HZ = 100.0

_PLAIN_CHARACTERS = str.maketrans("−–—", "---", "\u200b")
_COMMENT = re.compile(r"[*%#]|//")
_BEGINS_AS_NUMBER = re.compile(r"""["' ]*[+-]?[.,]?[0-9]""")
_UNIT = re.compile(r"(?<=[0-9]) ?(?:hz|db|deg|°)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"[0-9]{1,3}(?:[ '’][0-9]{3})+(?:[.,][0-9]*)?")
_NOT_A_WORD = re.compile(r"[-+()0-9.,]+|-?inf|nan|n/a", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]{1,3})?")
# Each mark for thousands, with the decimal mark that goes with it.
_GROUPED_THOUSANDS = [
    (mark, decimal, re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d*)?"))
    for mark, decimal in (",.", ".,")
]
# What programs write for a level that they did not measure.
_GAP = re.compile(r"|-inf|nan|n/a", re.IGNORECASE)
# Most rows are like this, and need none of the slow guesses.
_PLAIN_ROW = re.compile(r"[0-9]+\.[0-9]+(?:(?:[ \t]+|, ?)-?[0-9]+\.[0-9]+)+")


@dataclass(frozen=True, eq=False)
class TextTable:
    """Its rows are in the order of rising frequency."""

    path: Path
    # All the text before the first row.
    heading: str
    frequencies_hz: NDArray[np.float64]
    # (columns, rows), from the second column on. NaN where a cell holds no number.
    columns: NDArray[np.float64]
    line_numbers: NDArray[np.int_]

    def response(self, column: int, limit_db: float, remedy: str) -> FrequencyResponse:
        """One of `columns`, unless a level in it lies beyond ±`limit_db`."""
        levels_db = self.columns[column]
        if len(beyond := np.flatnonzero(np.abs(levels_db) > limit_db)):
            problem = f"{levels_db[beyond[0]]:g} dB is beyond ±{limit_db:g} dB. {remedy}"
            raise _error_at(self.path, int(self.line_numbers[beyond[0]]), problem)
        return FrequencyResponse(self.frequencies_hz, levels_db)


def read_table(path: Path, remedy: str, *, gaps: bool = False) -> TextTable:
    """`remedy` is for a file with no rows. With `gaps`, a row may lack its level."""
    text = read_text(path, MAX_BYTES, words_matter=False)
    lines = unicodedata.normalize("NFKC", text).translate(_PLAIN_CHARACTERS).split("\n")
    try:
        rows = _rows(lines, gaps)
        # Levels never need a thousands mark, so they show which mark is the decimal one.
        marks = [mark for mark in ".," if any(mark in fields[1] for fields in rows.values())]
        values = {number: _values(number, fields, marks) for number, fields in rows.items()}
    except _BadRowError as error:
        raise _error_at(path, *error.args) from error
    # Files made from an FFT begin with a row for DC, which has no place on a log axis.
    numbers = np.array([number for number, row in values.items() if row[0] > 0])
    if len(numbers) < 2:
        raise SpectiltError(
            f"{one_line(path)} has no rows of a frequency in Hz and a level in dB. {remedy}."
        )
    table = np.array(list(zip_longest(*(values[n] for n in numbers), fillvalue=math.nan)))
    steps = np.diff(table[0])
    falling = np.median(steps) < 0
    if (misplaced := steps > 0 if falling else steps < 0).any():
        number = numbers[np.argmax(misplaced) + 1]
        problem = f"{rows[number][0]} Hz is out of order. Keep one table, sorted by frequency"
        raise _error_at(path, number, problem)
    if falling:
        table, numbers = table[:, ::-1], numbers[::-1]
    if table[0, -1] < _LOWEST_TOP_HZ:
        raise SpectiltError(
            f"{one_line(path)} ends at {table[0, -1]:g} Hz. Give the first column in Hz, not kHz."
        )
    heading = "\n".join(lines[: min(rows) - 1])
    return TextTable(path, heading, table[0], table[1:], numbers)


class _BadRowError(Exception):
    """A line number, and what is wrong there."""


def _error_at(path: Path, line_number: int, problem: str) -> SpectiltError:
    return SpectiltError(f"{one_line(path)}, line {line_number}: {one_line(problem)}.")


def _rows(lines: list[str], gaps: bool) -> dict[int, list[str]]:
    """The fields of each row, by line number. Words may stand before and after the rows."""
    rows: dict[int, list[str]] = {}
    bad_row: _BadRowError | None = None
    for number, raw in enumerate(lines, 1):
        line = _COMMENT.split(raw, maxsplit=1)[0].strip()
        if line.startswith(";") or not line.strip("\"',;| \t"):
            continue
        numeric = _BEGINS_AS_NUMBER.match(line)
        fields = _fields(number, line) if numeric else []
        # A lone number above the table is a count of rows or a title, and no gap.
        if gaps and rows and len(fields) == 1:
            fields.append("")
        if _is_row(fields, gaps):
            if bad_row:
                raise bad_row
            rows[number] = fields
        elif rows or _is_damaged_row(fields):
            problem = f"{reprlib.repr(line)} is not a frequency and a level"
            bad_row = bad_row or _BadRowError(number, f"{problem}. Correct it, or begin it with *")
            if numeric:
                raise bad_row
    return rows


def _is_row(fields: list[str], gaps: bool) -> bool:
    if len(fields) < 2 or not _NUMBER.fullmatch(fields[0]):
        return False
    return bool(_NUMBER.fullmatch(fields[1]) or (gaps and _GAP.fullmatch(fields[1])))


def _is_damaged_row(fields: list[str]) -> bool:
    """Tells a first row with a bad level from a heading that begins with a number."""
    return len(fields) >= 2 and bool(
        _NUMBER.fullmatch(fields[0]) and _NOT_A_WORD.fullmatch(fields[1])
    )


def _fields(number: int, line: str) -> list[str]:
    if len(line) > MAX_ROW_CHARACTERS:
        raise _BadRowError(number, "too long for a row. Put each frequency on a line of its own")
    if _PLAIN_ROW.fullmatch(line):
        return line.replace(",", " ").split()
    line = _UNIT.sub("", line)
    # A semicolon after a whole row begins a comment.
    line = re.sub(r"^([^;]*[0-9][ \t]+[-+.0-9][^;]*);\s*[^\W\d].*", r"\1", line)
    if separator := next((mark for mark in ";|\t" if mark in line), None):
        cells = re.split(r"\t+" if separator == "\t" else re.escape(separator), line)
    elif '"' in line and not re.search(r'" +"', line):
        cells = next(csv.reader([line], skipinitialspace=True))
    elif " " in (spaced := re.sub(r", +| +,(?![0-9])", " ", line)):
        cells = spaced.split()
    else:
        cells = line.rstrip(",").split(",")
        if len(cells) > 3 and "." not in line:
            raise _BadRowError(
                number, "commas mark both decimals and columns. Separate the columns with tabs"
            )
    fields = []
    for cell in (cell.strip("\"' ").rstrip(",") for cell in cells):
        grouped = _SPACED_THOUSANDS.fullmatch(cell)
        fields += [re.sub("[ '’]", "", cell)] if grouped else cell.split() or [""]
    return fields


def _values(line_number: int, fields: list[str], decimal_marks: list[str]) -> list[float]:
    values = [_number(field, decimal_marks) for field in fields]
    if math.isnan(values[0]) or (math.isnan(values[1]) and not _GAP.fullmatch(fields[1])):
        problem = f"{reprlib.repr(' '.join(fields[:2]))} is not two numbers. Correct the line"
        raise _BadRowError(line_number, problem)
    if not 0 <= values[0] <= MAX_FREQUENCY_HZ:
        problem = f"{values[0]:g} is no frequency. Put Hz in the first column"
        raise _BadRowError(line_number, problem)
    return values


def _number(field: str, decimal_marks: list[str]) -> float:
    """NaN if it is none."""
    for thousands, decimal, grouped in _GROUPED_THOUSANDS:
        if (decimal in field or decimal_marks == [decimal]) and grouped.fullmatch(field):
            field = field.replace(thousands, "")
            break
    try:
        return float(field.replace(",", ".")) if _NUMBER.fullmatch(field) else math.nan
    except ValueError:
        return math.nan
