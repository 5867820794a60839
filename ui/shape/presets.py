"""Choosing, stepping through, saving and deleting presets."""

from functools import partial
from itertools import groupby
from pathlib import Path

from PySide6.QtWidgets import QFrame, QHBoxLayout, QLineEdit, QMenu

from ...app.errors import one_line
from ...app.settings import Settings
from ...app.shape.equalisers.configuration import is_equaliser_text
from ...app.shape.equalisers.opening import open_preset
from ...app.shape.preset_list import PresetList
from ...app.stored import presets
from ...app.stored.presets import Preset
from ..kit.controls import Button, MenuButton
from ..kit.dialog import Dialog
from ..kit.panels import fill
from ..kit.text import describe, menu_text, shortened, tooltip
from ..kit.theme import theme
from ..kit.workspace import Context

_KINDS = {"Spectilt preset": ".json"}
_OTHER_KINDS = {"Spectilt plug-in preset": ".vstpreset", "AutoEq, REW or Equalizer APO": ".txt"}


class PresetPicker(QFrame):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._model = context, context.shape_model
        self._list = PresetList(partial(context.notify, problem=True))
        self.menu = QMenu(self)
        self.menu.setToolTipsVisible(True)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.button = MenuButton("Preset", "Choose, save or delete a preset.", self.menu)
        steps = [
            Button(
                f"{word.title()} preset",
                f"Load the {word} preset.",
                partial(self.step, step),
                role="flat",
                icon_name=word,
                icon_only=True,
            )
            for word, step in (("previous", -1), ("next", 1))
        ]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        fill(layout, (steps[0], self.button, steps[1]))
        self._model.observe(self._show_name)

    @property
    def current(self) -> Preset | None:
        return self._model.preset

    def load(self, preset: Preset) -> None:
        self._model.load_preset(preset)

    def restore_name(self, name: str) -> None:
        """Name the preset that the settings came from, without loading it."""
        self._model.preset = self._list.named(name) or self.current
        self._show_name(self._model.values)

    def step(self, step: int) -> None:
        self.load(self._list.neighbour(self.current, step))

    def ask_to_save(self) -> Dialog:
        dialog = Dialog(self, "Save preset", width=400)
        name = QLineEdit(self.current.name if self.current and not self.current.factory else "")
        name.setMaxLength(presets.MAX_NAME_CHARACTERS)
        describe(name, "Preset name", "What the preset is called here and after --preset.")
        dialog.add_row("Name", name)
        dialog.add_text("It holds the whole curve, the gain and the modulation.")

        def save() -> None:
            replace = button.text() == "Replace"
            self._saved(presets.save_preset(name.text(), self._model.values, replace=replace))

        def show_whether_it_replaces() -> None:
            button.setText("Replace" if presets.user_preset(name.text()) else "Save")

        button = dialog.add_buttons("Save", "Keep these settings under this name.", save)
        name.textChanged.connect(show_whether_it_replaces)
        show_whether_it_replaces()
        name.selectAll()
        dialog.open()
        return dialog

    def ask_to_delete(self, preset: Preset) -> Dialog:
        def delete() -> None:
            presets.delete_preset(preset)
            self._saved(None)

        dialog = Dialog(self, "Delete preset", width=400)
        dialog.add_text(f"“{shortened(preset.name)}” will be gone for good.", "")
        dialog.add_buttons("Delete", "Delete the preset. The sound stays as it is.", delete)
        dialog.open()
        return dialog

    def open_file(self, path: Path | None = None) -> None:
        if path := path or self._context.choose_file("Open a preset", _KINDS | _OTHER_KINDS):
            self._open(path)

    def _open(self, path: Path) -> None:
        notify = self._context.notify
        if is_equaliser_text(path):  # a graphic equaliser takes a moment to fit
            title, rate_hz = f"Opening {one_line(path.name)}", self._context.engine.sample_rate_hz
            self._context.run_job(title, lambda _: open_preset(path, notify, rate_hz), self.load)
        else:
            self.load(open_preset(path, notify))

    def save_file(self) -> None:
        if path := self._context.choose_target("Save a preset to share", "tilt.json", _KINDS):
            presets.write_preset(path, path.stem, self._model.values)
            self._context.notify(f"The preset is saved as {path}.")

    def _saved(self, preset: Preset | None) -> None:
        self._list.reload()
        self._model.preset = preset
        self._show_name(self._model.values)

    def _fill_menu(self) -> None:
        self._list.reload()
        menu, current = self.menu, self.current
        menu.clear()
        for submenu in menu.findChildren(QMenu):
            submenu.deleteLater()
        for group, members in groupby(self._list.presets, lambda preset: preset.group):
            parent = menu.addMenu(group) if group else menu
            parent.setToolTipsVisible(True)
            for preset in members:
                action = parent.addAction(menu_text(shortened(preset.name)))
                number = self._list.presets.index(preset) + 1  # by which OSC can recall it
                action.setToolTip(tooltip(f"{number}. {preset.description or preset.name}"))
                action.triggered.connect(lambda _=False, preset=preset: self.load(preset))
                if current and preset.path == current.path:
                    for each in action, parent.menuAction():
                        each.setFont(theme.font(bold=True))
        menu.addSeparator()
        menu.addAction("Save as…", self.ask_to_save)
        if current and current.users_own:
            menu.addAction("Delete…", lambda: self.ask_to_delete(current))

    def _show_name(self, settings: Settings) -> None:
        self._model.preset = self._list.describing(settings, self.current)
        if self.current is None:
            self.button.show_text("Presets")
        else:
            changed = not self.current.matches(settings)
            self.button.show_text(self.current.name, "changed" if changed else "")
