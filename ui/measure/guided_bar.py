"""Above the plot in a guided run: what to do next, and the one button that does it."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QFrame, QHBoxLayout, QProgressBar

from ...app.measure.guided.advice import NextStep
from ...app.measure.guided.procedure import Procedure
from ..kit.controls import Button
from ..kit.text import describe, set_role
from ..kit.theme import theme
from .guide import advice_label

_BUTTONS = {
    "measure": ("Measure seat {seat}", "Play noise from each speaker in turn, and measure it."),
    "stop": ("Stop measuring", "The seats that are done stay."),
    "use": ("Use on this output", "From now on this output plays through the correction."),
    "listen": ("Hear music", "Go to Shape, to play a song or all that the computer plays."),
    "wait": ("Use on this output", "There is no correction for this output yet."),
}


class GuidedBar(QFrame):
    def __init__(self, procedure: Procedure, actions: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._procedure, self._action = procedure, "wait"
        self.setProperty("role", "top")
        self.button = Button(*_BUTTONS["wait"], lambda: actions[self._action]())
        self.sentence = advice_label()
        self._progress = QProgressBar(maximum=1000, textVisible=False)
        self._progress.setAccessibleName("Progress")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(14, 2, 14, 2)
        layout.setSpacing(14)
        layout.addWidget(self.button)
        layout.addWidget(self.sentence, 1)
        layout.addWidget(self._progress)
        theme.changed.connect(self._fit)
        self._fit()

    def show_step(self, step: NextStep, progress: float, *, ready: bool) -> None:
        text, help_text = _BUTTONS[step.action]
        text, self._action = text.format(seat=self._procedure.seat), step.action
        if (text, help_text) != (self.button.text(), self.button.accessibleDescription()):
            self.button.setText(text)
            describe(self.button, text, help_text)
        self.button.setEnabled(step.action != "wait" and (ready or step.action != "measure"))
        set_role(self.button, "" if step.action == "stop" else "primary")
        self.sentence.setText(step.sentence)
        set_role(self.sentence, step.severity)
        self._progress.setVisible(step.action == "stop")
        self._progress.setValue(round(1000 * progress))

    def _fit(self) -> None:
        self.setFixedHeight(theme.px(52))
        self.button.setMinimumWidth(theme.px(150))
        self._progress.setFixedWidth(theme.px(120))
