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
from .columns import column_names, frequency_column, other_quantity, quantity_in_title

# An unsmoothed export of a million bins fits.
MAX_BYTES = 32 * 1024 * 1024
MAX_ROW_CHARACTERS = 2000
MAX_FREQUENCY_HZ = 1e6
# A file that begins and ends below these gives its frequencies in kHz.
_KILOHERTZ_BELOW = 5.0, 100.0
# A curve traced from a picture steps back where it is steep. More than this ratio is a slip, or
# the start of a second table.
_MAX_STEP_BACK = 2 ** (1 / 3)

_PLAIN_CHARACTERS = str.maketrans("−–—", "---", "\u200b")
_COMMENT = re.compile(r"[*%#]|//")
_DIRAC_KEY = re.compile(
    r"""["\s]*(BREAKPOINTS|(?:DEVICE)?NAME|(?:LOW|HIGH)LIMITHZ)[",;\s]*""", re.IGNORECASE
)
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
    # Of `columns`, or none if the heading does not name each.
    names: list[str]
    frequencies_hz: NDArray[np.float64]
    # (columns, rows): those after the frequency's, and then those before it.
    # NaN where a cell holds no number.
    columns: NDArray[np.float64]
    line_numbers: NDArray[np.int_]

    def level_columns(self) -> list[int]:
        """Those of `columns` that may hold levels. Without names that is the first."""
        others = [other_quantity(name) for name in self.names] or [quantity_in_title(self.heading)]
        if self.path.suffix.lower() == ".zma":
            others = ["an impedance"]
        if all(others):
            raise SpectiltError(
                f"{one_line(self.path)} holds {others[0]}, and no levels in dB. "
                "Export the sound level instead."
            )
        return [column for column, other in enumerate(others) if not other]

    def response(self, column: int, limit_db: float, remedy: str) -> FrequencyResponse:
        """One of `columns`, unless a level in it lies beyond ±`limit_db`."""
        levels_db = self.columns[column]
        if len(beyond := np.flatnonzero(np.abs(levels_db) > limit_db)):
            problem = f"{levels_db[beyond[0]]:g} dB is beyond ±{limit_db:g} dB. {remedy}"
            raise _error_at(self.path, int(self.line_numbers[beyond[0]]), problem)
        return FrequencyResponse(self.frequencies_hz, levels_db)


def read_table(path: Path, remedy: str) -> TextTable:
    """`remedy` is for a file with no rows."""
    return table_in_text(read_text(path, MAX_BYTES, words_matter=False), path, remedy)


def table_in_text(text: str, path: Path, remedy: str, *, gaps: bool = False) -> TextTable:
    """As `read_table`, for the text that `path` holds. With `gaps`, a row may lack its level."""
    lines = unicodedata.normalize("NFKC", text).translate(_PLAIN_CHARACTERS).split("\n")
    lines = _without_dirac_settings(lines)
    try:
        rows = _rows(lines, gaps)
        heading = "\n".join(lines[: min(rows, default=1) - 1])
        names = column_names(heading, max(map(len, rows.values()), default=0))
        if first := frequency_column(names) if names else _rising_column(rows):
            names, rows = _frequency_first(names, rows, first)
        # Levels never need a thousands mark, so they show which mark is the decimal one.
        marks = [mark for mark in ".," if any(mark in fields[1] for fields in rows.values())]
        values = {number: _values(number, fields, marks) for number, fields in rows.items()}
        # Files made from an FFT begin with a row for DC, which has no place on a log axis.
        numbers = np.array([number for number, row in values.items() if row[0] > 0])
        if len(numbers) < 2:
            raise SpectiltError(
                f"{one_line(path)} has no rows of a frequency in Hz and a level in dB. {remedy}."
            )
        table = np.array(list(zip_longest(*(values[n] for n in numbers), fillvalue=math.nan)))
        _check_line_before(lines, rows, table[0, :2], gaps)
        order = _rising_order(table[0], numbers)
    except _BadRowError as error:
        raise _error_at(path, *error.args) from error
    hz, columns = table[0, order], table[1:, order]
    if hz[0] < _KILOHERTZ_BELOW[0] and hz[-1] < _KILOHERTZ_BELOW[1]:
        raise SpectiltError(
            f"{one_line(path)} ends at {hz[-1]:g} Hz. Give the frequencies in Hz, not kHz."
        )
    return TextTable(path, heading, names[1:], hz, columns, numbers[order])


class _BadRowError(Exception):
    """A line number, and what is wrong there."""


def _error_at(path: Path, line_number: int, problem: str) -> SpectiltError:
    return SpectiltError(f"{one_line(path)}, line {line_number}: {one_line(problem)}.")


