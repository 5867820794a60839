"""The held traces: a list to tick, choose and rename."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from ...app.errors import one_line
from ...app.measure.measurement import Measurement
from ...app.measure.microphone_analyser import LIVE_NAME
from ...app.measure.session import MeasureSession
from ..kit.controls import Button
from ..kit.panels import Section, row
from ..kit.text import describe, tooltip
from ..kit.theme import theme
from ..kit.workspace import Context
from .analyser_series import trace_colour
from .remove_button import remove_button
from .swatch import swatch

_MOST_ROWS = 7
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class TracesSection(Section):
    def __init__(self, session: MeasureSession, context: Context) -> None:
        super().__init__("Traces")
        self._session, self._context = session, context
        self._traces = session.traces
        self._rows: list[Measurement | None] = []
        self._listed: object = None
        self.hold = Button(
            "Hold", "Keep the present reading as a trace, to compare with (H).", session.hold
        )
        self.remove = remove_button("Remove the chosen trace", self._remove)
        self.list = QListWidget()
        describe(
            self.list,
            "Traces",
            "Choose a trace to read its slope, tick it (Enter) to show it, "
            "double-click (F2) to rename it.",
        )
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._choose)
        self.list.itemChanged.connect(self._take_edit)
        self.list.installEventFilter(self)
        self.add(row((self.hold, 1), self.remove, spacing=6), self.list)
        theme.changed.connect(self._fill)

    def refresh(self) -> None:
        self.hold.setEnabled(self._session.live is not None)
        self.remove.setEnabled(self._traces.selected is not None)
        # Filling the list would undo what is being typed into it.
        listed = list(self._traces), self._traces.selected
        if listed != self._listed and not self._editing:
            self._fill()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """In the list, Delete removes and Enter ticks; Space stays with Play."""
        trace = self._traces.selected
        if not (trace and isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return False
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._remove()
            return True
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not self._editing:
            self._traces.show(trace, not trace.visible)
            return True
        return False

    @property
    def _editing(self) -> bool:
        return self.list.state() == QListWidget.State.EditingState

    def _fill(self) -> None:
        self._listed = list(self._traces), self._traces.selected
        self._rows = [None, *self._traces]
        # The items are kept where they can be: one of them may be being renamed or clicked.
        self.list.blockSignals(True)
        while self.list.count() > len(self._rows):
            self.list.takeItem(self.list.count() - 1)
        for index, trace in enumerate(self._rows):
            if index == self.list.count():
                self.list.addItem(QListWidgetItem())
            item = self.list.item(index)
            item.setText(one_line(trace.name) if trace else LIVE_NAME)
            item.setIcon(swatch(trace_colour(index - 1) if trace else "accent"))
            if trace:
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                item.setCheckState(_TICKS[trace.visible])
                item.setToolTip(tooltip(trace.name))
        self.list.setCurrentRow(self._rows.index(self._traces.selected))
        self.list.blockSignals(False)
        rows = min(len(self._rows), _MOST_ROWS)
        self.list.setFixedHeight(rows * self.list.sizeHintForRow(len(self._rows) - 1) + 4)
        self.list.setVisible(len(self._rows) > 1)

    def _choose(self, index: int) -> None:
        self._traces.select(self._rows[index] if index >= 0 else None)

    def _take_edit(self, item: QListWidgetItem) -> None:
        index = self.list.row(item)
        if trace := self._rows[index]:
            if item.text() != one_line(trace.name):
                trace = self._traces.rename(trace, item.text())
            self._rows[index] = self._traces.show(trace, item.checkState() == _TICKS[True])

    def _remove(self) -> None:
        if trace := self._traces.selected:
            self._traces.remove(trace)
            self._fill()
            put_back = "Put it back", lambda: self._traces.add(trace)
            self._context.notify(f"“{trace.name}” is removed.", remedy=put_back)
