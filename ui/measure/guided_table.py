"""Under the plot in a guided run: a row for each speaker, with its seats and what was found."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QVBoxLayout, QWidget

from ...app.measure.guided.advice import findings
from ...app.measure.guided.procedure import Procedure
from ...app.measure.guided.system import Crossover, SpeakerResult
from ...app.speakers import Speaker
from ...app.values import format_number
from ..kit.controls import Button
from ..kit.text import describe, label
from ..kit.theme import theme
from .guided_series import Shown, speaker_colour
from .swatch import swatch

_COLUMNS = {
    "Level": "At seat 1, how much louder it is than the first speaker, allowing for the target.",
    "Delay": "How much later than the first speaker its sound reaches seat 1.",
    "Polarity": "Whether it is wired the other way round from the rest.",
    "From target": "The RMS distance of the seats' mean from the target, before and predicted.",
    "Check": "Measured again at seat 1: the RMS distance from the prediction.",
}
# Any wider, the eye loses the row.
_MAX_WIDTH = 860


class GuidedTable(QFrame):
    def __init__(self, procedure: Procedure, changed: Callable[[], object]) -> None:
        super().__init__()
        self.setProperty("role", "bottom")
        self.shown = Shown()
        self._procedure, self._changed = procedure, changed
        self._rows = QWidget()
        self.findings = label(role="muted", wrap=True)
        self.findings.setAccessibleName("Findings")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(8, 4, 14, 6)
        self._layout.setSpacing(4)
        self._layout.addWidget(self._rows)
        self._layout.addWidget(self.findings)
        self.findings.setIndent(6)

    def fill(self) -> None:
        """The rows are made anew. The keyboard's focus stays with the button of the same name."""
        run, system = self._procedure.run, self._procedure.system
        focused = [
            each.accessibleName() for each in self._rows.findChildren(Button) if each.hasFocus()
        ]
        rows = QWidget()
        rows.setMaximumWidth(theme.px(_MAX_WIDTH))
        grid = QGridLayout(rows)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        seats = range(1, run.seats + 1)
        first_figure = 2 + run.seats
        grid.addWidget(label("Seat ", "hint"), 0, 0, Qt.AlignmentFlag.AlignRight)
        for seat in seats:
            grid.addWidget(self._again(str(seat), f"seat {seat}", run.speakers, [seat]), 0, seat)
        for place, (name, about) in enumerate(_COLUMNS.items(), first_figure):
            heading = label(name, "hint")
            describe(heading, name, about)
            grid.addWidget(heading, 0, place, Qt.AlignmentFlag.AlignRight)
            grid.setColumnStretch(place, 1)
        errors_db = system.check_errors_db if system else {}
        for line, speaker in enumerate(run.speakers, 1):
            grid.addWidget(self._name(speaker.label.capitalize(), Shown(speaker)), line, 0)
            for seat in seats:
                mark = "●" if run.is_done(speaker, seat) else "○"
                cell = self._again(mark, f"the {speaker.label} at seat {seat}", [speaker], [seat])
                grid.addWidget(cell, line, seat)
            grid.addWidget(
                self._again("", f"the {speaker.label}", [speaker], seats), line, first_figure - 1
            )
            texts = (
                _figures(system.speakers[speaker], errors_db.get(speaker))
                if system
                else "–" * len(_COLUMNS)
            )
            for place, (name, text) in enumerate(zip(_COLUMNS, texts, strict=True), first_figure):
                figure = label(text, "warning" if text in ("reversed", "unsure") else "")
                describe(figure, f"{name} of the {speaker.label}", _COLUMNS[name])
                figure.setEnabled(text != "–")
                grid.addWidget(figure, line, place, Qt.AlignmentFlag.AlignRight)
        for line, pair in enumerate(system.crossovers if system else [], len(run.speakers) + 1):
            grid.addWidget(self._name("Crossover", Shown(pair.subwoofer, True)), line, 0)
            about = label(self._about(pair), "muted", wrap=True)
            about.setIndent(6)
            grid.addWidget(about, line, 1, 1, -1)
        self._layout.replaceWidget(self._rows, rows)
        self._rows.hide()
        self._rows.deleteLater()
        self._rows = rows
        rows.show()
        for button in rows.findChildren(Button):
            if button.accessibleName() in focused:
                button.setFocus()
        self.findings.setText(" ".join(findings(system)) if system else "")
        self.findings.setVisible(bool(self.findings.text()))

    def _name(self, text: str, shown: Shown) -> Button:
        def choose() -> None:
            self.shown = Shown() if self.shown == shown else shown
            self._changed()

        button = Button(
            text, "Show this alone on the plot. Press again for all.", choose, role="flat"
        )
        button.setAccessibleName(f"Show the {text.lower()}")
        button.setCheckable(True)
        button.setChecked(self.shown == shown)
        button.setStyleSheet("text-align: left; padding: 2px 6px;")
        assert shown.speaker
        button.setIcon(
            swatch(
                "text" if shown.crossover else speaker_colour(self._procedure.run, shown.speaker)
            )
        )
        return button

    def _again(
        self, text: str, what: str, speakers: Sequence[Speaker], seats: Sequence[int]
    ) -> Button:
        procedure, run = self._procedure, self._procedure.run
        about = f"Do {what} again. The old measurement stays until then; press again to keep it."
        button = Button(
            text,
            about,
            partial(self._toggle, speakers, seats),
            role="flat",
            icon_name="" if text else "restart",
        )
        button.setAccessibleName(f"Do {what} again")
        button.setEnabled(not procedure.busy and any(run.at(s, n) for s in speakers for n in seats))
        button.setStyleSheet("padding: 2px 0;")
        button.setFixedWidth(theme.px(22))
        return button

    def _toggle(self, speakers: Sequence[Speaker], seats: Sequence[int]) -> None:
        self._procedure.change(self._procedure.run.toggling_again(speakers, seats))
        self._changed()

    def _about(self, pair: Crossover) -> str:
        system = self._procedure.system
        assert system
        own, first = (system.speakers[each].channel for each in (pair.subwoofer, system.first))
        wait_ms = own.delay_ms - first.delay_ms
        how = f"{format_number(abs(wait_ms), 'ms')} {'later' if wait_ms >= 0 else 'earlier'}"
        how += " and reversed" * own.inverted
        before, predicted = map(format_number, (pair.dip_before_db, pair.dip_predicted_db))
        return (
            f"At {pair.frequency_hz:.0f} Hz. With the {pair.subwoofer.label} {how}, "
            f"the dip goes from {before} to {predicted} dB."
        )


def _figures(result: SpeakerResult, check_error_db: float | None) -> list[str]:
    distances_db = result.fitted.before_db_rms, result.fitted.predicted_db_rms
    # A subwoofer's delay is known only to a millisecond.
    decimals = 1 if result.is_subwoofer else 2
    return [
        format_number(result.level_db, "dB", signed=True),
        "unsure"
        if result.delay_ms is None
        else format_number(result.delay_ms, "ms", decimals, signed=True),
        {None: "unsure", True: "reversed", False: "normal"}[result.reversed],
        "–" if None in distances_db else "{:.1f} → {:.1f} dB".format(*distances_db),
        "–" if check_error_db is None else format_number(check_error_db, "dB"),
    ]
