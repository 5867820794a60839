"""What an equaliser's file holds, and the choice of which of the two curves it becomes."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialogButtonBox, QPlainTextEdit, QWidget

from ...app.correction.correction import ALL, NO_CORRECTION, Correction
from ...app.errors import one_line
from ...app.live.engine import Engine
from ...app.shape.equalisers.opening import Equaliser
from ..kit.controls import Button, Dropdown
from ..kit.dialog import Dialog
from ..kit.text import ElidedLabel, describe
from ..kit.theme import theme

_MAX_PLAIN_NOTICES = 3


class OpenDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        engine: Engine,
        opened: Equaliser,
        assign: Callable[[Correction], object],
        use_as_curve: Callable[[], object] | None,
    ) -> None:
        super().__init__(parent, "Open filters", width=560)
        self._opened, self._assign, self._replaced = opened, assign, engine.correction.current
        output, speakers = engine.correction.output, engine.channel_map.speakers
        self.add_row("File", _one_line_label(opened.correction.name))
        self.add_row("Holds", _one_line_label(opened.correction.summary))
        self.add_row("Output", _one_line_label(output or "None is connected"))
        options = {ALL: "All"} | {speaker: speaker.label.capitalize() for speaker in speakers}
        self.speaker = Dropdown("Speaker", "One alone leaves the others as they are.", options)
        self.add_row("Speaker", self.speaker)
        self._add_notices([*opened.notices, *opened.notices_on(engine.channel_map)])
        if self._replaced:
            self.add_text(one_line(f"The output now has the correction “{self._replaced.name}”."))
        if use_as_curve:
            help_text = "Load it as a preset, in place of the tilt. Render and Record then have it."
            button = Button("Use as the curve", help_text, self.accept)
            button.clicked.connect(lambda: use_as_curve())
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        help_text = "It stays on this output, under whatever tilt you choose."
        self.add_buttons("Correct the output", help_text, self._correct).setEnabled(bool(output))

    def _add_notices(self, notices: list[str]) -> None:
        if len(notices) > _MAX_PLAIN_NOTICES:
            text = QPlainTextEdit("\n".join(notices), readOnly=True, tabChangesFocus=True)
            describe(text, "Differences", "Where this will differ from the file's own program.")
            text.setFixedHeight(theme.px(150))
            self.form.addRow(text)
        elif notices:
            self.add_text("\n".join(notices), "warning")

    def _correct(self) -> None:
        correction = self._opened.correction
        if speaker := self.speaker.choice:
            correction = self._opened.added_to(self._replaced or NO_CORRECTION, speaker)
        self._assign(correction)


def _one_line_label(text: object) -> ElidedLabel:
    words = ElidedLabel()
    words.setText(one_line(text))
    return words
