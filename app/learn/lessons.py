"""Reading lesson files: TOML that a teacher writes by hand."""

import difflib
import math
import re
import reprlib
import tomllib
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...assets import ASSETS
from ..errors import SpectiltError, one_line
from ..parameters import Number, Switch, parameters_of
from ..stored.documents import check_envelope
from ..stored.text import read_text
from .charts.chart import Limits
from .charts.framing import FREQUENCY_VIEWS, PARTS, Framing
from .formula import Group, parse_formula, parse_math_text
from .frequency import Frequency
from .settings import LearnSettings

LESSON_VERSION = 3
BUILT_IN_LESSONS = {
    "Any slope": ASSETS / "lessons" / "any-slope.toml",
    "Errors, ends and going digital": ASSETS / "lessons" / "errors-and-digital.toml",
}

MAX_LESSON_BYTES = 512 * 1024
MAX_STEPS = 200
MAX_TITLE_CHARACTERS = 120
MAX_TEXT_CHARACTERS = 2000
MAX_CONTROLS = 3
MAX_CHANGES = 4
MAX_MARKS = 4

_LESSON_KEYS = ("format", "version", "title", "step")
_STEP_KEYS = (
    "title",
    "text",
    "formula",
    "source",
    "try",
    "answer",
    "controls",
    "room_for",
    "demonstration",
    "freeze",
    "teaches",
    "x_range",
    "y_range",
    "marks",
    "settings",
)
# The level is not among these: no lesson may make the sound louder.
_SETTABLE = list(LearnSettings().preset_values())
_FREQUENCY = Frequency(label="A frequency", help="", default=1)
_Y_VALUE = Number(label="A limit", help="", default=0, limits=(-10_000, 10_000))
_FREEZE = Switch(label="this", help="", default=False)
_MIN_Y_RANGE = 1e-6
_QUOTES_ADVICE = "put text with backslashes in single quotes"
_KEY_AND_SPACES = re.compile(r"^[ \xa0]*\w+[ \xa0]*=[ \xa0]*", re.MULTILINE)
_STEP_HEADER = re.compile(r"\s*\[\[\s*step\s*\]\]")
# What TOML makes of \beta, \frac, \right and \tau between double quotes.
_SWALLOWED_COMMAND = re.compile(r"[\x08\x0c\r]|\t(?:a[nu]|ext|heta|i[lm]|o\b)")


@dataclass(frozen=True)
class LessonStep:
    title: str
    text: tuple[str | Group, ...]
    formula: tuple[Group, ...]
    # Where the step's facts come from.
    source: tuple[str | Group, ...]
    # The one thing to try, and what it shows.
    task: tuple[str | Group, ...]
    answer: tuple[str | Group, ...]
    # The settings whose controls are shown under the formula when the side panel is hidden.
    controls: tuple[str, ...]
    # Complete, so that a step looks the same whichever way it is reached.
    settings: LearnSettings
    # Where the task leads. The axes hold these too, so that they need not move on the way.
    room_for: tuple[LearnSettings, ...]
    # What the clicker goes through between the question and its answer.
    demonstration: tuple[LearnSettings, ...]
    # Whether the question's curve stays behind those of the demonstration.
    freeze: bool
    # Parts of the chart, and settings, that the steps before this one leave out.
    teaches: frozenset[str]
    framing: Framing

    @property
    def last_stage(self) -> int:
        """Stage 0 is the question. Those of the demonstration follow, and then the answer."""
        return len(self.demonstration) + bool(self.answer)

    @property
    def all_settings(self) -> tuple[LearnSettings, ...]:
        return self.settings, *self.demonstration, *self.room_for

    def settings_at(self, stage: int) -> LearnSettings:
        return (self.settings, *self.demonstration)[min(stage, len(self.demonstration))]

    def frozen_at(self, stage: int) -> LearnSettings | None:
        return self.settings if self.freeze and stage else None

    def framing_at(self, stage: int) -> Framing:
        """The marks come last, as they give the answer away."""
        marks_hz = self.framing.marks_hz if stage == self.last_stage else ()
        return replace(self.framing, settings=self.settings_at(stage), marks_hz=marks_hz)


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[LessonStep, ...]


