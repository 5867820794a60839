"""Buttons, choices and switches. Each can stand alone, or be bound to a field of a model."""

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from PySide6.QtCore import QPoint, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QListView,
    QMenu,
    QPushButton,
    QSizePolicy,
)

from ...app.errors import one_line
from ...app.model import Model
from ...app.parameters import Choice, parameters_of
from .icons import icon
from .text import describe, menu_text
from .theme import theme


def press_on_enter(button: QAbstractButton, event: QKeyEvent) -> bool:
    """Space always plays and stops, so it is Enter that presses the button with the focus."""
    enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
    if enter:
        button.click()
    return enter


class Button(QPushButton):
    """Roles: primary, flat. With `icon_only`, `text` is just its accessible name."""

    def __init__(
        self,
        text: str,
        help_text: str,
        on_click: Callable[[], object] | None = None,
        *,
        role: str = "",
        icon_name: str = "",
        icon_only: bool = False,
    ) -> None:
        super().__init__("" if icon_only else menu_text(text))
        describe(self, text, help_text)
        self.setProperty("role", role)
        # A click must not take the focus: the arrow keys stay with the slider that had them.
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAutoDefault(False)
        self.set_icon(icon_name)
        theme.changed.connect(self._draw_icon)
        if on_click:
            self.clicked.connect(lambda: on_click())

    @classmethod
    def bound(cls, model: Model[Any], key: str, **look: Any) -> Self:
        """A button that stays lit while a switch of the model is on."""
        parameter = parameters_of(type(model.values))[key]
        button = cls(parameter.label, parameter.help, **look)
        button.setCheckable(True)
        button.clicked.connect(lambda on: model.set(**{key: on}))
        model.observe(lambda values: button.setChecked(getattr(values, key)))
        return button

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if not press_on_enter(self, event):
            super().keyPressEvent(event)

    def set_icon(self, name: str) -> None:
        self._icon_name = name
        self._draw_icon()

    def _draw_icon(self) -> None:
        if self._icon_name:
            inks = {"primary": ("on_accent", "on_accent"), "flat": ("muted", "accent")}
            aspect = 1.25 if self.text() else 1.0
            self.setIcon(icon(self._icon_name, *inks.get(self.property("role"), ()), aspect=aspect))
            self.setIconSize(QSize(theme.px(16 * aspect), theme.px(16)))


class MenuButton(Button):
    """Opens a menu, and shows a name of any length, with a note, at a steady width."""

    def __init__(self, name: str, help_text: str, menu: QMenu) -> None:
        super().__init__(name, help_text, icon_only=True)
        self.setMenu(menu)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.shown = "", ""

    def show_text(self, text: str, note: str = "") -> None:
        if (text, note) != self.shown:
            self.shown = text, note
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(theme.px(220), super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(theme.px(130), super().sizeHint().height())

    def paintEvent(self, event: QPaintEvent, /) -> None:
        super().paintEvent(event)
        text, note = self.shown
        box, middle = self.rect().adjusted(11, 0, -24, 0), Qt.AlignmentFlag.AlignVCenter
        room = box.width() - self.fontMetrics().horizontalAdvance(note)
        elided = self.fontMetrics().elidedText(one_line(text), Qt.TextElideMode.ElideRight, room)
        with QPainter(self) as painter:
            painter.drawText(box, middle, elided)
            painter.setFont(theme.font(0.85))
            painter.setPen(theme.colour("muted"))
            painter.drawText(box, middle | Qt.AlignmentFlag.AlignRight, note)


class Segmented(QFrame):
    """A few options side by side. `chosen` fires for the user's choices only."""

    chosen = Signal(str)

    def __init__(self, name: str, help_text: str, options: Mapping[str, str]) -> None:
        super().__init__()
        describe(self, name, help_text)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 2, 2, 2)
        row.setSpacing(0)
        group = QButtonGroup(self)
        self.buttons: dict[str, Button] = {}
        for option, words in options.items():
            button = Button(words, help_text, lambda option=option: self.chosen.emit(option))
            button.setAccessibleName(f"{name}: {words}")
            button.setCheckable(True)
            group.addButton(button)
            row.addWidget(button)
            self.buttons[option] = button

    @classmethod
    def bound(cls, model: Model[Any], key: str) -> Self:
        return _bound_choice(cls, model, key)

    def show_choice(self, option: str) -> None:
        self.buttons[option].setChecked(True)


