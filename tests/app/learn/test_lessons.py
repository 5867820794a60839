import random
import re
from pathlib import Path

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.learn.formula import parse_formula
from spectilt.app.learn.lessons import BUILT_IN_LESSONS, read_lesson

HEAD = 'format = "spectilt-lesson"\nversion = 1\n[[step]]\ntitle = "First"\n[[step]]\n'
BUILT_IN_LESSON = BUILT_IN_LESSONS["Any slope"]
TEXT = BUILT_IN_LESSON.read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "mine.toml"
        path.write_bytes(text.encode(encoding))
        return read_lesson(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    assert read(TEXT.replace("\n", "\r\n"), encoding) == read_lesson(BUILT_IN_LESSON)


def test_text_pasted_from_a_page_reads_the_same(read):
    pasted = TEXT.replace("title = ", "title\xa0=\xa0").replace("s - p", "s – p")
    assert read(pasted) == read_lesson(BUILT_IN_LESSON)


def test_values_may_be_typed_as_in_the_window(read):
    step = read(HEAD + '[step.settings]\nalpha = "−0,25"\nhigh_hz = "5 kHz"\nview = "Time"').steps[
        1
    ]
    assert (step.settings.alpha, step.settings.high_hz, step.settings.view) == (-0.25, 5000, "time")
    assert step.title == "Step 2"


def test_lines_join_and_paragraphs_stay(read):
    assert read(HEAD + "text = '''\none\n  two\n\nthree\n'''").steps[1].text == ("one two\nthree",)


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("title = oops", "line 6, column 9: Invalid value"),
        ("title = “Curly”", "line 6, column 9: .* straight quotes"),
        (r'formula = "\alpha"', "line 6, .* single quotes"),
        (r'formula = "\frac12"', "line 6, step 2, formula: double quotes have swallowed"),
        (r'formula = "\tan x"', "swallowed"),
        (r"formula = '\frak x'", r"line 6, step 2, formula: \\frak is not .* character 1"),
        ("text = 'It costs $5'", r"line 6, step 2, text: a \$ opens"),
        ("\ntitel = 'x'", "line 7, step 2, titel: .* did you mean title"),
        ("title = 5", "title: this must be text"),
        ("alpha = 0.5", r"line 6, step 2, alpha: a setting belongs under a line \[step.settings\]"),
        ("[step.settings]\ntry = 'x'", r"line 7, step 2, try: this belongs above"),
        ("[step.settings]\norder = 3\nalpha = 4", "line 8, step 2, alpha: .* from −1.00 to"),
        ("[step.settings]\nalpha = nan", "alpha"),
        ("[step.settings]\norder = 2.5", "order: .* whole number"),
        ("[step.settings]\nview = 'nyquist'", "line 7, step 2, view: View must be one of bode"),
        (
            "[step.settings]\norder = 3\nguard = 3",
            "line 6, step 2, settings: order must be at least",
        ),
        ("[step.settings]\nlevel_dbfs = -12", "level_dbfs: 'level_dbfs' is not known"),
        ("controls = 'alpha'", "controls: this must list"),
        ("controls = ['alfa']", "did you mean alpha"),
        ("answer = '$x'", r"line 6, step 2, answer: a \$ opens"),
        ("room_for = { alpha = 1 }", "line 6, step 2, room_for: this must list"),
        ("room_for = [{}, {}, {}, {}, {}]", "room_for: this must list at most 4"),
        ("room_for = [{ alfa = 1 }]", "room_for: .* did you mean alpha"),
        ("room_for = [{ alpha = 4 }]", "room_for: .* from −1.00 to"),
        ("room_for = [{ order = 3, guard = 3 }]", "room_for: order must be at least"),
        ("demonstration = [{ alfa = 1 }]", "line 6, step 2, demonstration: .* did you mean alpha"),
        ("freeze = 1", "freeze: this must be true or false"),
        ("teaches = 'sticks'", "teaches: this must be a list"),
        ("teaches = ['stick']", "teaches: .* did you mean sticks"),
        ("x_range = [200, 20]", "x_range: this must be a lower and a higher"),
        ("x_range = [0, 20]", "x_range: A frequency must be from"),
        ("y_range = [0, 1e-300]", "y_range: the limits must be at least"),
        ("y_range = [0, inf]", "y_range: A limit must be from"),
        ("marks = 1000", "marks: this must list"),
        ("marks = ['one rad/s']", "marks: 'one' is not a number in rad/s"),
        ("marks = [1]\nsettings = { view = 'time' }", "marks: this needs one of the views"),
        ("settings = 3", "settings: write these"),
        (f"text = '{'a' * 2001}'", "at most 2000 characters"),
        ("[[step]]\n" * 199, "at most 200 steps"),
        ("#" * 600_000, "over the limit"),
        ("x = " + "[" * 5000, "not a lesson file|nested"),
    ],
    ids=lambda value: value[:30],
)
def test_a_broken_lesson_names_the_place(read, tail, message):
    with pytest.raises(SpectiltError, match=message) as caught:
        read(HEAD + tail + "\n")
    assert "mine.toml" in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a Spectilt lesson"),
        (HEAD.replace("= 1", "= 4"), "newer Spectilt"),
        (HEAD.split("[[")[0], r"begin each step with a line \[\[step\]\]"),
        (HEAD.split("[[")[0] + "[step]\n", r"line 3, step: begin each"),
    ],
)
def test_a_file_that_is_no_lesson_is_refused(read, text, message):
    with pytest.raises(SpectiltError, match=message):
        read(text)


def test_fuzz_gives_a_lesson_that_can_be_shown_or_a_message(read):
    rng = random.Random(2)
    values = ["0", "-1", "1e400", "true", "[]", "{}", "[[1]]", "'x'", "1979-05-27", "9" * 400]
    outcomes = set()
    for _ in range(120):
        lines = TEXT.split("\n")
        at = rng.randrange(len(lines))
        cut = rng.randrange(len(lines[at]) + 1)
        lines[at] = rng.choice(
            [
                f"{lines[at].split('=')[0]}= {rng.choice(values)}",
                lines[at][:cut] + rng.choice("\\$'\"{}[]^\0") + lines[at][cut:],
                rng.choice(lines),
            ]
        )
        try:
            assert all(step.settings.design for step in read("\n".join(lines)).steps)
            outcomes.add("lesson")
        except SpectiltError as error:
            assert "mine.toml" in str(error)
            outcomes.add("message")
    assert outcomes == {"lesson", "message"}


def test_the_guide_has_a_working_example_and_names_only_known_commands(read):
    guide = (Path(__file__).parents[3] / "docs" / "learn.md").read_text(encoding="utf-8")
    (step,) = read(guide.split("```toml\n")[1].split("```")[0]).steps
    assert (step.settings.alpha, step.controls) == (0.5, ("order", "alpha"))
    assert all(f"`{key}`" in guide for key in step.settings.preset_values())
    commands = set(re.findall(r"`(\\[^`]+)`", guide.split("### Formulas")[1]))
    assert len(commands) > 50
    for command in commands - {r"\left", r"\right"}:
        assert parse_formula(command + "{x}{y}")
