"""The dialogs of the Help menu."""

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QGridLayout, QWidget

from ..kit.dialog import Dialog
from ..kit.text import label
from ..kit.workspace import Commands
from .system import version

_FOCUS_HELP = {"Go to a control, press it": "Tab, Enter"}
_SLIDER_HELP = {
    "Nudge a slider": "Wheel, arrow keys",
    "Move it finely": "Shift",
    "Type its value": "Enter, or a digit",
    "Reset it": "Double-click, Delete",
    "MIDI learn": "Right-click",
}


def show_shortcuts(parent: QWidget, everywhere: Commands, in_workspace: Commands) -> Dialog:
    dialog = Dialog(parent, "Keyboard and mouse", width=720)
    table = QWidget()
    grid = QGridLayout(table)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(22)
    grid.setVerticalSpacing(5)
    columns = {
        "Everywhere": _keys_of(everywhere) | _FOCUS_HELP | _SLIDER_HELP,
        "In this workspace": _keys_of(in_workspace),
    }
    for side, (heading, rows) in enumerate(columns.items()):
        grid.addWidget(label(heading.upper(), "hint"), 0, 2 * side, 1, 2)
        for line, (words, keys) in enumerate(rows.items(), 1):
            grid.addWidget(label(words, "muted"), line, 2 * side)
            grid.addWidget(label(keys), line, 2 * side + 1)
    dialog.form.addRow(table)
    dialog.add_close_button()
    dialog.open()
    return dialog


def show_about(parent: QWidget) -> Dialog:
    dialog = Dialog(parent, f"Spectilt {version()}")
    dialog.add_text("Tilts sound by any slope in dB/octave, over any band, live.", "")
    dialog.add_text(
        "The filter follows “Closed Form Fractional Integration and Differentiation via Real "
        "Exponentially Spaced Pole-Zero Pairs” by Julius O. Smith and Harrison F. Smith (2016)."
    )
    dialog.add_close_button()
    dialog.open()
    return dialog


def _keys_of(commands: Commands) -> dict[str, str]:
    native = QKeySequence.SequenceFormat.NativeText
    return {
        action.iconText().rstrip("…"): ", ".join(
            keys.toString(native) for keys in action.shortcuts()
        )
        for actions in commands.values()
        for action in actions
        if action.shortcuts()
    }