def _without_dirac_settings(lines: list[str]) -> list[str]:
    """Dirac's targets have each setting on a line below its name, and then may look like rows."""
    keys = {n: key for n, line in enumerate(lines) if (key := _DIRAC_KEY.fullmatch(line))}
    start = next((n for n, key in keys.items() if key[1].upper() == "BREAKPOINTS"), None)
    if start is None:
        return lines
    stop = next((n for n in keys if n > start), len(lines))
    return [""] * (start + 1) + lines[start + 1 : stop]


def _rising_column(rows: dict[int, list[str]]) -> int:
    """1 if the second column alone runs one way through a wide range, as frequencies do; else 0."""

    def holds_frequencies(column: int) -> bool:
        hz = np.array([_number(row[column], []) for row in rows.values()])
        steps = np.diff(hz[hz > 0]) * np.sign(hz[-1] - hz[0])
        return bool(np.all(hz >= 0) and np.all(steps > 0) and hz.max() > _KILOHERTZ_BELOW[1] * 2)

    return int(len(rows) > 2 and holds_frequencies(1) and not holds_frequencies(0))


def _frequency_first(
    names: list[str], rows: dict[int, list[str]], first: int
) -> tuple[list[str], dict[int, list[str]]]:
    """Then the columns after it, those before it, and last any that hold words."""
    count = max(map(len, rows.values()))
    padded = {number: row + [""] * (count - len(row)) for number, row in rows.items()}
    order = [*range(first + 1, count), *range(first)]
    order.sort(key=lambda n: not any(_NUMBER.fullmatch(row[n]) for row in padded.values()))
    order.insert(0, first)
    rows = {number: [row[n] for n in order] for number, row in padded.items()}
    return [names[n] for n in order] if names else [], rows


def _rising_order(hz: NDArray[np.float64], line_numbers: NDArray[np.int_]) -> NDArray[np.intp]:
    onward = hz if np.median(np.diff(hz)) >= 0 else 1 / hz
    if (misplaced := np.maximum.accumulate(onward) > onward * _MAX_STEP_BACK).any():
        row = np.argmax(misplaced)
        problem = f"{hz[row]:g} Hz is out of order. Keep one table, sorted by frequency"
        raise _BadRowError(line_numbers[row], problem)
    return np.argsort(hz, kind="stable")


def _check_line_before(
    lines: list[str], rows: dict[int, list[str]], first_hz: NDArray[np.float64], gaps: bool
) -> None:
    """The last line of the heading must not be a first row with a slip in it."""
    above = ((n, _without_comment(lines[n - 1])) for n in range(min(rows) - 1, 0, -1))
    number, line = next(((n, line) for n, line in above if line), (0, ""))
    try:
        fields = _fields(number, line)
    except _BadRowError:
        return
    # Where the row before the first would lie, on a linear or a logarithmic scale.
    expected_hz = 2 * first_hz[0] - first_hz[1], first_hz[0] ** 2 / first_hz[1]
    low_hz, high_hz = np.sort([first_hz[0], *expected_hz])[[0, -1]]
    hz = _number(fields[0], [])
    is_in_step = max(0.7 * low_hz, 0) < hz <= (high_hz if high_hz == first_hz[0] else 1.4 * high_hz)
    if len(fields) == 1:
        is_damaged = is_in_step and not gaps and hz != len(rows)  # a count of rows is no slip
    else:
        is_like_row = len(fields) == len(rows[min(rows)])
        is_damaged = is_like_row and (is_in_step or all(map(_is_mostly_digits, fields)))
        # Levels without their frequency, where no setting such as "Gain 18" would stand.
        is_named = column_names("\n".join(lines[: number - 1]), len(rows[min(rows)]))
        if is_named or _GAP.fullmatch(fields[0]):
            is_damaged |= all(_NUMBER.fullmatch(field) for field in fields[1:])
    if is_damaged:
        raise _not_a_row(number, line)


def _is_mostly_digits(field: str) -> bool:
    is_date_or_time = re.search(r"[0-9][-/:][0-9]+[-/:]|[0-9]:[0-9]{2}$", field)
    return (
        2 * len(re.findall(r"[0-9]", field)) >= len(field.strip("+-")) > 0 and not is_date_or_time
    )


def _without_comment(raw: str) -> str:
    """Empty if the line holds nothing else."""
    line = _COMMENT.split(raw, maxsplit=1)[0].strip()
    return "" if line.startswith(";") or not line.strip("\"',;| \t") else line


def _not_a_row(number: int, line: str) -> _BadRowError:
    problem = f"{reprlib.repr(line)} is not a frequency and a level"
    return _BadRowError(number, f"{problem}. Correct it, or begin it with *")


def _rows(lines: list[str], gaps: bool) -> dict[int, list[str]]:
    """The fields of each row, by line number. Words may stand before and after the rows."""
    rows: dict[int, list[str]] = {}
    bad_row: _BadRowError | None = None
    for number, raw in enumerate(lines, 1):
        if not (line := _without_comment(raw)):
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
            bad_row = bad_row or _not_a_row(number, line)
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
