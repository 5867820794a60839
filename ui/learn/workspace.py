"""The Learn workspace: the paper, live, for a classroom."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ...app.errors import SpectiltError, one_line
from ...app.learn.audio_preview import audio_preview_of
from ...app.learn.figures import FIGURES
from ...app.learn.lessons import BUILT_IN_LESSONS, MAX_LESSON_BYTES, LessonStep, read_lesson
from ...app.learn.settings import RARE_VIEWS, LearnSettings
from ...app.learn.state import LearnState
from ...app.model import Model
from ...app.playback.parameters import PlaybackParameters
from ...app.stored.atomic import write_text
from ...app.stored.text import read_text
from ..kit.controls import Button, Segmented
from ..kit.panels import column, fill, row
from ..kit.slider_track import Track
from ..kit.theme import qt_application
from ..kit.workspace import Context, Workspace
from .blank_screen import BlankScreen
from .controls import FigureChooser, LearnPanel, nudged
from .handout import write_answers, write_handout, write_worksheet
from .interactive_chart import InteractiveChart
from .lesson_panel import LessonPanel

_CLICKER_KEYS = (
    Qt.Key.Key_Left,
    Qt.Key.Key_Right,
    Qt.Key.Key_PageUp,
    Qt.Key.Key_PageDown,
    Qt.Key.Key_B,
)
_BUILT_IN_NAMES = {path: name for name, path in BUILT_IN_LESSONS.items()}
_PDF = {"PDF": ".pdf"}
_LESSON_KINDS = {"Lesson": ".toml"}
_VIEW_KINDS = {"PNG picture": ".png", "SVG picture": ".svg", "CSV data": ".csv"}


class LearnWorkspace(Workspace):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._lesson_path = next(iter(BUILT_IN_LESSONS.values()))
        self.lesson = read_lesson(self._lesson_path)
        self.step_index = self.stage = 0
        self._presenting = False
        self.model = self.undo_model = Model(self.lesson.steps[0].settings)
        self.chart_view = self.notice_area = InteractiveChart(self.model)
        self.controls = LearnPanel(self.model)
        self.lesson_panel = LessonPanel(self.model)
        self.lesson_panel.step_requested.connect(self.move_by_steps)
        self.lesson_panel.stage_requested.connect(self.go_to_stage)
        self.lesson_panel.folded_changed.connect(self._frame_step)
        self.blank_screen = BlankScreen(self)
        # The tool bar runs above the side panel too: in large type it needs the whole width.
        main = column((self.chart_view, 1), self.lesson_panel, spacing=0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        fill(layout, (self._tool_bar(), (row((main, 1), self.controls, spacing=0), 1)))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        qt_application().focusChanged.connect(self._watch_slider)
        self._add_commands()
        self.model.observe(self._on_settings_changed)
        self.go_to_step(0)

    @property
    def step(self) -> LessonStep:
        return self.lesson.steps[self.step_index]

    def go_to_step(self, index: int) -> None:
        self.step_index = min(max(index, 0), len(self.lesson.steps) - 1)
        self.stage = 0
        self.lesson_panel.show_step(self.lesson, self.step_index)
        self.chart_view.set_frozen(None)
        self.chart_view.load(self.step.settings, self.step.all_settings)
        self.controls.show_step(self.step)
        self.model.load(self.model.values)  # Undo must not cross into another step
        self._take_focus()

    def go_to_stage(self, stage: int) -> None:
        """Show this step's question, a part of its demonstration, or its answer."""
        self.stage, step, was_folded = stage, self.step, self.lesson_panel.folded
        self.lesson_panel.show_stage(stage)
        self.lesson_panel.set_folded(False)
        if step.freeze:
            self.chart_view.set_frozen(step.frozen_at(stage))
        if step.demonstration or was_folded:  # a figure may have taken the chart
            self.chart_view.load(step.settings_at(stage), step.all_settings)
        self._take_focus()

    def move_by_steps(self, steps: int) -> None:
        """One click too many at either end must not undo what the teacher has set up."""
        if 0 <= self.step_index + steps < len(self.lesson.steps):
            self.go_to_step(self.step_index + steps)

    def forward(self) -> None:
        if self.stage < self.step.last_stage:
            self.go_to_stage(self.stage + 1)
        else:
            self.move_by_steps(1)

    def back(self) -> None:
        if self.stage:
            self.go_to_stage(self.stage - 1)
        elif self.step_index:
            self.move_by_steps(-1)
            self.go_to_stage(self.step.last_stage)

    def show_figure(self, index: int | None) -> None:
        if index is not None:
            # The step's text is about another chart.
            self.lesson_panel.set_folded(True, FIGURES[index].title)
            self.chart_view.load(FIGURES[index].settings)
        self._on_settings_changed(self.model.values)

    def open_lesson(self, path: Path) -> None:
        """Opening the same file again keeps the step, for whoever is writing it."""
        self.lesson = read_lesson(path)
        same, self._lesson_path = path.absolute() == self._lesson_path, path.absolute()
        self.go_to_step(self.step_index if same else 0)

    def playback(self) -> PlaybackParameters:
        return self._preview.playback

    def devices_changed(self) -> None:
        self._on_settings_changed(self.model.values)

    def playing_changed(self, playing: bool) -> None:
        self._on_settings_changed(self.model.values)  # the device may have opened at another rate

    def left(self) -> None:
        self.chart_view.set_sweeping(False)
        self.blank_screen.lift()

    def presenting_changed(self, presenting: bool) -> None:
        self._presenting = presenting
        self._projector.setChecked(presenting)
        # A stray Enter must not end the lecture.
        policy = Qt.FocusPolicy.NoFocus if presenting else Qt.FocusPolicy.TabFocus
        self._projector.setFocusPolicy(policy)
        self.blank_screen.lift()
        self._take_focus()
        self._show_controls(not presenting)

    def open_file(self, path: Path) -> bool:
        is_lesson = path.suffix.lower() == ".toml"
        if is_lesson:
            self.open_lesson(path)
        return is_lesson

    def save_state(self) -> LearnState:
        return LearnState(
            settings=self.model.values,
            level_dbfs=self.model.values.level_dbfs,
            lesson=_BUILT_IN_NAMES.get(self._lesson_path, str(self._lesson_path)),
            step=self.step_index,
            lesson_folded=self.lesson_panel.folded,
            folds=self.controls.folds(),
        )

    def restore_state(self, state: LearnState) -> None:
        self.controls.restore_folds(state.folds)
        self.model.set(level_dbfs=state.level_dbfs)
        try:
            if state.lesson:
                self.open_lesson(BUILT_IN_LESSONS.get(state.lesson, Path(state.lesson)))
        except SpectiltError as error:
            self.context.notify(f"{error} The built-in lesson is shown instead.", problem=True)
        else:
            # A step of an earlier release's own lesson, and its settings, match no text here.
            self.go_to_step(state.step if state.lesson else 0)
            self.lesson_panel.set_folded(state.lesson_folded)
            if state.lesson_folded:
                self.chart_view.load(state.settings)
            elif state.lesson:
                self.chart_view.load(state.settings, self.step.all_settings)
        self.model.load(self.model.values)  # restoring is not a step to undo

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        self.lesson_panel.set_available_height(self.height())

    def focusNextPrevChild(self, forwards: bool, /) -> bool:
        """A control that goes away leaves the focus here. Qt would give it to any button."""
        focused = self.focusWidget()
        if self.isVisible() and focused and not (focused.isVisible() and focused.isEnabled()):
            self.setFocus()
            return True
        return super().focusNextPrevChild(forwards)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """On the projector, a clicker's key ends the typing of a value and does its own job."""
        keys = *_CLICKER_KEYS, *[Qt.Key.Key_Period] * isinstance(watched, Track)
        is_clicker = isinstance(event, QKeyEvent) and event.key() in keys
        if is_clicker and self._presenting and event.type() == QEvent.Type.ShortcutOverride:
            self.setFocus()
            event.ignore()
            return True
        return False

    def _watch_slider(self, _: QWidget | None, focused: QWidget | None) -> None:
        if isinstance(focused, QLineEdit | Track) and self.isAncestorOf(focused):
            focused.installEventFilter(self)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        """Up and Down move the step's own control, unless another has the focus and takes them."""
        steps = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(Qt.Key(event.key()))
        keys = (*self.lesson_panel.control_keys, "alpha")
        key = next(filter(self._is_on_show, keys), None)
        if steps and key:
            self.model.set_in_burst(**{key: nudged(self.model.values, key, steps)})
        else:
            event.ignore()

    def _is_on_show(self, key: str) -> bool:
        if self.controls.isHidden():
            return key in self.lesson_panel.control_keys
        return not self.controls.by_key.get(key, self.views).isHidden()

    def _take_focus(self) -> None:
        """A slider that kept it would take the clicker's Up and Down."""
        if self.isVisible():
            self.setFocus()

    def _frame_step(self) -> None:
        """With the lesson's text put away, everything is on show."""
        step = None if self.lesson_panel.folded else self.step
        self.chart_view.set_framing(step and step.framing_at(self.stage))
        self.controls.show_step(step)

    def _tool_bar(self) -> QWidget:
        self.figures = FigureChooser()
        self.figures.chosen.connect(self.show_figure)
        self.views = Segmented.bound(self.model, "view")
        self.sweep = Button(
            "Sweep α", "Swing alpha from −1 to +1 and back (S).", self._toggle_sweep
        )
        self.chart_view.sweeping_changed.connect(self.sweep.setChecked)
        self.freeze = Button(
            "Freeze", "Keep this curve in grey, to compare others with (F).", self._toggle_freeze
        )
        self.chart_view.frozen_changed.connect(self.freeze.setChecked)
        self._panel = Button("Controls", "Show or hide the side panel (C).", self._toggle_controls)
        self._projector = Button(
            "Projector", "Full screen, in large type (F5). Escape ends it.", self._toggle_projector
        )
        buttons = self.sweep, self.freeze, self._panel, self._projector
        for button in buttons:
            button.setProperty("role", "flat")
            button.setCheckable(True)
        self._panel.setChecked(True)
        return row(
            self.views, (self.figures, 4), None, *buttons, spacing=2, margins=(8, 5), role="top"
        )

    def _add_commands(self) -> None:
        add = self.add_command
        add("File", "&Open a lesson…", self._choose_lesson, "Ctrl+O")
        for count, (name, path) in enumerate(BUILT_IN_LESSONS.items(), 1):
            add("File", f"{name} (lesson &{count})", partial(self.open_lesson, path))
        add("File", "&Copy this lesson to edit…", self._copy_lesson)
        add("File", "&Save this view…", self._save_view, "Ctrl+S")
        add("File", "&Export the lesson as a handout…", self._export_handout, "Ctrl+E")
        add("File", "Export a &worksheet and its answers…", self._export_worksheet)
        # Clickers send the arrow or the page keys, F5 to start, and B or a full stop to blank.
        add("View", "Forward", self.forward, "Right", "PgDown")
        add("View", "Back", self.back, "Left", "PgUp")
        add("View", "Next step", partial(self.move_by_steps, 1), "Ctrl+PgDown")
        add("View", "Previous step", partial(self.move_by_steps, -1), "Ctrl+PgUp")
        add("View", "Read this step again", lambda: self.open_lesson(self._lesson_path), "R")
        add("", "First step", partial(self.go_to_step, 0), "Home")
        add("", "Last step", lambda: self.go_to_step(len(self.lesson.steps)), "End")
        add("", "Start the projector", partial(self.context.set_presenting, True), "F5", "Shift+F5")
        add("View", "Next view", self._next_view, "V")
        add("View", "Fit the axes to the curves", self.chart_view.fit_axes, "Z")
        for action in (
            add("View", "Show or hide the answer", self._toggle_answer, "A"),
            add("View", "Blank the screen", self.blank_screen.cover, "B", "."),
            add("View", "Freeze the curve", self._toggle_freeze, "F"),
            add("View", "Sweep alpha", self._toggle_sweep, "S"),
            add("View", "Show or hide the lesson", self.lesson_panel.toggle_fold, "L"),
            add("View", "Show or hide the controls", self._toggle_controls, "C"),
        ):
            action.setAutoRepeat(False)

    def _on_settings_changed(self, settings: LearnSettings) -> None:
        values = settings.preset_values()
        matches = (i for i, each in enumerate(FIGURES) if each.settings.preset_values() == values)
        self.figures.show_choice(next(matches, None))
        self.sweep.setEnabled(not settings.is_one_pole)  # which has no zero to slide
        self.freeze.setEnabled(settings.view != "planes")  # which has no curve
        for view in RARE_VIEWS:
            self.views.buttons[view].setVisible(view in (settings.view, self.step.settings.view))
        self._preview = audio_preview_of(settings, self.context.engine.sample_rate_hz)
        self.controls.description.setText(self._preview.description)
        if self.isVisible():
            self.context.refresh_playback()

    def _next_view(self) -> None:
        names = list(self.views.buttons)
        self.model.set(view=names[(names.index(self.model.values.view) + 1) % len(names)])

    def _toggle_answer(self) -> None:
        if not self.lesson_panel.folded:
            self.go_to_stage(0 if self.stage == self.step.last_stage else self.step.last_stage)

    def _toggle_sweep(self) -> None:
        self.chart_view.set_sweeping(self.sweep.isEnabled() and not self.chart_view.sweeping)

    def _toggle_freeze(self) -> None:
        if self.freeze.isEnabled():
            self.chart_view.set_frozen(None if self.chart_view.frozen else self.model.values)

    def _toggle_projector(self) -> None:
        self.context.set_presenting(not self._presenting)

    def _toggle_controls(self) -> None:
        self._show_controls(self.controls.isHidden())

    def _show_controls(self, shown: bool) -> None:
        self.controls.setVisible(shown)
        self._panel.setChecked(shown)
        self.lesson_panel.show_controls(not shown)

    def _choose_lesson(self) -> None:
        if path := self.context.choose_file("Open a lesson", _LESSON_KINDS):
            self.open_lesson(path)

    def _copy_lesson(self) -> None:
        if path := self.context.choose_target("Copy the lesson", "My lesson.toml", _LESSON_KINDS):
            write_text(path, read_text(self._lesson_path, MAX_LESSON_BYTES))
            self.open_lesson(path)
            self.context.notify(f"Edit {one_line(path)}, then press R here to see your changes.")

    def _export_handout(self) -> None:
        name = f"{self._lesson_path.stem}.pdf"
        if path := self.context.choose_target("Export a handout", name, _PDF):
            write_handout(path, self.lesson)
            self.context.notify(f"The handout is saved as {one_line(path)}.")

    def _export_worksheet(self) -> None:
        name = f"{self._lesson_path.stem}-worksheet.pdf"
        if not (path := self.context.choose_target("Save the worksheet", name, _PDF)):
            return
        write_worksheet(path, self.lesson)
        saved = f"The worksheet is saved as {one_line(path)}"
        name = f"{path.stem.removesuffix('-worksheet')}-answers.pdf"
        has_answers = any(step.answer for step in self.lesson.steps)
        if has_answers and (answers := self.context.choose_target("Save its answers", name, _PDF)):
            if answers.exists() and answers.samefile(path):
                raise SpectiltError(f"{saved}. Export again, and give the answers another name.")
            write_answers(answers, self.lesson)
            saved += f", and its answers as {one_line(answers)}"
        self.context.notify(f"{saved}.")

    def _save_view(self) -> None:
        self.chart_view.set_sweeping(False)  # or the picture would move on behind the dialog
        name = f"{self.model.values.view}.png"
        if path := self.context.choose_target("Save this view", name, _VIEW_KINDS):
            self.chart_view.save(path)
            self.context.notify(f"The view is saved as {one_line(path)}.")
