"""The strip under the chart: a step's text, its formula, and on a projector its controls."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QScrollArea, QSizePolicy, QWidget

from ...app.learn.lessons import Lesson, LessonStep
from ...app.learn.settings import LearnSettings
from ...app.model import Model
from ..kit.controls import Button
from ..kit.panels import column, fill, row
from ..kit.text import ElidedLabel, label, set_role, tooltip
from ..kit.theme import theme
from .controls import compact_control
from .math_labels import FormulaLabel, MathTextLabel

_MARGIN, _GUTTER, _GAP = 12, 20, 6
_TEXT_PERCENT = 60
_SOURCE_SIZE = 0.85
_MIN_HEIGHT = 128
# Longer text shrinks, and then scrolls, so that the chart stays the main thing.
_MAX_HEIGHT_FRACTION = 0.42
# The font grows with the strip from this width on, up to a limit.
_BASE_WIDTH, _MAX_FONT_SCALE = 980, 1.2
_MIN_FONT_SCALE, _FONT_SCALE_STEP = 0.75, 0.07


class LessonPanel(QFrame):
    # -1 for the step before, 1 for the next.
    step_requested = Signal(int)
    stage_requested = Signal(int)
    folded_changed = Signal()

    def __init__(self, model: Model[LearnSettings]) -> None:
        super().__init__()
        self.setProperty("role", "bottom")
        self._model = model
        self._steps: tuple[LessonStep, ...] = ()
        self._step: LessonStep | None = None
        self._stage = 0
        # The font size and height that suit every step, and the room and theme scale they are for.
        self._font_scale, self._tallest = 1.0, 0
        self._measured_for: tuple[tuple[int, int], int, float] | None = None
        self._controls: dict[str, QWidget] = {}
        self._placed: tuple[str, ...] = ()
        self._with_controls = self.folded = False
        self._available_height = 0

        self.previous = _arrow("Previous step", "Ctrl+Page Up.", "previous")
        self.next = _arrow("Next step", "Ctrl+Page Down.", "next")
        self.fold = _arrow("Lesson text", "Show or hide the text and the formula (L).", "down")
        self.reveal = Button("Answer", "Go on to the demonstration and the answer (Page Down).")
        self.reveal.clicked.connect(self._request_next_stage)
        self.previous.clicked.connect(lambda: self.step_requested.emit(-1))
        self.next.clicked.connect(lambda: self.step_requested.emit(1))
        self.fold.clicked.connect(self.toggle_fold)
        self.count, self.title = label("", "muted"), ElidedLabel("title")
        self._header = row(
            (self.title, 1), self.reveal, self.previous, self.count, self.next, self.fold, spacing=2
        )
        self._text, self._task = MathTextLabel(), MathTextLabel("accent")
        self.answer, self._source = MathTextLabel("good"), MathTextLabel("muted")
        self._formula = FormulaLabel()
        self.text_area = QScrollArea()
        self.text_area.setWidgetResizable(True)
        self.text_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.text_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text_area.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.text_area.setWidget(column(self._text, self._task, self.answer, None, spacing=_GAP))
        self._step_controls = QFrame()
        self._grid = QGridLayout(self._step_controls)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(_GUTTER)
        for side in 0, 1:
            self._grid.setColumnStretch(side, 1)
        self._right = column((self._formula, 1), self._source, self._step_controls, spacing=2)
        self._right.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        left = column(self._header, (self.text_area, 1), spacing=2)
        left.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._layout = QHBoxLayout(self)
        fill(self._layout, ((left, _TEXT_PERCENT), (self._right, 100 - _TEXT_PERCENT)))
        theme.changed.connect(self._refresh)

    def show_step(self, lesson: Lesson, index: int) -> None:
        if lesson.steps is not self._steps:
            self._steps, self._measured_for = lesson.steps, None
        self._step = lesson.steps[index]
        self.title.setToolTip(tooltip(f"{lesson.title}: {self._step.title}"))
        self.count.setText(f"{index + 1} / {len(lesson.steps)}")
        self.previous.setEnabled(index > 0)
        self.next.setEnabled(index + 1 < len(lesson.steps))
        self._stage = 0
        self.text_area.verticalScrollBar().setValue(0)
        self.set_folded(False)

    def show_stage(self, stage: int) -> None:
        self._stage = stage
        self._refresh()

    @property
    def control_keys(self) -> tuple[str, ...]:
        """The settings that belong with what is on show. The first is the clicker's."""
        return self._step.controls if self._step and not self.folded else ("alpha",)

    def set_folded(self, folded: bool, caption: str = "") -> None:
        """A `caption` stands in for the step's title."""
        self.folded = folded
        self.title.setText(caption or (self._step.title if self._step else ""))
        self.fold.set_icon("add" if folded else "down")
        set_role(self.title, "" if caption else "muted" if folded else "title")
        self._refresh()
        self.folded_changed.emit()

    def toggle_fold(self) -> None:
        self.set_folded(not self.folded)

    def show_controls(self, shown: bool) -> None:
        """Show the step's own controls, for when the side panel is hidden."""
        self._with_controls = shown
        self._refresh()

    def set_available_height(self, height: int) -> None:
        """The height that this strip and the chart share."""
        self._available_height = height
        self._refresh()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self._refresh()

    def _request_next_stage(self) -> None:
        if self._step:
            self.stage_requested.emit((self._stage + 1) % (self._step.last_stage + 1))

    def _refresh(self) -> None:
        step = self._step
        if step is None:
            return
        keys = self.control_keys if self._with_controls else ()
        self._place_controls(keys)
        self._step_controls.setVisible(bool(keys))
        steps = self._steps
        with_right = bool(keys) or self.folded or any(each.formula or each.source for each in steps)
        self._right.setVisible(with_right)
        margin, gutter, gap = theme.px(_MARGIN), theme.px(_GUTTER), theme.px(_GAP)
        self._layout.setContentsMargins(margin, gap, margin, gap)
        self._layout.setSpacing(gutter)
        width = self.width() - 2 * margin
        if with_right:
            width = (width - gutter) * _TEXT_PERCENT // 100 - 1
        widths = width, self.width() - width - 2 * margin - gutter
        most = max(round(self._available_height * _MAX_HEIGHT_FRACTION), theme.px(_MIN_HEIGHT))
        most -= 2 * gap + 4

        left, right = self._header.sizeHint().height(), 0
        if not self.folded:
            if self._measured_for != (widths, most, theme.scale):
                self._measured_for = widths, most, theme.scale
                self._measure(widths, most)
            left, right = self._fill_labels(step, *widths)
            left = max(left, self._tallest, theme.px(_MIN_HEIGHT) - 2 * gap)
        if keys:
            right += self._step_controls.sizeHint().height()
        answered = self._stage == step.last_stage
        demonstrating = self._stage < len(step.demonstration)
        self.reveal.setText("Again" if answered else "Show" if demonstrating else "Answer")
        self.reveal.setVisible(step.last_stage > 0 and not self.folded)
        self.answer.setVisible(answered and bool(step.answer))
        self._formula.setVisible(bool(step.formula) and not self.folded)
        self._source.setVisible(bool(step.source) and not self.folded)
        self.text_area.setVisible(not self.folded)
        self.setFixedHeight(min(max(left, right), most) + 2 * gap + 4)

    def _measure(self, widths: tuple[int, int], most: int) -> None:
        """Every step gets the room that the tallest needs with its answer, so nothing jumps."""
        self._font_scale = min(max(self.width() / theme.px(_BASE_WIDTH), 1), _MAX_FONT_SCALE)
        while True:
            heights = [self._fill_labels(each, *widths) for each in self._steps]
            self._tallest = max(map(max, heights))
            smaller = self._font_scale - _FONT_SCALE_STEP
            if max(left for left, _ in heights) <= most or smaller < _MIN_FONT_SCALE:
                return
            self._font_scale = smaller

    def _fill_labels(self, step: LessonStep, left_width: int, right_width: int) -> tuple[int, int]:
        """Returns the heights that the two columns need, without the controls."""
        size = self._font_scale
        self._text.show_text(step.text, size)
        self._task.show_text(("Try: ", *step.task) if step.task else (), size)
        self.answer.show_text(step.answer, size)
        self._source.show_text(step.source, _SOURCE_SIZE * size)
        self._formula.show_formula(step.formula, 1.5 * size)
        texts = self._text, self._task, self.answer
        header = max(self._header.sizeHint().height(), self.reveal.sizeHint().height())
        return (
            header + sum(each.heightForWidth(left_width) + _GAP for each in texts),
            self._formula.natural_height(right_width) + self._source.heightForWidth(right_width),
        )

    def _place_controls(self, keys: tuple[str, ...]) -> None:
        if keys == self._placed:
            return
        for key in self._placed:
            self._grid.removeWidget(self._controls[key])
            self._controls[key].hide()
        self._placed = keys
        for place, key in enumerate(keys):
            if key not in self._controls:
                self._controls[key] = compact_control(self._model, key)
            line, side = divmod(place, 2)
            alone = side == 0 and place == len(keys) - 1
            self._grid.addWidget(self._controls[key], line, side, 1, 2 if alone else 1)
            self._controls[key].show()


def _arrow(name: str, help_text: str, icon_name: str) -> Button:
    return Button(name, f"{name}. {help_text}", role="flat", icon_name=icon_name, icon_only=True)
