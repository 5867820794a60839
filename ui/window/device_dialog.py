"""Choosing the devices. Each list holds what can work with the choices above it."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialogButtonBox, QWidget

from ...app.errors import SpectiltError
from ...app.hardware.device_options import find_options
from ...app.hardware.devices import DeviceChoice
from ..kit.controls import Button, Dropdown
from ..kit.dialog import Dialog
from ..kit.panels import row
from .transport import Transport

_POLL_MS = 20
_FIELDS = {
    "host_api": ("Host API", "The sound system. An input and an output must share one."),
    "output_name": ("Output", "Where the sound goes."),
    "output_channels": ("Output channels", "How many of the output's channels to use."),
    "input_name": ("Input", "The live input of Shape, and the microphone of Measure."),
    "input_channels": ("Input channels", "How many to use. A single one goes to both sides."),
    "sample_rate_hz": ("Sample rate", "Only rates that the devices accept are listed."),
    "block_frames": ("Buffer", "Smaller answers sooner; larger is safer from dropouts."),
}


class DeviceDialog(Dialog):
    def __init__(self, parent: QWidget, transport: Transport) -> None:
        super().__init__(parent, "Audio devices", width=560)
        self._transport = transport
        self.choice = transport.device_choice
        self._host_api = ""
        self.lists = {field: Dropdown(*words) for field, words in _FIELDS.items()}
        for field, dropdown in self.lists.items():
            dropdown.set_options({None: "…"})
            dropdown.setEnabled(False)
            dropdown.chosen.connect(partial(self._choose, field))
        self.add_row("Host API", self.lists["host_api"])
        for direction in "output", "input":
            pair = row(
                (self.lists[f"{direction}_name"], 5), (self.lists[f"{direction}_channels"], 2)
            )
            self.add_row(direction.title(), pair)
        self.add_row("Sample rate", self.lists["sample_rate_hz"])
        self.add_row("Buffer", self.lists["block_frames"])
        rescan = Button("Rescan", "Look for devices that were plugged in since.", self.rescan)
        self.buttons.addButton(rescan, QDialogButtonBox.ButtonRole.ResetRole)
        self.add_buttons("Apply", "Use these devices.", lambda: transport.use_devices(self.choice))
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._fill)
        # A device that is playing may refuse to be asked what it can do.
        transport.interrupt()
        self._ask()

    def rescan(self) -> None:
        self._transport.rescan()
        self._ask()

    def _choose(self, field: str, value: Any) -> None:
        choice = replace(self.choice, **{field: value})
        if field == "host_api" and value != self._host_api:
            choice = DeviceChoice(host_api=value, block_frames=choice.block_frames)
        elif field.endswith("_name"):
            # A name means something only together with its host API.
            choice = replace(choice, host_api=self._host_api)
        self.choice = choice
        self._ask()

    def _ask(self) -> None:
        self._answer = self._transport.engine.driver.ask(find_options, self.choice)
        self._poll.start()
        self._fill()

    def _fill(self) -> None:
        if not self._answer.done():
            return
        self._poll.stop()
        try:
            found = self._answer.result()
        except SpectiltError as error:
            self.show_problem(str(error))
            return
        self.choice, self._host_api = found.choice, found.fields["host_api"].chosen
        for field, options in found.fields.items():
            dropdown = self.lists[field]
            dropdown.set_options(options.labels)
            dropdown.show_choice(options.chosen)
            dropdown.setEnabled(len(options.labels) > 1)
        self.show_problem(found.problem)
