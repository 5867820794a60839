"""OSC and MIDI in the window: their dialog, and MIDI learn on the sliders."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QMenu, QSpinBox, QWidget

from ...app.errors import SpectiltError
from ...app.remote import midi_ports
from ...app.remote.midi import MidiControl, MidiState
from ...app.shape.model import ShapeModel
from ...app.stored.preferences import Preferences
from ..kit.controls import Button, Dropdown, Toggle
from ..kit.dialog import Dialog
from ..kit.notices import NoticeBar
from ..kit.slider import ValueSlider
from ..kit.text import describe
from ..kit.workspace import Workspace

if TYPE_CHECKING:
    from ...app.remote.osc import OscServer

_POLL_MS = 20


@dataclass(frozen=True)
class OscChoice:
    enabled: bool = False
    port: int = 9000
    every_network: bool = False


class Remote(QObject):
    """Polls only while something listens, so that an idle window stays idle."""

    def __init__(self, window: QWidget, model: ShapeModel, notices: NoticeBar) -> None:
        super().__init__(window)
        self.midi = MidiControl(notices.queue)
        self.midi.attach("shape", model)
        self.osc: OscServer | None = None
        self.osc_choice = OscChoice()
        self._window, self._model, self._notices = window, model, notices
        # Each slider, and the name that its model is attached under.
        self._sliders: dict[ValueSlider, str] = {}
        self._prompt = ""
        self._polls = QTimer(self, interval=_POLL_MS)
        self._polls.timeout.connect(self._poll)

    def restore(self, preferences: Preferences) -> None:
        for problem in self.midi.restore(preferences.restore("midi", MidiState())):
            self._notices.queue.post(problem, problem=True)
        self.osc_choice = preferences.restore("osc", OscChoice())
        try:
            self.use_osc(self.osc_choice)
        except SpectiltError as error:
            self._notices.queue.post(
                str(error), problem=True, remedy=("Remote control…", self.configure)
            )

    def remember(self, preferences: Preferences) -> None:
        preferences.remember("midi", self.midi.save_state())
        preferences.remember("osc", self.osc_choice)

    def use_osc(self, choice: OscChoice) -> None:
        if self.osc:
            self.osc.close()
            self.osc = None
        try:
            if choice.enabled:
                from ...app.remote import osc

                host = osc.EVERY_NETWORK if choice.every_network else osc.LOOPBACK
                self.osc = osc.OscServer(self._model, self._notices.queue, choice.port, host)
            self.osc_choice = choice
        finally:
            self._follow_listeners()

    def use_midi(self, port_name: str) -> None:
        try:
            self.midi.open(port_name)
        finally:
            self._follow_listeners()

    def adopt(self, name: str, workspace: Workspace) -> None:
        """Give every slider of a workspace MIDI learn."""
        for slider in workspace.findChildren(ValueSlider):
            main = slider.model is workspace.undo_model
            owner = name if main else f"{name}.{type(slider.model.values).__name__.lower()}"
            self.midi.attach(owner, slider.model)
            self._sliders[slider] = owner
            slider.bound.connect(self._show_bindings)
            slider.menu_opening.connect(partial(self._extend_menu, slider))
        self._show_bindings()

    def learn(self, owner: str, key: str) -> None:
        if not self.midi.port_name:
            dialog = self.configure()
            dialog.show_problem(dialog.problem.text() or "Choose a MIDI input to learn from.")
            dialog.accepted.connect(lambda: self.midi.port_name and self.learn(owner, key))
            return
        self._notices.dismiss(self._prompt)
        self._prompt = f"Move the knob that is to set {self.midi.learn(owner, key).label}."
        self._notices.queue.post(self._prompt, remedy=("Cancel", self.midi.cancel_learning))
        self._show_bindings()

    def forget_bindings(self) -> None:
        self.midi.forget_all()
        self._show_bindings()

    def configure(self) -> "RemoteDialog":
        dialog = RemoteDialog(self._window, self)
        dialog.open()
        return dialog

    def close(self) -> None:
        self._polls.stop()
        self.midi.close()
        if self.osc:
            self.osc.close()
            self.osc = None

    def _extend_menu(self, slider: ValueSlider, menu: QMenu) -> None:
        owner, key = self._sliders[slider], slider.key

        def forget() -> None:
            self.midi.forget(owner, key)
            self._show_bindings()

        menu.addSeparator()
        menu.addAction("MIDI learn", lambda: self.learn(owner, key))
        if controller := self.midi.controller_of(owner, key):
            menu.addAction(f"Forget MIDI {controller}", forget)

    def _show_bindings(self) -> None:
        for slider, owner in self._sliders.items():
            target = owner, slider.key
            controller = self.midi.controller_of(*target)
            bound = f"CC {controller.number}" if controller else ""
            slider.note.setText("learning…" if self.midi.learning == target else bound)

    def _follow_listeners(self) -> None:
        if not (self.osc or self.midi.port_name):
            self._polls.stop()
        elif not self._polls.isActive():
            self._polls.start()

    def _poll(self) -> None:
        if self.osc:
            self.osc.poll()
        self.midi.poll()
        # Learning ends with a binding, with the input, or with the prompt being dismissed.
        if self._prompt and not (self.midi.learning and self._prompt in self._notices.messages):
            self.midi.cancel_learning()
            self._notices.dismiss(self._prompt)
            self._prompt = ""
            self._show_bindings()
        self._follow_listeners()


class RemoteDialog(Dialog):
    def __init__(self, parent: QWidget, remote: Remote) -> None:
        super().__init__(parent, "Remote control")
        self._remote = remote
        self.osc_on = Toggle("Listen for OSC", "Take messages such as /spectilt/slope over UDP.")
        self.port = QSpinBox(minimum=1024, maximum=65535)
        describe(self.port, "OSC port", "The UDP port that the sender must use.")
        self.senders = Dropdown(
            "OSC senders",
            "OSC has no password: whoever can reach the port can change the sound.",
            {False: "This computer only", True: "Anyone on the network"},
        )
        self.midi_input = Dropdown("MIDI input", "The controller whose knobs move the sliders.")
        self._forget = Button("Forget all knobs", "Remove every MIDI binding.", self._forget_all)
        self.form.addRow(self.osc_on)
        self.add_row("Port", self.port)
        self.add_row("From", self.senders)
        self.add_text("Every setting of Shape has an address, such as /spectilt/slope −4.5.")
        self.add_row("MIDI input", self.midi_input)
        self.add_text("To bind a knob, right-click any slider and choose MIDI learn.")
        self.add_row("", self._forget)
        self.add_buttons("Apply", "Use these settings.", self._apply)

        for control in self.port, self.senders:
            control.setEnabled(False)
            self.osc_on.toggled.connect(control.setEnabled)
        self.osc_on.setChecked(remote.osc_choice.enabled)
        self.port.setValue(min(max(remote.osc_choice.port, 0), self.port.maximum()))
        self.senders.show_choice(remote.osc_choice.every_network)
        self._forget.setEnabled(bool(remote.midi.save_state().bindings))
        try:
            names = midi_ports.list_ports()
        except SpectiltError as error:
            names = []
            # Whoever came for OSC has done nothing wrong.
            self.show_problem(str(error), "muted")
        self.midi_input.set_options({"": "None" if names else "None found"} | {n: n for n in names})
        self.midi_input.show_choice(remote.midi.port_name)

    def _forget_all(self) -> None:
        self._forget.setEnabled(False)
        self.accepted.connect(self._remote.forget_bindings)

    def _apply(self) -> None:
        choice = OscChoice(self.osc_on.isChecked(), self.port.value(), self.senders.choice)
        self._remote.use_osc(choice)
        # An input that is unplugged today stays remembered unless another is chosen.
        if self.midi_input.choice or self._remote.midi.port_name:
            self._remote.use_midi(self.midi_input.choice or "")