def read_lesson(path: Path) -> Lesson:
    """The lesson in a file, or a `SpectiltError` that names the line, the step and the key."""
    name, text = one_line(path), read_text(path, MAX_LESSON_BYTES)
    lines = text.split("\n")
    document = _parse_toml(text, name)
    check_envelope(document, name, "lesson", LESSON_VERSION)
    top = _FileSection(name, lines, 0, "")
    top.refuse_unknown(document, _LESSON_KEYS)
    title = top.title(document, path.stem)
    steps = document.get("step")
    with top.at("step"):
        if not isinstance(steps, list) or not steps or not all(type(s) is dict for s in steps):
            raise ValueError("begin each step with a line [[step]]")
        if len(steps) > MAX_STEPS:
            raise ValueError(f"a lesson may have at most {MAX_STEPS} steps")
    starts = [index for index, line in enumerate(lines) if _STEP_HEADER.match(line)]
    spans = list(zip(starts, [*starts[1:], len(lines)], strict=False))
    if len(spans) != len(steps):  # steps written some other way have no lines to name
        spans = [(0, 0)] * len(steps)
    read = [
        _step(step, count, _FileSection(name, lines[start:end], start, f", step {count}"))
        for count, (step, (start, end)) in enumerate(zip(steps, spans, strict=True), 1)
    ]
    return Lesson(title, tuple(_hiding_the_untaught(read)))


def _hiding_the_untaught(steps: list[LessonStep]) -> Iterator[LessonStep]:
    untaught = frozenset[str]().union(*(step.teaches for step in steps))
    for step in steps:
        untaught -= step.teaches
        yield replace(step, framing=replace(step.framing, hidden=untaught - set(step.controls)))


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        # Text pasted from a web page has no-break spaces, which TOML takes only inside quotes.
        return tomllib.loads(_KEY_AND_SPACES.sub(lambda key: key[0].replace("\xa0", " "), text))
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).removesuffix(")").rpartition(" (at ")
        remedy = _QUOTES_ADVICE.capitalize() if "\\" in problem else "Correct the TOML there"
        if problem == "Invalid value":
            remedy = "Put text in straight quotes, and write numbers with a decimal point"
        raise SpectiltError(f"{name}, {place}: {one_line(problem)[:200]}. {remedy}.") from error
    except (RecursionError, ValueError) as error:  # absurd nesting, or an absurdly long number
        raise SpectiltError(f"{name} is not a lesson file. Choose another.") from error


@dataclass(frozen=True)
class _FileSection:
    """The part of a file that is being read, for the sake of messages."""

    file_name: str
    lines: list[str]
    lines_before: int
    step: str

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            assignment = re.compile(rf"(?<!\w){re.escape(key)}[\"']?\s*[=\]]")
            found = [index for index, line in enumerate(self.lines) if assignment.search(line)]
            # A line that begins with the key beats one that only mentions it.
            found.sort(key=lambda index: not self.lines[index].lstrip().startswith(key))
            line = f", line {self.lines_before + (found or [0])[0] + 1}" if self.lines else ""
            raise SpectiltError(
                one_line(f"{self.file_name}{line}{self.step}, {key[:40]}: {error}.")
            ) from error

    def refuse_unknown(self, names: Iterable[str], known: Iterable[str]) -> None:
        for name in names:
            with self.at(name):
                _check_name(name, list(known))

    def refuse_misplaced(self, names: Iterable[str], others: Container[str], advice: str) -> None:
        for name in names:
            if name in others:
                with self.at(name):
                    raise ValueError(advice)

    def title(self, table: dict[str, Any], default: str) -> str:
        with self.at("title"):
            title = _text(table, "title", MAX_TITLE_CHARACTERS)
        return one_line(title or default)

    def math_text(self, table: dict[str, Any], key: str) -> tuple[str | Group, ...]:
        with self.at(key):
            text = _text(table, key, MAX_TEXT_CHARACTERS)
            return parse_math_text(text) if text else ()


def _check_name(name: str, known: list[str]) -> None:
    if name not in known:
        near = difflib.get_close_matches(name[:40].lower(), known, 1)
        advice = f"did you mean {near[0]}" if near else f"use one of {', '.join(known)}"
        raise ValueError(f"{reprlib.repr(name)} is not known here; {advice}")


def _text(table: dict[str, Any], key: str, max_characters: int) -> str:
    """Text with its lines joined; an empty line between two stays as a line break."""
    text = table.get(key, "")
    if not isinstance(text, str):
        raise ValueError("this must be text in quotes")
    if len(text) > max_characters:
        raise ValueError(f"this may have at most {max_characters} characters")
    if _SWALLOWED_COMMAND.search(text):
        raise ValueError(f"double quotes have swallowed a backslash; {_QUOTES_ADVICE}")
    return "\n".join(
        re.sub(r"[\x00- ]+", " ", part) for part in re.split(r"\s*\n\s*\n\s*", text.strip())
    )


