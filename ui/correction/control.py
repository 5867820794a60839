"""The correction's switch and menu, which show in every workspace."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout, QMenu, QSizePolicy, QWidget

from ...app.correction.correction import Correction
from ...app.errors import one_line
from ...app.hardware import streams
from ...app.hardware.output import Output
from ...app.hardware.stream_config import StreamConfig
from ...app.shape.equalisers.opening import Equaliser, open_correction
from ...app.task import Task
from ..kit.controls import Button, MenuButton
from ..kit.jobs import when_done
from ..kit.panels import fill
from ..kit.text import menu_text, shortened, tooltip
from ..kit.theme import qt_application, theme
from ..kit.workspace import Context, command, switch
from ..plotting.series import Series
from .lines import correction_lines

_KINDS = {"AutoEq, REW, Equalizer APO or a preset": ".txt .json"}
_ABOUT = "A correction makes one output neutral. Presets, Bypass, Render and Record leave it alone."


@dataclass(frozen=True)
class CorrectionState:
    """What comes back at the next start. The corrections themselves have their own files."""

    drawn: bool = True


class _NameButton(MenuButton):
    def sizeHint(self) -> QSize:
        return QSize(theme.px(190), super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        """For the large type of a presentation."""
        return QSize(theme.px(70), super().sizeHint().height())


class CorrectionControl(QFrame):
    # What Shape's plot is to draw of it: a list of `Series`.
    lines_changed = Signal(list)
    # Its rate and its speakers are now the engine's.
    output_found = Signal()

    def __init__(
        self, window: QWidget, context: Context, toggle_play: Callable[[], object]
    ) -> None:
        super().__init__()
        self._window, self._context, self._toggle_play = window, context, toggle_play
        self._engine, self._active = context.engine, context.engine.correction
        self._is_left_out = False
        # Oldest first, which is the order in which they end.
        self._searches: list[Task[StreamConfig]] = []
        self.switch_action = switch(window, "Output c&orrection", self._switch, "Ctrl+Shift+B")
        self.edit_action = command(window, "&Edit the correction…", self.edit)
        self.draw_action = switch(window, "&Draw it on the plot", self.show_state)
        self.draw_action.setChecked(True)
        self._remove_action = command(window, "&Remove", partial(self.assign, None))
        self.menu = QMenu(self)
        self._heading = self.menu.addAction("")
        self._heading.setEnabled(False)
        self.menu.addSeparator()
        self.menu.addAction("&Open a file…", self.choose_file)
        self.menu.addActions([self.edit_action, self._remove_action])
        self.menu.addSeparator()
        self.menu.addAction(self.draw_action)
        self.power = Button(
            "Correction on",
            "Switch the output's correction off or on. Both are equally loud.",
            self._switch,
            role="flat",
            icon_name="power",
            icon_only=True,
        )
        self.power.setCheckable(True)
        self.button = _NameButton("Correction", _ABOUT, self.menu)
        self.button.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 0, 10, 0)
        layout.setSpacing(2)
        fill(layout, (self.power, self.button))
        self._active.observe(self.show_state)
        qt_application().applicationStateChanged.connect(self._follow_application)

    def save_state(self) -> CorrectionState:
        return CorrectionState(self.draw_action.isChecked())

    def restore_state(self, state: CorrectionState) -> None:
        self.draw_action.setChecked(state.drawn)

    def show_left_out(self, is_left_out: bool) -> None:
        """For a workspace that plays without it."""
        self._is_left_out = is_left_out
        self.show_state()

    def show_state(self) -> None:
        output, current = self._active.output, self._active.current
        is_on = bool(current and current.enabled)
        note = "off here" if self._is_left_out else "" if is_on else "off"
        self.button.show_text(*((current.name, note) if current else ("No correction", "")))
        whose = one_line(f"Output: {output or 'none'}")
        holds = f"{one_line(current.name)} ({current.summary}). {whose}. " if current else ""
        self.button.setToolTip(tooltip(holds + _ABOUT))
        self.button.setAccessibleDescription(" ".join(self.button.shown).strip())
        self._heading.setText(menu_text(shortened(whose)))
        for control in self.power, self.switch_action:
            control.setEnabled(bool(current) and not self._is_left_out)
            control.setChecked(is_on and not self._is_left_out)
        self.edit_action.setEnabled(bool(output))
        for action in self._remove_action, self.draw_action:
            action.setEnabled(bool(current))
        lines: list[Series] = []
        if current and is_on and self.draw_action.isChecked():
            engine = self._engine
            lines = correction_lines(current.on(engine.channel_map), engine.sample_rate_hz)
        self.lines_changed.emit(lines)

    def edit(self) -> None:
        from .edit_dialog import EditDialog

        EditDialog(self._window, self._engine, self._toggle_play).open()

    def choose_file(self) -> None:
        if path := self._context.choose_file("Open a correction", _KINDS):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        """A graphic equaliser takes a moment to fit."""
        search, rate_hz = self.look_for_output(), self._engine.sample_rate_hz

        def read(_progress: object) -> Equaliser:
            if search and search.wait() and not search.error:
                return open_correction(path, search.result().sample_rate_hz)
            return open_correction(path, rate_hz)

        self._context.run_job(f"Opening {one_line(path.name)}", read, self._offer)

    def look_for_output(self) -> Task[StreamConfig] | None:
        """While nothing plays, no stream tells of the output that the desktop has chosen."""
        if self._engine.playing:
            self._active.reload()
            return None
        search = self._engine.driver.ask(streams.find, self._context.device_choice, "output")
        self._searches.append(search)
        when_done(self, search, lambda _: self._follow_searches())
        return search

    def assign(self, correction: Correction | None, output: Output | None = None) -> None:
        """What it replaces can be put back, as Undo leaves corrections alone."""
        active, output = self._active, output or self._active.output
        before = active.current if output == active.output else None
        active.assign(correction, output)
        if before:
            self._context.notify(
                f"The correction “{one_line(before.name)}” is "
                f"{'replaced' if correction else 'removed'}.",
                remedy=("Put it back", lambda: active.assign(before, output)),
                holds=lambda: (active.output, active.current) == (output, correction),
            )

    def _follow_application(self, state: Qt.ApplicationState) -> None:
        """The user may come back from the desktop's sound settings, or from a terminal."""
        if state == Qt.ApplicationState.ApplicationActive and self.isVisible():
            self.look_for_output()

    def _follow_searches(self) -> None:
        while self._searches and self._searches[0].done():
            search = self._searches.pop(0)
            self._engine.follow_output(None if search.error else search.result())
            self._active.reload()
            self.show_state()
            self.output_found.emit()

    def _offer(self, opened: Equaliser) -> None:
        from .open_dialog import OpenDialog

        self._follow_searches()
        assign = partial(self.assign, output=self._active.output)
        as_curve = partial(self._use_as_curve, opened) if opened.fits_one_curve else None
        OpenDialog(self._window, self._engine, opened, assign, as_curve).open()

    def _use_as_curve(self, opened: Equaliser) -> None:
        self._context.show_workspace("shape")
        self._context.shape_model.load_preset(opened.as_preset(self._context.notify))

    def _switch(self) -> None:
        try:
            self._active.switch(not (self._active.current and self._active.current.enabled))
        finally:
            self.show_state()  # the button has moved, even if the file could not be written
