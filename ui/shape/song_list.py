"""The list of songs beside the plots."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter
from PySide6.QtWidgets import (
    QFrame,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
)

from ...app.errors import one_line
from ...app.shape.album import Album, Song
from ...app.values import format_number
from ..kit.controls import Button
from ..kit.panels import row
from ..kit.text import describe, label, tooltip
from ..kit.theme import theme
from .songs import Songs

_MIN_WIDTH = 176


class _SongRow(QStyledItemDelegate):
    """Its number, its name and its slope, or a mark if it has a problem."""

    def __init__(self, parent: QListWidget, album: Album) -> None:
        super().__init__(parent)
        self._list, self._album = parent, album

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex, /
    ) -> QSize:
        return QSize(theme.px(100), theme.px(28))

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
        /,
    ) -> None:
        song, box = self._album.songs[index.row()], QRectF(option.rect).adjusted(4, 1, -4, -1)
        is_current, middle = song is self._album.current, Qt.AlignmentFlag.AlignVCenter
        painter.save()
        if index.row() == self._list.currentRow():
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.pen("muted") if self._list.hasFocus() else Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour("raised"))
            painter.drawRoundedRect(box, 4, 4)
        box.adjust(6, 0, -6, 0)
        slope = self._album.edits_of(song).values.slope_db_per_octave
        note = "problem" if song.problem else format_number(slope, signed=True)
        painter.setFont(theme.font(0.85))
        painter.setPen(theme.colour("danger" if song.problem else "muted"))
        painter.drawText(box, middle | Qt.AlignmentFlag.AlignRight, note)
        room = box.width() - painter.fontMetrics().horizontalAdvance(f"{note} ")
        painter.setFont(theme.font())
        painter.setPen(theme.colour("accent" if is_current else "text"))
        name = painter.fontMetrics().elidedText(
            index.data(), Qt.TextElideMode.ElideMiddle, int(room)
        )
        painter.drawText(box, middle, name)
        painter.restore()


class SongList(QFrame):
    """The selected song is the open one, unless it cannot be read."""

    def __init__(self, songs: Songs, render_all: Callable[[], object]) -> None:
        super().__init__()
        self._songs, self._album = songs, songs.album
        self._shown: list[tuple[Song, str]] = []
        self._place: object = None
        self.list = QListWidget()
        describe(self.list, "Songs", "Click a song to edit it. Its slope is shown beside it.")
        self.list.setItemDelegate(_SongRow(self.list, self._album))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.list.currentRowChanged.connect(self._choose)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, key, act in (
            ("Remove this song", "Delete", self._remove_selected),
            ("Remove all but the open song", "Shift+Delete", songs.remove_others),
        ):
            action = QAction(text, self.list)
            action.setShortcut(QKeySequence(key))
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(lambda _=False, act=act: act())
            self.list.addAction(action)
        self.count = label("", "muted")
        buttons = [
            Button(name, help_text, act, role="flat", icon_name=icon_name, icon_only=True)
            for name, help_text, act, icon_name in (
                ("Add songs", "Add songs to the list.", songs.choose_files, "add"),
                ("Remove song", "Take this song off the list.", self._remove_selected, "remove"),
            )
        ]
        heading = row(self.count, None, *buttons, spacing=0)
        heading.setContentsMargins(10, 2, 2, 0)
        render = Button("Render all…", "Write every song, each with its own curve.", render_all)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(heading)
        layout.addWidget(self.list, 1)
        layout.addWidget(row(render, margins=(10, 8)))
        self.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Expanding)
        self._album.observe(self._follow)

    def sizeHint(self) -> QSize:
        return QSize(theme.px(_MIN_WIDTH), 200)

    def _choose(self, number: int) -> None:
        if number >= 0 and (song := self._album.songs[number]) is not self._album.current:
            self._songs.go_to(song)

    def _remove_selected(self) -> None:
        self._songs.remove(self._album.songs[self.list.currentRow()])

    def _follow(self) -> None:
        album, rows = self._album, [(song, song.problem) for song in self._album.songs]
        self.list.blockSignals(True)
        if rows != self._shown:
            self._shown = rows
            self.count.setText(f"{len(rows)} songs")
            while self.list.count() > len(rows):
                self.list.takeItem(len(rows))
            for number, (song, problem) in enumerate(rows):
                item = self.list.item(number) or QListWidgetItem(self.list)
                item.setText(one_line(song.path.stem))
                item.setToolTip(tooltip(problem or str(song.path)))
        place = album.current, list(album.songs)
        if album.current and place != self._place:
            self._place = place
            self.list.setCurrentRow(album.songs.index(album.current))
        self.list.blockSignals(False)
        self.list.viewport().update()