def _step(table: dict[str, Any], count: int, section: _FileSection) -> LessonStep:
    section.refuse_misplaced(table, _SETTABLE, "a setting belongs under a line [step.settings]")
    section.refuse_unknown(table, _STEP_KEYS)
    with section.at("formula"):
        formula = parse_formula(_text(table, "formula", MAX_TEXT_CHARACTERS))
    with section.at("controls"):
        controls = table.get("controls", ["alpha"])
        if not isinstance(controls, list) or len(controls) > MAX_CONTROLS:
            raise ValueError(f'this must list at most {MAX_CONTROLS} settings, as in ["alpha"]')
        for name in controls:
            _check_name(str(name), _SETTABLE)
    with section.at("settings"):
        changes = table.get("settings", {})
        if not isinstance(changes, dict):
            raise ValueError("write these under a line [step.settings]")
    section.refuse_misplaced(changes, _STEP_KEYS, "this belongs above the line [step.settings]")
    section.refuse_unknown(changes, _SETTABLE)
    for key, value in changes.items():
        with section.at(key):
            _check_setting(key, value)
    with section.at("settings"):
        settings = LearnSettings().changed(**changes)
    with section.at("room_for"):
        room_for = _changed_settings(table.get("room_for", []), settings)
    with section.at("demonstration"):
        demonstration = _changed_settings(table.get("demonstration", []), settings)
    with section.at("freeze"):
        freeze = _FREEZE.check(table.get("freeze", False))
    with section.at("teaches"):
        teaches = table.get("teaches", [])
        if not isinstance(teaches, list):
            raise ValueError('this must be a list, as in ["sticks", "order"]')
        for name in teaches:
            _check_name(str(name), [*PARTS, *_SETTABLE])
    return LessonStep(
        title=section.title(table, f"Step {count}"),
        text=section.math_text(table, "text"),
        formula=formula,
        source=section.math_text(table, "source"),
        task=section.math_text(table, "try"),
        answer=section.math_text(table, "answer"),
        controls=tuple(dict.fromkeys(controls)),
        settings=settings,
        room_for=room_for,
        demonstration=demonstration,
        freeze=freeze,
        teaches=frozenset(teaches),
        framing=_framing(table, section, settings, demonstration),
    )


def _framing(
    table: dict[str, Any],
    section: _FileSection,
    settings: LearnSettings,
    demonstration: tuple[LearnSettings, ...],
) -> Framing:
    if any(each.view not in FREQUENCY_VIEWS for each in (settings, *demonstration)):
        advice = f"this needs one of the views {', '.join(FREQUENCY_VIEWS)}"
        section.refuse_misplaced(table, ("x_range", "marks"), advice)
    with section.at("x_range"):
        span_hz = _range(table.get("x_range"), _FREQUENCY)
    with section.at("y_range"):
        y_limits = _range(table.get("y_range"), _Y_VALUE)
        if y_limits and y_limits[1] - y_limits[0] < _MIN_Y_RANGE:
            raise ValueError(f"the limits must be at least {_MIN_Y_RANGE:f} apart")
    with section.at("marks"):
        marks = table.get("marks", [])
        if not isinstance(marks, list) or len(marks) > MAX_MARKS:
            raise ValueError(f"this must list at most {MAX_MARKS} frequencies, as in [1000]")
        marks_hz = tuple(map(_FREQUENCY.check, marks))
    return Framing(settings, span_hz=span_hz, y_limits=y_limits, marks_hz=marks_hz)


def _range(values: Any, number: Number) -> Limits | None:
    if values is None:
        return None
    if isinstance(values, list) and len(values) == 2:
        low, high = map(number.check, values)
        if low < high and not math.isclose(low, high, rel_tol=1e-6):
            return low, high
    raise ValueError("this must be a lower and a higher limit, as in [20, 200]")


def _check_setting(key: str, value: Any) -> None:
    checked = parameters_of(LearnSettings)[key].check(value)
    if isinstance(value, float) and checked != value:
        raise ValueError("this must be a whole number")


def _changed_settings(tables: Any, settings: LearnSettings) -> tuple[LearnSettings, ...]:
    is_list = isinstance(tables, list) and all(isinstance(each, dict) for each in tables)
    if not is_list or len(tables) > MAX_CHANGES:
        raise ValueError(f"this must list at most {MAX_CHANGES} changes, as in [{{ alpha = 1 }}]")
    for changes in tables:
        for key, value in changes.items():
            _check_name(key, _SETTABLE)
            _check_setting(key, value)
    return tuple(settings.changed(**changes) for changes in tables)
