"""The line above the plot that says which step the user is at, and what to do next."""

from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QSizePolicy

from ...app.measure.advice import STEPS, Advice
from ..kit.text import label, set_role
from ..kit.theme import theme


def advice_label() -> QLabel:
    sentence = label(wrap=True)
    sentence.setAccessibleName("What to do next")
    # The plot must not move as the sentence grows or shrinks.
    sentence.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    return sentence


class GuideBar(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "top")
        self.step = -1
        self.sentence = advice_label()
        self._steps = [label(f"{n}  {name}") for n, name in enumerate(STEPS, 1)]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(14, 2, 14, 2)
        layout.setSpacing(4)
        for step in self._steps:
            layout.addWidget(step)
        layout.addSpacing(12)
        layout.addWidget(self.sentence, 1)
        theme.changed.connect(self._paint_steps)
        self._paint_steps()

    def show_advice(self, advice: Advice) -> None:
        self.sentence.setText(advice.sentence)
        set_role(self.sentence, advice.severity)
        if advice.step != self.step:
            self.step = advice.step
            self._paint_steps()

    def _paint_steps(self) -> None:
        self.setFixedHeight(theme.px(44))
        colours = theme.colours
        for index, step in enumerate(self._steps):
            here = index == self.step
            ink, plate = (
                (colours.accent, colours.raised) if here else (colours.muted, "transparent")
            )
            step.setFixedHeight(theme.px(24))
            step.setStyleSheet(
                f"color: {ink}; background: {plate}; border-radius: 5px; padding: 0 4px;"
            )
