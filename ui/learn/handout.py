"""A lesson as a PDF: a handout with the answers at its end, or a worksheet and its answers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QBuffer, QLineF, QLocale, QMarginsF, QRectF, Qt
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from ...app.learn.charts.views import AutoScaler
from ...app.learn.formula import Group
from ...app.learn.lessons import Lesson, LessonStep
from ...app.stored.atomic import replacing
from ..kit.theme import Colour, theme
from .chart_view import ChartView
from .math_labels import FormulaLabel, MathTextLabel

# Lengths are in the pixels of the widgets that draw, of which this many make an inch.
_PIXELS_PER_INCH = 104
_MARGIN_MM = 16
_FOOTER_HEIGHT = 20
# Two steps to a page, with or without room to write.
_CHART_HEIGHT, _WORKSHEET_CHART_HEIGHT = 290, 225
_GAP, _STEP_GAP = 5, 22
_ANSWER_SIZE = 0.9
_WRITING_LINES, _WRITING_LINE_HEIGHT = 3, 30


class _WritingLines:
    def __init__(self, width: int) -> None:
        self._width = width

    def height(self) -> int:
        return _WRITING_LINES * _WRITING_LINE_HEIGHT

    def draw(self, painter: QPainter) -> None:
        painter.setPen(theme.pen("faint", 0.7))
        for y in range(self.height(), 0, -_WRITING_LINE_HEIGHT):
            painter.drawLine(QLineF(0, y, self._width, y))


_Block = MathTextLabel | FormulaLabel | ChartView | _WritingLines


def write_handout(path: Path, lesson: Lesson) -> None:
    with _document(path, lesson.title, _CHART_HEIGHT) as pages:
        for count, step in enumerate(lesson.steps, 1):
            pages.add(_step_blocks(pages, count, step), _STEP_GAP)
        if any(step.answer for step in lesson.steps):
            pages.turn()  # so that the answers can be held back
            pages.add([pages.text(("Answers",), 1.8)], _GAP)
        for count, step in enumerate(lesson.steps, 1):
            if step.answer:
                title = pages.text((f"{count}. {step.title}",), _ANSWER_SIZE, "accent")
                pages.add([title, pages.text(step.answer, _ANSWER_SIZE)], 2)


def write_worksheet(path: Path, lesson: Lesson) -> None:
    with _document(path, lesson.title, _WORKSHEET_CHART_HEIGHT) as pages:
        pages.heading.append(pages.text(("Name:",), colour="muted"))
        for count, step in enumerate(lesson.steps, 1):
            room = [_WritingLines(pages.width)] if step.task else []
            pages.add([*_step_blocks(pages, count, step), *room], 2 * _GAP)


def write_answers(path: Path, lesson: Lesson) -> None:
    """Each answer, under its question and the picture that shows it."""
    with _document(path, f"{lesson.title}: answers", _WORKSHEET_CHART_HEIGHT) as pages:
        for count, step in enumerate(lesson.steps, 1):
            if step.answer:
                blocks = [
                    pages.text((f"{count}. {step.title}",), 1.3),
                    pages.text(step.task, colour="accent"),
                    pages.chart(step, step.last_stage),
                    pages.text(step.answer),
                ]
                pages.add(blocks, 2 * _GAP)


@contextmanager
def _document(path: Path, title: str, chart_height: int) -> Iterator["_Pages"]:
    data = QBuffer()
    data.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(data)
    writer.setTitle(title)
    writer.setCreator("Spectilt")
    writer.setResolution(_PIXELS_PER_INCH)
    in_inches = QLocale().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    writer.setPageSize(QPageSize.PageSizeId.Letter if in_inches else QPageSize.PageSizeId.A4)
    writer.setPageMargins(QMarginsF(*[_MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
    with _paper_colours(), QPainter(writer) as painter:
        chart_view = ChartView()
        chart_view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        chart_view.resize(writer.width(), chart_height)
        chart_view.show()
        pages = _Pages(writer, painter, chart_view)
        pages.heading.append(pages.text((title,), 1.8))
        yield pages
        chart_view.close()
    with replacing(path) as scratch:
        scratch.write_bytes(data.data().data())


@contextmanager
def _paper_colours() -> Iterator[None]:
    """Only painting reads the theme meanwhile, so the window need not be restyled."""
    before = theme.name, theme.scale
    theme.name, theme.scale = "light", 1.0
    try:
        yield
    finally:
        theme.name, theme.scale = before


class _Pages:
    """Fills numbered pages from the top."""

    def __init__(self, writer: QPdfWriter, painter: QPainter, chart_view: ChartView) -> None:
        self._writer, self._painter, self._chart_view = writer, painter, chart_view
        # Stays with the first blocks that are added.
        self.heading: list[_Block] = []
        self.width, self._height = writer.width(), writer.height() - _FOOTER_HEIGHT
        self._top, self._number = 0, 1
        self._draw_number()

    def text(
        self, parts: tuple[str | Group, ...], size: float = 1.0, colour: Colour = "text"
    ) -> MathTextLabel:
        label = MathTextLabel(colour)
        label.show_text(parts, size)
        label.resize(self.width, label.heightForWidth(self.width))
        return label

    def chart(self, step: LessonStep, stage: int) -> ChartView:
        """The step as the window shows it. It must be added before the next is asked for."""
        scaler = AutoScaler()
        scaler.reset(step.all_settings)
        settings, framing = step.settings_at(stage), step.framing_at(stage)
        self._chart_view.show_chart(scaler.chart(settings, None, step.frozen_at(stage), framing))
        return self._chart_view

    def add(self, blocks: list[_Block], gap_after: int) -> None:
        """The blocks stay together, unless they are more than a page."""
        blocks = [block for block in (*self.heading, *blocks) if block.height()]
        self.heading = []
        self._make_room(sum(block.height() + _GAP for block in blocks))
        for block in blocks:
            self._make_room(block.height())
            self._painter.save()
            self._painter.translate(0, self._top)
            # Only a text of very many paragraphs is taller than a page.
            shrink = min(self._height / block.height(), 1)
            self._painter.scale(shrink, shrink)
            block.draw(self._painter)
            self._painter.restore()
            self._top += block.height() + _GAP
        self._top += gap_after

    def turn(self) -> None:
        self._writer.newPage()
        self._top, self._number = 0, self._number + 1
        self._draw_number()

    def _make_room(self, height: int) -> None:
        if self._top and self._top + height > self._height:
            self.turn()

    def _draw_number(self) -> None:
        self._painter.setFont(theme.font(0.85))
        self._painter.setPen(theme.colour("muted"))
        foot = QRectF(0, self._height, self.width, _FOOTER_HEIGHT)
        align = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        self._painter.drawText(foot, align, str(self._number))


def _step_blocks(pages: _Pages, count: int, step: LessonStep) -> list[_Block]:
    formula = FormulaLabel()
    formula.show_formula(step.formula, 1.25)
    formula.resize(pages.width, formula.natural_height(pages.width) if step.formula else 0)
    return [
        pages.text((f"{count}. {step.title}",), 1.3),
        pages.text(step.source, 0.85, "muted"),
        pages.text(step.text),
        formula,
        pages.chart(step, 0),
        pages.text(("Try: ", *step.task) if step.task else (), colour="accent"),
    ]
