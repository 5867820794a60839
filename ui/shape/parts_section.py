"""The side panel's section for adding parts to the curve, and for the selected one's numbers."""

from functools import partial

from PySide6.QtWidgets import QMenu

from ...app.settings import TABLES, Settings
from ...app.shape.parts import Part, PartEditor, parts_of
from ...app.values import format_number
from ..kit.controls import Button, Dropdown, MenuButton
from ..kit.panels import Section, row
from ..kit.slider import ValueSlider
from ..kit.text import label


class PartsSection(Section):
    def __init__(self, editor: PartEditor) -> None:
        self._editor = editor
        self._options: dict[Part, str] = {}
        menu = QMenu()
        menu.setToolTipsVisible(True)
        self.add_actions = {
            field: menu.addAction(table.label, partial(self._add, field))
            for field, table in TABLES.items()
        }
        for field, action in self.add_actions.items():
            action.setToolTip(TABLES[field].help)
        add = MenuButton("Add a filter", "Add a bend, a bell, a shelf or a pass.", menu)
        add.show_text("Add a filter")
        menu.setParent(add, menu.windowFlags())
        self.chooser = Dropdown("Filter", "The one that the sliders below move.")
        self.chooser.setPlaceholderText("Choose one to edit")
        self.chooser.chosen.connect(editor.select)
        self._remove = Button(
            "Remove",
            "Remove the selected filter.",
            editor.remove,
            role="flat",
            icon_name="close",
            icon_only=True,
        )
        self._chooser_row = row((self.chooser, 1), self._remove, spacing=4)
        self.sliders = [ValueSlider(editor.model, key) for key in Part("bells", 1).parameters]
        self._hint = label(
            "Or double-click the curve for a bend, and Ctrl-click the plot for a bell.",
            "hint",
            wrap=True,
        )
        super().__init__("Filters", add, self._hint, self._chooser_row, *self.sliders, folded=True)
        self.title = "Bends and bells"  # under which people's preferences hold its fold
        editor.model.observe(self._show_parts)
        editor.observe(self._show_selected)
        self._show_selected()

    def _add(self, field: str) -> None:
        self._editor.add(field)

    def _show_parts(self, settings: Settings) -> None:
        options = {
            part: f"{part} at {format_number(part.row_in(settings).frequency_hz, 'Hz')}"
            for part in parts_of(settings)
        }
        if options != self._options:
            self._options = options
            self.chooser.set_options(options)
            self.chooser.show_choice(self._editor.selected)
        self._chooser_row.setVisible(bool(options))
        self._hint.setVisible(not options)
        self.set_summary(f"{len(options)} in use" if options else "")
        for field, action in self.add_actions.items():
            action.setEnabled(self._editor.can_add(field))

    def _show_selected(self) -> None:
        part = self._editor.selected
        keys = list(part.parameters) if part else []
        self.chooser.show_choice(part)
        self._remove.setEnabled(part is not None)
        for slider, key in zip(self.sliders, keys, strict=False):
            slider.bind(key)
            slider.track.marks = {0.0: ""} if slider.track.parameter.limits[0] < 0 else {}
        for index, slider in enumerate(self.sliders):
            slider.setVisible(index < len(keys))