class Dropdown(QComboBox):
    """Many options, or long ones. `chosen` gives the key of the user's choice."""

    chosen = Signal(object)

    def __init__(self, name: str, help_text: str, options: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        describe(self, name, help_text)
        self.setView(QListView())
        # Not the default, by which a wheel that only scrolls past would leave the focus here.
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.set_options(options or {})
        self.activated.connect(lambda index: self.chosen.emit(self._keys[index]))

    @classmethod
    def bound(cls, model: Model[Any], key: str) -> Self:
        return _bound_choice(cls, model, key)

    @property
    def choice(self) -> Any:
        return self._keys[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_options(self, options: Mapping[Any, str]) -> None:
        self._keys = list(options)
        self.clear()
        self.addItems([one_line(words) for words in options.values()])

    def show_choice(self, option: Any) -> None:
        self.setCurrentIndex(self._keys.index(option) if option in self._keys else -1)


class Toggle(QCheckBox):
    """A label with an on/off switch at its right."""

    def __init__(self, name: str, help_text: str) -> None:
        super().__init__(menu_text(name))
        self._note = ""
        describe(self, name, help_text)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    @classmethod
    def bound(cls, model: Model[Any], key: str) -> Self:
        parameter = parameters_of(type(model.values))[key]
        toggle = cls(parameter.label, parameter.help)
        toggle.clicked.connect(lambda on: model.set(**{key: on}))
        model.observe(lambda values: toggle.setChecked(getattr(values, key)))
        return toggle

    def show_note(self, note: str) -> None:
        """A figure beside the switch."""
        if note != self._note:
            self._note = note
            self.update()

    def sizeHint(self) -> QSize:
        words = self.fontMetrics().horizontalAdvance(self.accessibleName())
        return QSize(words + theme.px(40), theme.px(22))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if not press_on_enter(self, event):
            super().keyPressEvent(event)

    def hitButton(self, pos: QPoint, /) -> bool:
        return self.rect().contains(pos)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        radius = theme.px(8)
        pill = QRectF(0, self.height() / 2 - radius, 3.7 * radius, 2 * radius)
        pill.moveRight(self.width() - 1)
        on, enabled = self.isChecked(), self.isEnabled()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.colour("muted" if enabled else "faint"))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, self.accessibleName())
            beside = QRectF(0, 0, pill.left() - radius, self.height())
            right = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
            painter.drawText(beside, right, self._note)
            painter.setPen(theme.pen("text") if self.hasFocus() else Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour("accent" if on and enabled else "hover"))
            painter.drawRoundedRect(pill, radius, radius)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour(("on_accent" if on else "muted") if enabled else "faint"))
            x = pill.right() - radius if on else pill.left() + radius
            painter.drawEllipse(QPointF(x, pill.center().y()), 0.68 * radius, 0.68 * radius)


_Chooser = TypeVar("_Chooser", bound=Segmented | Dropdown)


def _bound_choice(kind: type[_Chooser], model: Model[Any], key: str) -> _Chooser:
    choice = parameters_of(type(model.values))[key]
    assert isinstance(choice, Choice)
    control = kind(choice.label, choice.help, choice.options)

    def choose(option: str) -> None:
        model.set(**{key: option})
        control.show_choice(getattr(model.values, key))  # the model may have refused

    control.chosen.connect(choose)
    model.observe(lambda values: control.show_choice(getattr(values, key)))
    return control
