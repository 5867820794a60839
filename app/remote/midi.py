"""MIDI learn: knobs and faders bound to the numbers of any workspace."""

import dataclasses
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import SpectiltError, one_line
from ..model import Model
from ..notices import NoticeQueue
from ..parameters import Number, parameters_by_key
from .changes import apply_changes
from .midi_ports import MidiPort
from .soft_takeover import SoftTakeover

_CONTROL_CHANGE = 0xB0  # read as 7 bits: the halves of a 14-bit pair are two controllers
# Higher numbers are commands, such as All Notes Off, that devices send by themselves.
_LAST_CONTROLLER = 119
_PORT_CHECK_SECONDS = 1.0


class Target(NamedTuple):
    workspace: str
    field: str


class Controller(NamedTuple):
    channel: int  # 1 to 16, as devices show it
    number: int

    def __str__(self) -> str:
        return f"CC {self.number}, channel {self.channel}"


@dataclass(frozen=True)
class Binding:
    workspace: str
    field: str
    channel: int
    controller: int

    def __post_init__(self) -> None:
        if not (1 <= self.channel <= 16 and 0 <= self.controller <= _LAST_CONTROLLER):
            raise ValueError("there is no such MIDI controller")


@dataclass(frozen=True)
class MidiState:
    """What comes back at the next start."""

    port: str = ""
    bindings: list[Binding] = dataclasses.field(default_factory=list)


class MidiControl:
    """One controller moves one number. Cheap to make; use it from the models' thread."""

    def __init__(self, notices: NoticeQueue | None = None) -> None:
        self.notices = notices or NoticeQueue()
        self.learning: Target | None = None
        self._port: MidiPort | None = None
        self._wanted_port_name = ""
        self._port_checked_at = 0.0
        self._models: dict[str, Model[Any]] = {}
        self._bindings: dict[Controller, Target] = {}
        self._takeovers: dict[Target, SoftTakeover] = {}
        self._explained_takeover = False

    def attach(self, workspace: str, model: Model[Any]) -> None:
        """Let controllers move `model`. Bindings to a workspace wait until it is attached."""
        self._models[workspace] = model

    @property
    def port_name(self) -> str:
        """The input that is open, or "" for none."""
        return self._port.name if self._port else ""

    def open(self, name: str) -> None:
        """Listen to one of `midi_ports.list_ports()`, or to none for "". Raises `SpectiltError`."""
        self.close()  # also for the same name: choosing it again restores a dead connection
        self._port = MidiPort(name) if name else None
        self._wanted_port_name = name

    def close(self) -> None:
        """Let go of the input. It is still the one that `save_state` names."""
        if self._port:
            self._port.close()
        self._port = self.learning = None
        self._takeovers.clear()  # the knobs may be turned while nobody listens

    def learn(self, workspace: str, field: str) -> Number:
        """Bind the next controller that moves to a number of an attached workspace."""
        target = Target(workspace, field)
        if (parameter := self._parameter(target)) is None:
            raise ValueError(f"{field!r} is not a number of an attached workspace {workspace!r}")
        self.learning = target
        return parameter

    def cancel_learning(self) -> None:
        self.learning = None

    def controller_of(self, workspace: str, field: str) -> Controller | None:
        bound = (each for each, target in self._bindings.items() if target == (workspace, field))
        return next(bound, None)

    def forget(self, workspace: str, field: str) -> None:
        if controller := self.controller_of(workspace, field):
            del self._bindings[controller]
        self._takeovers.pop(Target(workspace, field), None)

    def forget_all(self) -> None:
        self._bindings.clear()
        self._takeovers.clear()

    def poll(self) -> None:
        """Apply what has arrived. Call it 30 to 60 times a second while a port is open."""
        if self._port is None:
            return
        if time.monotonic() - self._port_checked_at >= _PORT_CHECK_SECONDS:
            self._port_checked_at = time.monotonic()
            if not self._port.is_present():
                name = one_line(self._port.name)
                self.close()
                notice = f"The MIDI input {name} has gone. Plug it in and choose it again."
                self.notices.post(notice, problem=True)
                return
        self.receive(self._port.read())

    def receive(self, messages: Iterable[Sequence[int]]) -> None:
        """Apply raw MIDI messages as one change to each model."""
        changes: dict[str, dict[str, float]] = {workspace: {} for workspace in self._models}
        for message in messages:
            if len(message) != 3 or message[0] & 0xF0 != _CONTROL_CHANGE:
                continue
            status, number, knob = message
            if number > _LAST_CONTROLLER or knob > 127:
                continue
            controller = Controller((status & 0x0F) + 1, number)
            learnt, self.learning = self.learning, None
            if learnt:
                self._bind(controller, learnt)
            target = self._bindings.get(controller)
            if target is None or (parameter := self._parameter(target)) is None:
                continue
            if learnt:
                self.notices.post(f"{parameter.label} now follows MIDI {controller}.")
            self._turn(target, parameter, knob, changes[target.workspace])
        for workspace, changed in changes.items():
            apply_changes(self._models[workspace], changed)

    def save_state(self) -> MidiState:
        bindings = [Binding(*target, *controller) for controller, target in self._bindings.items()]
        return MidiState(self._wanted_port_name, bindings)

    def restore(self, state: MidiState) -> list[str]:
        """Take back what `save_state` gave and open its input. Returns what went wrong."""
        self.forget_all()
        for each in state.bindings:
            self._bind(
                Controller(each.channel, each.controller), Target(each.workspace, each.field)
            )
        try:
            self.open(state.port)
        except SpectiltError as error:
            self._wanted_port_name = state.port  # unplugged today, it may be back at the next start
            return [str(error)]
        return []

    def _bind(self, controller: Controller, target: Target) -> None:
        self.forget(*target)
        self._bindings[controller] = target

    def _parameter(self, target: Target) -> Number | None:
        model = self._models.get(target.workspace)
        parameter = model and parameters_by_key(type(model.values)).get(target.field)
        if isinstance(parameter, Number) and not target.field.endswith(".count"):
            return parameter
        return None

    def _turn(
        self, target: Target, parameter: Number, knob: int, changes: dict[str, float]
    ) -> None:
        values = self._models[target.workspace].values
        value = changes.get(target.field, values.get(target.field))
        if value is None:  # a bell, or another part, that is not there now
            return
        turned = self._takeovers.setdefault(target, SoftTakeover(parameter)).turn(knob, value)
        if turned is not None:
            changes[target.field] = turned
        elif not self._explained_takeover:
            self._explained_takeover = True
            self.notices.post(
                "A MIDI knob takes over once it reaches the current value, so that nothing jumps. "
                f"Turn it past {parameter.format(value)}."
            )
