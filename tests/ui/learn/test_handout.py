import subprocess
import unicodedata

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.learn.lessons import BUILT_IN_LESSONS, Lesson, read_lesson
from spectilt.ui.kit.theme import theme
from spectilt.ui.learn.handout import write_answers, write_handout, write_worksheet
from support.window import application

LESSON = read_lesson(BUILT_IN_LESSONS["Errors, ends and going digital"])


def pages_of(lesson, path, write=write_handout):
    """The words of each page, as poppler reads them."""
    application()
    write(path, lesson)
    text = subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8")
    text = unicodedata.normalize("NFKC", text)  # takes ligatures apart
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@pytest.mark.linux
def test_each_step_is_on_one_page_with_its_chart_and_the_answers_come_last(tmp_path):
    before = theme.name, theme.scale
    pages = pages_of(LESSON, tmp_path / "handout.pdf")
    first = [page.startswith("Answers") for page in pages].index(True)
    steps, answers = pages[:first], " ".join(pages[first:])
    for count, step in enumerate(LESSON.steps, 1):
        (page,) = (page for page in steps if f"{count}. {step.title}" in page)
        assert " ".join(step.task[-1].split()) in page
        assert f"{count}. {step.title}" in answers
    assert "Worst in the good band: 0.45 dB/oct" in "".join(steps)
    assert "4.4 times smaller" in answers and "4.4 times" not in "".join(steps)
    assert (theme.name, theme.scale) == before


@pytest.mark.linux
def test_a_worksheet_has_the_questions_and_only_the_other_file_has_the_answers(tmp_path):
    sheet = " ".join(pages_of(LESSON, tmp_path / "sheet.pdf", write_worksheet))
    answers = " ".join(pages_of(LESSON, tmp_path / "answers.pdf", write_answers))
    for step in LESSON.steps:
        question, answer = (
            " ".join(max((p for p in parts if isinstance(p, str)), key=len).split())
            for parts in (step.task, step.answer)
        )
        assert question in sheet and answer in answers and answer not in sheet
    assert "worst 0.043" in answers and "0.043" not in sheet  # in the picture too


@pytest.mark.linux
def test_markup_stays_text_and_a_text_taller_than_a_page_is_all_there(tmp_path):
    path = tmp_path / "mine.toml"
    text = "<b>R&D</b>" + "\\n\\nline" * 100 + " end"
    head = 'format = "spectilt-lesson"\nversion = 1\n[[step]]\n'
    path.write_text(f'{head}text = "{text}"', encoding="utf-8")
    words = " ".join(pages_of(read_lesson(path), tmp_path / "mine.pdf"))
    assert "<b>R&D</b>" in words and words.count("line") == 100 and "Answers" not in words


def test_a_folder_that_is_not_there_is_named(tmp_path):
    application()
    with pytest.raises(SpectiltError, match="gone"):
        write_handout(tmp_path / "gone" / "handout.pdf", Lesson("", LESSON.steps[:1]))
