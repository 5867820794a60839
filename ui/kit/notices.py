"""Sentences for the user, one at a time, over a plot or in a slot. They move no control."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QFrame, QHBoxLayout, QWidget

from ...app.errors import CancelledError, one_line
from ...app.notices import Condition, NoticeQueue, Remedy
from ...app.stored import error_log
from ...app.task import Progress, Task
from .controls import Button
from .jobs import Job
from .panels import row
from .text import set_role, wrapped_label
from .theme import theme

_MAX_NOTICES = 8
_MAX_CHARACTERS = 400
_NEWS_SECONDS = 9.0
_FAILURE_SECONDS = 20.0
_CHECK_MS = 200
_CLEAN_UP_SECONDS = 10.0
_MAX_WIDTH = 640
# These keep the axes' labels in sight.
_SIDE_MARGIN, _BOTTOM_MARGIN = 54, 32


_SLOT_MARGIN = 8
# The name of the rows that turn into columns in a slot, which is narrow.
_TURNING = "turning"


class NoticeSlot(QFrame):
    """Room that opens for a notice, for a workspace whose plot is all control."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(0)


@dataclass(frozen=True)
class _Notice:
    message: str
    problem: bool
    widget: QWidget
    holds: Condition


class NoticeBar(QFrame):
    """Shows the newest notice or job. A button leads to any others."""

    _posted = Signal()

    def __init__(self, parent: QWidget, queue: NoticeQueue) -> None:
        super().__init__(parent)
        self.queue = queue
        self.setProperty("role", "notice")  # now, or its first buttons would miss their style
        # The last one shows.
        self._notices: list[_Notice] = []
        self._area: QWidget | None = None
        self._last_failure = ""
        self._others = Button("More notices", "Show the next notice.", self._rotate, role="flat")
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(12, 5, 6, 5)
        self._row.setSpacing(0)
        self._row.addWidget(self._others)
        self._checks = QTimer(self, interval=_CHECK_MS)
        self._checks.timeout.connect(self.drop_outdated)
        self.hide()
        # Qt brings a signal from another thread to this one.
        self._posted.connect(self._take_posted)
        queue.on_post = self._posted.emit
        self._take_posted()

    @property
    def messages(self) -> list[str]:
        return [each.message for each in self._notices if not isinstance(each.widget, Job)]

    @property
    def jobs(self) -> list[Job]:
        return [each.widget for each in self._notices if isinstance(each.widget, Job)]

    def float_over(self, area: QWidget) -> None:
        """`area` is a `NoticeSlot` of the same window, or a widget with no controls at its foot."""
        if self._area:
            self._area.removeEventFilter(self)
        if isinstance(self._area, NoticeSlot):
            self._area.setFixedHeight(0)
        self._area = area
        area.installEventFilter(self)
        self._place()

    def report(self, error: BaseException) -> None:
        """Say why what the user asked for failed. That is past once it has been read."""
        self._last_failure = message = error_log.report(error)
        self._show(message, True, None, self._while_read(message, _FAILURE_SECONDS))

    def run_job(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], object]
    ) -> Task[Any]:
        """Run `work` on a thread with progress and Cancel, then give `done` its result."""

        def report(task: Task[Any]) -> None:
            if task.error is None:
                done(task.result())
            elif not isinstance(task.error, CancelledError):
                # It may fail while nobody watches, so this waits to be dismissed.
                self.queue.post(error_log.report(task.error), problem=True)

        task = Task(title, lambda task: work(task.progress))
        self.show_job(task, report)
        return task

    def show_job(
        self, task: Task[Any], then: Callable[[Task[Any]], object], *, cancellable: bool = True
    ) -> None:
        def end(task: Task[Any]) -> None:
            self._remove(lambda notice: notice.widget is job)
            then(task)

        job = Job(task, end, cancellable=cancellable)
        job.setObjectName(_TURNING)
        self._add(_Notice(task.name, False, job, lambda: True))

    def dismiss(self, message: str) -> None:
        self._remove(lambda each: each.message == message and not isinstance(each.widget, Job))

    def dismiss_failure(self) -> None:
        """Another try supersedes the last `report`."""
        self.dismiss(self._last_failure)

    def dismiss_problems(self) -> None:
        self._remove(lambda notice: notice.problem)

    def dismiss_news(self) -> None:
        self._remove(lambda each: not (each.problem or isinstance(each.widget, Job)))

    def drop_outdated(self) -> None:
        self._remove(lambda notice: not notice.holds())

    def shut_down(self) -> None:
        self.queue.on_post = lambda: None
        for job in self.jobs:
            job.abandon(_CLEAN_UP_SECONDS)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._place()
        return False

    def _take_posted(self) -> None:
        for notice in self.queue.take():
            self._show(*notice)

    def _show(
        self, message: str, problem: bool, remedy: Remedy | None, holds: Condition | None
    ) -> None:
        is_shown = any(each.message == message and each.holds() for each in self._notices)
        if problem and not remedy and is_shown:
            return  # a fault that recurs at every frame must not make the window flicker
        self.dismiss(message)
        if len(self.messages) == _MAX_NOTICES:
            self.dismiss(self.messages[0])
        if holds is None:
            stays = problem or remedy
            holds = (lambda: True) if stays else self._while_read(message, _NEWS_SECONDS)
        self._add(_Notice(message, problem, self._line(message, remedy), holds))

    def _while_read(self, message: str, seconds: float) -> Condition:
        """The time runs from when it is first in front, so that none leaves unseen."""
        deadline = math.inf

        def holds() -> bool:
            nonlocal deadline
            if self._notices[-1].message == message:
                deadline = min(deadline, time.monotonic() + seconds)
            return time.monotonic() < deadline or self.underMouse()

        return holds

    def _line(self, message: str, remedy: Remedy | None) -> QWidget:
        words = wrapped_label(_shortened(one_line(message)))
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

        def close() -> None:
            self.dismiss(message)

        look = {"role": "flat", "icon_name": "close"}
        body = row((words, 1))
        body.setObjectName(_TURNING)
        if remedy:
            button = Button(remedy[0], message, close)
            button.clicked.connect(lambda: remedy[1]())
            _box_of(body).addWidget(button)
        dismiss = Button("Dismiss", "Dismiss this notice.", close, icon_only=True, **look)
        line = row((body, 1), dismiss, spacing=4)
        line.setAccessibleName(message)
        return line

    def _add(self, notice: _Notice) -> None:
        # A button that the user is reaching for must not turn into another.
        behind = bool(self._notices) and self.underMouse()
        self._notices.insert(len(self._notices) - behind, notice)
        self._row.insertWidget(0, notice.widget, 1)
        self._show_last()

    def _remove(self, unwanted: Callable[[_Notice], object]) -> None:
        if removed := [notice for notice in self._notices if unwanted(notice)]:
            for notice in removed:
                self._notices.remove(notice)
                notice.widget.hide()
                notice.widget.deleteLater()
            self._show_last()

    def _rotate(self) -> None:
        self._notices.insert(0, self._notices.pop())
        self._show_last()

    def _show_last(self) -> None:
        self.setVisible(bool(self._notices))
        if not self._notices:
            self._checks.stop()
            self._place()
            return
        self._checks.start()
        *others, last = self._notices
        for notice in self._notices:
            notice.widget.setVisible(notice is last)
        set_role(self, "problem" if last.problem else "notice")
        self._others.setText(f"+{len(others)}")
        self._others.setVisible(bool(others))
        self._place()

    def _place(self) -> None:
        area, parent = self._area, self.parentWidget()
        in_slot = isinstance(area, NoticeSlot)
        if not (area and parent and self._notices):
            if in_slot:
                area.setFixedHeight(0)
            return
        directions = QBoxLayout.Direction
        for frame in self.findChildren(QFrame, _TURNING):
            _box_of(frame).setDirection(
                directions.TopToBottom if in_slot else directions.LeftToRight
            )
        side, bottom = (_SLOT_MARGIN,) * 2 if in_slot else (_SIDE_MARGIN, _BOTTOM_MARGIN)
        width = min(area.width() - 2 * theme.px(side), theme.px(_MAX_WIDTH))
        self._row.activate()
        height = max(self.heightForWidth(width), self.minimumSizeHint().height())
        if in_slot:
            area.setFixedHeight(height + 2 * theme.px(bottom))
        foot = area.mapTo(parent, QPoint(area.width() // 2, area.height()))
        self.setGeometry(foot.x() - width // 2, foot.y() - theme.px(bottom) - height, width, height)
        self.raise_()


def _box_of(frame: QFrame) -> QBoxLayout:
    layout = frame.layout()
    assert isinstance(layout, QBoxLayout)
    return layout


def _shortened(message: str) -> str:
    """The middle goes, as the cause comes first and the remedy last."""
    half = _MAX_CHARACTERS // 2
    return message if len(message) <= _MAX_CHARACTERS else f"{message[:half]}…{message[-half:]}"
