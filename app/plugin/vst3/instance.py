"""An instance's life: one object with four interfaces, freed when the host has let go of all."""

from typing import Any

from ....dsp.kernels.memory import address_of, viewer, words_at
from ....dsp.native.compiler import kernel
from . import api
from .calls import add_atomically, calloc, free, host_add_ref, host_release, is_id, vtable_of
from .layouts import INSTANCE, INTERFACE, PARAMETER_COUNT
from .ranges import range_of

_instance_at, _interface_at = viewer(INSTANCE), viewer(INTERFACE)
_component, _processor, _controller, _requirements = map(
    vtable_of, ("IComponent", "IAudioProcessor", "IEditController", "IProcessContextRequirements")
)
_BYTES = INSTANCE.itemsize
REFERENCES, NEEDS_VALUES, NEEDS_RESTART = (
    (INSTANCE.fields or {})[name][1] for name in ("references", "needs_values", "needs_restart")
)


@kernel
def instance_of(this: int) -> Any:
    """From any of its interfaces."""
    return _instance_at(_interface_at(this).instance)


@kernel
def create() -> int:
    """The address of a new one with one reference, or 0."""
    address = calloc(1, _BYTES)
    if not address:
        return 0
    new = _instance_at(address)
    new.component.vtable, new.processor.vtable = _component(), _processor()
    new.controller.vtable, new.requirements.vtable = _controller(), _requirements()
    new.component.instance = new.processor.instance = address
    new.controller.instance = new.requirements.instance = address
    new.references, new.arrangement, new.channels, new.next_rate_hz = 1, api.STEREO, 2, 48000.0
    for index in range(PARAMETER_COUNT):
        new.values[index] = new.playing[index] = range_of(index).default
    return address


@kernel
def hand_out(instance: Any, interface_id: int, result: int) -> int:
    """Write the address of one of its interfaces to `result`, and count the reference."""
    found = 0
    if is_id(interface_id, api.PROCESSOR_ID):
        found = address_of(instance.processor)
    elif is_id(interface_id, api.CONTROLLER_ID):
        found = address_of(instance.controller)
    elif is_id(interface_id, api.REQUIREMENTS_ID):
        found = address_of(instance.requirements)
    for each in api.COMPONENT_ID, api.PLUGIN_BASE_ID, api.UNKNOWN_ID:
        if is_id(interface_id, each):
            found = address_of(instance.component)
    words_at(result)[0] = found
    if not found:
        return api.NO_INTERFACE
    add_atomically(address_of(instance) + REFERENCES, 1)
    return api.OK


@kernel
def let_go(instance: Any) -> int:
    """Returns how many references are left."""
    left = add_atomically(address_of(instance) + REFERENCES, -1)
    if not left:
        keep_handler(instance, 0)
        free(instance.loudness.rows)
        free(address_of(instance))
    return left


@kernel
def keep_handler(instance: Any, handler: int) -> None:
    """The host's IComponentHandler, or 0, in place of the last."""
    old, instance.handler = instance.handler, handler
    if handler:
        host_add_ref(handler, ())
    if old:
        host_release(old, ())
