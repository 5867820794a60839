"""The small panel beside the selected handle: the filter's type, numbers, on/off and remove."""

from collections.abc import Iterable

from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from ...app.settings import TABLES
from ...app.shape.parts import Part, PartEditor
from ..kit.controls import Button, Dropdown
from ..kit.panels import row
from ..kit.slider import ValueBox
from ..kit.text import label, tooltip
from ..kit.theme import theme
from .handles import badge

# The arrow keys step through these, so those that share a gain stand together.
TYPES = "bells", "low_shelves", "high_shelves", "high_pass", "low_pass", "bends"
_GAP = 24


class PartPanel(QFrame):
    """It floats on `plot`, which gets the keys back when a number has been typed."""

    def __init__(self, plot: QWidget, editor: PartEditor) -> None:
        super().__init__(plot)
        self._editor = editor
        self._shown: object = None
        # Which of the places round the handle it last took.
        self._side: int | None = None
        names = zip(Part("bells", 1).parameters, ("", "", "Q"), strict=True)
        self.boxes = [ValueBox(editor.model, key, plot, name) for key, name in names]
        self._badge = label()
        self.type = Dropdown("Filter type", "Turn this filter into another kind.")
        self.type.chosen.connect(editor.change_type)
        self.switch = Button(
            "Filter on",
            "Switch this filter off or on. It keeps its numbers.",
            editor.switch,
            role="flat",
            icon_name="power",
            icon_only=True,
        )
        self.switch.setCheckable(True)
        remove = Button(
            "Remove filter",
            "Remove this filter.",
            editor.remove,
            role="flat",
            icon_name="close",
            icon_only=True,
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(5, 3, 5, 5)
        grid.setSpacing(1)
        # The numbers are added first, so that Tab goes from the plot to them.
        grid.addWidget(row(*self.boxes, spacing=2), 1, 0)
        grid.addWidget(row(self._badge, (self.type, 1), self.switch, remove, spacing=1), 0, 0)
        self.setAccessibleName("Selected filter")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        editor.observe(self._follow)
        editor.model.observe(lambda _: self._follow())
        theme.changed.connect(self._follow)

    def start_typing(self, text: str = "") -> None:
        self.boxes[0].start_typing()
        if text:
            self.boxes[0].field.insert(text)

    def place(
        self, handle: QPointF, area: QRect, controls: Iterable[QPointF], curve: Iterable[QPointF]
    ) -> None:
        """Go beside `handle`, and hide as few `controls` as it can, and then as little `curve`.

        It keeps its side of the handle while that has room, so that it does not dart about.
        """
        size, gap, at = self.sizeHint(), theme.px(_GAP), handle.toPoint()
        across, up = size.width() // 2 + gap, size.height() // 2 + gap
        away = QPoint(0, up if at.y() > area.center().y() + 1 else -up)  # from the curves at 0 dB
        places = []
        for offset in QPoint(0, -up), QPoint(0, up), QPoint(across, 0), QPoint(-across, 0):
            box = QRect(QPoint(), size)
            box.moveCenter(at + offset)
            box.moveLeft(max(min(box.left(), area.right() - size.width()), area.left() + 2))
            box.moveTop(max(min(box.top(), area.bottom() - size.height()), area.top() + 2))
            places.append((box, offset))

        def hidden(side: int, points: list[QPointF], margin: int) -> int:
            box = places[side][0].toRectF().adjusted(-margin, -margin, margin, margin)
            return sum(map(box.contains, points))

        def cost(side: int) -> tuple[int, ...]:
            return *(hidden(side, *each) for each in to_spare), places[side][1] != away

        to_spare = [([handle], gap - theme.px(6))]
        if self._side is None or hidden(self._side, *to_spare[0]):
            to_spare += [(list(controls), theme.px(10)), (list(curve), 0)]
            self._side = min(range(len(places)), key=cost)
        self.setGeometry(places[self._side][0])

    def forget_side(self) -> None:
        self._side = None

    def _follow(self) -> None:
        editor, part = self._editor, self._editor.selected
        if part is None:
            self._shown = None
            self.hide()
            return
        types = {each: TABLES[each].label for each in TYPES if editor.can_become(each)}
        is_on, number = part.is_on(editor.model.values), editor.numbers[part]
        shown = part, number, types, is_on, theme.name, theme.scale
        if shown == self._shown:
            return
        self._shown = shown
        self.type.set_options(types)
        self.type.show_choice(part.field)
        self.switch.setChecked(is_on)
        self._badge.setPixmap(badge(editor, part, "plain", self.devicePixelRatioF()))
        self._badge.setToolTip(tooltip(f"Filter {number}. OSC and MIDI know it as {part}."))
        keys = list(part.parameters)
        for box, key in zip(self.boxes, keys, strict=False):
            box.bind(key)
        for index, box in enumerate(self.boxes):
            box.setVisible(index < len(keys))
        self.show()
